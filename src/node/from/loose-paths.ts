// Express takes /ADMIN for /admin, and express.static takes %2F for a slash. Our guards do neither, so such a path would
// reach an Express route without the guard that stands before it.
import { posix } from 'node:path';
import { coveredEnd, type Pattern } from '../../routing/pattern.js';
import { hooksFor, type Plan } from '../../routing/plan.js';
import type { Request } from '../../transport/exchange.js';

interface Guarded {
  exact: Pattern;
  loose: Pattern;
}

const guardedPaths = new WeakMap<object, Guarded[]>();

function guardedAt({ place }: Plan): Guarded[] {
  let known = guardedPaths.get(place);
  if (known === undefined) {
    known = hooksFor(place, 'before', 'around')
      .map(({ hook, at }) => [...at.prefix, ...hook.path])
      .filter((exact) => exact.length > 0)
      .map((exact) => ({ exact, loose: exact.map(({ kind, text }) => ({ kind, text: text.toLowerCase() })) }));
    guardedPaths.set(place, known);
  }
  return known;
}

/** Whether the path is outside some middleware's, and yet inside it as Express reads paths. */
export function slipsPastGuard({ exchange, path }: Request): boolean {
  const guarded = guardedAt(exchange.scope as Plan);
  if (guarded.length === 0) return false;
  const lower = path.toLowerCase();
  const readings = path.includes('%2F') ? [lower, posix.normalize(lower.replaceAll('%2f', '/'))] : [lower];
  return guarded.some(
    ({ exact, loose }) => coveredEnd(exact, path) < 0 && readings.some((one) => coveredEnd(loose, one) >= 0),
  );
}
