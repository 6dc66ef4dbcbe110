// Express takes /ADMIN for /admin, and express.static takes %2F for a slash. Our guards do neither, so Node middleware
// could answer such a path without the guard that stands before it.
import { posix } from 'node:path';
import { coveredEnd, formatPattern, type Pattern, paramsOf } from '../../routing/pattern.js';
import type { Place } from '../../routing/place.js';
import { hooksFor, type Plan } from '../../routing/plan.js';
import { ANY_METHOD } from '../../routing/router.js';
import type { Request } from '../../transport/exchange.js';

interface Guarded {
  exact: Pattern;
  loose: Pattern;
  /** Of a route whose own `use` is the guard. */
  method?: string;
}

const guardedPaths = new WeakMap<Place, Guarded[]>();

function guarded(exact: Pattern, method?: string): Guarded {
  return { exact, loose: exact.map(({ kind, text }) => ({ kind, text: text.toLowerCase() })), method };
}

function guardedAt(place: Place): Guarded[] {
  let known = guardedPaths.get(place);
  if (known === undefined) {
    const prefixes = hooksFor(place, 'before', 'around').map(({ hook, at }) => guarded([...at.prefix, ...hook.path]));
    const routes = place.root.registry
      .allRoutes()
      .filter(({ hooks }) => hooks.some(({ kind }) => kind === 'before' || kind === 'around'))
      .map(({ path, method }) => guarded(path, method));
    known = [...prefixes, ...routes].filter(({ exact }) => exact.length > 0);
    guardedPaths.set(place, known);
  }
  return known;
}

/** Whether the path is outside some guard's, and yet inside it as Node middleware may read paths. */
export function slipsPastGuard({ exchange, path, method: asked }: Request): boolean {
  const { place, route } = exchange.scope as Plan;
  const all = guardedAt(place);
  if (all.length === 0) return false;
  const lower = path.toLowerCase();
  const split = lower.replace(/%2f|\\/g, '/');
  const hasSlashes = split !== lower;
  const resolved = hasSlashes ? posix.resolve('/', split) : lower;

  return all.some(({ exact, loose, method }) => {
    if (method && method !== ANY_METHOD && method !== (asked === 'HEAD' && method === 'GET' ? method : asked))
      return false;
    const covers = (pattern: Pattern, one: string): boolean =>
      method ? coveredEnd(pattern, one) === one.length : coveredEnd(pattern, one) >= 0;
    if (!covers(exact, path)) return covers(loose, lower) || covers(loose, resolved);
    if (!hasSlashes) return false;
    // A guarded rest that refuses %2F has left the request to a wider one.
    if (method && exact.at(-1)?.kind === 'rest' && route?.endsWith('...') && route !== formatPattern(exact))
      return true;
    // The guard has been asked about /users/me/..%2Fyou, but not about you.
    const [seen, meant] = [split, resolved].map((one) => JSON.stringify(paramsOf(loose, one)));
    return meant !== undefined && seen !== meant;
  });
}
