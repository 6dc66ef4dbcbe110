import { checkAmount, checkNames } from '../engine/settings.js';
import { warnIfManyWorkers } from '../http/worker-warning.js';
import type { EventStream } from '../realtime/event-stream.js';
import { Sink } from '../realtime/sink.js';
import { checkField, toJson } from '../realtime/sse-format.js';
import type { WebSocketConnection } from '../realtime/websocket.js';
import { OWN_EVENTS } from './hub-format.js';
import type { HubBackend } from './hub-log.js';
import { HubState } from './hub-state.js';
import { MemoryLog } from './memory-log.js';
import { LOST } from './progress.js';
import { Subscriber } from './subscriber.js';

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

interface PublishOptions {
  /** A stream or socket that does not get the event, such as its sender. */
  except?: EventStream | WebSocketConnection | null;
}

interface SubscribeOptions {
  /** The last id that the client has: by default the one that the sink came with. "now" is for topics that are new to it. */
  after?: string | null;
  /** How many of these topics' last events a client without an id gets first. */
  last?: number;
}

/** An id comes from a client, and may be sent back to it. */
function idOf(after: unknown): string | undefined {
  if (!after) return undefined;
  if (after instanceof Promise) throw new TypeError('"after" is a promise. Is an await missing?');
  return /[\r\n\0]/.test(`${after}`) ? LOST : `${after}`;
}

function checkTopic(topic: unknown): string {
  if (typeof topic !== 'string') throw new TypeError(`A topic must be a string, not ${typeof topic}`);
  return topic;
}

/** Topics on one ordered log. A subscriber gets every event once and in order, or is told by `reset` that it cannot. */
export class Hub {
  readonly #state: HubState;
  readonly #replay: number;
  #closed = false;
  #warned = false;

  constructor(options: HubOptions = {}) {
    checkNames('new Hub()', options, ['replay', 'replayBytes', 'backend']);
    const { replay = 10_000, replayBytes = 64 * 1024 * 1024, backend } = options;
    const retention = { events: checkAmount('replay', replay), bytes: checkAmount('replayBytes', replayBytes) };
    const remedy = 'Give it { backend: redisBackend({ url }) } from picoveb/redis.';
    if (backend && typeof backend.open !== 'function') throw new TypeError(`That is no backend for a Hub. ${remedy}`);
    if (!backend) warnIfManyWorkers('A Hub', remedy);
    this.#replay = retention.events;
    this.#state = new HubState((feed) => (backend ? backend.open(feed, retention) : new MemoryLog(feed, retention)));
  }

  /** Resolves to the event's id once the log has it. */
  async publish(topic: string, message: HubMessage, options?: PublishOptions): Promise<string> {
    this.#checkOpen();
    if (typeof message !== 'object' || message === null) {
      throw new TypeError('publish() takes a topic and an object, such as { data: "hello" }');
    }
    if ('except' in message && message.except instanceof Sink) {
      throw new TypeError('publish() takes { except: sink } as its third argument, after the message');
    }
    const { data } = message;
    const event = message.event ? checkField('event', message.event) : undefined;
    if (OWN_EVENTS.includes(event as never)) throw new TypeError(`The event name "${event}" is the hub's own`);
    const json = typeof data !== 'string';
    const except = options ? this.#leftOut(options) : undefined;
    return this.#state.log.append({ topic: checkTopic(topic), event, data: json ? toJson(data) : data, json, except });
  }

  #leftOut(options: PublishOptions): string | undefined {
    if (options instanceof Sink) throw new TypeError('publish() takes the sink to leave out as { except: sink }');
    checkNames('publish()', options, ['except']);
    const { except } = options;
    if (except === undefined || except === null) return undefined;
    if (!(except instanceof Sink)) throw new TypeError('"except" must be an SSE stream or a WebSocket');
    if (!this.#state.log.keepsExcept) throw new TypeError('This hub\'s backend does not support "except"');
    return except.closed ? undefined : Subscriber.of(this.#state, except).name;
  }

  /** Returns a function that unsubscribes, which the sink's close also does. */
  subscribe(
    topicOrTopics: string | readonly string[],
    sink: EventStream | WebSocketConnection,
    options: SubscribeOptions = {},
  ): () => void {
    this.#checkOpen();
    if (!(sink instanceof Sink)) throw new TypeError('subscribe() takes an SSE stream or a WebSocket');
    this.#checkOptions(options, sink);
    let topics =
      typeof topicOrTopics === 'string' ? [topicOrTopics] : [...new Set([topicOrTopics].flat().map(checkTopic))];
    const last = Math.min(checkAmount('last', options.last ?? 0), this.#replay);
    if (last > 0 && !this.#state.log.recall) throw new TypeError('This hub\'s backend does not support "last"');
    if (sink.closed || topics.length === 0) return () => {};

    const subscriber = Subscriber.of(this.#state, sink);
    subscriber.add(topics, idOf(options.after), last);
    // Its client can resume now, so a shutdown need not wait for it.
    if (sink.exchange.stopping) sink.exchange.occupant?.onShutdown?.();
    return () => {
      if (topics.length > 0) subscriber.remove(topics);
      topics = [];
    };
  }

  /** A misspelt `after` loses events. It is no error, since programs that pass more than we read must go on running. */
  #checkOptions(options: SubscribeOptions, sink: Sink): void {
    if (this.#warned) return;
    const isKnown = (name: string): boolean => name === 'after' || name === 'last';
    if (typeof options === 'object' && Object.keys(options).every(isKnown)) return;
    this.#warned = true;
    const given = typeof options === 'object' ? Object.keys(options) : typeof options;
    sink.exchange.scope.logger.warn(
      { given },
      'subscribe() takes its options as { after, last }, and ignores all else',
    );
  }

  /** The log's newest id. Take it before loading a page's state, and subscribe with it as `after`. */
  async position(): Promise<string> {
    const state = this.#state;
    for (this.#checkOpen(); !state.log.newest; this.#checkOpen()) {
      if (state.head !== undefined) return state.head;
      await state.changed();
    }
    return state.log.newest();
  }

  /** How many streams and sockets of this process have the topic. */
  count(topic: string): number {
    return this.#state.topics.count(checkTopic(topic));
  }

  stats(): { subscribers: number; topics: number } {
    return { subscribers: this.#state.subscribers.size, topics: this.#state.topics.size };
  }

  /** Ends all subscriptions, and lets go of the backend. The streams themselves stay open. */
  async close(): Promise<void> {
    if (this.#closed) return;
    this.#closed = true;
    await this.#state.close();
  }

  #checkOpen(): void {
    if (this.#closed) throw new Error('The hub is closed');
  }
}
