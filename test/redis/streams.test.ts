import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { eventsOf, manualSource, numbers, told } from '../helpers/answers.js';
import { startServer } from '../helpers/processes.js';
import { APP_USER, startAddress, startCluster, startRedis, startSentinels } from '../helpers/redis.js';
import { flawOf } from '../helpers/redis-load.js';
import { keyOf, node, running } from '../helpers/redis-streams.js';
import { sleep, until } from '../helpers/server.js';

const SLOW = { timeout: 120_000 };

test('a token goes to Redis while those before it await their answers', async (context) => {
  const redis = await startRedis(context);
  const address = await startAddress(redis);
  const [maker, other] = [node({ url: address.url }), node({ url: redis.url })];
  const source = manualSource();
  await maker.answers.start('a', source);
  const reader = await other.read('a');
  source.items.write('first');
  await (await maker.read('a')).take(1);
  await reader.take(1);
  const release = address.holdAnswers();
  for (const number of numbers(10)) {
    source.items.write(number);
    expect(told(await reader.take(1))).toEqual([number]);
  }
  release();
});

test('while Redis falls behind, tokens gather into few writes', async (context) => {
  const redis = await startRedis(context);
  const address = await startAddress(redis);
  const { answers, read } = node({ url: address.url });
  const sources = numbers(100).map(manualSource);
  await Promise.all(sources.map((source, id) => answers.start(id, source)));
  sources[0].items.write({ retry: 1 });
  await (await read(0)).take(1);
  const release = address.holdAnswers();
  for (const number of numbers(40)) {
    for (const { items } of sources) items.write(number);
    await sleep(2);
  }
  release();
  for (const { items } of sources) items.end();
  expect(told(await (await read(99)).rest())).toEqual([...numbers(40), '<complete>']);
  expect(Number(await redis.cli('xlen', keyOf(99)))).toBeLessThan(12);
});

test('a user who may not use channels gets everything, with a warning', async (context) => {
  const redis = await startRedis(context);
  await redis.cli('acl', 'setuser', ...APP_USER.split(' '), 'resetchannels');
  const { other, source, readers } = await running({ url: redis.url, username: 'app', password: 'secret' });
  source.items.end('last');
  expect(told(await readers[1].rest())).toEqual(['last', '<complete>']);
  expect(other.warnings).toMatchObject([{ message: expect.stringMatching(/denies .* channels/) }]);
});

test('names keep streams apart, and nothing stays in Redis once they have expired', async (context) => {
  const redis = await startRedis(context);
  const { source, readers } = await running({ url: redis.url }, { keep: 200.5 });
  expect((await node({ url: redis.url, name: 'jobs' }).request('a')).status).toBe(404);
  expect(await redis.cli('keys', '*')).toBe(keyOf('a'));
  source.items.end();
  for (const reader of readers) await reader.rest();
  await until(async () => (await redis.cli('keys', '*')) === '');
  await until(async () => (await redis.cli('pubsub', 'channels')) === 'picoveb:v1:stream:default:stops');
});

test('a stream in the format of version 1 opens', async (context) => {
  const redis = await startRedis(context);
  const { key, entries } = JSON.parse(readFileSync(new URL('fixtures/stream-v1.json', import.meta.url), 'utf8'));
  for (const [id, fields] of entries) await redis.cli('xadd', key, id, ...fields);
  const events = await (await node({ url: redis.url }).read('sample')).rest();
  expect(told(events)).toEqual(['one', 'two\nlines', '{"n":3}', '<complete>']);
  expect(told(await (await node({ url: redis.url }).read('sample', events[0].id)).rest())).toEqual(
    told(events).slice(1),
  );
});

describe('a producer in another process', () => {
  const program = (url, lease, listen) => `import { App, listenInWorkers, ResumableStreams } from 'picoveb';
    import { redisStreams } from 'picoveb/redis';
    import { setTimeout as sleep } from 'node:timers/promises';
    const answers = new ResumableStreams({ lease: ${lease}, backend: redisStreams({ url: '${url}' }) });
    const app = new App({ timeouts: { shutdown: 0 } }).onClose(() => answers.close());
    app.post('/:ms', (ctx) => answers.start('a', async function* (signal) {
      signal.onabort = () => console.log('aborted');
      yield 'first';
      yield await sleep(Number(ctx.params.ms), 'last', { signal });
    }));
    console.log((await ${listen}).url);`;

  async function produce(context, { lease, ms, listen = "app.listen({ port: 0, host: '127.0.0.1' })" }) {
    const { url } = await startRedis(context);
    const producer = await startServer(program(url, lease, listen));
    const other = node({ url }, { lease });
    expect(await (await fetch(`${producer.url}/${ms}`, { method: 'POST' })).json()).toBe(true);
    const reader = await other.read('a');
    expect(told(await reader.take(1))).toEqual(['first']);
    return { producer, other, reader };
  }

  test('that is killed with nobody reading leaves what it stored, and `lost`', async (context) => {
    const { producer, other, reader } = await produce(context, { lease: 500, ms: 60_000 });
    await reader.leave();
    await producer.stop('SIGKILL');
    expect(await other.answers.start('a', ['again'])).toBe(false);
    expect(told(await eventsOf(await other.request('a')).rest())).toEqual(['first', '<lost>']);
    expect(await other.answers.cancel('a')).toBe(false);
  });

  test('that is quiet keeps its lease, and one that froze past it is aborted when it wakes', async (context) => {
    const { producer, other, reader } = await produce(context, { lease: 1000, ms: 60_000 });
    const rest = reader.rest();
    expect(await Promise.race([rest, sleep(1500, 'running')])).toBe('running');
    producer.kill('SIGSTOP');
    expect(told(await rest)).toEqual(['<lost>']);
    producer.kill('SIGCONT');
    await producer.says(/aborted/);
    expect(told(await (await other.read('a')).rest())).toEqual(['first', '<lost>']);
  });

  test('that is a worker may finish after the time in which others are killed', SLOW, async (context) => {
    // That is ten seconds by the primary's clock, which is made four times as fast.
    const listen = `listenInWorkers(app, { workers: 1, port: 0, host: '127.0.0.1' }).finally(() => {
      const later = setTimeout;
      if (!process.send) globalThis.setTimeout = (run, ms, ...rest) => later(run, ms / 4, ...rest);
    })`;
    const { producer, reader } = await produce(context, { lease: 10_000, ms: 3200, listen });
    producer.kill('SIGTERM');
    expect([told(await reader.rest()), await producer.exited]).toEqual([['last', '<complete>'], 0]);
  });
});

describe('under load', () => {
  /** Twelve answers, each read beside its producer and elsewhere. `check()` ends them, and wants every token once. */
  async function startLoad(options) {
    const [maker, other] = [node(options), node(options)];
    const ids = numbers(12);
    const made = ids.map(() => 0);
    let going = true;
    for (const id of ids) {
      await maker.answers.start(id, async function* () {
        while (going) yield await sleep(15, `${made[id]++}`);
      });
    }
    const readers = await Promise.all(ids.flatMap((id) => [maker.read(id), other.read(id)]));
    const got = readers.map(() => []);
    const take = (count) => Promise.all(readers.map(async (one, index) => got[index].push(...(await one.take(count)))));
    async function check() {
      going = false;
      await take(Number.POSITIVE_INFINITY);
      expect(got.map((events, index) => flawOf(events, made[index >> 1]))).toEqual(got.map(() => 'none'));
      const late = node(options);
      for (const id of ids) expect(flawOf(await (await late.read(id)).rest(), made[id])).toBe('none');
    }
    await take(10);
    return { progress: () => take(10), check };
  }

  test('the primary is killed, with tokens that its replica never got', SLOW, async (context) => {
    const { primary, options, crash } = await startSentinels(context, { users: [APP_USER] });
    const load = await startLoad({ ...options, username: 'app', password: 'secret' });
    await primary.cli('acl', 'setuser', 'default', '-psync', '-sync');
    expect(await primary.cli('client', 'kill', 'type', 'replica')).toBe('1');
    await load.progress();
    await crash();
    await load.check();
  });

  test("a stream's slot moves", SLOW, async (context) => {
    const { options, nodes, move } = await startCluster(context, { users: [APP_USER] });
    const load = await startLoad({ ...options, username: 'app', password: 'secret' });
    for (const id of ['0', '1']) await move(keyOf(id), load.progress);
    await load.check();
    for (const { cli } of nodes) expect(await cli('dbsize')).not.toBe('0');
  });
});
