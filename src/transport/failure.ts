// Tells a request's own failure from what its client's leaving has caused.
import { HttpError } from '../http/errors.js';
import { logError } from '../http/logger.js';
import type { Outgoing } from '../http/outgoing.js';
import type { Exchange, Request } from './exchange.js';

/** nginx's status for a request whose client did not wait for the answer. */
export const CLIENT_LEFT = 499;
const CAUSE_DEPTH = 4;
const BODY_REFUSALS = [400, 408, 413];

/** What awaited ctx.signal stops like this, perhaps inside a library's own error. */
export function isAbort(exchange: Exchange, error: unknown): boolean {
  if (!exchange.aborted) return false;
  let cause = error as Error | undefined;
  for (let depth = 0; cause && depth < CAUSE_DEPTH; depth++, cause = cause.cause as Error | undefined) {
    if (cause === exchange.signal.reason || cause.name === 'AbortError') return true;
  }
  return false;
}

export function logFailure(req: Request, err: unknown, message = 'A request failed'): void {
  if (err instanceof HttpError && (err.status < 500 || (err.status !== 500 && err.cause === undefined))) return;
  if (isAbort(req.exchange, err)) return;
  logError(req.exchange.scope.logger, { err, method: req.method, path: req.path, route: req.route }, message);
}

export function logStreamFailure({ exchange, method, url, body }: Request, err: unknown): void {
  // A response that is made of the request's body fails when that is refused, which is the client's doing.
  if (body !== undefined && err instanceof HttpError && BODY_REFUSALS.includes(err.status)) return;
  logError(exchange.scope.logger, { err, method, url }, 'A response stream failed');
}

/** For logs and traces, at the head. A browser leaves by FIN, so a failure after one is no answer that anybody got. */
export function recordedStatus(exchange: Exchange, { code }: Outgoing): number {
  return exchange.state === 'left' || (exchange.hungUp && code === 500) ? CLIENT_LEFT : code;
}
