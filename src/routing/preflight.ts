import type { HttpRequest } from '../http/request.js';
import { coveredEnd } from './pattern.js';
import type { Place } from './place.js';
import { hooksFor, type Plan, planWith } from './plan.js';
import type { Callback, Hook, Route } from './registry.js';
import { plainStep } from './step.js';

/** The method that a CORS preflight asks about. */
export function askedMethod(req: HttpRequest): string | undefined {
  if (req.method !== 'OPTIONS' || req.header('origin') === undefined) return undefined;
  return req.header('access-control-request-method')?.toUpperCase();
}

/**
 * Adds the CORS rules that the request which is asked about would meet, and the preflight would miss: a route's own, those
 * for some methods, another controller's, and those behind an authenticator. They go first, since a preflight has no
 * credentials to pass a guard with.
 */
export function withRulesOf(
  plan: Plan,
  req: HttpRequest,
  method: string,
  place: Place,
  route: Route | undefined,
): Plan {
  const covering = hooksFor(place, 'before').filter(
    ({ hook, at }) =>
      (hook.methods?.has(method) ?? true) && at.covers(req) && coveredEnd([...at.prefix, ...hook.path], req.path) >= 0,
  );
  const ahead = plan.steps.filter(({ applies }) => applies?.(req) ?? true).map(({ hook }) => hook);
  const refusal = ahead.findIndex(({ needsCredentials }) => needsCredentials);
  const isMet = (hook: Hook): boolean => (refusal < 0 ? ahead : ahead.slice(0, refusal)).includes(hook);
  const missed = [...(route?.hooks ?? []), ...covering.map(({ hook }) => hook).filter((hook) => !isMet(hook))];
  const rules = missed.filter(({ preflight }) => preflight);
  if (rules.length === 0) return plan;
  // All are asked before one answers, since a later one may allow what an earlier one does not.
  const callback: Callback = (ctx) => rules.map(({ preflight }) => preflight?.call(undefined, ctx)).find(Boolean);
  return planWith(plan, plan.handler, [plainStep({ ...rules[0], callback }), ...plan.steps]);
}
