import type { Context } from '../../context/context.js';
import { partsOf } from '../../context/parts.js';
import { checkNames } from '../../engine/settings.js';
import { HttpError } from '../../http/errors.js';
import type { Reply } from '../../http/reply.js';
import { formatPattern, parsePattern } from '../../routing/pattern.js';
import type { Plan } from '../../routing/plan.js';
import { ADDED, type Registry, registryOf } from '../../routing/registry.js';
import type { MiddlewareHooks, Mountable } from '../../routing/types.js';
import { type Runtime, runtimeOf } from '../../server/runtime.js';
import { readTalliesWith, totalOf } from '../../server/tally.js';
import { Meter } from './meter.js';
import { PAGE_TYPE, pageOf } from './page.js';

export interface MetricsOptions {
  /** Of the page, in the app that this is added to: `/metrics` by default. */
  path?: string;
}

const meters = new WeakMap<Runtime, Meter>();

function meterOf(runtime: Runtime): Meter {
  return meters.get(runtime) ?? (meters.set(runtime, new Meter(runtime)).get(runtime) as Meter);
}

function rootOf(ctx: Context): Runtime {
  return runtimeOf((partsOf(ctx).req.exchange.scope as Plan).place.root.registry.app as Mountable<never>);
}

function watch(ctx: Context): void {
  const { req, res } = partsOf(ctx);
  meterOf(rootOf(ctx)).watch(req, res);
}

async function showPage(ctx: Context): Promise<Reply> {
  const total = await totalOf(rootOf(ctx));
  // One worker's share would look like a reset of every counter.
  if (total === undefined) throw new HttpError(503, 'The primary did not give the sum of the workers');
  ctx.setHeader('Content-Type', PAGE_TYPE);
  ctx.setHeader('Cache-Control', 'no-store');
  return ctx.text(pageOf(total));
}

function addPage(registry: Registry, path: string): void {
  if (registry.routes.some((route) => route.page === showPage && formatPattern(route.path) === path)) return;
  registry.addRoute({
    method: 'GET',
    path: parsePattern(path),
    host: undefined,
    handler: showPage,
    bodyLimit: undefined,
    hooks: [],
    opaque: false,
    page: showPage,
    name: 'metrics',
    options: { docs: false },
  });
}

/** Counts and times requests, and adds a route that shows them to Prometheus. Add it first, and guard its path. */
export function metrics(options: MetricsOptions = {}): MiddlewareHooks {
  checkNames('metrics()', options, ['path']);
  const { path = '/metrics' } = options;
  if (typeof path !== 'string') throw new TypeError(`metrics() takes a path such as "/metrics", not ${typeof path}`);
  const normal = formatPattern(parsePattern(path));
  readTalliesWith((runtime) => meterOf(runtime).read());
  // The `after` catches what an earlier guard stopped.
  const hooks = { before: watch, after: watch, [ADDED]: (app: Mountable<never>) => addPage(registryOf(app), normal) };
  return hooks;
}
