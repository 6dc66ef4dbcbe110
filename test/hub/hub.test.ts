import { EventSource } from 'eventsource';
import { expect, onTestFinished, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { openPage } from '../helpers/browser.js';
import { openEvents, openSocket, readFrame } from '../helpers/frames.js';
import { makeApp, serve, until } from '../helpers/server.js';
import { hubApp } from '../helpers/subscriber.js';

async function start(hubOptions, appOptions) {
  const hub = new Hub(hubOptions);
  const app = hubApp(hub, makeApp(appOptions));
  const server = await serve(app);
  const open = (topics = 'a', id) => openEvents(server, `/events?topics=${topics}`, id ? { 'Last-Event-ID': id } : {});
  return { hub, app, server, open };
}

test('a new subscriber is told its position, and then gets its topics in order', async () => {
  const { hub, open } = await start();
  const before = await hub.publish('a', { data: 'old' });
  const client = await open('a,b,a');
  expect(await client.next()).toEqual({ id: before, event: 'position', data: `{"id":"${before}"}` });
  const ids = await Promise.all([
    hub.publish('b', { event: 'post', data: { id: 7 } }),
    hub.publish('c', { data: 0 }),
    hub.publish('a', { data: 'two\nlines' }),
  ]);
  expect([await client.next(), await client.next()]).toEqual([
    { id: ids[0], event: 'post', data: '{"id":7}' },
    { id: ids[2], data: 'two\nlines' },
  ]);
});

test('a WebSocket gets the same events as JSON, and resumes with `after`', async () => {
  const { hub, server } = await start();
  const first = await hub.publish('a', { data: 'seen' });
  const missed = await hub.publish('a', { event: 'post', data: { n: 1 } });
  const client = await openSocket(server, `/ws?topics=a&after=${first}`);
  expect(JSON.parse((await readFrame(client)).text)).toEqual({ id: missed, topic: 'a', event: 'post', data: { n: 1 } });
  const live = await hub.publish('a', { data: '{"a":"string"}' });
  expect(JSON.parse((await readFrame(client)).text)).toEqual({
    id: live,
    topic: 'a',
    event: 'message',
    data: '{"a":"string"}',
  });
  client.socket.end();
});

test.for([
  ['too old', { replay: 2 }, (id) => id],
  ['beyond the bytes that are kept', { replayBytes: 2500 }, (id) => id],
  ['from another log', {}, () => 'zzzzzzzz-1'],
  ['from the future', {}, (id) => `${id}99`],
  ['no id at all', {}, () => 'NaN'],
])('an id that is %s gets reset, and then live events', async ([, options, idFrom]) => {
  const { hub, open } = await start(options);
  const ids = await Promise.all([1, 2, 3, 4].map(() => hub.publish('a', { data: 'x'.repeat(1000) })));
  const client = await open('a', idFrom(ids[0]));
  expect(await client.next()).toMatchObject({ id: ids[3], event: 'reset', data: expect.stringMatching(/./) });
  await hub.publish('a', { data: 'live' });
  expect((await client.next()).data).toBe('live');
  expect((await (await open('a', ids[3])).next()).data).toBe('live');
});

test("the heartbeat keeps a quiet subscriber's id from growing old", async () => {
  const { hub, open } = await start({ replay: 1 }, { timeouts: { heartbeat: 50 } });
  const client = await open('quiet');
  const id = await hub.publish('busy', { data: 1 });
  await until(async () => (await client.next()).id === id);
  expect(await client.next()).toMatchObject({ id, event: 'position' });
});

test('a replay larger than the backlog limit is paced, and meets the events published meanwhile', async () => {
  const { hub, open, server } = await start({}, { limits: { backlog: 50_000 } });
  const padded = (n) => hub.publish('a', { data: `${n} ${'x'.repeat(10_000)}` });
  const first = await padded(0);
  for (let n = 1; n <= 2000; n++) await padded(n);
  const client = await open('a', first);
  client.socket.pause();
  await until(() => server.stats().unsentBytes > 0);
  for (let n = 2001; n <= 2100; n++) await padded(n);
  client.socket.resume();
  for (let n = 1; n <= 2100; n++) expect(Number.parseInt((await client.next()).data, 10)).toBe(n);
});

test('subscribers that stall share their bytes, are cut off at the limit, and slow nobody', async () => {
  const { hub, open, server } = await start({ replay: 0 }, { limits: { backlog: 1 << 20 } });
  const [good, ...stalled] = await Promise.all(Array.from({ length: 21 }, () => open()));
  for (const client of stalled) client.socket.pause();
  await good.next();
  while (hub.stats().subscribers > 1) {
    await hub.publish('a', { data: 'x'.repeat(100_000) });
    expect((await good.next()).data).toHaveLength(100_000);
    expect(server.stats().bufferedBytes).toBeLessThan(8 << 20);
  }
  expect(server.stats().connections).toBe(1);
});

test('several subscriptions of one stream are one sequence, and each can be ended', async () => {
  const { hub, app, server } = await start();
  const stops = [];
  app.get('/two', (ctx) =>
    ctx.sse((stream) => stops.push(hub.subscribe('a', stream), hub.subscribe(['a', 'b'], stream))),
  );
  const first = await hub.publish('a', { data: 0 });
  for (const topic of 'bab') await hub.publish(topic, { data: topic });
  const client = await openEvents(server, '/two', { 'Last-Event-ID': first });
  for (const data of 'bab') expect((await client.next()).data).toBe(data);
  stops[1]();
  stops[1]();
  for (const topic of 'ba') await hub.publish(topic, { data: topic });
  expect([(await client.next()).data, hub.stats()]).toEqual(['a', { subscribers: 1, topics: 1 }]);
  stops[0]();
  expect(hub.stats()).toEqual({ subscribers: 0, topics: 0 });
});

test('one hub serves several servers', async () => {
  const { hub, app, open } = await start();
  const clients = [await open(), await openEvents(await serve(app), '/events?topics=a')];
  await hub.publish('a', { data: 'both' });
  for (const client of clients) await client.through('data: both');
  expect(hub.stats()).toEqual({ subscribers: 2, topics: 1 });
});

test.for([[{ event: 'reset', data: 1 }], [{ event: 'a\nb', data: 1 }], [{}], ['text']])(
  'publishing %j is refused',
  async ([message]) => {
    await expect(new Hub().publish('a', message)).rejects.toThrow(TypeError);
  },
);

/** Ends every stream after a few events, and goes on publishing while the client is away. */
async function dropping() {
  const { hub, app, server } = await start();
  const streams = [];
  app.get('/', (ctx) => ctx.html('<title>page</title>'));
  app.get('/flaky', (ctx) =>
    ctx.sse((stream) => {
      streams.push(stream);
      stream.send({ retry: 5 });
      hub.subscribe('a', stream);
    }),
  );
  async function publishAll() {
    for (let n = 0; n < 60; n++) {
      // The first drop comes before any event.
      if (n % 10 === 0) await until(() => streams.length > n / 10).then(() => streams.at(-1).close());
      await hub.publish('a', { data: n });
    }
  }
  return { server, publishAll, expected: Array.from({ length: 60 }, (_, n) => `${n}`) };
}

test('the eventsource package misses nothing across reconnects', async () => {
  const { server, publishAll, expected } = await dropping();
  const [source, seen] = [new EventSource(`${server.url}/flaky`), []];
  onTestFinished(() => source.close());
  source.onmessage = ({ data }) => seen.push(data);
  await publishAll();
  await until(() => seen.length >= 60);
  expect(seen).toEqual(expected);
});

test("Chromium's EventSource misses nothing across reconnects", async (context) => {
  const { server, publishAll, expected } = await dropping();
  const page = await openPage(context);
  await page.goto(server.url);
  await page.evaluate('window.seen = []; new EventSource("/flaky").onmessage = ({ data }) => seen.push(data); 0');
  await publishAll();
  await page.waitForFunction('seen.length >= 60');
  expect(await page.evaluate('seen')).toEqual(expected);
});
