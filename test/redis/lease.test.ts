// When a reader takes a producer for dead. That turns on milliseconds, so Redis and the clock are played here.
import { expect, onTestFinished, test, vi } from 'vitest';
import { RemoteFeed } from '../../src/redis/streams/remote-feed.js';
import { sleep } from '../helpers/server.js';

const LEASE = 10_000;
const NEVER = Number.POSITIVE_INFINITY;
const within = (now, [from, to] = []) => now >= from && now < to;

/**
 * When a stream was lost, if it was. Times count from the producer's last renewal before the trouble, and from `back`
 * on it renews again. Until then Redis has a lease up to `expiry`, which from `stale` on is over, and from `empty` on gone.
 */
async function lostAt({ lease = LEASE, expiry = lease * 0.95, back = NEVER, stale, empty, stalls, fails, lag = 1 }) {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const began = performance.now();
  const now = () => performance.now() - began;
  let reason;
  function statusFor(act) {
    if (now() >= empty && now() < back) return undefined;
    const left = now() >= back ? lease * 0.9 : (now() >= stale ? 0 : expiry) - now();
    if (act === 'judge' && left <= 0) reason = 'lost';
    return { tag: 'tag', head: 0, reason, left };
  }
  async function read(_key, act) {
    await sleep(within(now(), stalls) ? stalls[1] - now() : lag);
    if (within(now(), fails)) throw new Error('Redis is away');
    return statusFor(act);
  }
  const feed = new RemoteFeed('key', statusFor('look'), { terms: { lease }, recovering: false, read }, () => {});
  let at = NEVER;
  feed.join({ hear: () => (at = feed.ending === 'lost' ? now() : Number.NaN) });
  await vi.advanceTimersByTimeAsync(lease * 5);
  return at;
}

test.for([
  ['Redis is away for more than two leases', { fails: [500, 25_000], back: 25_500 }],
  ['Redis stalls for more than a lease', { stalls: [500, 12_000], back: 12_500 }],
  ['Redis stalls, and another without the stream takes over', { stalls: [500, 12_000], empty: 12_000, back: 14_000 }],
  ['a stall ends with the lease, and the reader is served first', { lease: 400, stalls: [50, 390], back: 391 }],
  ['a replica that knows only an old lease takes over unnoticed', { stale: 500, back: 2500 }],
  ['its first reader comes right after an outage that the process never noticed', { expiry: -5000, back: 700 }],
])('a stream whose producer lives is not lost when %s', async ([, story]) => {
  expect(await lostAt(story)).toBe(NEVER);
});

test.for([
  ['while it is read', {}, LEASE],
  ['and Redis is flushed', { empty: 500 }, LEASE],
  ['long before it is read', { expiry: -5000 }, 1200],
  ['during an outage', { fails: [500, 25_000] }, 25_200 + LEASE],
  ['and Redis is always slow', { lag: 2500 }, 4 * LEASE],
])('a stream whose producer dies %s is lost in time', async ([, story, limit]) => {
  expect(await lostAt(story)).toBeLessThanOrEqual(limit);
});
