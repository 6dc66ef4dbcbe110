/** Redis 6 puts the place in a script before the word, and a dash. */
const CANNOT_SERVE =
  /(^|^ERR Error running script.* -)(READONLY|MASTERDOWN|UNBLOCKED|LOADING|NOREPLICAS|CLUSTERDOWN|BUSY|MISCONF) |^ERR Can not execute the command on a stale replica/;

/** An error that Redis answered. That of ioredis carries the command, whose arguments must not reach a log. */
export class Refusal extends Error {}

/** Whether the command had no effect, and another server might take it. */
export const isDemoted = (error: unknown): error is Refusal =>
  error instanceof Refusal && CANNOT_SERVE.test(error.message);

export class Unavailable extends Error {
  readonly code = 'PICOVEB_REDIS_UNAVAILABLE';

  constructor(place: string, reason: string) {
    super(`Redis at ${place} is unavailable: ${reason}`);
  }
}

/** Redis is known not to have run the command, so it may be sent elsewhere. */
export class NotRun extends Unavailable {}

export const closedError = (): Error => new Error('The connection to Redis has been closed');
