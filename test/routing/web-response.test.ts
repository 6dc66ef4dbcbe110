// How a web Response goes out.
import { Readable } from 'node:stream';
import { Response as UndiciResponse } from 'undici';
import { expect, test } from 'vitest';
import { ask, connect, request } from '../helpers/client.js';
import { makeApp, serve, takeErrors, until } from '../helpers/server.js';

const COOKIES = ['a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'b=2'];
const cookieHeaders = COOKIES.map((cookie) => ['Set-Cookie', cookie]);
const answer = async (handler, target = '/') => ask(await serve(makeApp().mount('/', handler)), target);

test.each([
  ['a string', () => 'Zoë', 'Zoë'],
  ['an empty string', () => '', ''],
  ['a long string', () => 'x'.repeat(3_000_000), 'x'.repeat(3_000_000)],
  ['bytes', () => Buffer.from('abc'), 'abc'],
  ['an ArrayBuffer', () => Uint8Array.of(97).buffer, 'a'],
  ['a stream that is ready', () => ReadableStream.from([Buffer.from('a'), Buffer.from('b')]), 'ab'],
  ['URLSearchParams', () => new URLSearchParams({ a: 'b c' }), 'a=b+c'],
])('%s has its length told, also to HEAD', async (_, make, text) => {
  const handler = () => new Response(make());
  const [get, head] = [await answer(handler), await answer(handler, 'HEAD /')];
  const length = `${Buffer.byteLength(text)}`;
  expect([get.headers['content-length'], head.headers['content-length']]).toEqual([length, length]);
  expect(get.body === text).toBe(true);
});

// Node 24 and later let turns pass between a Blob's parts, and a Response hides what it was made of.
test('a Blob arrives whole, with its length where Node reads it at once or the Response declares it', async () => {
  const sent = (init) => answer(() => new Response(new Blob(['a', 'b']), init));
  const [plain, declared] = [await sent(), await sent({ headers: { 'Content-Length': 2 } })];
  expect([plain.body, declared.body, declared.headers['content-length']]).toEqual(['ab', 'ab', '2']);
  if (Number.parseInt(process.versions.node, 10) < 23) expect(plain.headers['content-length']).toBe('2');
});

test('an immutable Response takes the headers of middleware', async () => {
  const app = makeApp()
    .after((ctx) => ctx.setCookie('a', '1'))
    .mount('/', () => Response.redirect('http://test/new', 308));
  expect(await ask(await serve(app), '/')).toMatchObject({
    status: 308,
    headers: { location: 'http://test/new', 'set-cookie': 'a=1; Path=/' },
  });
});

test("the reason phrase is the status's own", async () => {
  const { raw } = await answer(() => new Response(null, { status: 404, statusText: 'Gone fishing' }));
  expect(raw).toMatch(/^HTTP\/1.1 404 Not Found\r\n/);
});

test.each([3, 200])('a stream may fill one buffer %i times', async (count) => {
  const bytes = Array.from({ length: count }, (_, i) => i);
  const [left, buffer] = [[...bytes], new Uint8Array(1)];
  const pull = (stream) => (left.length > 0 ? stream.enqueue(buffer.fill(left.shift())) : stream.close());
  const response = await answer(() => new Response(new ReadableStream({ pull }, { highWaterMark: 0 })));
  expect([...response.bytes]).toEqual(bytes);
});

test.each([
  [2, 'is longer than its declared 2 bytes'],
  [5, 'ended after 3 of its declared 5 bytes'],
])('a whole body that is not the %i bytes that it declares is a 500', async (length, message) => {
  const headers = { 'Content-Length': length };
  for (const body of ['abc', ReadableStream.from([Buffer.from('a'), Buffer.from('bc')])]) {
    const app = makeApp().mount('/', () => new Response(body, { headers }));
    expect((await ask(await serve(app), '/')).status).toBe(500);
    expect(takeErrors(app)).toEqual([expect.stringContaining(message)]);
  }
});

test.each([
  ['Transfer-Encoding', 'chunked'],
  ['X-Accel-Buffering', 'no'],
])('%s: %s streams a body that is whole', async (name, value) => {
  const { headers, body } = await answer(() => new Response('abc', { headers: { [name]: value } }));
  expect([headers['transfer-encoding'], headers['content-length'], body]).toEqual(['chunked', undefined, 'abc']);
});

/** As @whatwg-node/fetch makes them: no tag, a Node stream, and names as they were spelled. */
class Untagged {
  bodyUsed = false;
  status = 201;
  type = 'default';
  body = Readable.from(['abc']);
  headers = {
    get: () => null,
    has: () => false,
    [Symbol.iterator]: () => [...cookieHeaders, ['Keep-Alive', 'timeout=1']].values(),
  };
}

/** As node-fetch makes them. */
class JoinsCookies extends Untagged {
  [Symbol.toStringTag] = 'Response';
  headers = Object.assign(new Map([['set-cookie', COOKIES.join(', ')]]), { raw: () => ({ 'set-cookie': COOKIES }) });
}

test.each([
  ["Node's", () => new Response('abc', { status: 201, headers: cookieHeaders })],
  ["undici's", () => new UndiciResponse('abc', { status: 201, headers: cookieHeaders })],
  ['an untagged', () => new Untagged()],
  ["node-fetch's", () => new JoinsCookies()],
])('%s Response is sent from a mount, a route and a guard, with each cookie apart', async (_, make) => {
  const app = makeApp()
    .mount('/mount', make)
    .get('/route', make)
    .use('/guard', make)
    .get('/guard', () => 'secret');
  const server = await serve(app);
  for (const path of ['/mount', '/route', '/guard']) {
    const { status, headers, body } = await ask(server, path);
    expect([status, headers['set-cookie'], headers['keep-alive'], body]).toEqual([201, COOKIES, undefined, 'abc']);
  }
});

test.each([
  ['a string', () => 'abc'],
  ['nothing', () => {}],
  ['a Request', (req) => req],
  ['a plain object', () => ({ ...new Untagged() })],
])('%s from a mounted handler is a 500', async (_, handler) => {
  const app = makeApp().mount('/', handler);
  expect((await ask(await serve(app), '/')).status).toBe(500);
  expect(takeErrors(app)).toEqual(['A mounted fetch handler must return a Response']);
});

test.each([
  [200, 'connection', 'close'],
  [407, 'proxy-authenticate', 'Basic'],
  [426, 'upgrade', 'websocket'],
])("a %i keeps its handler's %s, but not an upstream's", async (status, name, value) => {
  const made = () => new Response('abc', { status, headers: { [name]: value } });
  const fetched = () => Object.defineProperty(made(), 'url', { value: 'http://upstream/' });
  expect([(await answer(made)).headers[name], (await answer(fetched)).headers[name]]).toEqual([value, undefined]);
});

test('Connection: close closes', async () => {
  const server = await serve(makeApp().mount('/', () => new Response('abc', { headers: { Connection: 'close' } })));
  expect(await (await connect(server)).write(request('/')).rest()).toMatch(/\r\n\r\nabc$/);
});

test.each(['GET /', 'HEAD /'])('%s closes the Node stream inside an imitation of a web stream', async (target) => {
  const readable = new Readable({ read() {} });
  const getReader = () => ({ read: () => new Promise(() => {}), cancel() {} });
  const app = makeApp().mount('/', () => Object.assign(new Untagged(), { body: { readable, getReader } }));
  const client = await connect(await serve(app));
  await client.write(request(target)).head();
  client.socket.resetAndDestroy();
  await until(() => readable.destroyed, 5000);
});
