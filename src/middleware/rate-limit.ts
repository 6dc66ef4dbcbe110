import { createHash } from 'node:crypto';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { isThenable } from '../engine/thenable.js';
import { HttpError } from '../http/errors.js';
import { field } from '../http/field.js';
import { warnIfManyWorkers } from '../http/worker-warning.js';
import type { MiddlewareHooks } from '../routing/types.js';
import { ExpiringMap } from './expiring-map.js';

export interface RateCount {
  /** Requests in the current window, this one included. */
  count: number;
  /** Milliseconds until the window ends. */
  resetIn: number;
}

export interface RateLimitStore {
  /** Counts a request in one atomic step. A key's first request starts a window of `window` milliseconds. */
  hit(key: string, window: number): RateCount | Promise<RateCount>;
}

export interface RateLimitOptions<C = Context> {
  /** Requests in a window, for each key. */
  limit: number;
  /** In milliseconds: a minute by default. */
  window?: number;
  /** The client's address by default, and for IPv6 its /64, since one client has all of that. */
  key?: (ctx: C) => string;
  store?: RateLimitStore;
  /** Keeps apart limits that share a store. By default those of one limit and window count together. */
  name?: string;
  /** How many keys the memory store holds: 100,000 by default. Past that it forgets those unseen for longest. */
  maxKeys?: number;
}

function memoryCounts(maxKeys: number): RateLimitStore {
  warnIfManyWorkers('A rate limit', 'Give it { store: redisRateLimitStore({ url }) } from picoveb/redis.');
  const counts = new ExpiringMap<number>(maxKeys);
  return {
    hit(key, window) {
      const now = Date.now();
      const { value = 0, expires = now + window } = counts.get(key) ?? {};
      counts.set(key, value + 1, expires);
      return { count: value + 1, resetIn: expires - now };
    },
  };
}

function addressKey({ req }: Context): string {
  if (!req.ip.includes(':')) return req.ip;
  const [front, back = []] = req.ip.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [...front, ...Array(Math.max(8 - front.length - back.length, 0)).fill('0'), ...back];
  return groups
    .slice(0, 4)
    .map((group) => Number.parseInt(group, 16).toString(16))
    .join(':');
}

/** Counts in fixed windows. Past the limit the answer is 429 with Retry-After; if the store fails, 503. */
export function rateLimit<C extends Context = Context>(options: RateLimitOptions<C>): MiddlewareHooks<C> {
  checkNames('rateLimit()', options, ['limit', 'window', 'key', 'store', 'name', 'maxKeys']);
  const limit = checkAmount('limit', options.limit, 0, Number.MAX_SAFE_INTEGER);
  const window = checkAmount('window', options.window ?? 60_000, 1, Number.MAX_SAFE_INTEGER);
  const { key = addressKey, name = `${limit}/${window}` } = options;
  const store = options.store ?? memoryCounts(checkAmount('maxKeys', options.maxKeys ?? 100_000, 1));

  function decide(ctx: Context, { count, resetIn }: RateCount): void {
    const { res } = partsOf(ctx);
    const seconds = Math.max(Math.ceil(resetIn / 1000), 1);
    res.set(field('RateLimit-Limit', limit, false));
    res.set(field('RateLimit-Remaining', Math.max(limit - count, 0), false));
    res.set(field('RateLimit-Reset', seconds, false));
    if (count > limit) throw new HttpError(429, undefined, { headers: { 'Retry-After': `${seconds}` } });
  }
  const unavailable = (cause: unknown): never => {
    throw new HttpError(503, undefined, { cause, headers: { 'Retry-After': '1' } });
  };

  return {
    before(ctx) {
      const given = `${key(ctx)}`;
      const short = given.length > 64 ? createHash('sha256').update(given).digest('base64url') : given;
      const counted = store.hit(`${name}:${short}`, window);
      if (!isThenable(counted)) return decide(ctx, counted);
      return Promise.resolve(counted).then((result) => decide(ctx, result), unavailable);
    },
  };
}
