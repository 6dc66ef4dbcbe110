import type { OwnContext } from '../context/context.js';
import { checkAmount } from '../engine/settings.js';
import { LONGEST_TIMER, nextTurn } from '../engine/timers.js';
import { HttpError } from '../http/errors.js';
import { Stage } from '../http/outgoing.js';
import { GIVES_UP } from '../routing/registry.js';
import type { MiddlewareHooks } from '../routing/types.js';

/**
 * Answers 503 if the later middleware and the handler have not responded in `ms`, and aborts `ctx.signal` so that they
 * can stop. A stream that has begun is not limited.
 */
export function timeout(ms: number): MiddlewareHooks {
  const delay = checkAmount('timeout', ms, 1, LONGEST_TIMER);
  const hooks = {
    [GIVES_UP]: true,
    around: ({ req, res }: OwnContext, next: () => Promise<void>) =>
      new Promise<void>((resolve, reject) => {
        const timer = setTimeout(() => {
          if (res.stage === Stage.TakenOver) return;
          reject(new HttpError(503, `The request was not answered within ${delay} ms`));
          // Once the handler is shut out, so that one which answers on the abort does not take the place of the 503.
          void nextTurn().then(() => req.exchange.abort(new DOMException('The request timed out', 'TimeoutError')));
        }, delay);
        next()
          .then(resolve, reject)
          .finally(() => clearTimeout(timer));
      }),
  };
  return hooks;
}
