import { type Deferred, deferred } from '../engine/deferred.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { warnIfManyWorkers } from '../http/worker-warning.js';
import { EventStream } from '../realtime/event-stream.js';
import { Sink } from '../realtime/sink.js';
import { checkField, toJson } from '../realtime/sse-format.js';
import type { WebSocketConnection } from '../realtime/websocket.js';
import { OWN_EVENTS } from './hub-format.js';
import type { HubBackend, HubFeed, LoggedEvent } from './hub-log.js';
import { MemoryLog } from './memory-log.js';
import { type HubState, Subscriber } from './subscriber.js';
import { Topics } from './topics.js';

export interface HubOptions {
  /** How many of the last events are kept for subscribers that return: 10,000 by default. */
  replay?: number;
  /** The most bytes that those may take: 64 MiB by default. */
  replayBytes?: number;
  /** Where the log is kept. By default, in this process's memory. */
  backend?: HubBackend;
}

export interface HubMessage {
  event?: string;
  /** Anything but a string is sent as JSON. */
  data: unknown;
}

function checkTopic(topic: unknown): string {
  if (typeof topic !== 'string') throw new TypeError(`A topic must be a string, not ${typeof topic}`);
  return topic;
}

/** Topics on one ordered log. A subscriber gets every event once and in order, or is told by `reset` that it cannot. */
export class Hub {
  readonly #state: HubState;
  #movement: Deferred | undefined;
  #closed = false;

  constructor(options: HubOptions = {}) {
    checkNames('new Hub()', options, ['replay', 'replayBytes', 'backend']);
    const { replay = 10_000, replayBytes = 64 * 1024 * 1024, backend } = options;
    const retention = { events: checkAmount('replay', replay), bytes: checkAmount('replayBytes', replayBytes) };
    if (!backend) warnIfManyWorkers('A Hub', 'Give it { backend: redisBackend({ url }) } from picoveb/redis.');
    const state = { head: undefined, topics: new Topics(), subscribers: new Set(), moved: () => this.#moved() };
    this.#state = state as HubState;
    const feed: HubFeed = { position: (id) => this.#jump(id), event: (event) => this.#deliver(event) };
    this.#state.log = backend ? backend.open(feed, retention) : new MemoryLog(feed, retention);
  }

  /** Resolves to the event's id once the log has it. */
  async publish(topic: string, message: HubMessage): Promise<string> {
    if (this.#closed) throw new Error('The hub is closed');
    if (typeof message !== 'object' || message === null) {
      throw new TypeError('publish() takes a topic and an object, such as { data: "hello" }');
    }
    const { data } = message;
    const event = message.event ? checkField('event', message.event) : undefined;
    if (OWN_EVENTS.includes(event as never)) throw new TypeError(`The event name "${event}" is the hub's own`);
    const json = typeof data !== 'string';
    return this.#state.log.append({ topic: checkTopic(topic), event, data: json ? toJson(data) : data, json });
  }

  /**
   * Returns a function that unsubscribes, which the sink's close also does. `after` is the last id that the client has,
   * by default an SSE stream's Last-Event-ID.
   */
  subscribe(
    topicOrTopics: string | readonly string[],
    sink: EventStream | WebSocketConnection,
    options: { after?: string | null } = {},
  ): () => void {
    if (this.#closed) throw new Error('The hub is closed');
    if (!(sink instanceof Sink)) throw new TypeError('subscribe() takes an SSE stream or a WebSocket');
    let topics = [topicOrTopics].flat().map(checkTopic);
    if (sink.closed || topics.length === 0) return () => {};

    const after = options.after ? `${options.after}` : undefined;
    const cursor = sink instanceof EventStream ? sink.resumeByHub() : undefined;
    let subscriber = this.#subscriberOf(sink);
    if (subscriber && after !== undefined) subscriber.resumeFrom(after);
    subscriber ??= new Subscriber(this.#state, sink, after ?? cursor);
    subscriber.add(topics);
    subscriber.start();
    // Its client can resume now, so a shutdown need not wait for it.
    if (sink.exchange.stopping) sink.exchange.occupant?.onShutdown?.();
    return () => {
      if (topics.length > 0) subscriber.remove(topics);
      topics = [];
    };
  }

  stats(): { subscribers: number; topics: number } {
    return { subscribers: this.#state.subscribers.size, topics: this.#state.topics.size };
  }

  /** Ends all subscriptions, and lets go of the backend. The streams themselves stay open. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    for (const subscriber of this.#state.subscribers) subscriber.detach();
    await this.#state.log.close();
  }

  #subscriberOf(sink: Sink): Subscriber | undefined {
    for (let one = sink.attachments; one; one = one.next) {
      if (one instanceof Subscriber && one.hub === this.#state) return one;
    }
    return undefined;
  }

  #deliver(event: LoggedEvent): void {
    this.#move(event.id);
    this.#state.topics.deliver(event);
  }

  #jump(id: string): void {
    this.#move(id);
    for (const subscriber of this.#state.subscribers) subscriber.jump();
  }

  #move(id: string): void {
    this.#state.head = id;
    this.#movement?.resolve();
    this.#movement = undefined;
  }

  #moved(): Promise<void> {
    this.#movement ??= deferred();
    return this.#movement.promise;
  }
}
