// What a mounted handler is given. test/routing/web-response.test.ts has what it gives back.
import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { ask, connect, request } from '../helpers/client.js';
import { collectGarbage } from '../helpers/garbage.js';
import { gate, makeApp, serve, until } from '../helpers/server.js';

const CHUNKED = { 'Transfer-Encoding': 'chunked' };
const mounted = (handler, options) => serve(makeApp(options).mount('/', handler));

test.each([
  ['Example.com:80', '200 http://example.com/a'],
  ['[::1]:8080', '200 http://[::1]:8080/a'],
  ['a_b', '200 http://a_b/a'],
  ['', '200 http://localhost/a'],
  ...['a/b', 'a?b', 'a#', 'a\\b', 'me@a', 'a b', 'a:99999', ':80', '[a'].map((host) => [host, '400']),
])('Host: %j gives %s', async (Host, expected) => {
  const { status, body } = await ask(await mounted((req) => new Response(req.url)), '/a', { Host });
  expect(status === 200 ? `200 ${body}` : `${status}`).toBe(expected);
});

test.each([
  ['is not read', () => {}],
  ['is cancelled', (body) => body.cancel()],
  ['is half read', (body) => body.getReader().read()],
  [
    'is cancelled while a read waits',
    async (body) => {
      const reader = body.getReader();
      await reader.read();
      void reader.read();
      await reader.cancel();
    },
  ],
])('a body that %s leaves its connection usable', async (_, use) => {
  const server = await mounted(async (req) => {
    if (req.body) await use(req.body);
    return new Response(req.method);
  });
  const rest = 'x'.repeat(2_000_000);
  const client = (await connect(server)).write(`${request('POST /', { 'Content-Length': rest.length + 1 })}x`);
  expect((await client.response()).body).toBe('POST');
  expect((await client.write(rest + request('/')).response()).body).toBe('GET');
});

test.each([
  ['with its head', {}, 'abc', ''],
  ['after the answer', CHUNKED, '1\r\na\r\n', '2\r\nbc\r\n0\r\n\r\n'],
])('a Request that is kept has the body that came %s, and is not aborted', async (_, headers, first, rest) => {
  const kept = [];
  const server = await mounted((req) => new Response(`${kept.push(req)}`));
  const client = await connect(server);
  await client.write(request('POST /a', headers, first)).response();
  await client.write(rest + request('POST /b', {}, 'other')).response();
  client.socket.destroy();
  await until(() => server.stats().connections === 0);
  expect([kept[0].url, await kept[0].text(), kept[0].signal.aborted]).toEqual(['http://test/a', 'abc', false]);
});

test.each([
  ['a length', { 'Content-Length': 3 }, 'abc', 'abc'],
  ['chunks', CHUNKED, '3\r\nabc\r\n0\r\n\r\n', 'abc'],
  ['too few bytes', { 'Content-Length': 9 }, 'abc', 'failed'],
])('a body of %s is read after its client has left', async (_, headers, body, expected) => {
  const [started, read] = [gate(), gate()];
  const server = await mounted(async (req) => {
    await new Promise((resolve) => started.open(req.signal.addEventListener('abort', resolve)));
    read.open(await req.text().catch(() => 'failed'));
    return new Response();
  });
  const client = (await connect(server)).write(request('POST /', headers) + body);
  await started;
  client.socket.destroy();
  expect(await read).toBe(expected);
});

const forever = () => new Promise(() => {});
const listenTo = (clone, req) => clone.signal.addEventListener('abort', () => [clone, req]);

test.each([
  ['is answered', '/', () => new Response('a'), (client) => client.response()],
  ['is echoed', 'POST /', (req) => new Response(req.body), (client) => client.response()],
  ['is cloned', '/', (req) => new Response(`${listenTo(req.clone(), req)}`), (client) => client.response()],
  ['is answered unread', 'POST /', () => new Response('a'), (client) => client.response()],
  ['meets a FIN while its handler hangs', '/', forever, (client) => client.socket.end()],
  ['meets a reset while its handler hangs', '/', forever, (client) => client.socket.resetAndDestroy()],
])('a Request that %s does not stay in memory', async (_, target, handler, finish) => {
  const seen = gate();
  const server = await mounted((req) => {
    req.signal.addEventListener('abort', () => req.url);
    seen.open(new WeakRef(req));
    return handler(req);
  });
  const client = (await connect(server)).write(request(target, {}, target === '/' ? '' : 'abc'));
  const reference = await seen;
  await finish(client);
  await until(() => {
    collectGarbage();
    return reference.deref() === undefined;
  }, 5000);
});

test('a signal aborts though its handler has dropped the Request', async () => {
  const seen = gate();
  const server = await mounted(({ signal }) => {
    seen.open(signal);
    return new Response(new ReadableStream());
  });
  const client = await connect(server);
  await client.write(request('/')).head();
  collectGarbage();
  client.socket.resetAndDestroy();
  const signal = await seen;
  await until(() => signal.aborted, 5000);
});

test.each([
  ['is declared too large', 500, {}, 'abcd', 413],
  ['grows too large', 500, CHUNKED, '4\r\nabcd\r\n0\r\n\r\n', 413],
  ['stalls', 500, CHUNKED, '1\r\na\r\n', 408],
  ['grows too large', 422, CHUNKED, '4\r\nabcd\r\n0\r\n\r\n', 422],
  ['is not JSON', 500, {}, 'abc', 500],
])('where a body %s and the handler says %i', async (_, said, headers, body, status) => {
  const hono = new Hono().post('/', async (c) => c.json(await c.req.json())).onError((_, c) => c.text('failed', said));
  const server = await mounted(hono.fetch, { limits: { body: 3 }, timeouts: { body: 200 } });
  expect((await ask(server, 'POST /', headers, body)).status).toBe(status);
});
