// Composes, once for each route, the middleware that can apply to it.
import type { Scope, Settings } from '../transport/scope.js';
import { formatPattern } from './pattern.js';
import type { Call, Place } from './place.js';
import type { Callback, Hook, HookKind, Route } from './registry.js';
import { type Audience, plainStep, type Step, stepsOf } from './step.js';

export interface Plan extends Scope {
  /** The app that answers. */
  readonly place: Place;
  readonly steps: readonly Step[];
  readonly handler: Call;
  readonly afters: readonly Step[];
  readonly finishes: readonly Step[];
  readonly onError: Call | undefined;
  readonly onNotFound: Call | undefined;
}

export interface PlacedHook {
  hook: Hook;
  at: Place;
}

/** The app-wide hooks of these kinds that hold for what `place` answers, in the order in which they run. */
export function hooksFor(place: Place, ...kinds: HookKind[]): PlacedHook[] {
  const outward = kinds.includes('after') || kinds.includes('finish');
  return (outward ? place.root.childrenFirst() : place.root.parentsFirst())
    .filter((at) => at.guards(place))
    .flatMap((at) => at.registry.hooks.filter(({ kind }) => kinds.includes(kind)).map((hook) => ({ hook, at })));
}

/** Spelt out in one place, so that every plan has one hidden class. */
export function planWith(plan: Plan, handler: Call, steps = plan.steps): Plan {
  const { route, bodyLimit, trust, logger, background, views, place, afters, finishes, onError, onNotFound } = plan;
  return {
    route,
    bodyLimit,
    trust,
    logger,
    background,
    views,
    place,
    steps,
    handler,
    afters,
    finishes,
    onError,
    onNotFound,
  };
}

export function composePlan(
  place: Place,
  settings: Settings,
  audience: Audience,
  callback: Callback,
  route?: Route,
): Plan {
  const shared = (...kinds: HookKind[]): Step[] =>
    hooksFor(place, ...kinds).flatMap(({ hook, at }) => stepsOf(hook, at, audience));
  const own = (...kinds: HookKind[]): Step[] =>
    (route?.hooks ?? []).filter(({ kind }) => kinds.includes(kind)).map(plainStep);
  const handler = { callback, self: place.registry.app };
  const plan = {
    route: route && formatPattern(audience.path),
    bodyLimit: route?.bodyLimit ?? settings.bodyLimit,
    trust: settings.trust,
    logger: settings.logger,
    background: settings.background,
    views: place.views,
    place,
    steps: [...shared('before', 'around'), ...own('before', 'around')],
    handler,
    afters: [...own('after'), ...shared('after')],
    finishes: [...own('finish'), ...shared('finish')],
    onError: place.onError,
    onNotFound: place.onNotFound,
  };
  return planWith(plan, handler);
}
