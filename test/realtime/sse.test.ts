import { EventEmitter, on } from 'node:events';
import { expect, test } from 'vitest';
import { EventStream, Hub } from '../../src/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { startServer } from '../helpers/processes.js';
import { gate, makeApp, serve, settled, sleep, takeErrors, until } from '../helpers/server.js';

async function streaming(source, options, headers) {
  const app = makeApp(options).all('/events', (ctx) =>
    ctx.sse(typeof source === 'function' ? (stream) => source(stream, ctx) : source),
  );
  const server = await serve(app);
  return { app, server, client: await openEvents(server, '/events', headers) };
}

test('the head goes at once, with what keeps proxies from buffering', async () => {
  const { client } = await streaming(() => {});
  expect(client.opening.headers).toMatchObject({
    'content-type': 'text/event-stream',
    'cache-control': 'no-cache, no-transform',
    'x-accel-buffering': 'no',
  });
});

test('fields are written, and text stays inside its field', async () => {
  const refused = [];
  const { client } = await streaming(
    (stream) => {
      for (const bad of [{ event: 'a\nevent: b' }, { id: 'a\rb' }, { retry: '1\ndata: x' }, 'text']) {
        try {
          stream.send(bad);
        } catch (error) {
          refused.push(error.name);
        }
      }
      stream.send({ id: 0, event: 'e', retry: 5, data: ' a\r\n\nevent: b\rc' });
      stream.send({ data: { last: stream.lastEventId } });
      stream.close();
      refused.push(stream.send({ data: 'late' }));
    },
    {},
    { 'Last-Event-ID': 'n\xc2\xb07' },
  );
  expect(await client.rest()).toBe(
    'id: 0\nevent: e\nretry: 5\ndata:  a\ndata: \ndata: event: b\ndata: c\n\ndata: {"last":"n°7"}\n\n',
  );
  expect(refused).toEqual(['TypeError', 'TypeError', 'TypeError', 'TypeError', false]);
});

test('a quiet stream sends comments, and outlives every timeout', async () => {
  const timeouts = { heartbeat: 100, head: 300, keepAlive: 50, send: 50, body: 50 };
  const { client } = await streaming((stream) => sleep(600).then(() => stream.send({ data: 'late' })), { timeouts });
  expect(await client.through('late')).toMatch(/^(:\n\n)+data: late$/);
});

test('an iterable is sent to its end', async () => {
  async function* source() {
    yield* [{ event: 'e', data: 1 }, 'text', { n: 2 }];
  }
  expect(await (await streaming(source())).client.rest()).toBe('event: e\ndata: 1\n\ndata: text\n\ndata: {"n":2}\n\n');
});

test("the client's FIN aborts both signals, settles drained() and closes a waiting iterable", async () => {
  const [emitter, started] = [new EventEmitter(), gate()];
  const { client, server } = await streaming((stream, ctx) => {
    started.open({ stream, ctx });
    return on(emitter, 'never');
  });
  const { stream, ctx } = await started;
  client.socket.end();
  await until(() => server.stats().connections === 0);
  await stream.drained();
  expect([stream.signal.aborted, ctx.signal.aborted, stream.closed, emitter.listenerCount('never')]).toEqual([
    true,
    true,
    true,
    0,
  ]);
});

test('a producer that awaits drained() is paused by a client that stops', async () => {
  let sent = 0;
  const ended = gate();
  const { client, server } = await streaming(async (stream) => {
    for (; !stream.closed; sent++) if (!stream.send({ data: 'x'.repeat(65_536) })) await stream.drained();
    ended.open();
  });
  client.socket.pause();
  await settled(() => sent);
  expect(server.stats()).toMatchObject({ connections: 1, unsentBytes: expect.toSatisfy((bytes) => bytes < 200_000) });
  client.socket.destroy();
  await ended;
});

test('one large message fits, and a client past the backlog is cut off', async () => {
  const started = gate();
  const { client, server } = await streaming(started.open, { limits: { backlog: 100_000 } });
  const stream = await started;
  stream.send({ data: 'x'.repeat(20 << 20) });
  await client.take((20 << 20) + 8);
  client.socket.pause();
  await until(() => !stream.send({ data: 'x'.repeat(1 << 20) }) && stream.closed);
  expect(server.stats().connections).toBe(0);
});

test('a source can read a body that is still coming', async () => {
  const server = await serve(
    makeApp().post('/', (ctx) =>
      ctx.sse(async function* () {
        yield await ctx.req.text();
      }),
    ),
  );
  const client = await connect(server);
  await client.write(request('POST /', { 'Content-Length': 6 })).head();
  expect(await client.write('prompt').dechunk().rest()).toBe('data: prompt\n\n');
});

test('a source that fails is logged and its stream closed; HEAD never starts it', async () => {
  const { app, server, client } = await streaming(async () => Promise.reject(new Error('source')));
  expect([await client.rest(), (await ask(server, 'HEAD /events')).status, takeErrors(app)]).toEqual([
    '',
    200,
    ['source'],
  ]);
});

test('an open stream does not keep its Context alive', async () => {
  const source = `import { App, Hub } from 'picoveb';
    const hub = new Hub(), subscribe = (stream) => hub.subscribe('t', stream);
    let held;
    const app = new App().get('/events', (ctx) => { held = [ctx, ctx.req, ctx.res].map((one) => new WeakRef(one)); return ctx.sse(subscribe); });
    app.get('/alive', () => { gc(); return held.filter((one) => one.deref()).length; });
    console.log((await app.listen({ port: 0, host: '127.0.0.1' })).url);`;
  const child = await startServer(source, { flags: ['--expose-gc'] });
  await (await openEvents(child)).next();
  expect((await ask(child, '/alive')).body).toBe('0');
});

test('streams follow one another on a connection, and a closed one cannot write into the next', async () => {
  const streams = [];
  const app = makeApp().post('/', (ctx) =>
    ctx.sse((stream) => {
      for (const one of [...streams, stream]) one.send({ data: streams.length });
      streams.push(stream);
      stream.close();
    }),
  );
  const client = (await connect(await serve(app))).write(request('POST /') + request('POST /'));
  expect([(await client.response()).body, (await client.response()).body]).toEqual(['data: 0\n\n', 'data: 1\n\n']);
});

test("a Hub's event reaches each framing in its own", async () => {
  const hub = new Hub();
  const app = makeApp().get('/events', (ctx) => ctx.sse((stream) => hub.subscribe('t', stream)));
  app.get('/taken', (ctx) => hub.subscribe('t', new EventStream(ctx.takeoverConn())));
  const server = await serve(app);
  const old = await connect(server);
  const opening = await old.write('GET /events HTTP/1.0\r\n\r\n').head();
  const [chunked, taken] = [await openEvents(server), await openEvents(server, '/taken')];
  const codings = [opening, chunked.opening, taken.opening].map(({ headers }) => headers['transfer-encoding']);
  expect(codings).toEqual([undefined, 'chunked', undefined]);
  const data = 'é'.repeat(200_000);
  const id = await hub.publish('t', { data });
  for (const client of [old, chunked, taken]) {
    await client.through('\n\n');
    expect((await client.through('\n\n')) === `id: ${id}\ndata: ${data}\n\n`).toBe(true);
  }
});

test.for([
  ['a record with data among its fields', { type: 'image', data: 'A' }, 'data: {"type":"image","data":"A"}\n\n', 0],
  ['a record with retry', { job: 1, retry: true }, 'data: {"job":1,"retry":true}\n\n', 0],
  ['a record whose event is no name', { event: { n: 1 }, data: 2 }, 'data: {"event":{"n":1},"data":2}\n\n', 0],
  ['a message', { id: 1, data: 'A' }, 'id: 1\ndata: A\n\n', 0],
  ['a named event with more fields', { event: 'e', data: 'A', at: 1 }, 'event: e\ndata: A\n\n', 1],
  ['bytes', Buffer.from('é'), 'data: é\n\n', 0],
])('%s is yielded, and nothing is dropped without a word', async ([, item, text, warnings]) => {
  function* twice() {
    yield* [item, item];
  }
  for (const source of [twice, twice(), [item, item]]) {
    const app = makeApp().get('/', (ctx) => ctx.sse(source));
    expect([await (await app.fetch('/')).text(), app.logs.length]).toEqual([text + text, warnings]);
  }
});

test('what a function happens to return is not sent', async () => {
  const streams = new Set();
  const app = makeApp().get('/', (ctx) => ctx.sse((stream) => streams.add(stream)));
  const response = await app.fetch('/');
  for (const stream of streams) stream.close(stream.send({ data: 'only this' }));
  expect(await response.text()).toBe('data: only this\n\n');
});
