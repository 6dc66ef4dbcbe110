import { expect, onTestFinished, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { redisBackend } from '../../src/redis/index.js';
import { openEvents } from '../helpers/frames.js';
import { collectGarbage } from '../helpers/garbage.js';
import { freePort, run, script } from '../helpers/processes.js';
import { APP_USER, startAddress, startRedis } from '../helpers/redis.js';
import { makeApp, recordingLogger, serve, sleep, until } from '../helpers/server.js';
import { sinkServer } from '../helpers/sinks.js';
import { hubApp, Subscriber } from '../helpers/subscriber.js';

const KEY = 'picoveb:v1:hub:default';

async function node({ url }, hubOptions, backendOptions) {
  const logger = recordingLogger();
  const hub = new Hub({ backend: redisBackend({ url, logger, ...backendOptions }), ...hubOptions });
  onTestFinished(() => hub.close());
  const server = await serve(hubApp(hub, makeApp()));
  const open = (id) => openEvents(server, '/events?topics=a', id ? { 'Last-Event-ID': id } : {});
  async function live() {
    const client = await open();
    expect((await firstKnown(client)).event).toBe('position');
    return client;
  }
  return { hub, server, open, live, logs: logger.lines };
}

/** A client that has to wait long for Redis is first told that its position is unknown. */
async function firstKnown(client) {
  const event = await client.next();
  return event.id === 'unknown' ? client.next() : event;
}

async function publishOnceBack(hub, data) {
  let id;
  await until(async () => {
    id = await hub.publish('a', { data }).catch(() => {});
    return id;
  });
  return id;
}

test('an id from one process resumes on another', async (context) => {
  const redis = await startRedis(context);
  const [one, two] = [await node(redis), await node(redis)];
  const watcher = await two.live();
  const first = await one.hub.publish('a', { data: 'žluťoučký\nkůň' });
  await two.hub.publish('other', { data: 'not ours' });
  const second = await two.hub.publish('a', { event: 'post', data: { n: 1 } });
  const events = [
    { id: first, data: 'žluťoučký\nkůň' },
    { id: second, event: 'post', data: '{"n":1}' },
  ];
  expect([await watcher.next(), await watcher.next()]).toEqual(events);
  expect(await (await one.open(first)).next()).toEqual(events[1]);
});

test('hubs of other names or prefixes keep apart, and each takes two connections', async (context) => {
  const redis = await startRedis(context);
  const [main, named, prefixed] = await Promise.all(
    [{}, { name: 'chat' }, { prefix: 'shop' }].map((options) => node(redis, {}, options)),
  );
  const clients = await Promise.all(Array.from({ length: 30 }, main.live));
  await Promise.all([named, prefixed].map(({ hub }) => hub.publish('a', { data: 'elsewhere' })));
  await Promise.all(Array.from({ length: 30 }, (_, topic) => main.hub.publish(`${topic}`, { data: 0 })));
  await main.hub.publish('a', { data: 'here' });
  for (const client of clients) expect((await client.next()).data).toBe('here');
  expect((await redis.cli('keys', '*')).split('\n').sort()).toEqual([
    'picoveb:v1:hub:chat',
    'picoveb:v1:hub:default',
    'shop:v1:hub:default',
  ]);
  await until(async () => (await redis.cli('client', 'list')).split('\n').length === 3 * 2 + 1);
});

test('a stream in format v1 opens', async (context) => {
  const redis = await startRedis(context);
  for (const entry of [
    '0-1|log|first|tag|first|prev||start|0|size|0|topic||event||json|0|data|',
    '1-1|log|first|tag|abc|prev|first|start|0|size|12|topic|a|event|post|json|1|data|{"n":1}',
  ]) {
    await redis.cli('xadd', KEY, ...entry.split('|'));
  }
  const { hub, open } = await node(redis);
  const client = await open('first-0');
  expect(await client.next()).toEqual({ id: 'abc-1', event: 'post', data: '{"n":1}' });
  expect(await hub.publish('a', { data: 'next' })).toMatch(/-2$/);
  expect((await client.next()).data).toBe('next');
});

test.for([
  ['too old', { replay: 2 }, (id) => id],
  ['beyond the bytes that are kept', { replayBytes: 2500 }, (id) => id],
  ['from another log', {}, () => 'zzzzzzzz-1'],
  ['from the future', {}, (id) => `${id}99`],
  ['no id at all', {}, () => 'NaN'],
])('an id that is %s gets reset', async ([, options, idFrom], context) => {
  const { hub, open } = await node(await startRedis(context), options);
  const ids = await Promise.all([1, 2, 3, 4].map(() => hub.publish('a', { data: 'x'.repeat(1000) })));
  expect((await (await open(idFrom(ids[0]))).next()).event).toBe('reset');
});

test('the stream is bounded in events and bytes, and a burst larger than that arrives whole', async (context) => {
  const redis = await startRedis(context);
  const { hub, server } = await node(redis, { replay: 0, replayBytes: 0 });
  const subscriber = new Subscriber(server.port, 'a').connect();
  onTestFinished(() => subscriber.stop());
  await until(() => subscriber.seen.length === 1);
  const ids = await Promise.all(Array.from({ length: 10_000 }, (_, data) => hub.publish('a', { data })));
  const log = ids.map((id) => ({ id, topic: 'a' }));
  await until(() => subscriber.hasReached(log));
  expect(subscriber.audit(log)).toEqual({ lost: 0, repeated: 0, misordered: 0, resets: 0 });
  expect(await redis.cli('xlen', KEY)).toBe('1000');
  for (let i = 0; i < 12; i++) await hub.publish('b', { data: 'x'.repeat(1_000_000) });
  expect(await redis.cli('xlen', KEY)).toBe('8');
});

test('a replay larger than the backlog limit comes in pages', async (context) => {
  const { hub, open } = await node(await startRedis(context));
  const sizes = Array.from({ length: 400 }, (_, i) => (i % 40 === 1 ? 600_000 : 10));
  const [first, ...ids] = await Promise.all(sizes.map((size) => hub.publish('a', { data: 'x'.repeat(size) })));
  const client = await open(first);
  for (const id of ids) expect((await client.next()).id).toBe(id);
});

test('while Redis is away publish rejects, and the open streams go on when it returns', async (context) => {
  const redis = await startRedis(context, '--appendonly', 'yes');
  const { hub, live, open, logs } = await node(redis);
  const client = await live();
  const ids = [await hub.publish('a', { data: 1 }), await hub.publish('a', { data: 2 })];
  await redis.kill();
  await expect(hub.publish('a', { data: 'refused' })).rejects.toMatchObject({ code: 'PICOVEB_REDIS_UNAVAILABLE' });
  const returning = await open(ids[0]);
  await redis.start();
  ids.push(await publishOnceBack(hub, 3));
  for (const id of ids) expect((await client.next()).id).toBe(id);
  for (const id of ids.slice(1)) expect((await returning.next()).id).toBe(id);
  expect(logs.map(({ level }) => level)).toEqual(['warn', 'info']);
});

test('a hub that starts before Redis does waits for it', async (context) => {
  const redis = await startRedis(context);
  await redis.kill();
  const { hub, open } = await node(redis);
  const client = await open();
  await expect(hub.publish('a', { data: 0 })).rejects.toThrow(/Redis at 127.0.0.1:\d+ is unavailable: .*ECONNREFUSED/);
  await redis.start();
  await publishOnceBack(hub, 'first');
  expect([(await firstKnown(client)).event, (await client.next()).data]).toEqual(['position', 'first']);
});

test('a client that is cut off from a hub which has not reached Redis is told that it may have missed events', async (context) => {
  const client = await (await node({ url: `redis://127.0.0.1:${await freePort()}` })).open();
  const { event, id } = await client.next();
  const other = await node(await startRedis(context));
  await other.hub.publish('a', { data: 'missed' });
  expect([event, await (await other.open(id)).next()]).toMatchObject(['position', { event: 'reset' }]);
});

test('a Redis that hangs fails publish after the timeout', async (context) => {
  const redis = await startRedis(context);
  const { hub, live } = await node(redis, {}, { timeout: 400 });
  const client = await live();
  redis.child.kill('SIGSTOP');
  await expect(hub.publish('b', { data: 0 })).rejects.toMatchObject({ code: 'PICOVEB_REDIS_UNAVAILABLE' });
  redis.child.kill('SIGCONT');
  await publishOnceBack(hub, 'back');
  expect((await client.next()).data).toBe('back');
});

test.for(['restart', 'flush'])(
  'after a %s that empties Redis comes reset, and then all that is new',
  async (how, context) => {
    const redis = await startRedis(context);
    const { hub, live, open } = await node(redis);
    const client = await live();
    const old = await hub.publish('a', { data: 'old' });
    await client.next();
    if (how === 'flush') await redis.cli('flushall');
    else await redis.kill().then(redis.start);
    await publishOnceBack(hub, 'new');
    expect([(await client.next()).event, (await client.next()).data]).toEqual(['reset', 'new']);
    expect((await (await open(old)).next()).event).toBe('reset');
  },
);

test('numbers that a rolled-back Redis gives out again are not taken for the old events', async (context) => {
  const redis = await startRedis(context);
  const { live, open } = await node(redis);
  // It ends before it can find its event missing, so only the chain tells.
  const { hub } = await node(redis);
  const saved = await hub.publish('a', { data: 'saved' });
  await redis.cli('save');
  await sleep(50);
  const client = await live();
  const lost = await hub.publish('a', { data: 'lost' });
  await until(async () => (await client.next()).id === lost);
  await hub.close();
  await redis.kill().then(redis.start);
  const other = await node(redis);
  const again = await publishOnceBack(other.hub, 'again');
  await other.hub.publish('a', { data: 'more' });
  expect(again.split('-')[1]).toBe(lost.split('-')[1]);
  expect((await client.next()).event).toBe('reset');
  expect((await (await open(lost)).next()).event).toBe('reset');
  expect((await (await open(saved)).next()).data).toBe('again');
});

/** A hub that cannot reach Redis until `reach()`, with a client that subscribed between two events of another. */
async function lateHub(redis, login = {}) {
  const address = await startAddress({ port: await freePort() });
  const [other, late] = [await node(redis, {}, login), await node(address, {}, login)];
  await other.hub.publish('a', { data: 'before' });
  await until(() => late.logs.length > 0);
  await sleep(500);
  const client = await late.open();
  await other.hub.publish('a', { data: 'after' });
  return { client, other, reach: () => Object.assign(address, { to: redis }) };
}

test('a client of a hub that reaches Redis late gets what was published since it subscribed', async (context) => {
  const { client, reach } = await lateHub(await startRedis(context));
  reach();
  expect([(await firstKnown(client)).event, (await client.next()).data]).toEqual(['position', 'after']);
});

test('it gets reset if that has been trimmed', async (context) => {
  const redis = await startRedis(context);
  const { client, other, reach } = await lateHub(redis);
  await other.hub.publish('b', { data: 'kept' });
  await redis.cli('xtrim', KEY, 'maxlen', 1);
  reach();
  expect((await firstKnown(client)).event).toBe('reset');
});

test("a user who is denied Redis's clock has a working hub, and reset where the clock is needed", async (context) => {
  const redis = await startRedis(context);
  await redis.cli('acl', 'setuser', ...APP_USER.split(' '), '-time');
  const { client, other, reach } = await lateHub(redis, { username: 'app', password: 'secret' });
  reach();
  expect((await firstKnown(client)).event).toBe('reset');
  await other.hub.publish('a', { data: 'live' });
  expect((await client.next()).data).toBe('live');
});

test.for([
  ['first', 2],
  ['middle', 3],
  ['newest', 4],
])('a replay whose %s entry is deleted ends in reset before it, and the log goes on', async ([, number], context) => {
  const redis = await startRedis(context);
  const { hub, open } = await node(redis);
  const [first] = await Promise.all([1, 2, 3, 4].map((data) => hub.publish('a', { data })));
  await redis.cli('xdel', KEY, `${number}-1`);
  const client = await open(first);
  const got = [];
  while (got.at(-1) !== 'reset') got.push(await client.next().then(({ event, data }) => event ?? data));
  expect(got).toEqual([...['2', '3'].slice(0, Math.min(number - 2, got.length - 1)), 'reset']);
  const id = await hub.publish('a', { data: 'live' });
  await until(async () => (await client.next()).id === id);
});

test('a hub that has never reached Redis lets go of the clients that have left', async () => {
  const logger = recordingLogger();
  const hub = new Hub({ backend: redisBackend({ url: `redis://127.0.0.1:${await freePort()}`, logger }) });
  onTestFinished(() => hub.close());
  const streams = [];
  const app = makeApp().get('/events', (ctx) =>
    ctx.sse((stream) => {
      streams.push(new WeakRef(stream));
      hub.subscribe('a', stream);
    }),
  );
  const server = await serve(app);
  for (let i = 0; i < 3; i++) (await openEvents(server)).socket.destroy();
  await until(() => {
    collectGarbage();
    return streams[0].deref() === undefined;
  });
});

test('two hubs on one log cannot share a sink', async (context) => {
  const redis = await startRedis(context);
  const [one, twin, other] = await Promise.all([{}, {}, { name: 'other' }].map((options) => node(redis, {}, options)));
  const { sink } = await (await sinkServer()).open('sse');
  const stop = one.hub.subscribe('a', sink);
  other.hub.subscribe('a', sink);
  expect(() => twin.hub.subscribe('b', sink)).toThrow(/another hub on the same log/);
  expect(twin.hub.stats()).toEqual({ subscribers: 0, topics: 0 });
  stop();
  twin.hub.subscribe('b', sink);
  expect(twin.hub.count('b')).toBe(1);
});

test('close() stores what waits, and a program that forgets to close still ends', async (context) => {
  const redis = await startRedis(context);
  const source = `import { Hub } from 'picoveb'; import { redisBackend } from 'picoveb/redis';
    const [closed, forgotten] = [1, 2].map(() => new Hub({ backend: redisBackend({ url: '${redis.url}' }) }));
    closed.publish('a', { data: 1 });
    await closed.close();
    console.log(await forgotten.publish('a', { data: 2 }));`;
  expect(await run(process.execPath, [script(source)])).toEqual({
    code: 0,
    stdout: expect.stringMatching(/-2\n$/),
    stderr: '',
  });
});
