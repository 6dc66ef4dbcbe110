// ctx.sse(): runs a function or an iterable on an event stream.

import { AsyncResource } from 'node:async_hooks';
import { isThenable } from '../engine/thenable.js';
import type { Closing } from '../http/body-source.js';
import { throwIfError } from '../http/errors.js';
import { type Logger, logError } from '../http/logger.js';
import { type Outgoing, Type } from '../http/outgoing.js';
import { isStreamSource, Puller } from '../http/puller.js';
import type { Request } from '../transport/exchange.js';
import { isAbort } from '../transport/failure.js';
import { Handover } from '../transport/handover.js';
import { describeEvents, EventStream } from './event-stream.js';
import { messageReader, type SseMessage } from './sse-format.js';

export type Items = AsyncIterable<SseMessage | string | object> | Iterable<SseMessage | string | object>;
export type SseSource = ((stream: EventStream) => unknown) | Items;

export function isItems(source: unknown): source is Items {
  return isStreamSource(source) || (typeof source === 'object' && source !== null && Symbol.iterator in source);
}

/** `place` tells the log whose items these are. */
export function itemReader(logger: Logger, place: object): (item: unknown) => SseMessage | undefined {
  return messageReader((fields) =>
    logger.warn({ ...place, fields }, 'An event has fields beside data, event, id and retry. Put them into its data'),
  );
}

function fail(stream: EventStream, err: unknown): void {
  const { exchange } = stream;
  const { logger, route } = exchange.scope;
  const stopped = exchange.over && (isAbort(exchange, err) || (err as Error | undefined)?.name === 'AbortError');
  if (!stopped) logError(logger, { err, route }, 'An event stream failed');
  if (exchange.over) return;
  exchange.transport.abort();
  exchange.end('failed');
}

async function sendAll(stream: EventStream, items: Puller): Promise<void> {
  const { exchange } = stream;
  const { logger, route } = exchange.scope;
  exchange.hold(() => items.close());
  const messageOf = itemReader(logger, { route });
  try {
    await items.pour((value) => {
      if (stream.closed) return false;
      const message = messageOf(value);
      return message === undefined || stream.send(message) || stream.drained().then(() => true);
    });
    stream.close();
  } catch (error) {
    // Closing a source may make it fail.
    if (!exchange.over) fail(stream, error);
  }
}

function call(source: (stream: EventStream) => unknown, stream: EventStream): void {
  try {
    const result = source(stream);
    if (isStreamSource(result)) return void sendAll(stream, new Puller(result));
    if (!isThenable(result)) return throwIfError(result);
    const settled = Promise.resolve(result)
      .then((given) => {
        throwIfError(given);
        // Not a Node stream, which is as likely what the function's last call happened to give.
        const isSource = isStreamSource(given) && !('pipe' in (given as object)) && !(given as ReadableStream).locked;
        if (isSource) void sendAll(stream, new Puller(given));
      })
      .catch((error) => fail(stream, error));
    stream.exchange.hold(() => settled);
  } catch (error) {
    fail(stream, error);
  }
}

class SseBody extends Handover {
  readonly upgrades = false;
  private readonly source: Puller | ((stream: EventStream) => unknown);
  // The source runs after its handler has returned, and should still see that request's AsyncLocalStorage.
  private readonly scope = new AsyncResource('PicovebSse');

  constructor(source: SseSource) {
    super();
    this.source = typeof source === 'function' ? source : new Puller(source);
  }

  open(req: Request, res: Outgoing): void {
    const { source } = this;
    const stream = new EventStream(undefined, { exchange: req.exchange, req, res });
    if (source instanceof Puller) void sendAll(stream, source);
    else this.scope.runInAsyncScope(call, undefined, source, stream);
  }

  discard(): Closing {
    return this.source instanceof Puller ? this.source.close() : undefined;
  }
}

export function respondWithEvents(res: Outgoing, source: SseSource): void {
  if (typeof source !== 'function' && !isItems(source))
    throw new TypeError('ctx.sse() takes a function or an async iterable');
  if (res.record(Type.None, new SseBody(source), undefined)) describeEvents(res);
}
