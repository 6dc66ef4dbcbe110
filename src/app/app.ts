import type { Context } from '../context/context.js';
import { checkNames } from '../engine/settings.js';
import { type Callback, checkFunction } from '../routing/registry.js';
import type { RouteContext } from '../routing/types.js';
import { compileEndpoint } from '../web/endpoint.js';
import { type OutputOf, type ResultOf, ROUTE_OPTIONS, type RouteOptions, type Schema } from '../web/route-options.js';
import { about } from '../web/services/members.js';
import { routesOfService, type ServiceOptions } from '../web/services/register.js';
import { addRoute, BaseApp } from './base-app.js';

type Optional = Schema | undefined;

// Each call returns the app's own type, so nothing accumulates and the checker's work is linear in the routes.
export interface RouteMethod<C, A> {
  <Path extends string>(path: Path, handler: (this: A, ctx: RouteContext<C, Path>) => unknown): A;
  <
    Path extends string,
    P extends Optional = undefined,
    Q extends Optional = undefined,
    B extends Optional = undefined,
    R extends Optional = undefined,
  >(
    path: Path,
    options: RouteOptions<C, A, P, Q, B, R>,
    handler: (
      this: A,
      ctx: RouteContext<C, Path>,
      input: { params: OutputOf<P>; query: OutputOf<Q>; body: OutputOf<B> },
    ) => ResultOf<R>,
  ): A;
}

const ROUTE_METHODS = ['get', 'post', 'put', 'patch', 'delete', 'head', 'options', 'all'];
const WRAPPING_OPTIONS = ['params', 'query', 'body', 'response', 'status', 'contentType', 'errorDisplay'];

function routeMethod(verb: string): (this: App<never>, path: string, ...rest: unknown[]) => App<never> {
  return function (path, ...rest) {
    if (rest.length > 2 || (rest.length === 2 && typeof rest[0] === 'function')) {
      throw new TypeError(`${verb} ${path}: a route's own middleware goes into its options, as { use: [guard] }`);
    }
    const options = (rest.length === 2 ? (rest[0] ?? {}) : {}) as RouteOptions;
    const given = checkFunction(`The handler of ${verb} ${path}`, rest.at(-1) as Callback);
    checkNames(`The route ${verb} ${path}`, options, ROUTE_OPTIONS);
    const wrapped = WRAPPING_OPTIONS.some((name) => name in options);
    const handler = wrapped ? about(`${verb} ${path}`, () => compileEndpoint(given, options)) : given;
    addRoute(this, verb, path, options, handler, given.name);
    return this;
  };
}

/** One for the process. Handlers and middleware are called with it as `this`, so a subclass's fields are their state. */
export class App<C extends Context = Context> extends BaseApp<C> {
  declare readonly get: RouteMethod<C, this>;
  declare readonly post: RouteMethod<C, this>;
  declare readonly put: RouteMethod<C, this>;
  declare readonly patch: RouteMethod<C, this>;
  declare readonly delete: RouteMethod<C, this>;
  declare readonly head: RouteMethod<C, this>;
  declare readonly options: RouteMethod<C, this>;
  /** Takes the methods that no other route at this path does. */
  declare readonly all: RouteMethod<C, this>;

  /** Adds a service's methods as routes. */
  register(service: object, options: ServiceOptions<C> = {}): this {
    for (const { verb, path, options: routeOptions, handler, label } of routesOfService(
      service,
      options as ServiceOptions,
    )) {
      about(label, () => addRoute(this as never, verb, path, routeOptions, handler, label));
    }
    return this;
  }
}

for (const name of ROUTE_METHODS) {
  Object.defineProperty(App.prototype, name, {
    value: routeMethod(name.toUpperCase()),
    writable: true,
    configurable: true,
  });
}
