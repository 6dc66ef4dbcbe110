// The connections of proxy(): their reuse, their pace and their end.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { proxy, timeout } from '../../src/middleware/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { gate, makeApp, serve, settled, takeErrors, until } from '../helpers/server.js';
import { httpUpstream, rawUpstream } from '../helpers/upstream.js';

const BLOCK = Buffer.alloc(64 * 1024, '.');
const BLOCKS = 1024;

/** Writes BLOCKS as fast as they are taken, and gives a function that counts them. */
function pour(destination, options) {
  let poured = 0;
  function* blocks() {
    for (; poured < BLOCKS; poured++) yield BLOCK;
  }
  Readable.from(blocks(), { objectMode: false }).pipe(destination, options);
  return () => poured;
}

test('requests in flight have a connection each, and later ones use those again', async () => {
  const held = [];
  const upstream = await httpUpstream((req, res) => {
    if (held.push(() => res.end(req.url)) === 20) for (const answer of held.splice(0).reverse()) answer();
  });
  const server = await serve(makeApp().use(proxy(upstream.url)));
  const paths = Array.from({ length: 20 }, (_, i) => `/${i}`);
  for (let round = 0; round < 3; round++) {
    expect(await Promise.all(paths.map(async (path) => (await ask(server, path)).body))).toEqual(paths);
  }
  expect(upstream.sockets).toHaveLength(20);
});

test('a connection that the upstream closes unannounced is not given the next request', async () => {
  const upstream = await rawUpstream((socket) => {
    socket.write('HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok');
    socket.destroy();
  });
  const client = (await connect(await serve(makeApp().use(proxy(upstream.url))))).write(request('/').repeat(20));
  for (let i = 0; i < 20; i++) expect((await client.response()).body).toBe('ok');
});

test('each request keeps its own store on a connection that another one opened', async () => {
  const store = new AsyncLocalStorage();
  const upstream = await httpUpstream((_, res) => res.end('ok'));
  const app = makeApp().around((ctx, next) => store.run(ctx.req.path, next));
  const forward = proxy(upstream.url);
  app.get('/:n', async (ctx) => {
    await forward(ctx);
    ctx.setHeader('X-Store', store.getStore());
    return ctx.res;
  });
  const server = await serve(app);
  for (const path of ['/1', '/2', '/3']) expect((await ask(server, path)).headers['x-store']).toBe(path);
  expect(upstream.sockets).toHaveLength(1);
});

test('a client that does not read holds the upstream back, and then gets everything', async () => {
  const pouring = gate();
  const upstream = await httpUpstream((_, res) => pouring.open(pour(res.setHeader('Content-Length', BLOCKS << 16))));
  const client = await connect(await serve(makeApp().use(proxy(upstream.url))));
  client.write(request('/')).socket.pause();
  expect(await settled(await pouring)).toBeLessThan(BLOCKS / 2);
  client.socket.resume();
  expect((await client.response()).bytes.length).toBe(BLOCKS << 16);
});

test.for([
  ['a length', `Content-Length: ${1 + BLOCK.length}\r\n\r\n.`, ''],
  ['chunks', 'Transfer-Encoding: chunked\r\n\r\n10001\r\n.', '\r\n0\r\n\r\n'],
  ['no framing', '\r\n.', ''],
])('a whole body with %s outlives its connection, though nobody has read it yet', async ([, start, end]) => {
  const upstream = await rawUpstream((socket) => socket.write(`HTTP/1.1 200 OK\r\n${start}`));
  // Its first byte fills the way to the client, and the rest all that the proxy holds.
  const response = await makeApp().use(proxy(upstream.url)).fetch('/');
  const [socket] = upstream.sockets;
  socket.end(`${BLOCK}${end}`);
  await settled(() => socket.destroyed);
  expect((await response.text()).length).toBe(1 + BLOCK.length);
});

test('an upstream that does not read holds the client back, and then gets everything', async () => {
  const reading = gate();
  const upstream = await httpUpstream(async (req, res) => {
    await reading;
    let size = 0;
    for await (const chunk of req) size += chunk.length;
    res.end(`${size}`);
  });
  const client = await connect(await serve(makeApp({ limits: { body: BLOCKS << 16 } }).use(proxy(upstream.url))));
  client.write(request('POST /', { 'Content-Length': BLOCKS << 16 }));
  expect(await settled(pour(client.socket, { end: false }))).toBeLessThan(BLOCKS / 2);
  reading.open();
  expect((await client.response()).body).toBe(`${BLOCKS << 16}`);
});

test('an answer that comes before the whole upload leaves the connection fit for the next request', async () => {
  const upstream = await httpUpstream((req, res) => res.writeHead(req.method === 'POST' ? 401 : 200).end('early'));
  const client = await connect(await serve(makeApp().use(proxy(upstream.url))));
  client.write(`${request('POST /', { 'Content-Length': 1_000_001 })}.`);
  expect((await client.response()).status).toBe(401);
  expect((await client.write('.'.repeat(1_000_000) + request('/')).response()).status).toBe(200);
});

test('a client that leaves in its upload cancels the upstream request', async () => {
  const reached = gate();
  const upstream = await httpUpstream((req) => reached.open(req.resume()));
  const client = await connect(await serve(makeApp().use(proxy(upstream.url))));
  client.write(`${request('POST /', { 'Content-Length': 100 })}some`);
  const req = await reached;
  client.socket.destroy();
  await expect(once(req, 'end')).rejects.toThrow('aborted');
});

test.for([
  ['before it is passed on', 0],
  ['while the upstream is being connected', 1],
])('a request that is aborted %s never reaches it', async ([, connections]) => {
  const paths = [];
  const upstream = await httpUpstream((req, res) => res.end(`${paths.push(req.url)}`));
  const forward = proxy(upstream.url);
  const app = makeApp().get('/kept', forward);
  // No client's leaving can be placed that exactly.
  app.get('/aborted', (ctx) => {
    if (connections === 0) ctx.req.exchange.abort();
    const answer = forward(ctx);
    ctx.req.exchange.abort();
    return answer;
  });
  const server = await serve(app);
  expect((await ask(server, '/aborted')).status).toBe(503);
  await until(() => upstream.sockets.filter((socket) => socket.destroyed).length === connections);
  expect([(await ask(server, '/kept')).status, paths]).toEqual([200, ['/kept']]);
});

test.for([
  ['timeout()', (app) => app.use(timeout(50)), false, 503],
  ['middleware that answers anew', (app) => app.after((ctx) => void ctx.text('ours', 202)), true, 202],
])('%s cancels the upstream request', async ([, prepare, streams, status]) => {
  const cancelled = gate();
  const upstream = await httpUpstream((_, res) => {
    res.on('close', cancelled.open);
    if (streams) res.write('first');
  });
  const app = makeApp();
  prepare(app);
  const client = (await connect(await serve(app.use(proxy(upstream.url))))).write(request('/'));
  expect((await client.response()).status).toBe(status);
  await cancelled;
  expect(takeErrors(app)).toEqual([]);
});

test('a shutdown ends a quiet event stream at both ends', async () => {
  const cancelled = gate();
  const upstream = await httpUpstream((_, res) => {
    res.on('close', cancelled.open).writeHead(200, { 'Content-Type': 'text/event-stream' }).flushHeaders();
  });
  const server = await serve(makeApp().use(proxy(upstream.url)));
  const client = (await connect(server)).write(request('/'));
  await client.head();
  await Promise.all([server.close(), cancelled]);
  expect(await client.rest()).toBe('0\r\n\r\n');
});
