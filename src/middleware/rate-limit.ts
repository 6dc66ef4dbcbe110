import { createHash } from 'node:crypto';
import type { Context } from '../context/context.js';
import { partsOf } from '../context/parts.js';
import { checkAmount, checkNames } from '../engine/settings.js';
import { isThenable, whenKnown } from '../engine/thenable.js';
import { HttpError, throwIfError } from '../http/errors.js';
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

type Key = string | number | null | undefined;

export interface RateLimitOptions<C = Context> {
  /** Requests in a window, for each key. */
  limit: number;
  /** In milliseconds: a minute by default. */
  window?: number;
  /** The client's address by default, and for IPv6 its /64, since one client has all of that. So too where it gives nothing. */
  key?: (ctx: C) => Key | Promise<Key>;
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

/** What a request has been counted under, so that it counts once however many limiters share a count. */
const counted = new WeakMap<
  Context,
  { store: RateLimitStore; key: string; answer: RateCount | Promise<RateCount> }[]
>();

function textOf(key: unknown): string {
  throwIfError(key);
  const text = `${key}`;
  if (typeof key !== 'string' && (typeof key === 'function' || text.startsWith('[object '))) {
    throw new TypeError('The key() of rateLimit() must give a string, and gave what is the same text for everybody');
  }
  return text.length > 64 ? createHash('sha256').update(text).digest('base64url') : text;
}

function unavailable(cause: unknown): never {
  throw new HttpError(503, undefined, { cause, headers: { 'Retry-After': '1' } });
}

/** Counts in fixed windows. Past the limit the answer is 429 with Retry-After; if the store fails, 503. */
export function rateLimit<C extends Context = Context>(options: RateLimitOptions<C>): MiddlewareHooks<C> {
  checkNames('rateLimit()', options, ['limit', 'window', 'key', 'store', 'name', 'maxKeys']);
  const limit = checkAmount('limit', options.limit, 0, Number.MAX_SAFE_INTEGER);
  const window = checkAmount('window', options.window ?? 60_000, 1, Number.MAX_SAFE_INTEGER);
  const { key = addressKey, name = `${limit}/${window}` } = options;
  const store = options.store ?? memoryCounts(checkAmount('maxKeys', options.maxKeys ?? 100_000, 1));

  function decide(ctx: Context, answer: RateCount): void {
    const { res } = partsOf(ctx);
    const [count, resetIn] = [Number(answer?.count), Number(answer?.resetIn)];
    if (Number.isNaN(count + resetIn)) unavailable(new TypeError("A rate limit's store must give { count, resetIn }"));
    const seconds = Math.max(Math.ceil(resetIn / 1000), 1);
    const remaining = Math.max(limit - count, 0);
    // Of several limits, the client is told the one that it will meet first, or must wait longest for.
    const told = Number(res.header('ratelimit-remaining'));
    if (count <= limit && (told < remaining || (told === remaining && Number(res.header('ratelimit-reset')) > seconds)))
      return;
    res.set(field('RateLimit-Limit', limit, false));
    res.set(field('RateLimit-Remaining', remaining, false));
    res.set(field('RateLimit-Reset', seconds, false));
    if (count > limit) throw new HttpError(429, undefined, { headers: { 'Retry-After': `${seconds}` } });
  }

  function hit(ctx: Context, given: unknown): unknown {
    // Those who have no key would otherwise share one. No key can be spelt to pass for such an address.
    const nothing = key !== addressKey && (given === undefined || given === null || given === '');
    const full = nothing ? `${name}/address:${addressKey(ctx)}` : `${name}:${textOf(given)}`;
    const earlier = counted.get(ctx) ?? [];
    const same = earlier.find((one) => one.store === store && one.key === full);
    let answer: RateCount | Promise<RateCount>;
    try {
      answer = same?.answer ?? store.hit(full, window);
    } catch (error) {
      unavailable(error);
    }
    counted.set(ctx, [...earlier, { store, key: full, answer }]);
    if (!isThenable(answer)) return decide(ctx, answer);
    return Promise.resolve(answer).then((result) => decide(ctx, result), unavailable);
  }

  return { before: (ctx) => whenKnown(key(ctx), (given) => hit(ctx, given)) };
}
