import { runToFirstYield } from '../context/generator-handler.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { warnIfNodeStyle } from '../routing/node-style.js';
import { parsePattern } from '../routing/pattern.js';
import { type Callback, checkFunction, hooksOf, isMiddleware, normalHost, type Route } from '../routing/registry.js';
import type { RouteContext } from '../routing/types.js';
import { compileEndpoint } from './endpoint.js';
import {
  type OutputOf,
  type Responding,
  type Responses,
  type ResultOf,
  ROUTE_OPTIONS,
  type RouteOptions,
  type Schema,
} from './route-options.js';
import { about } from './services/members.js';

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
    Rs extends Responses | undefined = undefined,
  >(
    path: Path,
    options: RouteOptions<C, A, P, Q, B, R, Rs>,
    handler: (
      this: A,
      ctx: RouteContext<C, Path> & Responding<R, Rs>,
      input: { params: OutputOf<P>; query: OutputOf<Q>; body: OutputOf<B> },
    ) => ResultOf<R, Rs>,
  ): A;
}

const WRAPPING_OPTIONS = ['params', 'query', 'body', 'response', 'responses', 'status', 'contentType', 'errorDisplay'];

export interface RouteSpec extends Pick<Route, 'method' | 'handler' | 'page' | 'name'> {
  path: string;
  options: RouteOptions;
}

export function routeOf(app: object, spec: RouteSpec): Route {
  const { host, bodyLimit, use = [] } = spec.options;
  return {
    ...spec,
    path: parsePattern(spec.path),
    host: normalHost(host),
    bodyLimit: bodyLimit === undefined ? undefined : checkAmount('bodyLimit', bodyLimit),
    hooks: [use].flat().flatMap((middleware) => hooksOf(middleware, 'before', app, [])),
    opaque: false,
  };
}

/** Reads the arguments of app.get() and its like. */
export function specOf(method: string, path: string, rest: unknown[]): RouteSpec {
  if (rest.length > 2 || (rest.length === 2 && isMiddleware(rest[0]))) {
    throw new TypeError(`${method} ${path}: a route's own middleware goes into its options, as { use: [guard] }`);
  }
  const options = (rest.length === 2 ? (rest[0] ?? {}) : {}) as RouteOptions;
  const given = checkFunction(`The handler of ${method} ${path}`, rest.at(-1) as Callback);
  checkNames(`The route ${method} ${path}`, options, ROUTE_OPTIONS);
  warnIfNodeStyle(`The handler of ${method} ${path}`, given);
  const plain = runToFirstYield(given);
  const wrapped = WRAPPING_OPTIONS.some((name) => name in options);
  const handler = wrapped ? about(`${method} ${path}`, () => compileEndpoint(plain, options)) : plain;
  return { method, path, options, handler, page: given, name: given.name };
}
