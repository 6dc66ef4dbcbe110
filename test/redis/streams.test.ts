import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { redisStreams } from '../../src/redis/index.js';
import { eventsOf, makeAnswers, manualSource, numbers, told } from '../helpers/answers.js';
import { startServer } from '../helpers/processes.js';
import { APP_USER, startAddress, startCluster, startRedis, startSentinels } from '../helpers/redis.js';
import { recordingLogger, sleep, until } from '../helpers/server.js';

const SLOW = { timeout: 120_000 };
const keyOf = (id) => `picoveb:v1:stream:default:${createHash('sha256').update(`"${id}"`).digest('base64url')}`;

/** One process's streams. `warnings` is the log of their backend. */
function node(redisOptions, options = {}) {
  const logger = recordingLogger();
  return { ...makeAnswers({ backend: redisStreams({ ...redisOptions, logger }), ...options }), warnings: logger.lines };
}

/** A running stream "a", whose first event has reached a reader beside its producer and one elsewhere. */
async function running(redisOptions, options = {}) {
  const [maker, other] = [node(redisOptions, options), node(redisOptions, options)];
  const source = manualSource();
  await maker.answers.start('a', source);
  const readers = [await maker.read('a'), await other.read('a')];
  source.items.write('first');
  for (const reader of readers) await reader.take(1);
  return { maker, other, source, readers };
}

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

describe('while Redis is away', () => {
  test.for([
    ['with its data', ['--appendonly', 'yes']],
    ['empty', []],
  ])('a producer goes on, and nothing is missing when it returns %s', async ([, settings], context) => {
    const redis = await startRedis(context, ...settings);
    const { maker, other, source, readers } = await running({ url: redis.url });
    await redis.kill();
    for (const number of numbers(500)) source.items.write(number);
    await until(() => source.items.readableLength + source.items.writableLength === 0 && maker.warnings.length > 0);
    await redis.start();
    source.items.end('last');
    const rest = [...numbers(500), 'last', '<complete>'];
    for (const reader of readers) expect(told(await reader.rest())).toEqual(rest);
    expect(told(await (await other.read('a')).rest())).toEqual(['first', ...rest]);
    expect(maker.warnings).toMatchObject([{ level: 'warn', message: expect.stringMatching(/wait for Redis/) }]);
  });

  test('an outage that outlasts the lease does not lose a stream whose producer lives', async (context) => {
    const redis = await startRedis(context, '--appendonly', 'yes');
    const { source, readers } = await running({ url: redis.url }, { lease: 1500 });
    await redis.kill();
    await sleep(1600);
    await redis.start();
    source.items.end('last');
    for (const reader of readers) expect(told(await reader.rest())).toEqual(['last', '<complete>']);
  });

  test.for(['streamBytes', 'totalBytes'])('a producer buffers no more than %s', async (limit, context) => {
    const redis = await startRedis(context);
    const { maker, source, readers } = await running({ url: redis.url }, { [limit]: 10_000 });
    await redis.kill();
    for (const number of numbers(100)) source.items.write(number.padEnd(1000));
    await until(() => source.signal.aborted);
    await redis.start();
    const got = told(await readers[1].rest()).map((text) => text.trim());
    expect([got, maker.logs[0].err.message]).toEqual([[...numbers(9), '<failed>'], expect.stringContaining(limit)]);
  });

  test('after three leases a producer gives up, and a reader elsewhere is sent to try again', async (context) => {
    const redis = await startRedis(context);
    const { source, readers } = await running({ url: redis.url }, { lease: 400 });
    await redis.kill();
    expect([told(await readers[0].rest()), source.signal.aborted]).toEqual([['<lost>'], true]);
    expect(await readers[1].rest()).toEqual([]);
  });

  test('each call fails with 503, and a source that was refused has not run', async (context) => {
    const redis = await startRedis(context);
    const { answers, app, request } = node({ url: redis.url });
    await redis.kill();
    const source = manualSource();
    const refusal = { status: 503, cause: { code: 'PICOVEB_REDIS_UNAVAILABLE' } };
    await expect(answers.start('a', source)).rejects.toMatchObject(refusal);
    await expect(answers.cancel('a')).rejects.toMatchObject(refusal);
    expect([(await request('a')).status, source.signal]).toEqual([503, undefined]);
    app.logs.length = 0;
    await redis.start();
    await until(() => answers.start('a', ['one']).catch(() => false));
  });
});

test('a start whose answer never comes runs nothing, and leaves a stream that is lost', async (context) => {
  const redis = await startRedis(context);
  const address = await startAddress(redis);
  const { answers } = node({ url: address.url, timeout: 1000 }, { lease: 500 });
  await answers.start('earlier', []);
  const source = manualSource();
  address.holdAnswers();
  await expect(answers.start('a', source)).rejects.toMatchObject({ status: 503 });
  const events = await (await node({ url: redis.url }).read('a')).rest();
  expect([told(events), source.signal]).toEqual([['<lost>'], undefined]);
});

test('a stream survives a flush, and the loss of every connection', async (context) => {
  const redis = await startRedis(context);
  const { other, source, readers } = await running({ url: redis.url });
  const blows = ['flushall', 'script flush', 'client kill type pubsub', 'client kill type normal'];
  for (const blow of blows) {
    await redis.cli(...blow.split(' '));
    source.items.write(blow);
    for (const reader of readers) expect(told(await reader.take(1))).toEqual([blow]);
  }
  await until(() => other.answers.cancel('a').catch(() => false));
  await until(() => source.signal.aborted);
  expect(told(await (await other.read('a')).rest())).toEqual(['first', ...blows, '<cancelled>']);
});

test('a client that returns just after a flush waits for a quiet producer to put its stream back', async (context) => {
  const redis = await startRedis(context);
  const { maker, other, source } = await running({ url: redis.url });
  const [{ id }] = await (await maker.read('a')).take(1);
  await redis.cli('flushall');
  const reader = await other.read('a', id);
  source.items.end('second');
  expect(told(await reader.rest())).toEqual(['second', '<complete>']);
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
    const listen = "listenInWorkers(app, { workers: 1, port: 0, host: '127.0.0.1' })";
    const { producer, reader } = await produce(context, { lease: 2000, ms: 12_000, listen });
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
        while (going) yield await sleep(5, `${made[id]++}`);
      });
    }
    const readers = await Promise.all(ids.flatMap((id) => [maker.read(id), other.read(id)]));
    const got = readers.map(() => []);
    const take = (count) => Promise.all(readers.map(async (one, index) => got[index].push(...(await one.take(count)))));
    async function check() {
      going = false;
      await take(Number.POSITIVE_INFINITY);
      const wholes = ids.map((id) => [...numbers(made[id]), '<complete>']);
      expect(got.map(told)).toEqual(wholes.flatMap((whole) => [whole, whole]));
      const late = node(options);
      for (const id of ids) expect(told(await (await late.read(id)).rest())).toEqual(wholes[id]);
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
