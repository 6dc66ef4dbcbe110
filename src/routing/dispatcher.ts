// Finds what answers a request: a route without a rest, else a file, else a rest route, else a single-page fallback.

import { Context, createContext } from '../context/context.js';
import { EventFlag } from '../engine/protocol.js';
import { HttpError } from '../http/errors.js';
import { encodePath } from '../http/path.js';
import { field, Type } from '../http/reply.js';
import type { HttpRequest } from '../http/request.js';
import type { Asset, StaticRoot } from '../static/static-root.js';
import { coveredEnd, type Pattern } from './pattern.js';
import { runPlan } from './pipeline.js';
import { composePlan, Place, type Plan, type Settings } from './plan.js';
import { type Callback, joinHosts, type Registry } from './registry.js';
import { ANY_METHOD, NO_PARAMS, Router } from './router.js';

interface Folder {
  prefix: Pattern;
  place: Place;
  root: StaticRoot;
  plan: Plan;
}

const ANY_PATH = { kind: 'rest', text: 'path' } as const;

function notFound(ctx: Context): unknown {
  return Context.prototype.notFound.call(ctx);
}

function throwing(error: unknown): Callback {
  return () => {
    throw error;
  };
}

function withHandler(plan: Plan, callback: Callback): Plan {
  const { route, bodyLimit, trust, logger, background, steps, afters, views, onError, onNotFound } = plan;
  // Spelt out in composePlan's order, so that every plan has one hidden class.
  const handler = { callback, self: undefined };
  return { route, bodyLimit, trust, logger, background, steps, handler, afters, views, onError, onNotFound };
}

// Missing scripts and pictures, and API calls, should fail as such and not get a page.
function wantsPage(req: HttpRequest): boolean {
  const accept = req.header('accept') ?? '*/*';
  return /\btext\/html\b/i.test(accept) || (accept.trim() === '*/*' && !/\.[^/]*$/.test(req.path));
}

/** An app and its controllers as they stood at one version, compiled for serving. */
export class Dispatcher {
  readonly version: number;
  private readonly context: typeof Context;
  private readonly router = new Router<Plan>();
  private readonly hostRouters = new Map<string, Router<Plan>>();
  private readonly folders: Folder[] = [];
  /** The most particular place first. The last is the root, which covers everything. */
  private readonly misses: { place: Place; plan: Plan }[];
  /** For a wrong method or a preflight: the plan without a route of the app that each route's plan belongs to. */
  private readonly missPlanByRoute = new Map<Plan, Plan>();
  /** For a request that has no path to match middleware against. Only what covers everything applies. */
  private readonly pathless: Plan;

  constructor(registry: Registry, settings: Settings) {
    this.version = registry.version;
    this.context = registry.context;
    const root = new Place(registry);
    const planUnder = (place: Place, prefix: Pattern): Plan =>
      composePlan(place, settings, { path: [...prefix, ANY_PATH], method: ANY_METHOD, host: place.host }, notFound);
    const rank = (place: Place, prefix: Pattern): number => prefix.length + (place.host ? 1e6 : 0);
    this.misses = root
      .childrenFirst()
      .sort((a, b) => rank(b, b.prefix) - rank(a, a.prefix))
      .map((place) => ({ place, plan: planUnder(place, place.prefix) }));
    for (const { place, plan } of this.misses) this.addRoutes(place, settings, plan);
    for (const place of root.parentsFirst()) {
      for (const { path, root: folder } of place.registry.statics) {
        const prefix = [...place.prefix, ...path];
        this.folders.push({ prefix, place, root: folder, plan: planUnder(place, prefix) });
      }
    }
    this.folders.sort((a, b) => rank(b.place, b.prefix) - rank(a.place, a.prefix));
    this.pathless = composePlan(root, settings, { path: [], method: ANY_METHOD, host: undefined }, notFound);
  }

  private addRoutes(place: Place, settings: Settings, missPlan: Plan): void {
    for (const route of place.registry.routes) {
      const host = joinHosts(place.host, route.host);
      const path = [...place.prefix, ...route.path];
      const value = composePlan(place, settings, { path, method: route.method, host }, route.handler, route);
      this.missPlanByRoute.set(value, missPlan);
      if (host !== undefined && !this.hostRouters.has(host)) this.hostRouters.set(host, new Router());
      const router = host === undefined ? this.router : (this.hostRouters.get(host) as Router<Plan>);
      router.add(route.method, path, {
        value,
        takesRoot: route.opaque || route.path.length === 1,
        opaque: route.opaque,
      });
    }
  }

  handle(req: HttpRequest): void {
    // The usual request: a plain path, read where it lies in the head.
    if (req.flags & EventFlag.PlainPath && this.hostRouters.size === 0) {
      const { router } = this;
      const match = router.find(req.method, req.source, req.start, req.pathEnd, false);
      if (match !== undefined) return this.run(req, match.value, router.params(match, req.source, true));
    }
    if (!(req.flags & EventFlag.PlainPath)) {
      try {
        req.normalise();
      } catch (error) {
        return this.run(req, withHandler(this.pathless, this.withoutPath(req, error)), NO_PARAMS);
      }
    }
    const routed = !(req.flags & EventFlag.PlainPath) || this.hostRouters.size > 0;
    if (routed && this.tryRoutes(req, false)) return;
    const reads = req.method === 'GET' || req.method === 'HEAD';
    let plan: Plan | undefined;
    try {
      plan = reads ? this.planFile(req) : undefined;
      if (plan === undefined && this.tryRoutes(req, true)) return;
      plan ??= (reads ? this.planFallback(req) : undefined) ?? this.planMiss(req);
    } catch (error) {
      // The file system failed.
      plan = withHandler(this.missPlanOf(req), throwing(error));
    }
    this.run(req, plan, NO_PARAMS);
  }

  private run(req: HttpRequest, plan: Plan, params: Record<string, string>): void {
    req.scope = plan;
    let ctx: Context;
    try {
      ctx = createContext(this.context, req, params);
    } catch (error) {
      // The application's callbacks expect its own Context, so none of them can run.
      const bare = { ...withHandler(plan, throwing(error)), steps: [], afters: [], onError: undefined };
      return runPlan(createContext(Context, req, params), bare);
    }
    runPlan(ctx, plan);
  }

  private withoutPath(req: HttpRequest, error: unknown): Callback {
    if (req.method === 'OPTIONS' && req.url === '*')
      return (ctx) => ctx.res.record(Type.None, undefined, 204) && ctx.res;
    return req.method === 'CONNECT' ? (ctx) => refuseMethod(ctx, []) : throwing(error);
  }

  private routersOf(req: HttpRequest): Router<Plan>[] {
    const bound = this.hostRouters.size === 0 ? undefined : this.hostRouters.get(req.hostname);
    return bound ? [bound, this.router] : [this.router];
  }

  private tryRoutes(req: HttpRequest, rests: boolean): boolean {
    const { path } = req;
    for (const router of this.routersOf(req)) {
      const match = router.find(req.method, path, 0, path.length, rests);
      if (match === undefined) continue;
      this.run(req, match.value, router.params(match, path, false));
      return true;
    }
    return false;
  }

  private findFile(req: HttpRequest, fallback: boolean): { folder: Folder; asset: Asset; end: number } | undefined {
    const { path } = req;
    for (const folder of this.folders) {
      const end = coveredEnd(folder.prefix, path);
      if (end < 0 || (folder.place.host !== undefined && folder.place.host !== req.hostname)) continue;
      const asset = fallback ? folder.root.findFallback() : folder.root.find(path === '/' ? '' : path.slice(end));
      if (asset !== undefined) return { folder, asset, end };
    }
    return undefined;
  }

  private planFile(req: HttpRequest, fallback = false): Plan | undefined {
    const found = this.findFile(req, fallback);
    if (found === undefined) return undefined;
    const { folder, asset, end } = found;
    if (asset.alias !== undefined) req.alias = req.path.slice(0, end) + asset.alias;
    // Relative links in an index resolve against the folder only if the URL ends in a slash.
    if (asset.isIndex && req.path !== '/' && !req.sentPath.endsWith('/')) {
      const location = `${encodePath(req.path)}/${Buffer.from(req.search, 'latin1')}`;
      return withHandler(folder.plan, (ctx) => Context.prototype.redirect.call(ctx, location, 301));
    }
    return withHandler(folder.plan, (ctx) => (folder.root.serve(req, ctx.res, asset) ? ctx.res : notFound(ctx)));
  }

  private planFallback(req: HttpRequest): Plan | undefined {
    return this.folders.length > 0 && wantsPage(req) ? this.planFile(req, true) : undefined;
  }

  private missPlanOf(req: HttpRequest): Plan {
    return (this.misses.find(({ place }) => place.covers(req)) as { plan: Plan }).plan;
  }

  private planMiss(req: HttpRequest): Plan {
    const { path } = req;
    const allowed = new Set<string>();
    let plan: Plan | undefined;
    for (const router of this.routersOf(req)) {
      for (const method of router.methods) {
        const match =
          router.find(method, path, 0, path.length, false) ?? router.find(method, path, 0, path.length, true);
        if (match) allowed.add(method);
        plan ??= match && this.missPlanByRoute.get(match.value);
      }
    }
    const file = req.method === 'GET' || req.method === 'HEAD' ? undefined : this.findFile(req, false);
    if (file) allowed.add('GET');
    if (allowed.size === 0) return this.missPlanOf(req);
    if (allowed.has('GET')) allowed.add('HEAD');
    return withHandler(plan ?? file?.folder.plan ?? this.missPlanOf(req), (ctx) =>
      refuseMethod(ctx, [...allowed.add('OPTIONS')]),
    );
  }
}

function refuseMethod({ req, res }: Context, allowed: string[]): unknown {
  if (req.method !== 'OPTIONS') throw new HttpError(405, undefined, { headers: { Allow: allowed.join(', ') } });
  res.record(Type.None, undefined, 204);
  res.set(field('Allow', allowed.join(', '), true));
  return res;
}
