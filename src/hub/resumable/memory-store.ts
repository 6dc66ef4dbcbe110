import { AsyncResource } from 'node:async_hooks';
import type { Found, Producer, Recorder, StreamStore } from './store.js';
import type { Transcript } from './transcript.js';

/** Streams expire in groups, so that there is no timer for each. */
const SWEEP_MS = 1000;

export class MemoryStore implements StreamStore {
  private readonly streams = new Map<string, Transcript>();
  /** When each stream that has ended expires, in that order. */
  private readonly deadlines = new Map<string, number>();
  private sweeper: NodeJS.Timeout | undefined;
  // A timer that a request made would keep that request's AsyncLocalStorage alive.
  private readonly scope = new AsyncResource('PicovebStreams');

  constructor(private readonly keep: number) {}

  async create(name: string, { transcript }: Producer): Promise<Recorder | undefined> {
    if (this.get(name)) return undefined;
    this.streams.set(name, transcript);
    return {
      add: (text) => transcript.add(text),
      end: (reason) => {
        this.deadlines.set(name, performance.now() + this.keep);
        this.sweeper ??= this.scope.runInAsyncScope(this.startSweeping, this);
        transcript.finish(reason);
      },
    };
  }

  async find(name: string): Promise<Found | undefined> {
    const transcript = this.get(name);
    return transcript && { tag: transcript.tag, open: () => transcript };
  }

  async cancel(): Promise<boolean> {
    return false;
  }

  async close(): Promise<void> {}

  private get(name: string): Transcript | undefined {
    const deadline = this.deadlines.get(name);
    if (deadline !== undefined && deadline <= performance.now()) this.drop(name);
    return this.streams.get(name);
  }

  private drop(name: string): void {
    this.streams.get(name)?.expire();
    this.streams.delete(name);
    this.deadlines.delete(name);
  }

  private startSweeping(): NodeJS.Timeout {
    return setInterval(() => this.sweep(), Math.min(SWEEP_MS, this.keep / 4)).unref();
  }

  private sweep(): void {
    const now = performance.now();
    for (const [name, deadline] of this.deadlines) {
      if (deadline > now) return;
      this.drop(name);
    }
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
