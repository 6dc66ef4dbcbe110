import { expect, test } from 'vitest';
import { Connection, resolveSettings } from '../../src/redis/connection.js';
import { isDemoted, Refusal } from '../../src/redis/errors.js';
import { redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { told } from '../helpers/answers.js';
import { freePort } from '../helpers/processes.js';
import { poll, startAddress, startRedis } from '../helpers/redis.js';
import { hubNode, opened } from '../helpers/redis-load.js';
import { node, running } from '../helpers/redis-streams.js';
import { until } from '../helpers/server.js';

const orphan = async ({ cli }) => cli('replicaof', '127.0.0.1', await freePort());

async function twoBehindOneAddress(context, ...settings) {
  const [old, next] = await Promise.all([startRedis(context, ...settings), startRedis(context)]);
  return { old, next, address: await startAddress(old) };
}

async function startLoading({ cli }) {
  await cli('debug', 'populate', 20_000);
  await cli('config', 'set', 'key-load-delay', 1000, 'loading-process-events-interval-bytes', 1024);
  void cli('debug', 'reload');
  await poll(async () => (await cli('ping')).includes('LOADING'));
}

async function startLooping({ cli }) {
  void cli('eval', 'while true do end', 0);
  await poll(async () => (await cli('ping')).includes('BUSY'));
}

const DEMOTIONS = [
  ['READONLY', [], orphan],
  ['MASTERDOWN', ['--replica-serve-stale-data', 'no'], orphan],
  ['NOREPLICAS', [], ({ cli }) => cli('config', 'set', 'min-replicas-to-write', 1)],
  ['LOADING', ['--enable-debug-command', 'yes'], startLoading],
  ['BUSY', ['--lua-time-limit', 50], startLooping],
];

test.for(DEMOTIONS)(
  'on %s, commands and scripts go to where the address now leads',
  async ([word, settings, demote], context) => {
    const { old, next, address } = await twoBehindOneAddress(context, ...settings);
    const { url } = address;
    const [store, counts, stuck] = [
      opened(redisStore, { url }),
      opened(redisRateLimitStore, { url }),
      opened(redisStore, { url: old.url }),
    ];
    const write = () =>
      Promise.all([store.create('id', 'record', 60_000), ...[1, 2, 3].map(() => counts.hit('key', 60_000))]);
    await Promise.all([write(), stuck.delete('other')]);
    await demote(old);
    address.to = next;
    await write();
    expect(await next.cli('mget', 'picoveb:v1:session:id', 'picoveb:v1:rate:key')).toBe('record\n3');
    await expect(stuck.create('id', 'record', 1)).rejects.toMatchObject({
      code: 'PICOVEB_REDIS_UNAVAILABLE',
      message: expect.stringMatching(demote === orphan ? /lost its primary|MASTERDOWN/ : word),
    });
  },
);

/** Each of these gets ready, and gives what is to hold once the address leads to `next`. */
async function hubAt({ url }, next) {
  const { hub, listen } = await hubNode({ url, timeout: 2000 });
  const client = await listen();
  await hub.publish('a', { data: 'before' });
  expect((await client.next()).data).toBe('before');
  return async () => {
    await hub.publish('a', { data: 'after' });
    let event = await client.next();
    expect(event.event).toBe('reset');
    while (event.event === 'reset') event = await client.next();
    expect([event.data, await next.cli('exists', 'picoveb:v1:hub:default')]).toEqual(['after', '1']);
  };
}

async function streamAt({ url }, next) {
  const { source, readers } = await running({ url }, { lease: 4000 });
  return async () => {
    source.items.write('after');
    for (const reader of readers) expect(told(await reader.take(1))).toEqual(['after']);
    const late = node({ url: next.url }, { lease: 4000 });
    expect(await late.answers.cancel('a')).toBe(true);
    for (const reader of readers) expect(told(await reader.rest())).toEqual(['<cancelled>']);
    expect(source.signal.aborted).toBe(true);
    expect(told(await (await late.read('a')).rest())).toEqual(['first', 'after', '<cancelled>']);
  };
}

test.for(DEMOTIONS)('on %s, a hub, a stream and their readers move along', async ([, settings, demote], context) => {
  const { old, next, address } = await twoBehindOneAddress(context, ...settings);
  const checks = await Promise.all([hubAt(address, next), streamAt(address, next)]);
  address.to = next;
  await demote(old);
  await Promise.all(checks.map((check) => check()));
});

test.for([
  ["ERR Error running script (call to f_0a): @user_script:2: @user_script: 2: -READONLY You can't write", true],
  ['UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)', true],
  ['CLUSTERDOWN The cluster is down', true],
  ["NOPERM No permissions to access the 'rate:READONLY -LOADING ' key", false],
  ['BUSYKEY Target key name already exists.', false],
])('"%s" asks for another server: %s', ([message, expected]) => {
  expect(isDemoted(new Refusal(message))).toBe(expected);
});

test.for([
  ['has lost its primary', [], orphan],
  ['takes writes', ['--replica-read-only', 'no'], orphan],
  ['does not tell its state', ['--rename-command', 'role', ''], orphan],
  [
    'follows another',
    ['--repl-diskless-sync', 'no'],
    async ({ cli }, context) =>
      cli('replicaof', '127.0.0.1', (await startRedis(context, '--repl-diskless-sync', 'no')).port),
  ],
])('a hub that only listens leaves a replica that %s', async ([, settings, demote], context) => {
  const { old, next, address } = await twoBehindOneAddress(context, ...settings);
  const { listen } = await hubNode({ url: address.url, timeout: 2000 });
  const client = await listen();
  const connections = async () => Number(/total_connections_received:(\d+)/.exec(await old.cli('info', 'stats'))[1]);
  await demote(old, context);
  // The address lags, so the hub comes back to the old one first. Each look is a connection too.
  let last = await connections();
  await poll(async () => last + 1 < (last = await connections()));
  address.to = next;
  await (await hubNode({ url: next.url })).hub.publish('a', { data: 'after' });
  let event = await client.next();
  expect(event.event).toBe('reset');
  while (event.event === 'reset') event = await client.next();
  expect(event.data).toBe('after');
});

test('a reader that was not blocked when its server was demoted leaves it, and takes its subscriber along', async (context) => {
  const { old, next, address } = await twoBehindOneAddress(context);
  const heard = [];
  const settings = { ...resolveSettings('a test', { url: address.url }), onMessage: (_, text) => heard.push(text) };
  const [reader, subscriber] = [1, 2].map(() => opened(() => new Connection(settings)));
  await Promise.all([reader.call('get', 'key'), subscriber.call('subscribe', 'news'), next.cli('set', 'key', 'new')]);
  await orphan(old);
  address.to = next;
  await until(async () => (await reader.call('get', 'key')) === 'new');
  await subscriber.call('subscribe', 'news');
  expect(await next.cli('publish', 'news', 'hello')).toBe('1');
  await until(() => heard[0] === 'hello');
});

test('a hub that only listens can be given a replica', async (context) => {
  const primary = await startRedis(context, '--repl-diskless-sync', 'no');
  const { hub } = await hubNode({ url: primary.url });
  await hub.publish('a', { data: 'before' });
  const replica = await startRedis(context, '--replicaof', '127.0.0.1', primary.port);
  await replica.child.says(/Finished with success/);
  const client = await (await hubNode({ url: replica.url })).listen();
  await hub.publish('a', { data: 'after' });
  expect((await client.next()).data).toBe('after');
});

test('a server that does not know HELLO, as a proxy may not, is used all the same', async (context) => {
  const { url } = await startRedis(context, '--rename-command', 'hello', '');
  expect(await opened(redisStore, { url }).get('id', 1)).toBe(null);
});
