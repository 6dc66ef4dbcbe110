import { Context } from '../context/context.js';
import { openListener } from '../engine/listener.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { routeToFetchHandler } from '../routing/fetch-handler.js';
import { type Pattern, parsePattern } from '../routing/pattern.js';
import {
  type Callback,
  checkFunction,
  type HookKind,
  hooksOf,
  normalHost,
  REGISTRY,
  Registry,
} from '../routing/registry.js';
import { ANY_METHOD } from '../routing/router.js';
import type {
  AfterMiddleware,
  AroundMiddleware,
  BasicRouteOptions,
  FetchHandler,
  Handler,
  Middleware,
  MiddlewareOptions,
  ViewRenderer,
} from '../routing/types.js';
import { type ListenOptions, Server } from '../server/server.js';
import { type StaticOptions, StaticRoot } from '../static/static-root.js';
import { fetchFrom } from '../transport/memory/fetch.js';
import { Runtime, type RuntimeOptions } from './runtime.js';

export interface AppOptions<C extends Context = Context> extends RuntimeOptions {
  /** A subclass of Context, made once for each request. */
  context?: new () => C;
  views?: ViewRenderer;
}

/** @internal */
export const RUNTIME = Symbol('runtime');
declare const NEEDS: unique symbol;

/** An app whose handlers can take a Context of this class. */
export interface Mountable<C> {
  readonly [NEEDS]: (ctx: C) => void;
}

export const LISTEN_OPTIONS = ['port', 'host', 'path', 'tls', 'reusePort', 'ioUring'];

function prefixOf(path: string): Pattern {
  const prefix = parsePattern(path);
  if (prefix.at(-1)?.kind === 'rest')
    throw new TypeError(`The prefix "${path}" covers all below it, so it takes no rest`);
  return prefix;
}

/** @internal `options` may hold more than this layer reads. */
export function addRoute(
  app: BaseApp<never>,
  method: string,
  path: string,
  options: BasicRouteOptions,
  handler: Callback,
  name: string,
): void {
  const { host, bodyLimit, use = [] } = options;
  app[REGISTRY].addRoute({
    method,
    path: parsePattern(path),
    host: normalHost(host),
    handler,
    bodyLimit: bodyLimit === undefined ? undefined : checkAmount('bodyLimit', bodyLimit),
    hooks: [use].flat().flatMap((middleware) => hooksOf(middleware, 'before', app, [])),
    opaque: false,
    name,
    options,
  });
}

function addHooks(app: BaseApp<never>, kind: HookKind, args: unknown[]): void {
  const [path, middleware, options, ...others] = typeof args[0] === 'string' ? args : ['/', ...args];
  if (typeof options === 'function' || others.length > 0) throw new TypeError('Add one middleware with each call');
  app[REGISTRY].hooks.push(
    ...hooksOf(middleware, kind, app, parsePattern(path as string), options as MiddlewareOptions),
  );
  app[REGISTRY].changed();
}

/** All of App but its routes, whose schemas are a layer above. */
export class BaseApp<C extends Context = Context> {
  /** @internal */ readonly [REGISTRY]: Registry;
  /** @internal */ readonly [RUNTIME]: Runtime;
  declare readonly [NEEDS]: (ctx: C) => void;

  constructor(options: AppOptions<C> = {}) {
    checkNames('new App()', options, ['context', 'limits', 'timeouts', 'trustProxy', 'views', 'logger']);
    const { context = Context, views } = options;
    if (context !== Context && !(context?.prototype instanceof Context)) {
      throw new TypeError('context must be a class that extends Context');
    }
    if (views !== undefined) checkFunction('views.render', views.render);
    this[REGISTRY] = new Registry(this, context, views);
    this[RUNTIME] = new Runtime(this[REGISTRY], options);
  }

  /** Runs before the handler, for requests at and below the path. */
  use(middleware: Middleware<C, this>, options?: MiddlewareOptions): this;
  use(path: string, middleware: Middleware<C, this>, options?: MiddlewareOptions): this;
  use(...args: unknown[]): this {
    addHooks(this as never, 'before', args);
    return this;
  }

  /** Runs on every response before its head is sent, and may change or replace it. */
  after(middleware: AfterMiddleware<C, this>, options?: MiddlewareOptions): this;
  after(path: string, middleware: AfterMiddleware<C, this>, options?: MiddlewareOptions): this;
  after(...args: unknown[]): this {
    addHooks(this as never, 'after', args);
    return this;
  }

  /** Wraps the later middleware and the handler. */
  around(middleware: AroundMiddleware<C, this>, options?: MiddlewareOptions): this;
  around(path: string, middleware: AroundMiddleware<C, this>, options?: MiddlewareOptions): this;
  around(...args: unknown[]): this {
    addHooks(this as never, 'around', args);
    return this;
  }

  /** Adds a controller, or a handler of web Requests such as Hono's. Either sees the whole path, prefix included. */
  mount(prefix: string, target: Mountable<C> | FetchHandler, options: { host?: string } = {}): this {
    checkNames('app.mount', options, ['host']);
    const path = prefixOf(prefix);
    const host = normalHost(options.host);
    if (target instanceof BaseApp) {
      this[REGISTRY].addMount(path, host, target[REGISTRY]);
      return this;
    }
    if (typeof target !== 'function')
      throw new TypeError("mount() takes an App, or a function such as a Hono app's fetch");
    this[REGISTRY].addRoute({
      method: ANY_METHOD,
      path: [...path, { kind: 'rest', text: 'rest' }],
      host,
      handler: routeToFetchHandler(target),
      bodyLimit: undefined,
      hooks: [],
      opaque: true,
      name: 'fetch handler',
      options: {},
    });
    return this;
  }

  /** Serves a folder, or one file. A relative path counts from the working directory. */
  static(prefix: string, dirOrFile: string | URL, options: StaticOptions = {}): this {
    this[REGISTRY].statics.push({ path: prefixOf(prefix), root: new StaticRoot(dirOrFile, options) });
    this[REGISTRY].changed();
    return this;
  }

  /** The status is already the error's. A callback that gives no response leaves the default one. */
  onError(handler: (this: this, ctx: C, error: unknown) => unknown): this {
    this[REGISTRY].onError = checkFunction('onError', handler) as Callback;
    this[REGISTRY].changed();
    return this;
  }

  /** The status is already 404. */
  onNotFound(handler: Handler<C, this>): this {
    this[REGISTRY].onNotFound = checkFunction('onNotFound', handler) as Callback;
    this[REGISTRY].changed();
    return this;
  }

  /** Runs once the app's last server has closed, newest first: the place to end a database pool or a Hub. */
  onClose(callback: (this: this) => unknown): this {
    this[REGISTRY].closers.unshift(checkFunction('onClose', callback).bind(this));
    return this;
  }

  async listen(options: ListenOptions = {}): Promise<Server> {
    if (typeof options !== 'object') throw new TypeError(`listen() takes options, such as { port: ${options} }`);
    checkNames('app.listen', options, LISTEN_OPTIONS);
    this[RUNTIME].compiled();
    return Server.start(this[RUNTIME], options, () => openListener(options));
  }

  /** Answers a request through the same middleware and routes, with no socket. A path counts from http://localhost. */
  async fetch(input: Request | string | URL, init?: RequestInit): Promise<Response> {
    const given = typeof input === 'string' && input.startsWith('/') ? `http://localhost${input}` : input;
    const isRequest = typeof given === 'object' && !(given instanceof URL);
    return fetchFrom(this[RUNTIME], isRequest && !init ? given : new Request(given, init));
  }
}
