import { describe, expect, test } from 'vitest';
import { manualSource, numbers, told } from '../helpers/answers.js';
import { freePort } from '../helpers/processes.js';
import { poll, startAddress, startRedis } from '../helpers/redis.js';
import { node, running } from '../helpers/redis-streams.js';
import { sleep, until } from '../helpers/server.js';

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
    const { answers, app, request } = node({ url: redis.url }, { lease: 1000 });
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

test.for(['the same', 'another'])(
  'a start whose answer never comes runs nothing, and %s process can repeat it',
  async (which, context) => {
    const redis = await startRedis(context);
    const address = await startAddress(redis);
    const first = node({ url: address.url, timeout: 1000 });
    await first.answers.start('earlier', []);
    const source = manualSource();
    address.holdAnswers();
    await expect(first.answers.start('a', source)).rejects.toMatchObject({ status: 503 });
    const second = which === 'another' ? node({ url: redis.url }) : first;
    const repeat = () => second.answers.start('a', ['again']);
    // The same process may be refused once more, but never finds the id taken.
    if (second === first)
      await poll(() =>
        repeat().then(
          (started) => [expect(started).toBe(true)],
          () => false,
        ),
      );
    else await poll(repeat);
    expect([told(await (await second.read('a')).rest()), source.signal]).toEqual([['again', '<complete>'], undefined]);
  },
);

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

test('a process that saw Redis fail waits for a stream to be put back, to start, read or cancel it', async (context) => {
  const redis = await startRedis(context);
  const address = await startAddress(redis);
  const [maker, other] = [node({ url: address.url }), node({ url: redis.url })];
  const [kept, stopped, second] = [manualSource(), manualSource(), manualSource()];
  await Promise.all([maker.answers.start('kept', kept), maker.answers.start('stopped', stopped)]);
  await redis.kill();
  await expect(other.answers.cancel('stopped')).rejects.toMatchObject({ status: 503 });
  // The producer is the later to get back.
  address.to = { port: await freePort() };
  await redis.start();
  // A connection that has failed is not tried again at once.
  await sleep(110);
  const calls = Promise.all([other.answers.start('kept', second), other.answers.cancel('stopped'), other.read('kept')]);
  await poll(async () => (await redis.cli('info', 'commandstats')).includes('xrevrange'));
  address.to = redis;
  kept.items.end('whole');
  stopped.items.write('more');
  const [started, cancelled, reader] = await calls;
  expect([started, second.signal, cancelled]).toEqual([false, undefined, true]);
  expect(told(await reader.rest())).toEqual(['whole', '<complete>']);
  await until(() => stopped.signal.aborted);
});
