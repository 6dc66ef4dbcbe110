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
 * for some methods, and another controller's. They go first, since a preflight has no credentials to pass a guard with.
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
  const isMet = (hook: Hook): boolean => plan.steps.some((step) => step.hook === hook && (step.applies?.(req) ?? true));
  const missed = [...(route?.hooks ?? []), ...covering.map(({ hook }) => hook).filter((hook) => !isMet(hook))];
  const rules = missed
    .filter(({ preflight }) => preflight)
    .map((hook) => plainStep({ ...hook, callback: hook.preflight as Callback }));
  return rules.length === 0 ? plan : planWith(plan, plan.handler, [...rules, ...plan.steps]);
}
