import { setTimeout as sleep } from 'node:timers/promises';
import type { Attachment, Sink } from '../realtime/sink.js';
import { formatOf, type Outgoing, ownEvent } from './hub-format.js';
import { type HubLog, type LoggedEvent, sequenceOf } from './hub-log.js';
import type { Topics } from './topics.js';

export interface HubState {
  log: HubLog;
  /** The id of the last event that went to live subscribers. Undefined until the log has said where it is. */
  head: string | undefined;
  topics: Topics;
  subscribers: Set<Subscriber>;
  /** Settles when the head changes. */
  moved(): Promise<void>;
}

const RETRY_MS = 250;

/**
 * One sink's place in one hub, for all of its topics. It reads the log up to the head, and joins the live channels in
 * the same synchronous step in which it finds itself there. So no event falls between the two, or comes by both.
 */
export class Subscriber implements Attachment {
  next: Attachment | undefined;
  /** A topic is listed once for each call that subscribed to it. One alone needs no array. */
  private listed: string | string[] = [];
  private state: 'new' | 'behind' | 'live' | 'gone' = 'new';

  /** `cursor` is the last id that it has, until it is live. */
  constructor(
    readonly hub: HubState,
    private readonly sink: Sink,
    private cursor: string | undefined,
  ) {
    this.next = sink.attachments;
    sink.attachments = this;
    hub.subscribers.add(this);
  }

  private get topics(): string[] {
    return typeof this.listed === 'string' ? [this.listed] : this.listed;
  }

  add(topics: string[]): void {
    if (this.state === 'live') for (const topic of this.lacking(topics)) this.hub.topics.join(topic, this.sink);
    const all = this.topics.concat(topics);
    this.listed = all.length === 1 ? all[0] : all;
  }

  remove(topics: string[]): void {
    if (this.state === 'gone') return;
    if (topics.length === this.topics.length) return this.detach();
    for (const topic of topics) this.topics.splice(this.topics.indexOf(topic), 1);
    if (this.state === 'live') for (const topic of this.lacking(topics)) this.hub.topics.leave(topic, this.sink);
  }

  private lacking(topics: string[]): Set<string> {
    const lacking = new Set(topics);
    for (const topic of this.topics) lacking.delete(topic);
    return lacking;
  }

  /** A later subscribe() brought an id of its own. The stream is one sequence, so it cannot go back for one topic. */
  resumeFrom(after: string): void {
    if (after === (this.state === 'live' ? this.hub.head : this.cursor)) return;
    this.cursor = '';
    if (this.state === 'live') this.send(ownEvent('reset', this.hub.head as string));
  }

  start(): void {
    const { head } = this.hub;
    if (this.state !== 'new' || head === undefined) return;
    if (this.cursor === undefined) this.send(ownEvent('position', head));
    if (this.cursor === undefined || this.cursor === head) return this.goLive();
    this.state = 'behind';
    void this.catchUp();
  }

  /** The head has moved without events. */
  jump(): void {
    if (this.state === 'live') this.send(ownEvent('reset', this.hub.head as string));
    else this.start();
  }

  private send(event: Outgoing): void {
    if (!this.sink.closed) this.sink.sendText(formatOf(this.sink)(event));
  }

  private goLive(): void {
    // Sending may have closed the sink.
    if (this.state === 'gone') return;
    this.state = 'live';
    this.cursor = undefined;
    for (const topic of new Set(this.topics)) this.hub.topics.join(topic, this.sink);
  }

  private async catchUp(): Promise<void> {
    const { hub } = this;
    while (this.state === 'behind') {
      const { cursor } = this;
      const { head } = hub;
      if (cursor === head) return this.goLive();
      // A log that is away will be back, and the stream stays open meanwhile.
      const page = await hub.log.read(cursor as string).catch(() => sleep(RETRY_MS, null, { ref: false }));
      if (this.state !== 'behind') return;
      if (page === undefined) {
        this.send(ownEvent('reset', hub.head as string));
        return this.goLive();
      }
      if (page === null || this.cursor !== cursor) continue;
      await this.replay(page);
      // It comes from a process that is further along than this one.
      if (this.cursor === cursor && hub.head === head) await hub.moved();
    }
  }

  private async replay(page: LoggedEvent[]): Promise<void> {
    const wanted = new Set(this.topics);
    for (const event of page) {
      if (sequenceOf(event.id) > sequenceOf(this.hub.head as string)) return;
      this.cursor = event.id;
      if (!wanted.has(event.topic)) continue;
      this.send(event);
      // Paced, so that a replay larger than the backlog limit does not cut off its own reader.
      if (!this.sink.hasRoom) return this.sink.drained();
    }
  }

  heartbeat(): boolean {
    if (this.state === 'live') this.send(ownEvent('position', this.hub.head as string));
    return this.state === 'live';
  }

  detach(): void {
    const { hub, sink } = this;
    if (this.state === 'live') for (const topic of new Set(this.topics)) hub.topics.leave(topic, sink);
    this.state = 'gone';
    hub.subscribers.delete(this);
    if (sink.attachments === this) sink.attachments = this.next;
    for (let one = sink.attachments; one; one = one.next) if (one.next === this) one.next = this.next;
  }
}
