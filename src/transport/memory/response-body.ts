import { type Deferred, deferred } from '../../engine/deferred.js';
import { nextTurn, soon, uptimeMs } from '../../engine/timers.js';
import { unshared } from '../../http/web-stream.js';

/** A source that is always ready, read by a reader that always is, still lets timers and sockets run this often. */
const TURN_MS = 10;

/** The body of a Response from app.fetch(). As on a socket, what was written before a failure is read before it. */
export class ResponseBody {
  readonly stream: ReadableStream<Uint8Array>;
  unread = 0;
  private controller!: ReadableStreamDefaultController<Uint8Array>;
  private state: 'open' | 'ending' | 'ended' = 'open';
  private failure: Error | undefined;
  private queue: Buffer[] = [];
  /** The reader waits for a chunk. */
  private hungry = false;
  private drainWaiter: Deferred | undefined;
  private lastTurn = uptimeMs();

  constructor(onCancel: (reason: unknown) => void) {
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.controller = controller;
    };
    const pull = (): void => {
      this.hungry = true;
      this.flush();
    };
    this.stream = new ReadableStream({ start, pull, cancel: onCancel }, { highWaterMark: 0 });
  }

  write(bytes: Buffer): void {
    if (this.state !== 'open') return;
    this.queue.push(bytes);
    this.unread += bytes.length;
    // Later, so that the writer meets back-pressure, and comes to drained().
    if (this.hungry && this.queue.length === 1) soon(() => this.flush());
  }

  end(failure?: Error): void {
    if (this.state !== 'open') return;
    this.state = 'ending';
    this.failure = failure;
    this.flush();
  }

  /** Drops what is unread. */
  destroy(reason: unknown): void {
    if (this.state === 'ended') return;
    this.state = 'ended';
    this.controller.error(reason);
    this.queue = [];
    this.unread = 0;
    this.drainWaiter?.resolve();
  }

  async drained(): Promise<void> {
    const empty = this.unread === 0;
    if (!empty) {
      this.drainWaiter ??= deferred();
      await this.drainWaiter.promise;
    }
    if (!empty && uptimeMs() - this.lastTurn < TURN_MS) return;
    await nextTurn();
    this.lastTurn = uptimeMs();
  }

  private flush(): void {
    if (!this.hungry || this.state === 'ended') return;
    if (this.queue.length > 0) {
      const { queue, drainWaiter } = this;
      [this.queue, this.unread, this.hungry, this.drainWaiter] = [[], 0, false, undefined];
      for (const chunk of queue) this.controller.enqueue(unshared(chunk));
      drainWaiter?.resolve();
    } else if (this.state === 'ending') {
      this.state = 'ended';
      if (this.failure) this.controller.error(this.failure);
      else this.controller.close();
    }
  }
}
