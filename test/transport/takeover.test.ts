import { once } from 'node:events';
import { expect, test } from 'vitest';
import { App, EventStream } from '../../src/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { gate, makeApp, serve, settled, sleep, takeErrors, until } from '../helpers/server.js';

const UPGRADE = { Connection: 'Upgrade', Upgrade: 'echo' };

test('streams are taken over, kept on the App, and notified from another route', async () => {
  class Notifier extends App {
    streams = new Set();
    constructor() {
      super();
      this.use((ctx) => ctx.setHeader('Access-Control-Allow-Origin', '*'));
      this.get('/events', function (ctx) {
        const connection = ctx.takeoverConn();
        const stream = new EventStream(connection);
        this.streams.add(stream);
        return connection.on('close', () => this.streams.delete(stream));
      });
      this.post('/notify', async function (ctx) {
        const data = await ctx.req.text();
        for (const stream of this.streams) stream.send({ event: 'note', data: `${data} after ${stream.lastEventId}` });
        return { notified: this.streams.size };
      });
    }
  }
  const app = new Notifier();
  const server = await serve(app);
  const [first, second] = [await openEvents(server), await openEvents(server, '/events', { 'Last-Event-ID': '7' })];
  expect(first.opening.headers).toMatchObject({
    'content-type': 'text/event-stream',
    'access-control-allow-origin': '*',
  });
  expect((await ask(server, 'POST /notify', {}, 'hi')).body).toBe('{"notified":2}');
  expect(await second.next()).toEqual({ event: 'note', data: 'hi after 7' });
  first.socket.end();
  await until(() => app.streams.size === 1);
  await server.close();
  expect(await second.rest()).toBe('');
});

test("bytes behind an upgrade request are the new owner's, however late it takes over", async () => {
  const app = makeApp().get('/', async (ctx) => {
    await sleep(20);
    const connection = ctx.takeoverConn();
    connection.write('HTTP/1.1 101 Switching Protocols\r\n\r\n');
    return connection.pipe(connection);
  });
  const client = await connect(await serve(app), { allowHalfOpen: true });
  expect((await client.write(`${request('/', UPGRADE)}\0early`).head()).status).toBe(101);
  const big = 'x'.repeat(5 << 20);
  client.socket.end(big);
  expect((await client.rest()) === `\0early${big}`).toBe(true);
});

test('requests pipelined behind a takeover are dropped', async () => {
  let others = 0;
  const app = makeApp()
    .get('/other', () => `${++others}`)
    .get('/', (ctx) => ctx.takeoverConn().end('mine'));
  const client = await connect(await serve(app));
  client.write(request('/other') + request('/') + request('/other'));
  expect((await client.response()).body).toBe('1');
  expect([await client.rest(), others]).toEqual(['mine', 1]);
});

test('each responder writes one whole response, and the framework adds nothing', async () => {
  const later = gate();
  const app = makeApp({ timeouts: { keepAlive: 50, head: 500 } }).after((ctx) => ctx.text('after'));
  app.post('/', async (ctx) => {
    const connection = ctx.takeoverConn();
    ctx.text(await ctx.req.text(), 202);
    later.then(() => {
      ctx.stream(['a', 'b']);
      ctx.json({ last: true });
      connection.end();
    });
    return connection;
  });
  const client = await connect(await serve(app));
  await client.writeApart([request('POST /', { 'Content-Length': 4 }), 'body']);
  expect(await client.response()).toMatchObject({ status: 202, body: 'body' });
  await sleep(200);
  later.open();
  expect((await client.response()).body).toBe('ab');
  expect(await client.response()).toMatchObject({ status: 200, body: '{"last":true}' });
  expect(await client.rest()).toBe('');
});

test('an owner that does not read holds the client back', async () => {
  const taken = gate();
  const server = await serve(makeApp().get('/', (ctx) => taken.open([ctx.takeoverConn()])));
  const client = (await connect(server)).write(request('/', UPGRADE)).write(Buffer.alloc(40 << 20));
  const [connection] = await taken;
  expect(await settled(() => connection.readableLength)).toBeLessThan(1 << 20);
  client.socket.resetAndDestroy();
  await once(connection, 'close');
  expect(connection.write('late')).toBe(false);
});

test('a handler that throws after a takeover loses the connection', async () => {
  const app = makeApp().get('/', (ctx) => {
    ctx.takeoverConn().write('sent');
    throw new Error('oops');
  });
  expect(await (await connect(await serve(app))).write(request('/')).rest()).toBe('sent');
  expect(takeErrors(app)).toEqual(['oops']);
});
