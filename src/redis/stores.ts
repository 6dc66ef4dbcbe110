import type { RateLimitStore } from '../middleware/rate-limit.js';
import type { SessionStore } from '../middleware/session-store.js';
import { builtIn, type Succession } from '../middleware/session-succession.js';
import { Connection, resolveSettings, script } from './connection.js';
import type { RedisOptions } from './options.js';

const HIT = script(`
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return { count, redis.call('PTTL', KEYS[1]) }`);

// Two keys, since a note under the session's own key would be a record to an earlier release's SET XX.
const RETIRE = script(`
local record = redis.call('GET', KEYS[1])
if not record then return false end
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
redis.call('DEL', KEYS[1])
return record`);

/** Sessions that every process shares. */
export function redisStore(options: RedisOptions): SessionStore & { close(): Promise<void> } {
  const settings = resolveSettings('redisStore()', options);
  const redis = new Connection(settings);
  const keyOf = (id: string): string => `${settings.prefix}session:${id}`;
  // The braces put it in the same slot of a cluster as the session's key.
  const noteOf = (id: string): string => `${settings.prefix}rotated:{${keyOf(id)}}`;
  const store: SessionStore & Succession & { close(): Promise<void> } = {
    get: (id, ttl) => redis.call<string | null>('getex', keyOf(id), 'PX', ttl),
    create: async (id, record, ttl) => void (await redis.call('set', keyOf(id), record, 'PX', ttl)),
    update: async (id, record, ttl) => (await redis.call('set', keyOf(id), record, 'PX', ttl, 'XX')) !== null,
    delete: async (id) => void (await redis.call('del', keyOf(id))),
    retire: (id, next, ttl) => redis.run<string | null>(RETIRE, [keyOf(id), noteOf(id)], [next, ttl]),
    successor: (id) => redis.call<string | null>('get', noteOf(id)),
    close: () => redis.close(),
  };
  return builtIn(store, false);
}

/** Counts for rateLimit() that every process shares. */
export function redisRateLimitStore(options: RedisOptions): RateLimitStore & { close(): Promise<void> } {
  const settings = resolveSettings('redisRateLimitStore()', options);
  const redis = new Connection(settings);
  return {
    async hit(key, window) {
      const [count, resetIn] = await redis.run<number[]>(HIT, [`${settings.prefix}rate:${key}`], [window]);
      return { count, resetIn };
    },
    close: () => redis.close(),
  };
}
