import { type Deferred, deferred } from '../engine/deferred.js';
import { LONGEST_TIMER } from '../engine/timers.js';
import type { Sink } from '../realtime/sink.js';
import type { HubFeed, HubLog, LoggedEvent } from './hub-log.js';
import { Topics } from './topics.js';

/** A subscriber, as its hub sees it. */
interface Member {
  readonly sink: Sink;
  remind(): void;
  jump(): void;
  detach(): void;
}

/** What a hub's subscribers share: the log, how far it has been fanned out, and to whom. */
export class HubState {
  readonly log: HubLog;
  /** The id of the last event that went to live subscribers. Undefined until the log has said where it is. */
  head: string | undefined;
  /** The first head. */
  first: string | undefined;
  /** Counts the times that the head has jumped. */
  epoch = 0;
  readonly topics = new Topics();
  /** Those that have topics. */
  readonly subscribers = new Set<Member>();
  /** Those that an event may leave out, by their names. */
  readonly named = new Map<string, Member>();
  private change: Deferred | undefined;
  private heartbeat = Number.POSITIVE_INFINITY;
  private reminder: NodeJS.Timeout | undefined;

  constructor(open: (feed: HubFeed) => HubLog) {
    this.log = open({ position: (id) => this.jump(id), event: (event) => this.deliver(event) });
  }

  /** Settles when the head moves, or at wake(). */
  changed(): Promise<void> {
    this.change ??= deferred();
    return this.change.promise;
  }

  wake(): void {
    this.change?.resolve();
    this.change = undefined;
  }

  /** A subscriber is to hear its position at least this often, unless that is 0. */
  beatEvery(ms: number): void {
    if (ms === 0 || ms >= this.heartbeat) return;
    this.heartbeat = ms;
    clearTimeout(this.reminder);
    if (this.reminder) this.reminder = this.remindLater();
  }

  /** A connection's own heartbeat comes only when it is quiet, and a busy one's id would grow old all the same. */
  remindSoon(): void {
    if (this.reminder === undefined && this.subscribers.size > 0) this.reminder = this.remindLater();
  }

  private remindLater(): NodeJS.Timeout {
    const remind = () => {
      this.reminder = undefined;
      for (const subscriber of this.subscribers) subscriber.remind();
    };
    return setTimeout(remind, Math.min(this.heartbeat, LONGEST_TIMER)).unref();
  }

  async close(): Promise<void> {
    clearTimeout(this.reminder);
    for (const subscriber of [...this.subscribers, ...this.named.values()]) subscriber.detach();
    this.wake();
    await this.log.close();
  }

  private deliver(event: LoggedEvent): void {
    this.head = event.id;
    this.wake();
    this.remindSoon();
    this.topics.deliver(event, event.except === undefined ? undefined : this.named.get(event.except)?.sink);
  }

  private jump(id: string): void {
    const before = this.head;
    this.head = id;
    this.first ??= id;
    this.wake();
    if (before === undefined) return;
    this.epoch++;
    this.topics.forget();
    for (const subscriber of this.subscribers) subscriber.jump();
  }
}
