// What an App has been told. dispatcher.ts turns a tree of these into what serves requests.

import { domainToASCII } from 'node:url';
import type { Context, OwnContext } from '../context/context.js';
import { isGeneratorFunction } from '../context/generator-handler.js';
import { requireOwn } from '../engine/home.js';
import { checkNames } from '../engine/settings.js';
import { warnOnce } from '../engine/warn-once.js';
import { isToken } from '../http/header-values.js';
import type { ViewRenderer } from '../http/html.js';
import type { StaticRoot } from '../static/static-root.js';
import { warnIfNodeStyle } from './node-style.js';
import { checkPattern, formatPattern, type Pattern, shapeOf } from './pattern.js';
import { ANY_METHOD } from './router.js';
import type { MiddlewareOptions, Mountable } from './types.js';

export type Callback = (this: unknown, ctx: OwnContext, extra?: unknown) => unknown;
export type HookKind = 'before' | 'around' | 'after' | 'finish';

/** On a standard middleware: its `around` may answer while the handler still runs. */
export const GIVES_UP = Symbol('gives up');
/** On a standard middleware: a callback that answers the preflights which it allows, and passes the others on. */
export const PREFLIGHT = Symbol('preflight');
/** On a standard middleware: it refuses every preflight, since browsers send those without credentials. */
export const NEEDS_CREDENTIALS = Symbol('needs credentials');
/** On a standard middleware: a callback that is given each app which it is added to. */
export const ADDED = Symbol('added');

export interface Hook {
  kind: HookKind;
  callback: Callback;
  self: unknown;
  path: Pattern;
  methods: ReadonlySet<string> | undefined;
  givesUp?: boolean;
  needsCredentials?: boolean;
  preflight?: Callback;
}

export interface Route {
  method: string;
  path: Pattern;
  host: string | undefined;
  handler: Callback;
  bodyLimit: number | undefined;
  hooks: Hook[];
  /** The route of a mounted fetch handler. */
  opaque: boolean;
  /** What an errorDisplay names it by: its handler as it was given, or its service's mark for the method. */
  page: unknown;
  /** For the table of routes. */
  name: string;
  /** As they were given, for OpenAPI. */
  options: object;
}

export interface Mount {
  path: Pattern;
  host: string | undefined;
  parent: Registry;
  child: Registry;
}

export function normalHost(host: string | undefined): string | undefined {
  if (host === undefined) return undefined;
  const ascii = typeof host === 'string' ? domainToASCII(host.replace(/\.$/, '')) : '';
  if (!ascii || ascii.includes('*')) {
    throw new TypeError(`host must be a name such as "api.example.com", without a port, not ${JSON.stringify(host)}`);
  }
  return ascii;
}

export function checkFunction<T>(what: string, value: T): T {
  if (typeof value !== 'function') throw new TypeError(`${what} must be a function, not ${typeof value}`);
  return value;
}

export function isMiddleware(value: unknown): boolean {
  const { before, around, after } = Object(value) as Record<string, unknown>;
  return [value, before, around, after].some((one) => typeof one === 'function');
}

/** A function or an instance may have no name to be refused for, and as options it would be a guard that never runs. */
export function checkOptions(subject: string, given: object, known: readonly string[]): void {
  if (isMiddleware(given)) {
    throw new TypeError(`${subject} was given a middleware as its options. Add each with app.use(path, guard)`);
  }
  checkNames(subject, given, known);
}

const USUAL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'QUERY'];

/** A misspelt method would leave the real one unguarded. The usual ones spare loading node:http. */
function warnIfUnheardOf(method: string): void {
  if (USUAL_METHODS.includes(method) || requireOwn<typeof import('node:http')>('node:http').METHODS.includes(method))
    return;
  warnOnce('PICOVEB_UNKNOWN_METHOD', `A middleware is for the method "${method}", which no client can send`, method);
}

function methodsOf(options: MiddlewareOptions): Set<string> | undefined {
  checkOptions('Middleware', options, ['methods']);
  if (options.methods === undefined) return undefined;
  const listed = [options.methods].flat();
  if (listed.length === 0 || !listed.every(isToken)) throw new TypeError('methods must list methods, such as ["POST"]');
  const methods = new Set(listed.map((method) => method.toUpperCase()));
  if (methods.has('*') || methods.has(ANY_METHOD)) return undefined;
  for (const method of methods) warnIfUnheardOf(method);
  // HEAD runs the handler for GET, so it must meet the same guards.
  return methods.has('GET') ? methods.add('HEAD') : methods;
}

const MISSPELT_HOOK = /^(on)?(bef?o?re?|af?t?e?r|arr?o?u?nd|finn?ish(ed)?)$/i;

function checkHook(kind: HookKind, callback: unknown): Callback {
  if (isGeneratorFunction(checkFunction(kind, callback as Callback))) {
    throw new TypeError('Middleware cannot be a generator, which would never run. To wrap the handler, use around()');
  }
  return warnIfNodeStyle('A middleware', callback as Callback);
}

/** A function is called with its app as `this`, and the hooks of a class instance with that instance. */
export function hooksOf(
  middleware: unknown,
  kind: HookKind,
  app: object,
  path: Pattern,
  options: MiddlewareOptions = {},
): Hook[] {
  const methods = methodsOf(options);
  if (typeof middleware === 'function')
    return [{ kind, callback: checkHook(kind, middleware), self: app, path, methods }];
  const given = (middleware ?? {}) as Partial<Record<HookKind | typeof PREFLIGHT, Callback>>;
  const kinds = (['around', 'before', 'after', 'finish'] as const).filter((one) => given[one] !== undefined);
  if (kind !== 'before' || kinds.length === 0 || (middleware instanceof Object && REGISTRY in middleware)) {
    throw new TypeError(
      'Middleware is a function, or for use() an object with before, after, around or finish. An App goes to mount()',
    );
  }
  const slip = Object.entries(given).find(
    ([name, value]) =>
      typeof value === 'function' && MISSPELT_HOOK.test(name) && !kinds.some((one) => name.toLowerCase().includes(one)),
  );
  if (slip) throw new TypeError(`Middleware has no hook "${slip[0]}". It takes before, after, around and finish`);
  (given as { [ADDED]?(app: object): void })[ADDED]?.(app);
  const self = Object.getPrototypeOf(given) === Object.prototype ? app : given;
  return kinds.map((one) => ({
    kind: one,
    callback: checkHook(one, given[one]),
    self,
    path,
    methods,
    givesUp: GIVES_UP in given,
    needsCredentials: NEEDS_CREDENTIALS in given,
    preflight: one === 'before' ? given[PREFLIGHT] : undefined,
  }));
}

export const REGISTRY = Symbol('registry');

export function registryOf(app: Mountable<never>): Registry {
  return (app as unknown as { [REGISTRY]: Registry })[REGISTRY];
}

export class Registry {
  readonly routes: Route[] = [];
  readonly hooks: Hook[] = [];
  readonly statics: { path: Pattern; root: StaticRoot }[] = [];
  readonly mounts: Mount[] = [];
  readonly closers: (() => unknown)[] = [];
  onError: Callback | undefined;
  onNotFound: Callback | undefined;
  /** Counts changes here and in all that is mounted below. */
  version = 0;
  private readonly mountedAt: Mount[] = [];
  /** The keys of all routes here and below. */
  private readonly taken = new Set<string>();

  constructor(
    readonly app: object,
    readonly context: typeof Context,
    readonly views: ViewRenderer | undefined,
  ) {}

  changed(): void {
    this.version++;
    for (const { parent } of this.mountedAt) parent.changed();
  }

  addHooks(hooks: Hook[]): void {
    this.hooks.push(...hooks);
    this.changed();
  }

  addRoute(route: Route): void {
    this.claim([route]);
    this.routes.push(route);
    this.changed();
  }

  addMount(path: Pattern, host: string | undefined, child: Registry): void {
    if (child === this || child.contains(this)) throw new TypeError('An App cannot be mounted inside itself');
    const mount = { path, host, parent: this, child };
    this.claim(child.allRoutes().map((route) => under(mount, route)));
    this.mounts.push(mount);
    child.mountedAt.push(mount);
    this.changed();
  }

  /** With the prefixes and hosts of their mounts. */
  allRoutes(): Route[] {
    return [
      ...this.routes,
      ...this.mounts.flatMap((mount) => mount.child.allRoutes().map((route) => under(mount, route))),
    ];
  }

  /** A controller's come before its parent's, and once even if it is mounted twice. */
  allClosers(): Set<() => unknown> {
    return new Set([...this.mounts.flatMap(({ child }) => [...child.allClosers()]), ...this.closers]);
  }

  private contains(other: Registry): boolean {
    return this.mounts.some(({ child }) => child === other || child.contains(other));
  }

  // Checks every app above before it marks any, so that a refused route leaves no trace.
  private claim(routes: Route[]): void {
    const claims: [Registry, string][] = [];
    const collect = (registry: Registry, route: Route): void => {
      const { method, host, path } = route;
      const key = `${method} ${host ?? ''} ${shapeOf(checkPattern(path))}`;
      if (registry.taken.has(key)) {
        throw new Error(`The route ${method} ${host ?? ''}${formatPattern(path)} is a duplicate of an earlier one`);
      }
      claims.push([registry, key]);
      for (const mount of registry.mountedAt) collect(mount.parent, under(mount, route));
    };
    for (const route of routes) collect(this, route);
    for (const [registry, key] of claims) registry.taken.add(key);
  }
}

export function joinHosts(outer: string | undefined, inner: string | undefined): string | undefined {
  if (outer && inner && outer !== inner) throw new Error(`What is bound to ${inner} cannot be mounted under ${outer}`);
  return inner ?? outer;
}

function under(mount: Mount, route: Route): Route {
  return { ...route, path: [...mount.path, ...route.path], host: joinHosts(mount.host, route.host) };
}
