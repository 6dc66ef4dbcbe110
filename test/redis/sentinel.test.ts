import { expect, test } from 'vitest';
import { redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { certificates } from '../helpers/certificates.js';
import { freePort } from '../helpers/processes.js';
import { APP_USER, poll, startSentinels } from '../helpers/redis.js';
import { expectPublisherExits, opened, startLoad } from '../helpers/redis-load.js';

const SLOW = { timeout: 120_000 };
const connectionsOf = async ({ cli }) =>
  (await cli('client', 'list')).split('\n').filter((line) => line.includes('user=app'));

test(
  'the primary is killed under load, with TLS, an ACL user and a password for the sentinels',
  SLOW,
  async (context) => {
    const secrets = { password: 'admin', sentinelPassword: 'watch', tls: true, users: [APP_USER] };
    const { primary, replica, options, crash } = await startSentinels(context, secrets);
    const login = { username: 'app', password: 'secret', sentinelPassword: 'watch' };
    const load = await startLoad({ ...options, ...login, db: 2, tls: { ca: certificates(context).ca } });
    await load.failOver(primary, replica, crash);
    await load.check();
    expect(await replica.cli('info', 'keyspace')).toMatch(/^# Keyspace\s+db2:[^\n]*$/);
  },
);

test('a primary that freezes is left as soon as the sentinels have replaced it', SLOW, async (context) => {
  const { primary, replica, options, crash } = await startSentinels(context);
  const load = await startLoad({ ...options, timeout: 600_000 });
  await load.failOver(primary, replica, () => crash('SIGSTOP'));
  primary.child.kill('SIGCONT');
  await load.check();
});

test('a primary that is replaced and goes on taking writes is left', SLOW, async (context) => {
  const { primary, replica, options, handOver } = await startSentinels(context, { users: [APP_USER] });
  const load = await startLoad({ ...options, username: 'app', password: 'secret' });
  // So it is when the sentinels cannot reach it.
  await primary.cli('acl', 'setuser', 'default', '-replicaof', '-slaveof', '-client|kill');
  await load.failOver(primary, replica, async () => {
    await handOver();
    await poll(async () => (await connectionsOf(primary)).length === 0);
  });
  await load.check();
  expect(await primary.cli('role')).toMatch(/^master/);
});

test('sentinels that are dead, frozen or behind do not mislead', SLOW, async (context) => {
  const { primary, replica, sentinels, options, handOver } = await startSentinels(context);
  const [behind, frozen, leader] = sentinels;
  // News of a failover spreads by PUBLISH, to the servers and to each sentinel.
  for (const { cli } of [primary, replica, ...sentinels]) await cli('acl', 'setuser', 'default', '-publish');
  await primary.cli('acl', 'setuser', 'default', '-replicaof', '-slaveof');
  await handOver(leader, []);
  await replica.cli('acl', 'setuser', 'default', '-replicaof', '-slaveof');
  frozen.child.kill('SIGSTOP');
  const dead = `127.0.0.1:${await freePort()}`;
  const store = opened(redisRateLimitStore, { ...options, sentinels: [dead, ...options.sentinels], timeout: 600_000 });
  await poll(async () => {
    await store.hit('key', 60_000).catch(() => {});
    return (await replica.cli('exists', 'picoveb:v1:rate:key')) === '1';
  });
  frozen.child.kill('SIGCONT');
  expect(await behind.cli('sentinel', 'get-master-addr-by-name', 'main')).toContain(primary.port);
});

test('the one sentinel that was given names the others, which serve once it is gone', SLOW, async (context) => {
  const { primary, sentinels, options, elect } = await startSentinels(context);
  const store = opened(redisStore, { ...options, sentinels: sentinels[0].address });
  await store.create('id', 'record', 60_000);
  await Promise.all([sentinels[0].kill(), primary.kill()]);
  await elect(sentinels[1]);
  await poll(() =>
    store.create('id', 'record', 60_000).then(
      () => true,
      () => false,
    ),
  );
});

test('one password serves both kinds of server, and mistakes are named', async (context) => {
  const { primary, sentinels, options } = await startSentinels(context, { password: 'pw', sentinelPassword: 'pw' });
  const get = (more) => opened(redisStore, { ...options, password: 'pw', ...more }).get('id', 1);
  expect(await get()).toBe(null);
  expect(await get({ password: undefined, sentinels: `redis://:pw@${sentinels[0].address}` })).toBe(null);
  for (const [mistake, message] of [
    [{ master: 'other' }, /monitors no master of that name/],
    [{ sentinelPassword: 'hunter2' }, /Check sentinelUsername and sentinelPassword.*WRONGPASS/],
    [{ sentinelPassword: 'pw', password: 'hunter2' }, new RegExp(`${primary.address} is unavailable: WRONGPASS`)],
    [{ sentinels: primary.address }, /is no sentinel/],
    [{ sentinels: undefined, master: undefined, url: sentinels[0].url }, /it is a sentinel\. Give it in sentinels/],
  ]) {
    await expect(get(mistake)).rejects.toMatchObject({
      code: 'PICOVEB_REDIS_UNAVAILABLE',
      message: expect.stringMatching(message),
    });
  }
});

test('close() leaves no connection, and a program that forgets it still ends', async (context) => {
  const { primary, sentinels, options } = await startSentinels(context, { users: [APP_USER] });
  const login = { username: 'app', password: 'secret', sentinelUsername: 'app', sentinelPassword: 'secret' };
  for (const { cli } of sentinels) await cli('acl', 'setuser', 'app', 'on', '>secret', '+sentinel');
  const store = redisStore({ ...options, ...login });
  const created = store.create('id', 'record', 60_000);
  await store.close();
  await created;
  for (const server of [primary, ...sentinels]) await poll(async () => (await connectionsOf(server)).length === 0);

  await expectPublisherExits(options);
});
