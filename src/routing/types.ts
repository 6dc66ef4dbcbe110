import type { Context, PARAMS } from '../context/context.js';
import type { Outcome } from '../transport/exchange.js';

/** Exists only in types. */
export declare const NEEDS: unique symbol;

/** An app whose handlers can take a Context of this class. */
export interface Mountable<C> {
  readonly [NEEDS]: (ctx: C) => void;
}

/** The names of the parameters in a route's path. */
type ParamNames<Path extends string> = Path extends `${string}/:${infer After}`
  ? After extends `${infer Name}/${infer Tail}`
    ? Name | ParamNames<`/${Tail}`>
    : After extends `${infer Name}...`
      ? Name
      : After
  : never;

export type Params<Path extends string> = string extends Path
  ? Record<string, string | undefined>
  : { [Name in ParamNames<Path>]: string };

/** A Context whose `params` are those of a route's path. */
export type RouteContext<C, Path extends string> = C & { readonly [PARAMS]: Params<Path> };

export type Handler<C = Context, A = unknown> = (this: A, ctx: C) => unknown;

/** Responding, or returning a web Response, an Error or false, stops the chain. */
export type BeforeMiddleware<C = Context, A = unknown> = (this: A, ctx: C) => unknown;
export type AfterMiddleware<C = Context, A = unknown> = (this: A, ctx: C) => unknown;
export type AroundMiddleware<C = Context, A = unknown> = (this: A, ctx: C, next: () => Promise<void>) => unknown;

export interface MiddlewareHooks<C = Context> {
  before?(ctx: C): unknown;
  after?(ctx: C): unknown;
  around?(ctx: C, next: () => Promise<void>): unknown;
  /** Once for each exchange that it covers, when that is over and its handler has settled. */
  finish?(ctx: C, outcome: Outcome): unknown;
}

export type Middleware<C = Context, A = unknown> = BeforeMiddleware<C, A> | MiddlewareHooks<C>;

export interface MiddlewareOptions {
  /** GET includes HEAD. */
  methods?: readonly string[];
}

export interface BasicRouteOptions<C = Context, A = unknown> {
  /** Only requests for this host reach the route. */
  host?: string;
  /** In bytes, in place of `limits.body`. */
  bodyLimit?: number;
  /** This route's own middleware, which runs after the app's. */
  use?: Middleware<C, A> | readonly Middleware<C, A>[];
}

export type FetchHandler = (request: Request) => Response | Promise<Response>;
