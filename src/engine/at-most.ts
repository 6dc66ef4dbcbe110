// Apart from deferred.ts, which browsers load too.
import { deferred } from './deferred.js';
import { Timer } from './timers.js';

/** Waits for `work`, but no longer than `ms`, and leaves no timer behind. */
export function atMost(work: Promise<unknown>, ms: number): Promise<unknown> {
  const deadline = deferred();
  const timer = new Timer(deadline.resolve, ms);
  return Promise.race([work, deadline.promise]).finally(() => timer.cancel());
}
