// Finds what answers a request: a route without a rest, else a file, else a rest route, else a single-page fallback.
import { Context, createContext, type OwnContext } from '../context/context.js';
import { respondNotFound } from '../context/responders.js';
import { EventFlag } from '../engine/protocol.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { Type } from '../http/outgoing.js';
import type { Request } from '../transport/exchange.js';
import type { Settings } from '../transport/scope.js';
import { Folders } from './folders.js';
import { isFromNode } from './node-style.js';
import type { Params, Pattern } from './pattern.js';
import { runPlan } from './pipeline.js';
import { Place } from './place.js';
import { composePlan, type Plan, planWith } from './plan.js';
import { askedMethod, withRulesOf } from './preflight.js';
import { type Callback, joinHosts, type Registry, type Route } from './registry.js';
import { ANY_METHOD, type Match, NO_PARAMS, Router } from './router.js';

const ANY_PATH = { kind: 'rest', text: 'path' } as const;

function throwing(error: unknown): Callback {
  return () => {
    throw error;
  };
}

function withHandler(plan: Plan, callback: Callback, steps = plan.steps): Plan {
  return planWith(plan, { callback, self: undefined }, steps);
}

function refuseMethod({ req, res }: OwnContext, allowed: string[]): unknown {
  if (req.method !== 'OPTIONS') throw new HttpError(405, undefined, { headers: { Allow: allowed.join(', ') } });
  res.record(Type.None, undefined, 204);
  res.set(field('Allow', allowed.join(', '), true));
  return res;
}

/** An app and its controllers as they stood at one version, compiled for serving. */
export class Dispatcher {
  readonly version: number;
  private readonly context: typeof Context;
  private readonly router = new Router<Plan>();
  private readonly hostRouters = new Map<string, Router<Plan>>();
  private readonly routes = new Map<Plan, Route>();
  private readonly folders: Folders;
  /** Each app's plan for what it has no route for, the most particular first. The last is the root's. */
  private readonly misses = new Map<Place, Plan>();
  /** For a request that has no path to match middleware against. Only what covers everything applies. */
  private readonly pathless: Plan;

  constructor(registry: Registry, settings: Settings) {
    this.version = registry.version;
    this.context = registry.context;
    const root = new Place(registry);
    const planAt = (place: Place, path: Pattern): Plan =>
      composePlan(place, settings, { path, method: ANY_METHOD, host: place.host, named: [] }, respondNotFound);
    const rank = (place: Place, prefix: Pattern): number => prefix.length + (place.host ? 1e6 : 0);
    for (const place of root.childrenFirst().sort((a, b) => rank(b, b.prefix) - rank(a, a.prefix))) {
      this.misses.set(place, planAt(place, [...place.prefix, ANY_PATH]));
      for (const route of place.registry.routes) this.addRoute(place, settings, route);
    }
    const folders = root.parentsFirst().flatMap((place) =>
      place.registry.statics.map(({ path, root: folder }) => {
        const prefix = [...place.prefix, ...path];
        return { prefix, root: folder, plan: planAt(place, [...prefix, ANY_PATH]) };
      }),
    );
    this.folders = new Folders(folders.sort((a, b) => rank(b.plan.place, b.prefix) - rank(a.plan.place, a.prefix)));
    this.pathless = planAt(root, []);
  }

  private addRoute(place: Place, settings: Settings, route: Route): void {
    const { method, opaque } = route;
    const host = joinHosts(place.host, route.host);
    const path = [...place.prefix, ...route.path];
    const named = opaque ? path.slice(0, -1) : path;
    const value = composePlan(place, settings, { path, method, host, named }, route.handler, route);
    this.routes.set(value, route);
    if (host !== undefined && !this.hostRouters.has(host)) this.hostRouters.set(host, new Router());
    const router = host === undefined ? this.router : (this.hostRouters.get(host) as Router<Plan>);
    const takesAll = path.length === 1 && route.hooks.length === 0;
    const slashes = isFromNode(route.handler) ? (takesAll ? 'any' : 'inward') : undefined;
    router.add(method, path, { value, takesRoot: opaque || route.path.length === 1, opaque, slashes });
  }

  handle(req: Request): void {
    const plain = (req.flags & EventFlag.PlainPath) !== 0;
    // The usual request: a plain path, read where it lies in the head.
    const usual = plain && this.hostRouters.size === 0 && req.method !== 'OPTIONS';
    if (usual) {
      const { router } = this;
      const match = router.find(req.method, req.source, req.start, req.pathEnd, false);
      if (match !== undefined) return this.run(req, match.value, router.params(match, req.source, true));
    }
    this.handleOther(req, plain, usual);
  }

  // Kept apart, so that V8 finds handle() small enough to inline.
  private handleOther(req: Request, plain: boolean, exactTried: boolean): void {
    try {
      if (!plain) req.normalise();
    } catch (error) {
      return this.run(req, this.planWithoutPath(req, error), NO_PARAMS);
    }
    let [plan, params] = this.choose(req, exactTried);
    const asked = askedMethod(req);
    if (asked !== undefined) plan = this.planPreflight(req, asked, plan);
    this.run(req, plan, params);
  }

  private choose(req: Request, exactTried: boolean): [Plan, Params] {
    const reads = req.method === 'GET' || req.method === 'HEAD';
    try {
      const exact = exactTried ? undefined : this.findRoute(req, req.method, false);
      const file = exact === undefined && reads ? this.folders.planFile(req) : undefined;
      if (file) return [file, NO_PARAMS];
      const found = exact ?? this.findRoute(req, req.method, true);
      if (found) return [found.match.value, found.router.params(found.match, req.path, false)];
      return [reads ? this.folders.planFallback(req, () => this.planMiss(req)) : this.planMiss(req), NO_PARAMS];
    } catch (error) {
      // The file system failed.
      return [withHandler(this.missPlanOf(req), throwing(error)), NO_PARAMS];
    }
  }

  private run(req: Request, plan: Plan, params: Params): void {
    req.exchange.scope = plan;
    let ctx: OwnContext;
    try {
      ctx = createContext(this.context, req, params);
    } catch (error) {
      // The application's callbacks expect its own Context, so none of them can run.
      const bare = { ...withHandler(plan, throwing(error), []), afters: [], finishes: [], onError: undefined };
      return runPlan(createContext(Context, req, params), bare);
    }
    runPlan(ctx, plan);
  }

  private planWithoutPath(req: Request, error: unknown): Plan {
    const { pathless } = this;
    if (req.method === 'OPTIONS' && req.url === '*') {
      return withHandler(pathless, ({ res }) => res.record(Type.None, undefined, 204) && res);
    }
    if (req.method === 'CONNECT' && !req.url.includes('/'))
      return withHandler(pathless, (ctx) => refuseMethod(ctx, []));
    // No guard can say whether it covers such a path, so no middleware gets to answer it or to pass it on.
    return withHandler(pathless, throwing(error), []);
  }

  private routersOf(req: Request): Router<Plan>[] {
    const bound = this.hostRouters.size === 0 ? undefined : this.hostRouters.get(req.hostname);
    return bound ? [bound, this.router] : [this.router];
  }

  private findRoute(
    req: Request,
    method: string,
    rests: boolean,
  ): { router: Router<Plan>; match: Match<Plan> } | undefined {
    const { path } = req;
    for (const router of this.routersOf(req)) {
      const match = router.find(method, path, 0, path.length, rests);
      if (match !== undefined) return { router, match };
    }
    return undefined;
  }

  private routePlan(req: Request, method: string): Plan | undefined {
    return (this.findRoute(req, method, false) ?? this.findRoute(req, method, true))?.match.value;
  }

  private missPlanOf(req: Request): Plan {
    for (const [place, plan] of this.misses) if (place.covers(req)) return plan;
    return this.pathless;
  }

  private planPreflight(req: Request, method: string, plan: Plan): Plan {
    const asked = this.routePlan(req, method);
    return withRulesOf(plan, req, method, (asked ?? plan).place, asked && this.routes.get(asked));
  }

  private planMiss(req: Request): Plan {
    const methods = new Set(this.routersOf(req).flatMap((router) => [...router.methods]));
    const allowed = new Set([...methods].filter((method) => this.routePlan(req, method)));
    const asked = askedMethod(req);
    // A wrong method is answered by the app that has the path, and a preflight by the one that has its method there.
    const [first] = allowed;
    const owner = (asked && this.routePlan(req, asked)) || (first && this.routePlan(req, first));
    const file = req.method === 'GET' || req.method === 'HEAD' ? undefined : this.folders.find(req);
    if (file) allowed.add('GET');
    if (allowed.size === 0) return this.missPlanOf(req);
    if (allowed.has('GET')) allowed.add('HEAD');
    const plan = (owner ? this.misses.get(owner.place) : file?.folder.plan) as Plan;
    return withHandler(plan, (ctx) => refuseMethod(ctx, [...allowed.add('OPTIONS')]));
  }
}
