import { EventStream } from '../realtime/event-stream.js';
import type { Attachment, Sink } from '../realtime/sink.js';
import { CatchUp } from './catch-up.js';
import { formatOf, type Outgoing, type OWN_EVENTS, ownEvent } from './hub-format.js';
import { newTag } from './hub-log.js';
import type { HubState } from './hub-state.js';
import { NOW, Progress } from './progress.js';

/**
 * One sink's place in one hub, for all of its topics. It is in the channels of all of them or of none, so that the ids
 * which its client sees are one sequence. It lasts as long as the sink, since topics may come back.
 */
export class Subscriber implements Attachment {
  next: Attachment | undefined;
  state: 'idle' | CatchUp | 'live' | 'gone' = 'idle';
  /** Most sinks bring no id and keep one topic. That topic and `since` then stand for the books, in less memory. */
  private books: Progress | string | undefined;
  private since: string | undefined;

  private constructor(
    readonly hub: HubState,
    readonly sink: Sink,
  ) {
    this.next = sink.attachments;
    sink.attachments = this;
  }

  static of(hub: HubState, sink: Sink): Subscriber {
    for (let one = sink.attachments; one; one = one.next) if (one instanceof Subscriber && one.hub === hub) return one;
    return new Subscriber(hub, sink);
  }

  private get progress(): Progress {
    const { books } = this;
    if (books instanceof Progress) return books;
    const progress = new Progress(this.hub.epoch);
    if (books !== undefined) {
      progress.begin(undefined);
      progress.add([books], undefined, this.since, 0);
    }
    this.books = progress;
    return progress;
  }

  private get topics(): string[] {
    return typeof this.books === 'string' ? [this.books] : this.progress.topics;
  }

  /** For an event that leaves it out. It is random, since the event goes through every process. */
  get name(): string {
    const { progress } = this;
    progress.name ??= newTag() + newTag();
    this.hub.named.set(progress.name, this);
    return progress.name;
  }

  add(topics: string[], after: string | undefined, last: number): void {
    const { hub, sink } = this;
    this.checkOnlyReader();
    const { head } = hub;
    const stream = sink instanceof EventStream ? sink : undefined;
    const displaced = stream?.resumeByHub();
    const came = stream?.lastEventId ?? (after === NOW ? undefined : after);
    const { heartbeat, ping } = sink.exchange.transport.site.timeouts;
    hub.beatEvery(heartbeat);
    if (!stream) hub.beatEvery(ping);
    hub.subscribers.add(this);

    if (this.books === undefined && came === undefined && head !== undefined && topics.length === 1 && last === 0) {
      this.books = topics[0];
      this.since = head;
      hub.topics.add(topics[0]);
      this.goLive();
      return this.tell('position', head);
    }

    const progress = this.settled();
    progress.enter(hub.epoch);
    progress.begin(came);
    // Without topics it had no heartbeats, so its id may be old.
    const owesPosition = displaced || (this.state === 'idle' && !progress.returning);
    const had = this.topics;
    const added = progress.add(topics, after, head, last);
    for (const topic of added) hub.topics.add(topic);
    if (this.state === 'live' && !progress.arriving && progress.lagging(head as string) === undefined) {
      for (const topic of added) hub.topics.join(topic, sink);
    } else {
      this.leave(had);
      this.catchUp(owesPosition);
    }
  }

  /** Each hub would take the other's ids for its own, though they do not come in one order. */
  private checkOnlyReader(): void {
    const { address } = this.hub.log;
    for (let one = this.sink.attachments; one && address !== undefined; one = one.next) {
      if (one !== this && one instanceof Subscriber && one.state !== 'idle' && one.hub.log.address === address) {
        throw new TypeError(
          'This sink has another hub on the same log. Use one hub, or give each backend its own name',
        );
      }
    }
  }

  private catchUp(owesPosition: boolean): void {
    const running = this.state instanceof CatchUp;
    const catchUp = this.state instanceof CatchUp ? this.state : new CatchUp(this, this.progress);
    this.state = catchUp;
    catchUp.owesPosition ||= owesPosition;
    catchUp.tellPosition();
    if (running) this.hub.wake();
    else void catchUp.run();
    this.hub.remindSoon();
  }

  remove(topics: string[]): void {
    if (this.state === 'gone') return;
    const { hub } = this;
    const removed = this.settled().remove(topics, hub.head);
    this.leave(removed);
    for (const topic of removed) hub.topics.remove(topic);
    if (this.state !== 'live') hub.wake();
    if (this.topics.length > 0) return;
    this.state = 'idle';
    hub.subscribers.delete(this);
  }

  private settled(): Progress {
    const { hub, progress } = this;
    if (this.state === 'live') progress.settle(hub.head as string, (topic) => hub.topics.lastFor(topic, progress.name));
    return progress;
  }

  private leave(topics: string[]): void {
    if (this.state === 'live') for (const topic of topics) this.hub.topics.leave(topic, this.sink);
  }

  goLive(): void {
    // Sending may have closed the sink.
    if (this.state === 'gone' || this.state === 'live') return;
    this.state = 'live';
    for (const topic of this.topics) this.hub.topics.join(topic, this.sink);
  }

  reset(): void {
    const head = this.hub.head as string;
    this.progress.reset(head, this.hub.epoch);
    this.goLive();
    this.tell('reset', head);
  }

  /** The head has moved without events. An id that has not been used yet may still be good. */
  jump(): void {
    if (this.state === 'live' || !this.progress.untouched) this.reset();
    else this.progress.enter(this.hub.epoch);
  }

  send(event: Outgoing): void {
    if (!this.sink.closed) this.sink.sendText(formatOf(this.sink)(event));
  }

  tell(event: (typeof OWN_EVENTS)[number], id: string): void {
    this.send(ownEvent(event, id));
  }

  heartbeat(): boolean {
    if (this.state === 'live') this.tell('position', this.hub.head as string);
    return this.state === 'live';
  }

  /** Tells its position, unless its last event did. */
  remind(): void {
    const { books, hub } = this;
    if (this.state !== 'live') return hub.remindSoon();
    const current =
      typeof books === 'string'
        ? this.since === hub.head || hub.topics.lastFor(books, undefined) === hub.head
        : this.settled().hasSent(hub.head as string);
    if (!current) this.heartbeat();
  }

  displaced(): void {
    if (this.state instanceof CatchUp) this.catchUp(true);
    else this.heartbeat();
  }

  detach(): void {
    const { hub, sink, topics, books } = this;
    if (this.state === 'gone') return;
    this.leave(topics);
    for (const topic of topics) hub.topics.remove(topic);
    // A catch-up that waits for the log would keep the sink for as long as the log is away.
    if (this.state instanceof CatchUp) hub.wake();
    this.state = 'gone';
    hub.subscribers.delete(this);
    if (books instanceof Progress && books.name) hub.named.delete(books.name);
    if (sink.attachments === this) sink.attachments = this.next;
    for (let one = sink.attachments; one; one = one.next) if (one.next === this) one.next = this.next;
  }
}
