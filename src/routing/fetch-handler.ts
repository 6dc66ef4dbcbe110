import type { Context } from '../context/context.js';
import { EventFlag } from '../engine/protocol.js';
import { HttpError } from '../http/errors.js';
import { encodePath, escapeHighBytes } from '../http/path.js';
import type { HttpRequest } from '../http/request.js';
import { isWebResponse } from '../http/web-response.js';
import { webStreamOf } from '../http/web-stream.js';
import type { FetchHandler } from './types.js';

/** Made from the normal path, so that whoever reads it sees what the guards saw. A trailing slash stays. */
export function forwardedTarget(req: HttpRequest): string {
  if (req.flags & EventFlag.PlainPath) return req.path + escapeHighBytes(req.search);
  const slash = req.path !== '/' && req.sentPath.endsWith('/') ? '/' : '';
  return encodePath(req.path) + slash + escapeHighBytes(req.search);
}

/** The body and headers for passing a request on. Once a reader has gathered the body, it is decompressed. */
export function forwardedBody(req: HttpRequest): { chunks?: AsyncGenerator<Buffer, void>; dropped: string[] } {
  if (req.body === undefined) return { dropped: [] };
  if (!req.gathered) return { chunks: req.rawChunks(), dropped: [] };
  return {
    chunks: req.chunks(),
    dropped: req.header('content-encoding') ? ['content-encoding', 'content-length'] : [],
  };
}

function webRequestOf({ req, signal }: Context): Request {
  const { method } = req;
  const origin = `${req.protocol}://${req.host || 'localhost'}`;
  if (!URL.canParse(origin)) throw new HttpError(400, 'The Host header is not a host');
  if (method === 'TRACE' || method === 'TRACK') throw new HttpError(501, `${method} is not supported here`);
  const { chunks, dropped } = forwardedBody(req);
  const headers = Object.entries(req.headers).filter(([name]) => !dropped.includes(name)) as [string, string][];
  const body = chunks && method !== 'GET' && method !== 'HEAD' ? webStreamOf(chunks) : null;
  return new Request(origin + forwardedTarget(req), { method, headers, body, signal, duplex: 'half' });
}

// A Request's signal follows ours only while the Request lives, and a handler may keep nothing but the signal.
const requests = new WeakMap<AbortSignal, Request>();

export function routeToFetchHandler(handler: FetchHandler): (ctx: Context) => Promise<Response> {
  return async (ctx) => {
    const request = webRequestOf(ctx);
    requests.set(ctx.signal, request);
    const response = await handler(request);
    if (isWebResponse(response)) return response;
    throw new TypeError('A mounted fetch handler must return a Response');
  };
}
