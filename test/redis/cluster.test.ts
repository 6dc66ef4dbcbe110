import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { certificates } from '../helpers/certificates.js';
import { freePort } from '../helpers/processes.js';
import { APP_USER, startCluster, startRedis } from '../helpers/redis.js';
import { expectPublisherExits, opened, startLoad } from '../helpers/redis-load.js';
import { sleep } from '../helpers/server.js';
import { checkLogins } from '../helpers/session-model.js';
import { loginSite } from '../helpers/sessions.js';

const SLOW = { timeout: 120_000 };

test('slots move under load, with TLS and an ACL user, and nothing fails', SLOW, async (context) => {
  const { options, move, nodeOf } = await startCluster(context, { password: 'admin', tls: true, users: [APP_USER] });
  const load = await startLoad({
    cluster: `rediss://app:secret@${options.cluster[0]}`,
    tls: { ca: certificates(context).ca },
    timeout: 20_000,
  });
  for (const key of load.keys) {
    const { cli } = await nodeOf(key);
    expect(await cli('cluster', 'getkeysinslot', await cli('cluster', 'keyslot', key), 1)).toContain(key);
    // A rotation changes two keys, so it waits for the move to end.
    await move(key, (step) => (key === '{load}' && step !== 'closed' ? sleep(50) : load.progress()));
  }
  await load.check();
});

test('the stores work on every node, and what version 0.1.0 stored opens', SLOW, async (context) => {
  const { nodes, options, move, nodeOf } = await startCluster(context);
  const { secret, cookie, keys } = JSON.parse(readFileSync(new URL('fixtures/stores-v1.json', import.meta.url)));
  for (const [key, value] of Object.entries(keys)) await (await nodeOf(key)).cli('set', key, value, 'PX', 600_000);
  const cluster = [`127.0.0.1:${await freePort()}`, { host: '127.0.0.1', port: nodes[2].port }];
  const store = opened(redisStore, { cluster });
  const { call, who } = loginSite({ secret, store, absoluteTimeout: 36_500 * 86_400_000 });
  expect(await who(await call(cookie, 'rotate'))).toBe('Zoë');
  await checkLogins(store, 20);

  const counts = opened(redisRateLimitStore, options);
  expect((await counts.hit('api:client', 60_000)).count).toBe(3);
  const clients = ['{', '}{a}', '{}', 'žluťoučký', ...'abcdefgh'];
  const hitAll = () => Promise.all(clients.map(async (client) => (await counts.hit(client, 600_000)).count));
  expect([await hitAll(), await hitAll()]).toEqual([1, 2].map((count) => clients.map(() => count)));

  // A move that is left half done holds up a rotation only for its timeout.
  const hasty = opened(redisStore, { ...options, timeout: 500 });
  await store.create('id', 'record', 60_000);
  await move('picoveb:v1:session:id', async (step) => {
    if (step === 'opened') await expect(hasty.retire('id', 'next', 1000)).rejects.toThrow(/is unavailable/);
    expect(await store.get('id', 60_000)).toBe('record');
  });

  const lone = opened(redisRateLimitStore, { url: nodes[0].url });
  await expect(Promise.all(clients.map((client) => lone.hit(client, 1)))).rejects.toThrow(
    /Give its address as cluster/,
  );

  await expectPublisherExits(options);

  // A node that is frozen holds up neither the map nor the others.
  nodes[0].child.kill('SIGSTOP');
  const fresh = opened(redisRateLimitStore, { ...options, timeout: 600_000 });
  const waiting = clients.map((client) => fresh.hit(client, 600_000));
  expect((await Promise.any(waiting)).count).toBeGreaterThan(2);
  nodes[0].child.kill('SIGCONT');
  await Promise.all(waiting);
});

test.for([
  ['no cluster', () => [], /cluster support disabled/],
  ['not set up', (port) => ['--cluster-enabled', 'yes', '--cluster-port', port], /Has the cluster been created/],
  ['locked', () => ['--requirepass', 'pw'], /NOAUTH/],
])('a node that is %s is named as the cause', async ([, settings, message], context) => {
  const { url } = await startRedis(context, ...settings(await freePort()));
  await expect(opened(redisStore, { cluster: url }).get('id', 1)).rejects.toMatchObject({
    code: 'PICOVEB_REDIS_UNAVAILABLE',
    message: expect.stringMatching(message),
  });
});
