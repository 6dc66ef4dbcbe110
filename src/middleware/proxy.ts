import type { IncomingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { StreamBody } from '../http/body-source.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { splitList } from '../http/header-values.js';
import { IncomingBody } from '../http/incoming-body.js';
import { lazily } from '../http/lazy.js';
import { Type } from '../http/outgoing.js';
import { percentDecode } from '../http/part-head.js';
import type { Reply } from '../http/reply.js';
import { HOP_BY_HOP } from '../http/web-response.js';
import { forwardedBody, forwardedTarget } from '../routing/forward.js';
import type { Request } from '../transport/exchange.js';
import { awaitFirstChunk } from '../transport/first-chunk.js';

const undici = lazily<typeof import('undici')>('undici');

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
}

// The forwarding headers are written anew from what trustProxy accepted, so a client cannot forge them.
const REPLACED = /^(host|expect|forwarded|x-real-ip|x-forwarded-.*)$/;

function endToEnd<T>(headers: Record<string, T | undefined>): [string, T][] {
  const named = new Set(splitList(`${headers.connection ?? ''}`.toLowerCase()));
  return Object.entries(headers).filter(
    (entry): entry is [string, T] => entry[1] !== undefined && !HOP_BY_HOP.test(entry[0]) && !named.has(entry[0]),
  );
}

function upstreamHeaders(
  req: Request,
  options: ProxyOptions,
  dropped: string[],
  credentials: string | undefined,
): IncomingHttpHeaders {
  const peer = req.exchange.transport.address;
  return Object.fromEntries([
    ...endToEnd(req.headers).filter(([name]) => !REPLACED.test(name) && !dropped.includes(name)),
    ['x-forwarded-for', [...new Set([req.ip, peer])].filter(Boolean).join(', ') || undefined],
    ['x-forwarded-proto', req.protocol],
    ['x-forwarded-host', req.host || undefined],
    ['host', (options.preserveHost && req.host) || undefined],
    ...(credentials ? [['authorization', credentials]] : []),
    ...Object.entries(options.headers ?? {}).map(([name, value]) => [name.toLowerCase(), value]),
  ]);
}

function credentialsOf({ username, password }: URL): string | undefined {
  if (username === '' && password === '') return undefined;
  return `Basic ${percentDecode(`${username}:${password}`).toString('base64')}`;
}

function upstreamTarget({ pathname, search }: URL, own: unknown): string {
  if (typeof own !== 'string') throw new TypeError(`The rewrite() of proxy() must give a path, not ${typeof own}`);
  const joined = pathname.replace(/\/$/, '') + own.replace(/^\/?/, '/');
  if (search === '') return joined;
  const split = joined.indexOf('?');
  return split < 0 ? joined + search : `${joined.slice(0, split)}${search}&${joined.slice(split + 1)}`;
}

function failureOf(req: Request, cause: unknown): unknown {
  if (req.body instanceof IncomingBody && req.body.error) return req.body.error;
  if (cause instanceof HttpError || req.exchange.aborted) return cause;
  const timedOut = /TIMEOUT|ETIMEDOUT/.test((cause as NodeJS.ErrnoException).code ?? '');
  return new HttpError(timedOut ? 504 : 502, undefined, { cause });
}

/** A handler, or middleware, that answers from another server. Both bodies stream. It does not carry WebSockets. */
export function proxy(
  given: string | URL | ProxyOptions,
  more?: Omit<ProxyOptions, 'target'>,
): (ctx: Context) => Promise<Reply> {
  const options =
    typeof given === 'string' || given instanceof URL ? { ...more, target: given } : { ...given, ...more };
  checkNames('proxy()', options, ['target', 'rewrite', 'timeout', 'preserveHost', 'headers']);
  if (!/^https?:\/\//i.test(`${options.target}`) || !URL.canParse(`${options.target}`)) {
    throw new TypeError(`proxy() needs a target such as "http://localhost:3000", not "${options.target}"`);
  }
  if (typeof options.headers === 'function')
    throw new TypeError('The headers of proxy() are an object, not a function');
  const target = new URL(options.target);
  const credentials = credentialsOf(target);
  const wait = checkAmount('timeout', options.timeout ?? 30_000, 1, 2 ** 31 - 1);
  // No timeout for the body: an event stream may be quiet for as long as it likes.
  const pool = new (undici().Pool)(target.origin, { connect: { timeout: wait }, headersTimeout: wait, bodyTimeout: 0 });

  return async (ctx) => {
    const { req, res } = partsOf(ctx);
    if (!req) throw new TypeError('proxy() is no fetch handler: give it to app.use(), not to app.mount()');
    req.checkLength();
    const { chunks, dropped } = forwardedBody(req);
    const own = forwardedTarget(req);
    const path = upstreamTarget(target, options.rewrite ? ((await options.rewrite(own)) ?? own) : own);
    let upstream: Dispatcher.ResponseData;
    try {
      upstream = await pool.request({
        method: req.method,
        path,
        headers: upstreamHeaders(req, options, dropped, credentials),
        body: chunks && Readable.from(chunks, { objectMode: false }),
        signal: req.exchange.signal,
      });
    } catch (error) {
      throw failureOf(req, error);
    }
    const { statusCode, headers, body } = upstream;
    const source = new StreamBody(body);
    if (statusCode > 599) {
      source.discard();
      throw new HttpError(502, undefined, { cause: new Error(`The upstream server answered ${statusCode}`) });
    }
    if (!res.record(Type.None, source, statusCode)) return res;
    for (const [name, values] of endToEnd(headers))
      for (const value of [values].flat()) res.offer(field(name, value, true));
    // Here, so that an upstream which breaks off behind its head is a 502, and no failure of ours.
    await awaitFirstChunk(res, req.method === 'HEAD')?.catch((error) => Promise.reject(failureOf(req, error)));
    return res;
  };
}
