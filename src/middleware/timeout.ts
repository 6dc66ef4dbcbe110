import { checkAmount } from '../engine/settings.js';
import { HttpError } from '../http/errors.js';
import { Stage } from '../http/reply.js';
import type { MiddlewareHooks } from '../routing/types.js';

/**
 * Answers 503 if the later middleware and the handler have not responded in `ms`, and aborts `ctx.signal` so that they
 * can stop. A stream that has begun is not limited.
 */
export function timeout(ms: number): MiddlewareHooks {
  const delay = checkAmount('timeout', ms, 1, 2 ** 31 - 1);
  return {
    around: ({ req, res }, next) =>
      new Promise<void>((resolve, reject) => {
        const timer = setTimeout(() => {
          if (res.stage === Stage.TakenOver) return;
          reject(new HttpError(503, `The request was not answered within ${delay} ms`));
          // After the 503 is recorded, so that a handler which answers on the abort does not take its place.
          const controller = req.controller();
          setImmediate(() => controller?.abort(new DOMException('The request timed out', 'TimeoutError')));
        }, delay);
        next()
          .then(resolve, reject)
          .finally(() => clearTimeout(timer));
      }),
  };
}
