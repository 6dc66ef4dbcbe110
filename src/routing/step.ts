// A middleware as it stands in one plan: whether it applies, and what it reads in `ctx.params`.
import type { HttpRequest } from '../http/request.js';
import { withOwnParams } from './own-params.js';
import { coveredEnd, coversRoute, namesSameAs, type Params, type Pattern, paramsOf } from './pattern.js';
import type { Call, Place } from './place.js';
import type { Hook } from './registry.js';
import { ANY_METHOD } from './router.js';

export interface Step extends Call {
  readonly hook: Hook;
  readonly wraps: boolean;
  /** Present only where the route alone does not settle whether the step applies. */
  readonly applies: ((req: HttpRequest) => boolean) | undefined;
  /** Its pattern names parameters that the route's does not name alike. */
  readonly ownParams: boolean;
}

/** What is known of the requests that a plan will serve. */
export interface Audience {
  path: Pattern;
  method: string;
  host: string | undefined;
  /** The segments whose parameters `ctx.params` has anyway. */
  named: Pattern;
}

/** Another path of the file that answers: a folder's index, the fallback, or the original of a compressed sibling. */
export const aliases = new WeakMap<HttpRequest, { path: string; sameFile: boolean }>();

export function plainStep(hook: Hook): Step {
  const { callback, self, kind } = hook;
  return { callback, self, hook, wraps: kind === 'around', applies: undefined, ownParams: false };
}

function coversMethod({ methods }: Hook, method: string): boolean | undefined {
  if (!methods) return true;
  if (method === ANY_METHOD) return undefined;
  return methods.has(method) || (method === 'GET' && methods.has('HEAD') && undefined);
}

/** A guard that tells files apart by a parameter must also be asked about the one whose text a sibling holds. */
function siblingStep(hook: Hook, prefix: Pattern, first: Step): Step {
  const original = (req: HttpRequest): Params | undefined => {
    const alias = aliases.get(req);
    return alias?.sameFile ? paramsOf(prefix, alias.path) : undefined;
  };
  const applies = (req: HttpRequest): boolean => {
    const [theirs, own] = [original(req), aliases.has(req) ? paramsOf(prefix, req.path) : undefined];
    const differs = theirs && own && Object.keys(own).some((name) => own[name] !== theirs[name]);
    return differs === true && (first.applies?.(req) ?? true);
  };
  return { ...first, callback: withOwnParams(hook, (req) => original(req) as Params), applies };
}

export function stepsOf(hook: Hook, at: Place, audience: Audience): Step[] {
  const prefix = [...at.prefix, ...hook.path];
  const byPath = coversRoute(prefix, audience.path);
  const byMethod = coversMethod(hook, audience.method);
  const byHost = at.host === undefined ? true : audience.host === undefined ? undefined : at.host === audience.host;
  if (byPath === false || byMethod === false || byHost === false) return [];

  const coveredPath = (req: HttpRequest): string | undefined => {
    if (coveredEnd(prefix, req.path) >= 0) return req.path;
    const alias = aliases.get(req)?.path;
    return alias !== undefined && coveredEnd(prefix, alias) >= 0 ? alias : undefined;
  };
  const applies = (req: HttpRequest): boolean =>
    (byMethod || (hook.methods as Set<string>).has(req.method)) &&
    (byHost || at.host === req.hostname) &&
    (byPath || coveredPath(req) !== undefined);
  const ownParams = !namesSameAs(prefix, audience.named);
  const step: Step = {
    callback: ownParams ? withOwnParams(hook, (req) => paramsOf(prefix, coveredPath(req) ?? '') ?? {}) : hook.callback,
    self: hook.self,
    hook,
    wraps: hook.kind === 'around',
    applies: byPath && byMethod && byHost ? undefined : applies,
    ownParams,
  };
  const mayBeFile = audience.method === ANY_METHOD && (hook.kind === 'before' || hook.kind === 'around');
  return ownParams && mayBeFile ? [step, siblingStep(hook, prefix, step)] : [step];
}
