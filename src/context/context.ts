import { AsyncResource } from 'node:async_hooks';
import type { Duplex } from 'node:stream';
import { checkAnswer, isThenable } from '../engine/thenable.js';
import { nextTurn } from '../engine/timers.js';
import { bytesOf, type StreamSource } from '../http/body-source.js';
import { type CookieOptions, deleteCookieLine, setCookieLine } from '../http/cookies.js';
import { field } from '../http/field.js';
import { HTML, type Html, isHtml } from '../http/html.js';
import { Outgoing, Stage, Type } from '../http/outgoing.js';
import type { Query } from '../http/query.js';
import type { Reply } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import { respondWithUpgrade, type WebSocketOptions } from '../realtime/handshake.js';
import { respondWithEvents, type SseSource } from '../realtime/sse-source.js';
import type { WebSocketHandlers } from '../realtime/websocket.js';
import type { FileOptions } from '../static/single-file.js';
import type { Outcome, Request } from '../transport/exchange.js';
import { type EarlyHints, sendEarlyHints } from './early-hints.js';
import { type Parts, partsOf } from './parts.js';
import {
  holdSource,
  respond,
  respondNotFound,
  respondWithFile,
  respondWithRedirect,
  respondWithStream,
  type StreamOptions,
  takeOver,
  textOf,
} from './responders.js';

/** Exists only in types, where it carries a route's parameters to `params`. */
export declare const PARAMS: unique symbol;

/** Likewise, it carries the types of a route's `responses` to `json`. */
export declare const BODIES: unique symbol;

type BodyOf<Bodies, Status> = unknown extends Bodies
  ? unknown
  : [Status] extends [never]
    ? Bodies[keyof Bodies]
    : Status extends keyof Bodies
      ? Bodies[Status]
      : unknown;

// Handed over beside the constructor, so that a subclass's own constructor needs no arguments to pass on.
let nextRequest: Request | undefined;
let nextParams: Record<string, string> | undefined;

/** A Context as the framework sees it. */
export type OwnContext = Context & Parts;

/** @internal */
export function createContext(type: typeof Context, req: Request, params: Record<string, string>): OwnContext {
  nextRequest = req;
  nextParams = params;
  return new type() as OwnContext;
}

/** One request and its response. Extend it with fields of your own, and name the class in `new App({ context })`. */
export class Context {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  declare readonly req: HttpRequest;
  declare readonly res: Reply;
  declare readonly [PARAMS]: unknown;
  declare readonly [BODIES]: unknown;
  declare readonly params: unknown extends this[typeof PARAMS]
    ? Record<string, string | undefined>
    : this[typeof PARAMS];

  constructor() {
    if (nextRequest === undefined) throw new TypeError('The App makes each Context. In a test, call app.fetch()');
    this.req = nextRequest;
    this.res = new Outgoing();
    this.params = nextParams as never;
    nextRequest = nextParams = undefined;
  }

  get query(): Query {
    return partsOf(this).req.query;
  }

  /** Aborts when the client leaves before the response has ended, and when the server gives the request up. */
  get signal(): AbortSignal {
    return partsOf(this).req.exchange.signal;
  }

  cookie(name: string): string | undefined {
    return partsOf(this).req.cookie(name);
  }

  /** Replaces a header of the same name. An array makes one line for each value. */
  setHeader(name: string, value: string | number | readonly string[]): void {
    const { res } = partsOf(this);
    if (!Array.isArray(value)) return res.set(field(name, value as string, false));
    const fields = value.map((one) => field(name, one, false));
    this.removeHeader(name);
    for (const one of fields) res.add(one);
  }

  appendHeader(name: string, value: string | number): void {
    partsOf(this).res.add(field(name, value, false));
  }

  removeHeader(name: string): void {
    partsOf(this).res.remove(name.toLowerCase());
  }

  setCookie(name: string, value: string, options?: CookieOptions): void {
    partsOf(this).res.add(field('Set-Cookie', setCookieLine(name, value, options), false));
  }

  /** The path and domain must be those that the cookie was set with. */
  deleteCookie(name: string, options?: CookieOptions): void {
    partsOf(this).res.add(field('Set-Cookie', deleteCookieLine(name, options), false));
  }

  /** Sends 103 with these headers at once, if the client can take it and the response's own head has not gone. */
  earlyHints(hints: EarlyHints): void {
    sendEarlyHints(partsOf(this), hints);
  }

  text(value: string, status?: number): Reply {
    return respond(partsOf(this), Type.Text, typeof value === 'string' ? value : textOf(value), status);
  }

  /** A string is sent as it is, so it must not hold a user's text unescaped. */
  html(value: string | Html, status?: number): Reply {
    const page = typeof value === 'string' ? value : isHtml(value) ? value[HTML]() : textOf(value);
    return respond(partsOf(this), Type.Html, page, status);
  }

  json<Status extends number = never, Bodies = unknown>(
    this: { readonly [BODIES]?: Bodies; json: unknown },
    value: BodyOf<Bodies, NoInfer<Status>>,
    status?: Status,
  ): Reply;
  json(this: Context, value: unknown, status?: number): Reply {
    const { res } = partsOf(this);
    if (isThenable(value)) throw new TypeError('ctx.json() got a promise. Is an await missing?');
    const json = res.serialize === undefined ? JSON.stringify(value) : res.serialize(value, status ?? res.nextStatus);
    return respond(partsOf(this), Type.Json, json ?? 'null', status);
  }

  bytes(value: ArrayBufferView | ArrayBuffer, status?: number): Reply {
    return respond(partsOf(this), Type.Bytes, bytesOf(value), status);
  }

  render(view: string, data?: object, status?: number): Reply {
    const { views } = partsOf(this).req.exchange.scope;
    if (!views) throw new TypeError('ctx.render() needs views: new App({ views: new Views({ root }) })');
    if (isThenable(data)) throw new TypeError('ctx.render() got a promise as its data. Is an await missing?');
    return respond(partsOf(this), Type.Html, checkAnswer('views.render', views.render(view, data)), status);
  }

  redirect(url: string | URL, status = 302): Reply {
    return respondWithRedirect(partsOf(this), url, status);
  }

  noContent(): Reply {
    return respond(partsOf(this), Type.None, undefined, 204);
  }

  /** Answers as the app does for a path that nothing matches. */
  notFound(): Reply {
    return respondNotFound(partsOf(this));
  }

  /** A missing file is answered as by notFound(). Pass `root` if any of the path comes from a client. */
  file(path: string | URL, options: FileOptions = {}): Reply {
    return respondWithFile(partsOf(this), path, options);
  }

  /** The source is read only as fast as the client reads, and is closed if the client leaves. */
  stream(source: StreamSource, options: StreamOptions = {}): Reply {
    return respondWithStream(partsOf(this), source, options);
  }

  /** With a function, the stream stays open until either side closes it. With an iterable, until that ends. */
  sse(source: SseSource): Reply {
    const { res } = partsOf(this);
    if (res.stage === Stage.TakenOver) throw new TypeError('After takeoverConn(), use new EventStream(connection)');
    respondWithEvents(res, source);
    // A function has nothing to close, and what is held here would stay with an idle stream.
    if (typeof source !== 'function') holdSource(partsOf(this));
    return res;
  }

  websocket(handlers: WebSocketHandlers, options: WebSocketOptions = {}): Reply {
    const { req, res } = partsOf(this);
    if (res.stage === Stage.TakenOver) throw new TypeError('A connection that was taken over cannot be upgraded');
    respondWithUpgrade(req, res, handlers, options);
    return res;
  }

  /** From here on the framework sends and closes nothing by itself, and each responder writes a response at once. */
  takeoverConn(): Duplex {
    return takeOver(partsOf(this));
  }

  /** Called once, when the exchange is over and its handler has settled: the place to release what the request holds. */
  onFinish(callback: (outcome: Outcome) => unknown): void {
    if (typeof callback !== 'function') throw new TypeError(`ctx.onFinish() takes a function, not ${typeof callback}`);
    const { params } = this;
    const inPlace = (outcome: Outcome): unknown => {
      // A middleware's callback reads that middleware's parameters.
      const others = this.params;
      Object.assign(this, { params });
      try {
        return callback(outcome);
      } finally {
        Object.assign(this, { params: others });
      }
    };
    partsOf(this).req.exchange.atFinish(AsyncResource.bind(inPlace));
  }

  /** Lets work go on after the response. Its failure is logged, and server.close() waits for it. */
  waitUntil(work: PromiseLike<unknown> | (() => unknown)): void {
    const { req, res } = partsOf(this);
    const { background, route } = req.exchange.scope;
    if (typeof work !== 'function') return void background.add(work, route);
    // A function starts once the response is on its way.
    const answered = new Promise((resolve) => {
      if (res.stage >= Stage.Sent) resolve(nextTurn());
      else req.exchange.atHead(() => resolve(nextTurn()));
    });
    background.add(answered.then(AsyncResource.bind(() => work())), route);
  }
}
