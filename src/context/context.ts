import { AsyncResource } from 'node:async_hooks';
import type { Duplex } from 'node:stream';
import { Mode } from '../engine/protocol.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { bytesOf, StreamBody, type StreamSource } from '../http/body-source.js';
import { type CookieOptions, setCookieLine } from '../http/cookies.js';
import { HTML, type Html, isHtml } from '../http/html.js';
import type { Logger } from '../http/logger.js';
import { encodeUrl } from '../http/path.js';
import type { Query } from '../http/query.js';
import { field, Reply, Stage, Type } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import { checkStatus } from '../http/status.js';
import { respondWithEvents, type SseSource } from '../realtime/event-stream.js';
import { respondWithUpgrade, type WebSocketOptions } from '../realtime/handshake.js';
import type { WebSocketHandlers } from '../realtime/websocket.js';
import type { Plan } from '../routing/plan.js';
import { type FileOptions, respondWithPath } from '../static/single-file.js';
import { Session } from '../transport/http1/transport.js';
import { TakenConnection } from '../transport/takeover.js';
import { announceFinal, recordProblem } from './results.js';

/** Exists only in types, where it carries a route's parameters to `params`. */
export declare const PARAMS: unique symbol;

export interface StreamOptions {
  /** application/octet-stream by default. */
  type?: string;
  status?: number;
  /** In bytes. Without it the body is sent in chunks. */
  length?: number;
}

// Handed over beside the constructor, so that a subclass's own constructor needs no arguments to pass on.
let nextRequest: HttpRequest | undefined;
let nextParams: Record<string, string> | undefined;

/** @internal */
export function createContext(type: typeof Context, req: HttpRequest, params: Record<string, string>): Context {
  nextRequest = req;
  nextParams = params;
  return new type();
}

const taken = new WeakMap<Reply, TakenConnection>();

/** @internal */
export function takenConnectionOf(res: Reply): TakenConnection | undefined {
  return taken.get(res);
}

/** Where a responder records: the response itself, or after a takeover a new one with the headers set so far. */
function draftOf(res: Reply): Reply {
  if (res.stage !== Stage.TakenOver) return res;
  const draft = new Reply();
  draft.code = res.code;
  draft.fields = res.fields?.filter(({ ofBody }) => !ofBody);
  return draft;
}

function recorded({ req, res }: Context, draft: Reply): Reply {
  if (draft !== res) taken.get(res)?.respond(req, draft);
  return res;
}

function respond(ctx: Context, type: number, body: string | Uint8Array | undefined, status: number | undefined): Reply {
  const draft = draftOf(ctx.res);
  draft.record(type, body, status);
  return recorded(ctx, draft);
}

/** One request and its response. Extend it with fields of your own, and name the class in `new App({ context })`. */
export class Context {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  declare readonly req: HttpRequest;
  declare readonly res: Reply;
  declare readonly [PARAMS]: unknown;
  declare readonly params: unknown extends this[typeof PARAMS]
    ? Record<string, string | undefined>
    : this[typeof PARAMS];

  constructor() {
    if (nextRequest === undefined) throw new TypeError('The App makes each Context. In a test, call app.fetch()');
    this.req = nextRequest;
    this.res = new Reply();
    this.params = nextParams as never;
    nextRequest = nextParams = undefined;
  }

  get query(): Query {
    return this.req.query;
  }

  /** Aborts when the client leaves before the response has ended. */
  get signal(): AbortSignal {
    return this.req.signal;
  }

  cookie(name: string): string | undefined {
    return this.req.cookie(name);
  }

  /** Replaces a header of the same name. An array makes one line for each value. */
  setHeader(name: string, value: string | number | readonly string[]): void {
    if (typeof value !== 'object' || value === null) return this.res.set(field(name, value, false));
    const fields = value.map((one) => field(name, one, false));
    this.removeHeader(name);
    for (const one of fields) this.res.add(one);
  }

  appendHeader(name: string, value: string | number): void {
    this.res.add(field(name, value, false));
  }

  removeHeader(name: string): void {
    this.res.remove(name.toLowerCase());
  }

  setCookie(name: string, value: string, options?: CookieOptions): void {
    this.res.add(field('Set-Cookie', setCookieLine(name, value, options), false));
  }

  /** The path and domain must be those that the cookie was set with. */
  deleteCookie(name: string, options?: CookieOptions): void {
    this.res.add(field('Set-Cookie', setCookieLine(name, '', { ...options, maxAge: 0, expires: new Date(0) }), false));
  }

  text(value: string, status?: number): Reply {
    return respond(this, Type.Text, typeof value === 'string' ? value : textOf(value), status);
  }

  /** A string is sent as it is, so it must not hold a user's text unescaped. */
  html(value: string | Html, status?: number): Reply {
    return respond(
      this,
      Type.Html,
      typeof value === 'string' ? value : isHtml(value) ? value[HTML]() : textOf(value),
      status,
    );
  }

  json(value: unknown, status?: number): Reply {
    const { serialize, code } = this.res;
    const json = serialize !== undefined && (status ?? code) < 300 ? serialize(value) : JSON.stringify(value);
    return respond(this, Type.Json, json ?? 'null', status);
  }

  bytes(value: ArrayBufferView | ArrayBuffer, status?: number): Reply {
    return respond(this, Type.Bytes, bytesOf(value), status);
  }

  render(view: string, data?: object, status?: number): Reply {
    const { views } = this.req.scope as Plan;
    if (!views) throw new TypeError('ctx.render() needs views: new App({ views: new Views({ root }) })');
    return respond(this, Type.Html, views.render(view, data), status);
  }

  redirect(url: string | URL, status = 302): Reply {
    if (checkStatus(status, 300) > 399) throw new RangeError(`A redirect's status must be 3xx, not ${status}`);
    const draft = draftOf(this.res);
    if (draft.record(Type.None, undefined, status)) draft.set(field('Location', encodeUrl(`${url}`), true));
    return recorded(this, draft);
  }

  noContent(): Reply {
    return respond(this, Type.None, undefined, 204);
  }

  /** Answers as the app does for a path that nothing matches. */
  notFound(): Reply {
    const draft = draftOf(this.res);
    recordProblem(this.req, draft, { status: 404 });
    draft.missing = true;
    return recorded(this, draft);
  }

  /** A missing file is answered as by notFound(). Pass `root` if any of the path comes from a client. */
  file(path: string | URL, options: FileOptions = {}): Reply {
    const draft = draftOf(this.res);
    return respondWithPath(this.req, draft, path, options)
      ? recorded(this, draft)
      : Context.prototype.notFound.call(this);
  }

  /** The source is read only as fast as the client reads, and is closed if the client leaves. */
  stream(source: StreamSource, options: StreamOptions = {}): Reply {
    checkNames('ctx.stream', options, ['type', 'status', 'length']);
    const { type, status, length } = options;
    const draft = draftOf(this.res);
    const body = new StreamBody(source, length === undefined ? undefined : checkAmount('length', length));
    if (draft.record(Type.Bytes, body, status) && type) draft.offer(field('Content-Type', type, true));
    return recorded(this, draft);
  }

  /** With a function, the stream stays open until either side closes it. With an iterable, until that ends. */
  sse(source: SseSource): Reply {
    if (this.res.stage === Stage.TakenOver)
      throw new TypeError('After takeoverConn(), use new EventStream(connection)');
    respondWithEvents(this.res, source);
    return this.res;
  }

  websocket(handlers: WebSocketHandlers, options: WebSocketOptions = {}): Reply {
    if (this.res.stage === Stage.TakenOver) throw new TypeError('A connection that was taken over cannot be upgraded');
    respondWithUpgrade(this.req, this.res, handlers, options);
    return this.res;
  }

  /** From here on the framework sends and closes nothing by itself, and each responder writes a response at once. */
  takeoverConn(): Duplex {
    const { req, res } = this;
    const already = taken.get(res);
    if (already) return already;
    if (!(req.wire instanceof Session)) throw new TypeError('A request of app.fetch() has no connection to take over');
    if (res.stage === Stage.Sent) throw new TypeError('The response has gone, so the connection cannot be taken over');
    res.clear(res.code, false);
    res.stage = Stage.TakenOver;
    req.wire.handOver(Mode.Raw);
    const connection = new TakenConnection(req.wire.link, { req, res }, req.scope.logger);
    taken.set(res, connection);
    announceFinal(req, res);
    return connection;
  }

  /** Lets work go on after the response. Its failure is logged, and server.close() waits for it. */
  waitUntil(work: PromiseLike<unknown> | (() => unknown)): void {
    const { req, res } = this;
    const { background, route } = req.scope as Plan;
    if (typeof work !== 'function') return background.add(work, route);
    // A function starts once the response is on its way.
    const answered = new Promise((resolve) => {
      if (res.stage >= Stage.Sent) setImmediate(resolve);
      else res.whenFinal(() => setImmediate(resolve));
    });
    background.add(answered.then(AsyncResource.bind(() => work())), route);
  }
}

export function loggerOf(ctx: Context): Logger {
  return ctx.req.scope.logger;
}

function textOf(value: unknown): string {
  if (value !== null && value !== undefined && typeof value !== 'object') return String(value);
  const promised = value instanceof Promise ? ' Is an await missing?' : '';
  throw new TypeError(`A response's text must be a string, not ${value === null ? null : typeof value}.${promised}`);
}
