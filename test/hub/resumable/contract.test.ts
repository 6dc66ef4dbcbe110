import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { redisStreams } from '../../../src/redis/index.js';
import { eventsOf, makeAnswers, manualSource, numbers, told } from '../../helpers/answers.js';
import { openEvents } from '../../helpers/frames.js';
import { startRedis } from '../../helpers/redis.js';
import { gate, serve, settled, sleep, until } from '../../helpers/server.js';

/** `maker` starts the streams, and `other` reads and cancels them. */
async function setUp(place, context, options = {}, appOptions = {}) {
  const backend = place === 'in memory' ? undefined : redisStreams({ url: (await startRedis(context)).url });
  const maker = makeAnswers({ backend, ...options }, appOptions);
  const other = place === 'on Redis, from elsewhere' ? makeAnswers({ backend, ...options }, appOptions) : maker;
  return { maker, other, answers: maker.answers, whole: async (...args) => (await other.read(...args)).rest() };
}

describe.for(['in memory', 'on Redis', 'on Redis, from elsewhere'])('%s', (place) => {
  test('every event has an id, from which a client gets exactly the rest', async (context) => {
    const { answers, other, whole } = await setUp(place, context);
    const texts = numbers(30).map((number) => `${number}\n\nid: forged\n${'é'.repeat(300)}`);
    expect(await answers.start('a', () => texts)).toBe(true);
    const all = await whole('a');
    expect(told(all)).toEqual([...texts, '<complete>']);
    expect(all.at(-1)).toEqual({ id: expect.any(String), event: 'end', data: '{"reason":"complete"}' });
    for (const [index, { id }] of all.slice(0, -1).entries())
      expect(await whole('a', id)).toEqual(all.slice(index + 1));
    const over = await other.request('a', all.at(-1).id);
    expect([over.status, over.headers.get('cache-control')]).toEqual([204, 'no-store']);
    expect((await other.request('b')).status).toBe(404);
  });

  test('readers who come, leave and return while it runs all get the same', async (context) => {
    const { answers, other, whole } = await setUp(place, context);
    await answers.start('a', async function* () {
      for (const number of numbers(300)) yield number.endsWith('0') ? await sleep(2, number) : number;
    });
    async function visit(step) {
      const got = [];
      while (got.at(-1)?.event !== 'end') {
        const reader = await other.read('a', got.at(-1)?.id);
        got.push(...(await reader.take(step)));
        await reader.leave();
      }
      return got;
    }
    const visits = await Promise.all([3, 17, 100, 1000].map(visit));
    expect(told(visits[0])).toEqual([...numbers(300), '<complete>']);
    expect(visits).toEqual(Array(4).fill(await whole('a')));
  });

  test('of many starts with one id, one runs, also after its end', async (context) => {
    const { answers, other, whole } = await setUp(place, context);
    let runs = 0;
    const source = () => [`run ${++runs}`];
    const started = await Promise.all([answers, other.answers, answers].map((one) => one.start('a', source)));
    expect(started.filter(Boolean)).toEqual([true]);
    expect(told(await whole('a'))).toEqual(['run 1', '<complete>']);
    const unused = Readable.from(['x']);
    expect([await other.answers.start('a', unused), unused.destroyed, runs]).toEqual([false, true, 1]);
  });

  test('cancel() aborts a quiet source and closes it, once', async (context) => {
    const { answers, other, maker, whole } = await setUp(place, context, { lease: 60_000 });
    const source = manualSource();
    await answers.start('a', source);
    const readers = [await maker.read('a'), await other.read('a')];
    source.items.write('one');
    for (const reader of readers) await reader.take(1);
    expect([await other.answers.cancel('a'), await other.answers.cancel('a')]).toEqual([true, false]);
    for (const reader of readers) expect(told(await reader.rest())).toEqual(['<cancelled>']);
    expect([source.signal.aborted, source.items.destroyed, maker.logs]).toEqual([true, true, []]);
    expect(told(await whole('a'))).toEqual(['one', '<cancelled>']);
    expect([await answers.cancel('a'), await answers.cancel('unknown')]).toEqual([false, false]);
  });

  test('a source that never waits can be cancelled, and all readers agree where it ended', async (context) => {
    const { answers, other, maker, whole } = await setUp(place, context, { streamBytes: 1e9 });
    await answers.start('a', function* () {
      for (;;) yield 'x'.repeat(500);
    });
    const live = (await maker.read('a')).rest();
    expect(await other.answers.cancel('a')).toBe(true);
    const all = await whole('a');
    expect([told(all).at(-1), (await live).length]).toEqual(['<cancelled>', all.length]);
  });

  test('a failure keeps what came before it, and is told to the log alone', async (context) => {
    const { answers, maker, whole } = await setUp(place, context, { streamBytes: 1000 });
    const cycle = {};
    cycle.self = cycle;
    const cases = [
      [[new Error('secret')], /secret/],
      [[{ event: 'end', data: 1 }], /"end" is the stream's own/],
      [[{ event: 'a\nb', data: 1 }], /line break/],
      [[cycle], /circular/],
      [['é'.repeat(500)], /larger than streamBytes/],
    ];
    for (const [index, [items, message]] of cases.entries()) {
      let signal: AbortSignal;
      await answers.start(index, (given) => {
        signal = given;
        return ['one', ...items, 'never'];
      });
      expect(told(await whole(index))).toEqual(['one', '<failed>']);
      expect([signal.aborted, maker.logs.pop().err.message]).toEqual([true, expect.stringMatching(message)]);
    }
  });

  test('a stream is kept for `keep` after its end, however long it ran, and its id is then free', async (context) => {
    const { answers, other, whole } = await setUp(place, context, { keep: 300 });
    const source = manualSource();
    await answers.start('a', source);
    await sleep(350);
    const reader = await other.read('a');
    source.items.end('old');
    const old = await reader.rest();
    expect(told(old)).toEqual(['old', '<complete>']);
    await until(async () => (await other.request('a', undefined, { method: 'HEAD' })).status === 404);
    const next = manualSource();
    await until(() => answers.start('a', next));
    // Nobody gets the start of one answer and the rest of another.
    for (const { id } of old) expect((await other.request('a', id)).status).toBe(404);
    const again = whole('a');
    next.items.end('new');
    expect(told(await again)).toEqual(['new', '<complete>']);
  });

  test('any text is an id of its own', async (context) => {
    const { answers, other } = await setUp(place, context);
    const ids = [
      '{a}',
      '{}',
      'a}{',
      'a b\r\n',
      '\0',
      '*',
      '__proto__',
      'stops',
      '\ud800',
      '\ud801',
      '\ufffd',
      'é'.repeat(9000),
    ];
    other.app.get('/odd/:index', (ctx) => other.answers.respond(ctx, ids[ctx.params.index]));
    for (const [index, id] of ids.entries()) expect(await answers.start(id, [`${index}`])).toBe(true);
    for (const index of ids.keys()) {
      const response = await other.app.fetch(new Request(`http://localhost/odd/${index}`));
      expect(told(await eventsOf(response).rest())).toEqual([`${index}`, '<complete>']);
    }
  });

  test('an id that is not ours counts as none, and one from the future is never complete', async (context) => {
    const { answers, other, whole } = await setUp(place, context);
    await answers.start('a', ['one', 'two']);
    const all = await whole('a');
    const tag = all[0].id.split('-')[0];
    for (const id of [
      '',
      '0',
      'null',
      '-1',
      'end',
      '-end',
      '1-0',
      `${tag}-01`,
      `${tag}-1e3`,
      `${tag}-${'9'.repeat(30)}`,
    ]) {
      expect(await whole('a', id)).toEqual(all);
    }
    expect(told(await whole('a', `${tag}-3`))).toEqual(['<lost>']);
    const queried = async (headers) =>
      told(
        await eventsOf(
          await other.app.fetch(new Request(`http://localhost/answers?id=a&after=${all[0].id}`, { headers })),
        ).rest(),
      );
    expect([await queried({}), await queried({ 'Last-Event-ID': all[1].id })]).toEqual([
      ['two', '<complete>'],
      ['<complete>'],
    ]);
  });

  test('a reader who stalls holds up nobody, is not cut, and gets everything', async (context) => {
    const { answers, other, whole } = await setUp(place, context, {}, { limits: { backlog: 128 * 1024 } });
    const server = await serve(other.app);
    const source = manualSource();
    await answers.start('a', source);
    const stalled = await fetch(`${server.url}/answers?id=a`);
    const texts = numbers(1200).map((number) => number.padEnd(10_000));
    Readable.from(texts).pipe(source.items);
    expect((await whole('a')).length).toBe(1201);
    expect(await settled(() => server.stats().unsentBytes)).toBeLessThan(256 * 1024);
    const got = told(await eventsOf(stalled).rest());
    expect(got.map((text) => text.trim())).toEqual([...numbers(1200), '<complete>']);
  });

  test.for(['GET', 'POST'])(
    'server.close() ends the reader of a %s at once, and the stream goes on',
    async (method, context) => {
      const { answers, other, whole } = await setUp(place, context, {}, { timeouts: { shutdown: 60_000 } });
      const outcomes = [];
      other.app.use({ finish: (_, outcome) => outcomes.push(outcome) });
      const server = await serve(other.app);
      const source = manualSource();
      await answers.start('a', source);
      source.items.write('one');
      const reader = eventsOf(await fetch(`${server.url}/answers?id=a`, { method }));
      const [first] = await reader.take(1);
      await server.close();
      expect([await reader.rest(), outcomes, source.signal.aborted]).toEqual([[], ['cut'], false]);
      source.items.end('two');
      expect(told(await whole('a', first.id))).toEqual(['two', '<complete>']);
    },
  );

  test('close() takes no new stream, waits for running ones, and loses those that overstay', async (context) => {
    const { answers, other } = await setUp(place, context, { lease: 60_000 });
    const [quick, slow] = [manualSource(), manualSource()];
    await Promise.all([answers.start('quick', quick), answers.start('slow', slow)]);
    const server = await serve(other.app);
    const late = await openEvents(server, '/answers?id=slow');
    const closed = gate();
    answers.close().then(() => closed.open('closed'));
    await expect(answers.start('new', ['x'])).rejects.toMatchObject({ status: 503 });
    const reader = await other.read('quick');
    quick.items.end('done');
    expect(told(await reader.rest())).toEqual(['done', '<complete>']);
    expect(await Promise.race([closed, sleep(20, 'open')])).toBe('open');
    slow.items.write('last words');
    await answers.close({ timeout: 10 });
    expect(told([await late.next(), await late.next()])).toEqual(['last words', '<lost>']);
    expect([await closed, quick.signal.aborted, slow.signal.aborted]).toEqual(['closed', false, true]);
  });

  test('a start that is not awaited is there for respond(), cancel() and close()', async (context) => {
    const { answers, maker } = await setUp(place, context);
    void answers.start('a', manualSource());
    const reader = await maker.read('a');
    void answers.start('b', manualSource());
    expect(await answers.cancel('b')).toBe(true);
    const source = manualSource();
    const started = answers.start('c', source);
    await answers.close({ timeout: 0 });
    expect([await started, source.signal?.aborted ?? true, told(await reader.rest())]).toEqual([
      true,
      true,
      ['<lost>'],
    ]);
  });
});
