import { AsyncResource } from 'node:async_hooks';
import type { Duplex } from 'node:stream';
import type { Link } from '../engine/link.js';
import { Mode } from '../engine/protocol.js';
import { Handover } from '../http/body-source.js';
import { logError } from '../http/logger.js';
import { field, type Reply, Type } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import { TakenConnection } from '../transport/takeover.js';
import { Sink } from './sink.js';
import { formatSse, type SseMessage } from './sse-format.js';

export type SseSource = ((stream: EventStream) => unknown) | AsyncIterable<SseMessage | string>;

// no-transform and X-Accel-Buffering keep proxies from compressing or collecting the events.
const FIELDS = [
  field('Content-Type', 'text/event-stream', true),
  field('Cache-Control', 'no-cache, no-transform', true),
  field('X-Accel-Buffering', 'no', true),
];

function lastEventIdOf(req: HttpRequest): string | undefined {
  const sent = req.header('last-event-id');
  // Decoding also makes a copy, where a slice would keep the whole head alive.
  return sent ? Buffer.from(sent, 'latin1').toString() : undefined;
}

/** Server-sent events on one connection. The close of the connection ends the response, so it needs no chunks. */
export class EventStream extends Sink {
  /** The id of the last event that the client got before it reconnected. */
  readonly lastEventId: string | undefined;
  /** @internal A hub has taken `lastEventId` as its starting point. */
  resumed = false;

  /** Starts a stream on the result of ctx.takeoverConn(). */
  constructor(connection: Duplex);
  /** @internal */
  constructor(link: Link, req: HttpRequest);
  constructor(connection: Duplex | Link, req?: HttpRequest) {
    super();
    if (req) {
      this.link = connection as Link;
      this.link.owner = this;
      this.lastEventId = lastEventIdOf(req);
    } else if (connection instanceof TakenConnection && connection.exchange) {
      const { req: taken, res } = connection.exchange;
      for (const one of FIELDS) res.offer(one);
      this.lastEventId = lastEventIdOf(taken);
      this.link = connection.lend(this, res);
    } else {
      throw new TypeError('new EventStream() takes the result of ctx.takeoverConn(), once');
    }
    if (this.link.left || this.link.stopping) this.close();
  }

  get closed(): boolean {
    return this.link.closed;
  }

  /** Returns false when the caller should await drained(), and once the stream has closed. */
  send(message: SseMessage): boolean {
    this.link.send(formatSse(message));
    return this.hasRoom;
  }

  /** Ends the stream after what was sent. A browser then reconnects, unless its script closes the EventSource. */
  close(): void {
    if (!this.link.closed) this.link.end();
    this.release();
  }

  /** @internal */
  onQuiet(): void {
    if (!this.beat()) this.link.send(':\n\n');
  }

  /** @internal */
  onHangup(): void {
    this.close();
  }

  /** @internal */
  onShutdown(): void {
    this.close();
  }

  /** @internal */
  onClose(): void {
    this.release();
  }
}

async function sendAll(stream: EventStream, source: AsyncIterable<unknown>): Promise<void> {
  const iterator = source[Symbol.asyncIterator]();
  // At once, and not at the source's next item, which may never come.
  const stop = (): void => void new Promise((resolve) => resolve(iterator.return?.())).catch(() => {});
  if (stream.closed) return stop();
  stream.signal.addEventListener('abort', stop);
  for (let item = await iterator.next(); !item.done && !stream.closed; item = await iterator.next()) {
    const { value } = item;
    const isMessage = typeof value === 'object' && value !== null && ('data' in value || 'retry' in value);
    if (!stream.send(isMessage ? (value as SseMessage) : { data: value })) await stream.drained();
  }
  stream.close();
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof (value as AsyncIterable<unknown> | undefined)?.[Symbol.asyncIterator] === 'function';
}

class SseBody extends Handover {
  readonly mode = Mode.Stream;
  // The source runs after its handler has returned, and should still see that request's AsyncLocalStorage.
  private readonly scope = new AsyncResource('PicovebSse');

  constructor(private readonly source: SseSource) {
    super();
  }

  open(link: Link, req: HttpRequest): void {
    const stream = new EventStream(link, req);
    const { logger, route } = req.scope;
    const fail = (err: unknown): void => {
      const stopped = stream.closed && (err as Error | undefined)?.name === 'AbortError';
      if (!stopped) logError(logger, { err, route }, 'An event stream failed');
      stream.close();
    };
    try {
      this.scope.runInAsyncScope(startSource, undefined, this.source, stream)?.then(undefined, fail);
    } catch (error) {
      fail(error);
    }
  }

  override discard(): void {
    const { source } = this;
    if (isAsyncIterable(source))
      new Promise((resolve) => resolve(source[Symbol.asyncIterator]().return?.())).catch(() => {});
  }
}

function startSource(source: SseSource, stream: EventStream): Promise<unknown> | undefined {
  const result = typeof source === 'function' ? source(stream) : source;
  if (isAsyncIterable(result)) return sendAll(stream, result);
  return result instanceof Promise ? result : undefined;
}

/** @internal */
export function respondWithEvents(res: Reply, source: SseSource): void {
  if (typeof source !== 'function' && !isAsyncIterable(source)) {
    throw new TypeError('ctx.sse() takes a function or an async iterable');
  }
  if (res.record(Type.None, new SseBody(source), undefined)) for (const one of FIELDS) res.offer(one);
}
