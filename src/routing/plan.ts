// Composes, once for each route, the middleware that can apply to it.
import type { Trust } from '../http/forwarding.js';
import type { Logger } from '../http/logger.js';
import type { HttpRequest, RequestScope } from '../http/request.js';
import type { Background } from '../transport/background.js';
import { coveredEnd, coversRoute, formatPattern, type Pattern } from './pattern.js';
import { type Callback, type Hook, joinHosts, type Registry, type Route } from './registry.js';
import { ANY_METHOD } from './router.js';
import type { ViewRenderer } from './types.js';

export interface Call {
  readonly callback: Callback;
  readonly self: unknown;
}

export interface Step extends Call {
  readonly wraps: boolean;
  /** Present only where the route alone does not settle whether the step applies. */
  readonly applies: ((req: HttpRequest) => boolean) | undefined;
}

/** The root app's settings. */
export interface Settings {
  readonly bodyLimit: number;
  readonly trust: Trust | undefined;
  readonly logger: Logger;
  readonly background: Background;
}

export interface Plan extends RequestScope, Settings {
  readonly steps: readonly Step[];
  readonly handler: Call;
  readonly afters: readonly Step[];
  readonly views: ViewRenderer | undefined;
  readonly onError: Call | undefined;
  readonly onNotFound: Call | undefined;
}

/** An app at its place in the tree of controllers. */
export class Place {
  readonly children: Place[];
  readonly views: ViewRenderer | undefined;
  readonly onError: Call | undefined;
  readonly onNotFound: Call | undefined;

  constructor(
    readonly registry: Registry,
    readonly prefix: Pattern = [],
    readonly host: string | undefined = undefined,
    readonly parent: Place | undefined = undefined,
  ) {
    const own = (callback: Callback | undefined): Call | undefined => callback && { callback, self: registry.app };
    this.views = registry.views ?? parent?.views;
    this.onError = own(registry.onError) ?? parent?.onError;
    this.onNotFound = own(registry.onNotFound) ?? parent?.onNotFound;
    this.children = registry.mounts.map(
      (mount) => new Place(mount.child, [...prefix, ...mount.path], joinHosts(host, mount.host), this),
    );
  }

  parentsFirst(): Place[] {
    return [this, ...this.children.flatMap((child) => child.parentsFirst())];
  }

  childrenFirst(): Place[] {
    return [...this.children.flatMap((child) => child.childrenFirst()), this];
  }

  get root(): Place {
    return this.parent?.root ?? this;
  }

  isWithin(other: Place): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }

  covers(req: HttpRequest): boolean {
    return (this.host === undefined || this.host === req.hostname) && coveredEnd(this.prefix, req.path) >= 0;
  }

  // A controller's middleware covers all under its prefix, but for what an app beside it or above it answers from a
  // prefix that is no shorter. So two controllers at one prefix, or at the root, keep their guards to themselves.
  guards(answering: Place): boolean {
    return answering.isWithin(this) || answering.prefix.length < this.prefix.length;
  }
}

/** What is known of the requests that a plan will serve. */
export interface Audience {
  path: Pattern;
  method: string;
  host: string | undefined;
}

function stepOf(hook: Hook, at: Place, audience: Audience): Step[] {
  const prefix = [...at.prefix, ...hook.path];
  const { methods } = hook;
  const possible = audience.method === 'GET' ? ['GET', 'HEAD'] : [audience.method];
  const matching = possible.filter((method) => methods?.has(method) ?? true).length;

  const byPath = coversRoute(prefix, audience.path);
  const byMethod = !methods
    ? true
    : audience.method === ANY_METHOD
      ? undefined
      : matching === possible.length || (matching > 0 && undefined);
  const byHost = at.host === undefined ? true : audience.host === undefined ? undefined : at.host === audience.host;
  if (byPath === false || byMethod === false || byHost === false) return [];

  const coversPath = ({ path, alias }: HttpRequest): boolean =>
    coveredEnd(prefix, path) >= 0 || (alias !== undefined && coveredEnd(prefix, alias) >= 0);
  const applies = (req: HttpRequest): boolean =>
    (byMethod || (methods as Set<string>).has(req.method)) &&
    (byHost || at.host === req.hostname) &&
    (byPath || coversPath(req));
  const always = byPath && byMethod && byHost;
  return [
    { callback: hook.callback, self: hook.self, wraps: hook.kind === 'around', applies: always ? undefined : applies },
  ];
}

export function composePlan(
  place: Place,
  settings: Settings,
  audience: Audience,
  handler: Callback,
  route?: Route,
): Plan {
  const stepsOf = (places: Place[], after: boolean): Step[] =>
    places
      .filter((one) => one.guards(place))
      .flatMap((one) =>
        one.registry.hooks
          .filter(({ kind }) => (kind === 'after') === after)
          .flatMap((hook) => stepOf(hook, one, audience)),
      );
  const ownSteps = (after: boolean): Step[] =>
    (route?.hooks ?? [])
      .filter(({ kind }) => (kind === 'after') === after)
      .map(({ callback, self, kind }) => ({ callback, self, wraps: kind === 'around', applies: undefined }));
  return {
    route: route && formatPattern(audience.path),
    bodyLimit: route?.bodyLimit ?? settings.bodyLimit,
    trust: settings.trust,
    logger: settings.logger,
    background: settings.background,
    steps: [...stepsOf(place.root.parentsFirst(), false), ...ownSteps(false)],
    handler: { callback: handler, self: place.registry.app },
    afters: [...ownSteps(true), ...stepsOf(place.root.childrenFirst(), true)],
    views: place.views,
    onError: place.onError,
    onNotFound: place.onNotFound,
  };
}
