// Shows one route's page in answer to another's request, behind the guards that a request for the page would meet.
import type { Context, OwnContext } from '../context/context.js';
import { escapeSegment } from '../http/path.js';
import { runChain } from './chain.js';
import { withOwnParams } from './own-params.js';
import { coversRoute, type Params, type Pattern, paramsOf, type Segment } from './pattern.js';
import type { Place } from './place.js';
import { hooksFor, type Plan } from './plan.js';
import type { Callback, Hook, Route } from './registry.js';
import { ANY_METHOD } from './router.js';
import { plainStep, type Step } from './step.js';

/** The page's pattern, with the request's values for the parameters that the two share. */
function filled(pattern: Pattern, params: Context['params']): Pattern {
  return pattern.flatMap((segment): Segment[] => {
    const value = segment.kind === 'literal' ? undefined : params[segment.text];
    if (value === undefined) return [segment];
    const texts = segment.kind === 'rest' ? value.split('/').filter(Boolean) : [value];
    return texts.map((text) => ({ kind: 'literal', text: escapeSegment(text) }));
  });
}

function guardsOf(ctx: OwnContext, current: Plan, place: Place, route: Route): Step[] {
  const { req } = ctx;
  const path = filled([...place.prefix, ...route.path], ctx.params);
  const unknown = path.findIndex(({ kind }) => kind !== 'literal');
  const known = `/${(unknown < 0 ? path : path.slice(0, unknown)).map(({ text }) => text).join('/')}`;
  const method = route.method === ANY_METHOD ? 'GET' : route.method;
  const passed = current.steps.filter(({ applies }) => applies?.(req) ?? true).map(({ hook }) => hook);

  const shared = hooksFor(place, 'before', 'around').flatMap(({ hook, at }): Step[] => {
    const prefix = [...at.prefix, ...hook.path];
    // A guard that may cover the page, by a parameter that is not known here, counts as covering it.
    if (coversRoute(prefix, path) === false || hook.methods?.has(method) === false) return [];
    if (at.host !== undefined && at.host !== (route.host ?? place.host ?? req.hostname)) return [];
    const params: Params = paramsOf(prefix.slice(0, unknown < 0 ? undefined : unknown), known) ?? {};
    if (passed.includes(hook) && JSON.stringify(params) === JSON.stringify(paramsOf(prefix, req.path))) return [];
    return [{ ...plainStep(hook), callback: withOwnParams(hook, () => params) }];
  });
  const isNew = ({ kind, callback, self }: Hook): boolean =>
    (kind === 'before' || kind === 'around') &&
    !passed.some((one) => one.path.length === 0 && one.callback === callback && one.self === self);
  return [...shared, ...route.hooks.filter(isNew).map(plainStep)];
}

/** Calls `show` behind the guards of the route whose `page` this is, if there is one. Gives what a handler would. */
export function detour(ctx: OwnContext, page: unknown, show: Callback): unknown {
  const current = ctx.req.exchange.scope as Plan;
  const routesAt = (place: Place): Step[][] =>
    place.registry.routes.filter((route) => route.page === page).map((route) => guardsOf(ctx, current, place, route));
  const near = routesAt(current.place);
  // Of several routes to one page, the user could have asked for the least guarded.
  const [steps = []] = (near.length > 0 ? near : current.place.root.parentsFirst().flatMap(routesAt)).sort(
    (a, b) => a.length - b.length,
  );
  const wrapped = current.steps.some(({ wraps }) => wraps);
  return runChain(ctx, { steps, handler: { callback: show, self: undefined } }, 0, wrapped);
}
