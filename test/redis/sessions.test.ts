import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { freePort } from '../helpers/processes.js';
import { startRedis } from '../helpers/redis.js';
import { opened } from '../helpers/redis-load.js';
import { checkLogins } from '../helpers/session-model.js';
import { loginSite, plain } from '../helpers/sessions.js';

async function open(context) {
  const redis = await startRedis(context);
  return { ...redis, store: opened(redisStore, { url: redis.url }) };
}

const idOf = (cookie) => cookie.slice(4, 47);

const SLOW = { timeout: 120_000 };

test('logins hold in Redis', SLOW, async (context) => checkLogins((await open(context)).store, 100));

test('logins hold in Redis without the optional methods', SLOW, async (context) =>
  checkLogins(plain((await open(context)).store), 50, { atomic: false }),
);

test('a rotation leaves one record, and a note of format 1 that expires', async (context) => {
  const { store, cli } = await open(context);
  const { call } = loginSite({ store, idleTimeout: 60_000 });
  const old = await call(undefined, 'set', 'ada');
  const id = idOf(await call(old, 'rotate'));
  const note = `picoveb:v1:rotated:{picoveb:v1:session:${idOf(old)}}`;
  expect((await cli('keys', '*')).split('\n').sort()).toEqual([note, `picoveb:v1:session:${id}`]);
  expect([await cli('get', note), Math.ceil((await cli('pttl', note)) / 60_000)]).toEqual([id, 1]);
});

test('the keys of a rotation share a slot, under a prefix with a hash tag too', async (context) => {
  const { url, cli, child } = await startRedis(context, '--cluster-enabled', 'yes', '--cluster-port', await freePort());
  await cli('cluster', 'addslotsrange', 0, 16_383);
  await child.says(/Cluster state changed: ok/);
  for (const prefix of ['picoveb', '{shop}']) {
    const { call, who } = loginSite({ store: opened(redisStore, { url, prefix }) });
    expect(await who(await call(await call(undefined, 'set', 'ada'), 'rotate')), prefix).toBe('ada');
  }
});

test('what version 0.1.0 stored opens, rotates and ends', async (context) => {
  const { secret, cookie, keys } = JSON.parse(readFileSync(new URL('fixtures/stores-v1.json', import.meta.url)));
  const { store, cli, url } = await open(context);
  for (const [key, value] of Object.entries(keys)) await cli('set', key, value, 'PX', 60_000);
  const { call, who } = loginSite({ secret, store, absoluteTimeout: 36_500 * 86_400_000 });
  expect(await who(cookie)).toBe('Zoë');
  const next = await call(cookie, 'rotate');
  expect([await who(cookie), await who(next)]).toEqual(['nobody', 'Zoë']);
  await call(cookie, 'destroy');
  expect(await who(next)).toBe('nobody');

  const counts = opened(redisRateLimitStore, { url });
  expect((await counts.hit('api:client', 60_000)).count).toBe(3);
});
