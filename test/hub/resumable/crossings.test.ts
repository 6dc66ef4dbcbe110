import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { constants } from 'node:http2';
import { Readable } from 'node:stream';
import { EventSource } from 'eventsource';
import { expect, test } from 'vitest';
import { ResumableStreams } from '../../../src/index.js';
import { compress, timeout } from '../../../src/middleware/index.js';
import { eventsOf, makeAnswers, manualSource, numbers, told } from '../../helpers/answers.js';
import { answerOf, ask, openSession, openStream, SECURITY, serveHttp2 } from '../../helpers/http2.js';
import { script, start } from '../../helpers/processes.js';
import { gate, serve, sleep, until } from '../../helpers/server.js';

test('its items are those of ctx.sse(), but for their ids', async () => {
  const { answers, app, read } = makeAnswers();
  const euro = Buffer.from('€');
  const items = ['a\r\nb', '', 7, null, { n: 1 }, { data: 1, more: 2 }, { event: 'tool', data: [1], id: 'mine' }];
  items.push({ retry: 50 }, euro.subarray(0, 1), euro.subarray(1));
  app.get('/plain', (ctx) => ctx.sse(items));
  const plain = await eventsOf(await app.fetch(new Request('http://localhost/plain'))).rest();
  const sources = [items, () => items, async () => Readable.from([{ data: null }]), () => ReadableStream.from(['w'])];
  for (const [index, source] of sources.entries()) await answers.start(index, source);
  const withoutIds = (events) => events.map(({ id: _, ...rest }) => rest);
  for (const id of [0, 1]) {
    const events = await (await read(id)).rest();
    expect(withoutIds(events.slice(0, -1))).toEqual(withoutIds(plain));
    expect(events.map(({ id }) => id.split('-')[1]).join()).toBe('1,2,3,4,5,6,7,8,9,end');
  }
  expect([told(await (await read(2)).rest()), told(await (await read(3)).rest())]).toEqual([
    ['null', '<complete>'],
    ['w', '<complete>'],
  ]);
});

test.for([
  [() => JSON.parse('{'), /JSON/],
  [() => Promise.reject(new Error('No key')), /No key/],
  [() => new Error('Returned'), /Returned/],
  [() => 'text', /must return an iterable/],
  [async () => {}, /must return an iterable/],
])('a function that gives no items has failed: %s', async ([source, message]) => {
  const { answers, logs, read } = makeAnswers();
  expect(await answers.start('a', source)).toBe(true);
  expect(told(await (await read('a')).rest())).toEqual(['<failed>']);
  expect(logs).toMatchObject([{ stream: 'a', err: { message: expect.stringMatching(message) } }]);
});

test('a source that arrives after the cancel is closed, and one that is deaf holds up nothing', async () => {
  const { answers, read } = makeAnswers();
  const [arrival, items] = [gate(), new Readable({ read() {} })];
  await answers.start('late', () => arrival);
  await answers.start('deaf', async function* () {
    yield await gate();
  });
  expect(await Promise.all([answers.cancel('late'), answers.cancel('deaf')])).toEqual([true, true]);
  arrival.open(items);
  await once(items, 'close');
  expect(told(await (await read('deaf')).rest())).toEqual(['<cancelled>']);
});

test('totalBytes bounds the text and the number of streams, and is free again once they expire', async () => {
  const { answers, logs, read } = makeAnswers({ totalBytes: 20_000, keep: 200 });
  const first = manualSource();
  await answers.start('first', first);
  first.items.write('x'.repeat(12_000));
  await (await read('first')).take(1);
  await answers.start('second', ['x'.repeat(12_000)]);
  expect([told(await (await read('second')).rest()), logs[0].err.message]).toEqual([
    ['<failed>'],
    expect.stringMatching(/totalBytes/),
  ]);
  const empty = await Promise.allSettled(Array.from({ length: 100 }, (_, index) => answers.start(index, [])));
  expect([empty[0].value, empty.at(-1).reason.status, await answers.start('first', [])]).toEqual([true, 503, false]);
  first.items.end('x'.repeat(1500));
  expect(told(await (await read('first')).rest()).at(-1)).toBe('<complete>');
  await expect(answers.start('bytes', Buffer.from('hi'))).rejects.toThrow(/returns the items/);
  await sleep(200);
  await until(async () => {
    const id = Math.random();
    const started = await answers.start(id, ['x'.repeat(15_000)]).catch(() => false);
    return (started && told(await (await read(id)).rest()).at(-1) === '<complete>') || sleep(300, false);
  });
});

test('a slow reader may finish a stream that has expired', async () => {
  const { answers, read, request } = makeAnswers({ keep: 0 });
  const source = manualSource();
  await answers.start('a', source);
  const reader = await read('a');
  Readable.from(Array(100).fill('x'.repeat(20_000))).pipe(source.items);
  await until(async () => (await request('a', undefined, { method: 'HEAD' })).status === 404);
  const got = told(await reader.rest());
  expect([got.length, got.at(-1)]).toEqual([101, '<complete>']);
});

test('it passes compress() and timeout() token by token, and the finish hooks hear how each reader ended', async () => {
  const { answers, app } = makeAnswers();
  const outcomes = [];
  app
    .use(compress())
    .use(timeout(50))
    .use({ finish: (ctx, outcome) => outcomes.push(`${ctx.req.method} ${outcome}`) });
  const url = `${(await serve(app)).url}/answers?id=a`;
  const source = manualSource();
  await answers.start('a', source);
  const head = await fetch(url, { method: 'HEAD' });
  expect([head.status, head.headers.get('content-type')]).toEqual([200, 'text/event-stream']);
  const [leaver, stayer] = [eventsOf(await fetch(url, { method: 'POST' })), eventsOf(await fetch(url))];
  source.items.write('one');
  expect(told([...(await leaver.take(1)), ...(await stayer.take(1))])).toEqual(['one', 'one']);
  await leaver.leave();
  await until(() => outcomes.length === 2);
  await sleep(80);
  source.items.end('two');
  expect(told(await stayer.rest())).toEqual(['two', '<complete>']);
  expect(outcomes).toEqual(['HEAD complete', 'POST left', 'GET complete']);
});

test.for(SECURITY)(
  'over HTTP/2 %s, readers of one connection stall, leave and resume apart',
  async (security, context) => {
    const { answers, app } = makeAnswers({}, { limits: { backlog: 128 * 1024 } });
    const session = await openSession(await serveHttp2(app, security, context));
    const source = manualSource();
    await answers.start('a', source);
    const [leaver, stalled] = [1, 2].map(() => openStream(session, '/answers?id=a'));
    source.items.write('first');
    const [first] = await eventsOf(new Response(`${(await once(leaver, 'data'))[0]}`)).rest();
    leaver.close(constants.NGHTTP2_CANCEL);
    const texts = numbers(100).map((number) => number.padEnd(10_000, '.'));
    Readable.from(texts).pipe(source.items);
    const after = (id) => ask(session, '/answers?id=a', { 'last-event-id': id });
    const eventsIn = async (answer) => eventsOf(new Response((await answer).body)).rest();
    const rest = await eventsIn(after(first.id));
    expect(told(rest)).toEqual([...texts, '<complete>']);
    expect(await eventsIn(answerOf(stalled))).toEqual([first, ...rest]);
    expect((await after(rest.at(-1).id)).status).toBe(204);
  },
);

test('a handler that timeout() has answered for still starts its stream', async () => {
  const { answers, app, read } = makeAnswers();
  const [late, over] = [gate(), gate()];
  app.use(timeout(10)).post('/late', async (ctx) => {
    ctx.onFinish(over.open);
    await late;
    await answers.start('a', ['one']);
    return answers.respond(ctx, 'a');
  });
  expect((await app.fetch(new Request('http://localhost/late', { method: 'POST' }))).status).toBe(503);
  late.open();
  await over;
  app.logs.length = 0;
  expect(told(await (await read('a')).rest())).toEqual(['one', '<complete>']);
});

test('a reader that arrives during a shutdown is ended at once', async () => {
  const { answers, app } = makeAnswers({}, { timeouts: { shutdown: 60_000 } });
  const [entered, stopping] = [gate(), gate()];
  app.post('/chat', async (ctx) => {
    entered.open();
    await stopping;
    await answers.start('a', manualSource());
    return answers.respond(ctx, 'a');
  });
  const server = await serve(app);
  const response = fetch(`${server.url}/chat`, { method: 'POST' });
  await entered;
  const closed = server.close();
  stopping.open();
  expect(await eventsOf(await response).rest()).toEqual([]);
  await closed;
});

test('the source runs in the async context of its start()', async () => {
  const { answers, read } = makeAnswers();
  const user = new AsyncLocalStorage();
  async function* source() {
    yield await sleep(1, user.getStore());
    yield user.getStore();
  }
  await Promise.all(['ada', 'bob'].map((name) => user.run(name, () => answers.start(name, source))));
  expect(told(await (await read('bob')).rest())).toEqual(['bob', 'bob', '<complete>']);
});

test('an EventSource that is never closed stops by itself after the end', async () => {
  const { answers, app } = makeAnswers();
  await answers.start('a', [{ retry: 1, data: 'one' }, 'two']);
  const client = new EventSource(`${(await serve(app)).url}/answers?id=a`);
  const got = [];
  for (const name of ['message', 'end']) client.addEventListener(name, ({ data }) => got.push(data));
  await until(() => client.readyState === client.CLOSED);
  expect(got).toEqual(['one', 'two', '{"reason":"complete"}']);
});

test('slips get an error that says what to do', async () => {
  const answers = new ResumableStreams();
  const ctx = { sse() {} };
  const slips = [
    [() => new ResumableStreams({ ttl: 1 }), /no option "ttl"/],
    [() => new ResumableStreams({ keep: '5m' }), /keep must be a number/],
    [() => new ResumableStreams({ lease: 10 }), /lease must be a number from 100/],
    [() => new ResumableStreams({ backend: { open() {} } }), /redisStreams/],
    [() => answers.start(undefined, []), /needs an id, not undefined/],
    [() => answers.start({}, []), /must be a string, not object/],
    [() => answers.start('a', 'text'), /a function that returns the items/],
    [() => answers.respond('a', ctx), /Context first/],
    [() => answers.respond(ctx, 'a', 'x-1'), /as \{ after \}/],
    [() => answers.close(1000), /as \{ timeout \}/],
  ];
  for (const [slip, message] of slips) await expect(async () => slip()).rejects.toThrow(message);
});

test('kept streams do not keep the process alive, and under workers it warns', async () => {
  const source = `import { ResumableStreams } from 'picoveb'; await new ResumableStreams().start('a', ['x']);`;
  const child = start(process.execPath, [script(source)], { env: { PICOVEB_WORKERS: '2', PICOVEB_WORKER: '0' } });
  expect([await child.exited, child.output]).toEqual([0, expect.stringMatching(/in memory.*redisStreams/)]);
});
