import type { Context } from '../../context/context.js';
import { partsOf } from '../../context/parts.js';
import { checkAmount, checkNames } from '../../engine/settings.js';
import { LONGEST_TIMER } from '../../engine/timers.js';
import { HttpError } from '../../http/errors.js';
import { field } from '../../http/field.js';
import { IncomingBody } from '../../http/incoming-body.js';
import { listedOrigins, type Origins } from '../../http/origins.js';
import { Type } from '../../http/outgoing.js';
import { percentDecode } from '../../http/part-head.js';
import type { Reply } from '../../http/reply.js';
import { asksForWebSocket, checkRequest } from '../../realtime/handshake.js';
import { forwardedTarget } from '../../routing/forward.js';
import type { Request } from '../../transport/exchange.js';
import { awaitFirstChunk } from '../../transport/first-chunk.js';
import { offerHeaders } from './headers.js';
import { ClientPool } from './pool.js';
import { UpstreamExchange, type UpstreamResponse } from './upstream-exchange.js';
import { upstreamRequest } from './upstream-request.js';
import { UpstreamSocket } from './upstream-socket.js';

export interface ProxyOptions {
  /** The upstream server. A path or a query in it goes before each request's, and a user goes as Basic authorization. */
  target: string | URL;
  /** Changes the path and query, such as "/api/users?page=2", before they go upstream. */
  rewrite?: (path: string) => string | Promise<string>;
  /** For connecting, and again for the response's head: 30,000 ms by default. Past it: 504. */
  timeout?: number;
  /** Sends the client's Host in place of the target's. */
  preserveHost?: boolean;
  /** Sets request headers. undefined removes one, such as the cookie. */
  headers?: Record<string, string | undefined>;
  /** The other origins whose pages may open a WebSocket, as for ctx.websocket(). */
  origins?: Origins;
}

function credentialsOf({ username, password }: URL): string | undefined {
  if (username === '' && password === '') return undefined;
  return `Basic ${percentDecode(`${username}:${password}`).toString('base64')}`;
}

/** undici escapes nothing: it refuses a space, and would send "é" as one byte. */
function rewrittenPath(given: unknown): string {
  if (typeof given !== 'string') throw new TypeError(`The rewrite() of proxy() must give a path, not ${typeof given}`);
  return given.replace(/[^!-~]+/g, (text) => encodeURIComponent(Buffer.from(text).toString()));
}

function pathsUnder({ pathname, search }: URL): (own: string) => string {
  const base = pathname.replace(/\/$/, '');
  return (own) => {
    const joined = own.startsWith('/') ? base + own : `${base}/${own}`;
    if (search === '') return joined;
    const split = joined.indexOf('?');
    return split < 0 ? joined + search : `${joined.slice(0, split)}${search}&${joined.slice(split + 1)}`;
  };
}

/** Any other request for an upgrade goes upstream as a plain one. */
function isHandshake(req: Request): boolean {
  if (!asksForWebSocket(req) || req.method !== 'GET' || req.body !== undefined) return false;
  return req.header('sec-websocket-key') !== undefined;
}

function failureOf(req: Request, cause: unknown): unknown {
  if (req.body instanceof IncomingBody && req.body.error) return req.body.error;
  if (cause instanceof HttpError || req.exchange.aborted) return cause;
  const timedOut = /TIMEOUT|ETIMEDOUT/.test((cause as NodeJS.ErrnoException).code ?? '');
  return new HttpError(timedOut ? 504 : 502, undefined, { cause });
}

/** A handler, or middleware, that answers from another server. Both bodies stream, and WebSockets pass. */
export function proxy(
  given: string | URL | ProxyOptions,
  more?: Omit<ProxyOptions, 'target'>,
): (ctx: Context) => Promise<Reply> {
  const options =
    typeof given === 'string' || given instanceof URL ? { ...more, target: given } : { ...given, ...more };
  checkNames('proxy()', options, ['target', 'rewrite', 'timeout', 'preserveHost', 'headers', 'origins']);
  if (!/^https?:\/\//i.test(`${options.target}`) || !URL.canParse(`${options.target}`)) {
    throw new TypeError(
      `proxy() needs a target such as "http://localhost:3000", for WebSockets too, not "${options.target}"`,
    );
  }
  if (typeof options.headers === 'function')
    throw new TypeError('The headers of proxy() are an object, not a function');
  if (options.rewrite && typeof options.rewrite !== 'function') {
    throw new TypeError('The rewrite of proxy() is a function, such as (path) => path.replace(/^\\/api/, "")');
  }
  // Otherwise each request would fail, and look like the upstream's fault.
  for (const [name, value] of Object.entries(options.headers ?? {}))
    if (typeof value === 'string') field(name, value, false);
  const origins = options.origins ?? [];
  // A wrong origin throws here, not at the first WebSocket.
  listedOrigins(origins);
  const target = new URL(options.target);
  const pathFor = pathsUnder(target);
  const wait = checkAmount('timeout', options.timeout ?? 30_000, 1, LONGEST_TIMER);
  const pool = new ClientPool(target.origin, wait);
  const rules = { preserveHost: options.preserveHost, headers: options.headers, credentials: credentialsOf(target) };

  return async (ctx) => {
    const { req, res } = partsOf(ctx);
    if (!req) throw new TypeError('proxy() is no fetch handler: give it to app.use(), not to app.mount()');
    req.checkLength();
    const upgrades = isHandshake(req);
    const key = upgrades ? checkRequest(req, origins) : '';
    const own = forwardedTarget(req);
    const path = pathFor(options.rewrite ? rewrittenPath((await options.rewrite(own)) ?? own) : own);
    let upstream: UpstreamResponse;
    try {
      // What follows an await is in the request's async context, and undici's callbacks are not.
      upstream = await new UpstreamExchange(req.exchange).send(pool, upstreamRequest(req, path, rules, upgrades));
    } catch (error) {
      throw failureOf(req, error);
    }
    const { status, headers, body } = upstream;
    if (body instanceof UpstreamSocket) {
      body.record(res, headers, key);
      return res;
    }
    if (status > 599) {
      body.discard();
      throw new HttpError(502, undefined, { cause: new Error(`The upstream server answered ${status}`) });
    }
    if (!res.record(Type.None, body, status)) return res;
    offerHeaders(res, headers);
    if (body.sendWholeIfArrived(req.exchange, res)) return res;
    // Here, so that an upstream which breaks off behind its head is a 502, and no failure of ours.
    await awaitFirstChunk(res, req.method === 'HEAD')?.catch((error) => Promise.reject(failureOf(req, error)));
    return res;
  };
}
