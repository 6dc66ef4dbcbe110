import { EventEmitter, on } from 'node:events';
import { expect, test } from 'vitest';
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
