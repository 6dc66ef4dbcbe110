import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '../http/logger.js';
import { type HubFeed, sequenceOf } from '../hub/hub-log.js';
import type { ChainedEvent, RedisStream } from './stream.js';

const RETRY_MS = 200;
const AUDIT_MS = 1000;
const ALL = { events: Number.POSITIVE_INFINITY, bytes: Number.POSITIVE_INFINITY };

/** Feeds a hub with the stream's new events: one blocking read for the process, whatever it has of topics. */
export class Follower {
  /** The last id that was fed. */
  head: string | undefined;
  /** Whether the first try to reach Redis failed. */
  late = false;
  private log: string | undefined;
  private locating: Promise<void> | undefined;
  private auditedAt = performance.now();
  private stopped = false;

  constructor(
    private readonly stream: RedisStream,
    private readonly feed: HubFeed,
    private readonly logger: Logger,
    private readonly blockMs: number,
  ) {
    void this.follow();
  }

  /** Settles once the hub has a position. An event stored before then would pass its first subscribers by. */
  located(): Promise<void> {
    this.locating ??= this.relocate().catch((error) => {
      this.locating = undefined;
      this.late = true;
      throw error;
    });
    return this.locating;
  }

  stop(): void {
    this.stopped = true;
  }

  private async follow(): Promise<void> {
    let away = false;
    while (!this.stopped) {
      try {
        await this.located();
        if (away) {
          await this.verify();
          this.logger.info({}, 'The hub has reached Redis again');
          away = false;
        }
        this.auditIfDue();
        const events = await this.stream.waitFor(sequenceOf(this.head as string), this.blockMs);
        // A stream that was flushed stays silent, since its numbers start again below ours.
        if (events.length === 0 || !this.deliver(events)) await this.verify();
      } catch (error) {
        if (this.stopped) return;
        if (!away) this.logger.warn({}, `The hub waits for Redis. ${(error as Error).message}`);
        away = true;
        await sleep(RETRY_MS, undefined, { ref: false });
      }
    }
  }

  /** A lost event that this process has not read either leaves its chain whole. Live events do not wait for this. */
  private auditIfDue(): void {
    if (performance.now() - this.auditedAt < AUDIT_MS) return;
    this.auditedAt = performance.now();
    this.stream.audit().catch(() => {});
  }

  /** Tells whether the chain held. */
  private deliver(events: ChainedEvent[]): boolean {
    for (const event of events) {
      if (event.follows !== this.head) return false;
      this.head = event.id;
      this.feed.event(event);
    }
    return true;
  }

  private async verify(): Promise<void> {
    const events = await this.stream.read(this.head as string, ALL);
    if (!events || !this.deliver(events)) await this.relocate();
  }

  private async relocate(): Promise<void> {
    // First, or its mark would be a second reset for the same loss.
    await this.stream.audit();
    const { log, head } = await this.stream.locate();
    // All of a new log is news to the subscribers, so they get it from its start.
    this.head = this.log !== undefined && log !== this.log ? `${log}-0` : head;
    this.log = log;
    this.feed.position(this.head);
  }
}
