import { Context } from '../context/context.js';
import { runToFirstYield } from '../context/generator-handler.js';
import { checkNames } from '../engine/settings.js';
import type { ViewRenderer } from '../http/html.js';
import { installLightResponse } from '../http/light-response.js';
import { routeToFetchHandler } from '../routing/fetch-handler.js';
import { warnIfNodeStyle } from '../routing/node-style.js';
import { type Pattern, parsePattern } from '../routing/pattern.js';
import {
  type Callback,
  checkFunction,
  checkOptions,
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
  FetchHandler,
  Handler,
  Middleware,
  MiddlewareOptions,
  Mountable,
  NEEDS,
} from '../routing/types.js';
import { listenerFor } from '../server/cluster.js';
import { RUNTIME, Runtime, type RuntimeOptions } from '../server/runtime.js';
import { LISTEN_OPTIONS, type ListenOptions, Server } from '../server/server.js';
import { type StaticOptions, StaticRoot } from '../static/static-root.js';
import { type RouteMethod, routeOf, specOf } from '../web/route-method.js';
import { about } from '../web/services/members.js';
import { routesOfService, type ServiceOptions } from '../web/services/register.js';

export interface AppOptions<C extends Context = Context> extends RuntimeOptions {
  /** A subclass of Context, made once for each request. */
  context?: new () => C;
  views?: ViewRenderer;
}

function prefixOf(path: string): Pattern {
  const prefix = parsePattern(path);
  if (prefix.at(-1)?.kind === 'rest')
    throw new TypeError(`The prefix "${path}" covers all below it, so it takes no rest`);
  return prefix;
}

function addHooks(registry: Registry, kind: HookKind, args: unknown[]): void {
  const [path, middleware, options, ...others] = typeof args[0] === 'string' ? args : ['/', ...args];
  if (path === '/' && (middleware instanceof RegExp || (Array.isArray(middleware) && options !== undefined))) {
    throw new TypeError('A middleware has one path, which is a string such as "/admin". Add it once for each path');
  }
  if (typeof options === 'function' || others.length > 0) throw new TypeError('Add one middleware with each call');
  registry.addHooks(
    hooksOf(middleware, kind, registry.app, parsePattern(path as string), options as MiddlewareOptions),
  );
}

/** One for the process. Handlers and middleware are called with it as `this`, so a subclass's fields are their state. */
export class App<C extends Context = Context> {
  /** @internal */ readonly [REGISTRY]: Registry;
  /** @internal */ readonly [RUNTIME]: Runtime;
  declare readonly [NEEDS]: (ctx: C) => void;
  declare readonly get: RouteMethod<C, this>;
  declare readonly post: RouteMethod<C, this>;
  declare readonly put: RouteMethod<C, this>;
  declare readonly patch: RouteMethod<C, this>;
  declare readonly delete: RouteMethod<C, this>;
  declare readonly head: RouteMethod<C, this>;
  declare readonly options: RouteMethod<C, this>;
  /** Takes the methods that no other route at this path does. */
  declare readonly all: RouteMethod<C, this>;

  constructor(options: AppOptions<C> = {}) {
    checkNames('new App()', options, ['context', 'limits', 'timeouts', 'trustProxy', 'views', 'logger']);
    const { context = Context, views } = options;
    if (context !== Context && !(context?.prototype instanceof Context)) {
      throw new TypeError('context must be a class that extends Context');
    }
    if (views !== undefined) checkFunction('views.render', views.render);
    this[REGISTRY] = new Registry(this, context, views);
    this[RUNTIME] = new Runtime(this[REGISTRY], options);
    // So that it can be passed as a value, as any fetch handler can. A subclass's own is the one that is bound.
    Object.defineProperty(this, 'fetch', { value: this.fetch.bind(this), writable: true, configurable: true });
  }

  /** Runs before the handler, for requests at and below the path. */
  use(middleware: Middleware<C, this>, options?: MiddlewareOptions): this;
  use(path: string, middleware: Middleware<C, this>, options?: MiddlewareOptions): this;
  use(...args: unknown[]): this {
    addHooks(this[REGISTRY], 'before', args);
    return this;
  }

  /** Runs on every response before its head is sent, and may change or replace it. */
  after(middleware: AfterMiddleware<C, this>, options?: MiddlewareOptions): this;
  after(path: string, middleware: AfterMiddleware<C, this>, options?: MiddlewareOptions): this;
  after(...args: unknown[]): this {
    addHooks(this[REGISTRY], 'after', args);
    return this;
  }

  /** Wraps the later middleware and the handler. */
  around(middleware: AroundMiddleware<C, this>, options?: MiddlewareOptions): this;
  around(path: string, middleware: AroundMiddleware<C, this>, options?: MiddlewareOptions): this;
  around(...args: unknown[]): this {
    addHooks(this[REGISTRY], 'around', args);
    return this;
  }

  /**
   * Adds a controller, or a handler of web Requests such as Hono's. Either sees the whole path, prefix included.
   * `fastGlobals` replaces the global Response, for the whole process, with a lighter one that passes for it.
   */
  mount(
    prefix: string,
    target: Mountable<C> | FetchHandler,
    options: { host?: string; fastGlobals?: boolean } = {},
  ): this {
    if (typeof options === 'function' || options instanceof App) {
      throw new TypeError('mount() takes one target. Guard its prefix with app.use(prefix, guard)');
    }
    checkOptions('app.mount', options, ['host', 'fastGlobals']);
    const { fastGlobals = false } = options;
    if (typeof fastGlobals !== 'boolean')
      throw new TypeError(`fastGlobals is true or false, not ${typeof fastGlobals}`);
    const path = prefixOf(prefix);
    const host = normalHost(options.host);
    if (target instanceof App) {
      if (fastGlobals) throw new TypeError('fastGlobals is for a fetch handler, not for an App');
      this[REGISTRY].addMount(path, host, target[REGISTRY]);
      return this;
    }
    if (typeof target !== 'function')
      throw new TypeError("mount() takes an App, or a function such as a Hono app's fetch");
    // A fetch handler may well take (request, env, context).
    if ('handle' in target && 'use' in target) warnIfNodeStyle(`What is mounted at ${prefix}`, target);
    this[REGISTRY].addRoute({
      method: ANY_METHOD,
      path: [...path, { kind: 'rest', text: 'rest' }],
      host,
      handler: routeToFetchHandler(target, fastGlobals),
      bodyLimit: undefined,
      hooks: [],
      opaque: true,
      page: target,
      name: 'fetch handler',
      options: {},
    });
    if (fastGlobals) installLightResponse();
    return this;
  }

  /** Adds a service's methods as routes. */
  register(service: object, options: ServiceOptions<C> = {}): this {
    for (const spec of routesOfService(service, options as ServiceOptions)) {
      about(spec.name, () => this[REGISTRY].addRoute(routeOf(this, spec)));
    }
    return this;
  }

  /** Serves a folder, or one file. A relative path counts from the working directory. */
  static(prefix: string, dirOrFile: string | URL, options: StaticOptions = {}): this {
    checkOptions('app.static', options, ['index', 'fallback', 'cacheControl', 'precompressed', 'types']);
    this[REGISTRY].statics.push({ path: prefixOf(prefix), root: new StaticRoot(dirOrFile, options) });
    this[REGISTRY].changed();
    return this;
  }

  /** The status is already the error's. A callback that gives no response leaves the default one. */
  onError(handler: (this: this, ctx: C, error: unknown) => unknown): this {
    this[REGISTRY].onError = runToFirstYield(checkFunction('onError', handler)) as unknown as Callback;
    this[REGISTRY].changed();
    return this;
  }

  /** The status is already 404. */
  onNotFound(handler: Handler<C, this>): this {
    warnIfNodeStyle('onNotFound', handler);
    this[REGISTRY].onNotFound = runToFirstYield(checkFunction('onNotFound', handler)) as unknown as Callback;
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
    return Server.start(this[RUNTIME], options, (engine) => listenerFor(options, engine));
  }

  /** Answers a request through the same middleware and routes, with no socket. A path counts from http://localhost. */
  async fetch(input: Request | string | URL, init?: RequestInit): Promise<Response> {
    const given = typeof input === 'string' && input.startsWith('/') ? `http://localhost${input}` : input;
    const isRequest = typeof given === 'object' && !(given instanceof URL);
    if (init && 'writeHead' in Object(init)) {
      throw new TypeError("app.fetch() takes a Request. For node:http or Express, use toNode(app) from 'picoveb/node'");
    }
    if (isRequest && !given?.signal)
      throw new TypeError('app.fetch() takes a Request, or a path or URL and then its options');
    return this[RUNTIME].fetch(isRequest && !init ? given : new Request(given, init));
  }
}

for (const name of ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'all']) {
  function addRoute(this: App, path: string, ...rest: unknown[]): App {
    this[REGISTRY].addRoute(routeOf(this, specOf(name.toUpperCase(), path, rest)));
    return this;
  }
  Object.defineProperty(App.prototype, name, { value: addRoute, writable: true, configurable: true });
}
