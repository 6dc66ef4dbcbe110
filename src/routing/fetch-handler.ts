import type { OwnContext } from '../context/context.js';
import { dropResult } from '../context/results.js';
import { HttpError, throwIfError } from '../http/errors.js';
import { isWebResponse } from '../http/web-response.js';
import { webStreamOf } from '../http/web-stream.js';
import type { Exchange } from '../transport/exchange.js';
import { forwardedBody, forwardedTarget } from './forward.js';
import type { FetchHandler } from './types.js';

const LONGEST_HOST = 1024;

type Chunks = AsyncGenerator<Buffer, void>;

/** Why the server refused the rest of a body. */
interface Reading {
  refusal?: HttpError;
}

async function* watched(chunks: Chunks, reading: Reading): Chunks {
  try {
    yield* chunks;
  } catch (error) {
    if (error instanceof HttpError) reading.refusal = error;
    throw error;
  }
}

function webRequestOf({ req, signal }: OwnContext, reading: Reading): Request {
  const { method } = req;
  const origin = `${req.protocol}://${req.host || 'localhost'}`;
  // Parsing a host that is not ASCII takes quadratic time.
  if (req.host.length > LONGEST_HOST || !URL.canParse(origin))
    throw new HttpError(400, 'The Host header is not a host');
  if (method === 'TRACE' || method === 'TRACK') throw new HttpError(501, `${method} is not supported here`);
  const { chunks, dropped } = forwardedBody(req);
  const headers = Object.entries(req.headers).filter(([name]) => !dropped.includes(name)) as [string, string][];
  const body = chunks && method !== 'GET' && method !== 'HEAD' ? webStreamOf(watched(chunks, reading)) : null;
  return new Request(origin + forwardedTarget(req), { method, headers, body, signal, duplex: 'half' });
}

/** A Request's signal follows ours only while the Request lives, and a handler may keep nothing but the signal. */
function keepWhileAbortable(exchange: Exchange, request: Request): void {
  if (exchange.aborted) return;
  const kept = [request];
  const letGo = (): void => void kept.pop();
  // A FIN aborts and leaves the exchange open, for as long as a handler that may never settle.
  exchange.signal.addEventListener('abort', letGo);
  exchange.hold(letGo);
}

export function routeToFetchHandler(handler: FetchHandler): (ctx: OwnContext) => Promise<Response> {
  return async (ctx) => {
    const reading: Reading = {};
    const request = webRequestOf(ctx, reading);
    keepWhileAbortable(ctx.req.exchange, request);
    const response = await handler(request);
    throwIfError(response);
    if (!isWebResponse(response)) throw new TypeError('A mounted fetch handler must return a Response');
    if (reading.refusal === undefined || response.status !== 500) return response;
    // Another framework does not know our errors, and takes a body that is too large or too slow for its own failure.
    dropResult(ctx, response);
    throw reading.refusal;
  };
}
