// One sender serves every transport, and a taken connection too, so they all give the same answer.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { App } from '../../src/index.js';
import { cors, proxy } from '../../src/middleware/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { makeApp, serve, takeErrors, tempFolder, textOf } from '../helpers/server.js';

const declaring = (length, body) => (ctx) => ctx.setHeader('Content-Length', length) ?? ctx.text(body);
const status = (code) => (ctx) => Object.assign(ctx.res, { status: code });

/** The status, the length for GET and for HEAD, and the body. */
const ANSWERS = {
  text: [(ctx) => ctx.text('héllo'), 200, '6', '6', 'héllo'],
  'a wrong length': [declaring(99, 'hello'), 200, '5', '5', 'hello'],
  "a length for HEAD's sake": [declaring(1234, ''), 200, '0', '1234', ''],
  'a stream': [(ctx) => ctx.stream(['a', 'b']), 200, null, null, 'ab'],
  'a stream with a length': [(ctx) => ctx.stream(['a', 'b'], { length: 2 }), 200, '2', '2', 'ab'],
  'a stream under 204': [(ctx) => ctx.stream(['a'], { status: 204 }), 204, null, null, ''],
  'text under 205': [(ctx) => ctx.text('a', 205), 205, '0', '0', ''],
  'a large text': [(ctx) => ctx.text('x'.repeat(300_000)), 200, '300000', '300000', 'x'.repeat(300_000)],
};
const RETURNED = {
  'a status alone': [status(202), 202, '0', null, ''],
  'a status alone, async': [async (ctx) => status(202)(ctx), 202, '0', null, ''],
  'a Response of text': [() => new Response('hello'), 200, '5', '5', 'hello'],
  'a Response of JSON': [() => Response.json([1], { status: 201 }), 201, '3', '3', '[1]'],
  'an empty Response': [() => new Response(''), 200, '0', '0', ''],
  'a large Response': [() => new Response('x'.repeat(2 << 20)), 200, `${2 << 20}`, `${2 << 20}`, 'x'.repeat(2 << 20)],
};

test.for(Object.entries({ ...ANSWERS, ...RETURNED }))('%s', async ([name, [handler, code, length, ofHead, body]]) => {
  const app = makeApp().get('/', handler);
  app.get('/taken', (ctx) => {
    const connection = ctx.takeoverConn();
    handler(ctx);
    return connection.end();
  });
  const { url } = await serve(app);
  const { fetch: unbound } = app;
  const ways = [(init) => fetch(url, init), (init) => unbound('/', init)];
  if (name in ANSWERS) ways.push((init) => fetch(`${url}/taken`, init));
  for (const way of ways) {
    const [got, head] = [await way(), await way({ method: 'HEAD' })];
    const lengths = [got, head].map(({ headers }) => headers.get('content-length'));
    expect([got.status, head.status, ...lengths, (await got.text()) === body]).toEqual([
      code,
      code,
      length,
      ofHead,
      true,
    ]);
  }
});

test('on a taken connection, responses and raw writes keep their order, and HTTP/1.0 gets no chunks', async () => {
  const app = makeApp().get('/', (ctx) => {
    const connection = ctx.takeoverConn();
    ctx.stream(['a', 'b']);
    connection.write('raw');
    ctx.stream(['c']);
    return connection.end('end');
  });
  const server = await serve(app);
  const client = (await connect(server)).write(request('/'));
  const parts = [(await client.response()).body, `${await client.take(3)}`, (await client.response()).body];
  expect([...parts, await client.rest()]).toEqual(['ab', 'raw', 'c', 'end']);
  expect((await (await connect(server)).write('GET / HTTP/1.0\r\n\r\n').response()).body).toBe('ab');
});

test("app.fetch is bound to a subclass's own", async () => {
  class Counting extends App {
    fetch(input) {
      this.asked = input;
      return super.fetch(input);
    }
  }
  const inner = new Counting().get('/a', () => 'inner');
  expect(await textOf(new App().mount('/', inner.fetch).fetch('/a'))).toBe('200 inner');
  expect(inner.asked.url).toBe('http://localhost/a');
});

async function upstreamOf(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test.for([
  ['gzip, br', brotliCompressSync(gzipSync('hello')), undefined, 'hello'],
  ['GZIP', gzipSync('hello'), undefined, 'hello'],
  ['gzip, other', Buffer.from('as it is'), 'gzip, other', 'as it is'],
])('a fetched Response in %s names only the codings that are left', async ([coding, bytes, left, text]) => {
  const upstream = await upstreamOf((_, res) => res.writeHead(200, { 'Content-Encoding': coding }).end(bytes));
  const { headers, body } = await ask(await serve(makeApp().get('/', () => fetch(upstream))), '/');
  expect([headers['content-encoding'], body]).toEqual([left, text]);
});

test.for([
  ['/a%3Bb%2cc%2B%40%3A%3D%26%24%21%27%28%29%2A%5B%5D', undefined],
  ['/a;b,c+d@e:f=g', undefined],
  ['/a%2Fb%3Fc%23d%25e%20f/', undefined],
  ['/%61/./x/%2e%2E//%c3%a9;%3B?q=%3B', '/a/%C3%A9;%3B?q=%3B'],
  ['/%253B', undefined],
])('%s keeps its reserved characters as they were, upstream and in a mounted handler', async ([path, normal]) => {
  const proxied = makeApp().use(proxy(await upstreamOf((req, res) => res.end(req.url))));
  const mounted = makeApp().mount('/', ({ url }) => new Response(url.slice('http://test'.length)));
  for (const app of [proxied, mounted]) expect((await ask(await serve(app), path)).body).toBe(normal ?? path);
});

test('cors() decides who may read, whatever an upstream or a mounted handler allows', async () => {
  const headers = { 'Access-Control-Allow-Origin': '*', 'Access-Control-Allow-Credentials': 'true' };
  const upstream = await upstreamOf((_, res) => res.writeHead(200, headers).end());
  const app = makeApp().use(cors({ origins: ['https://a.example'] }));
  app.use('/proxy', proxy(upstream)).mount('/mount', () => new Response('', { headers }));
  for (const path of ['/proxy', '/mount']) {
    for (const [origin, allowed] of [
      ['https://a.example', 'https://a.example'],
      ['https://b.example', null],
    ]) {
      const response = await app.fetch(path, { headers: { origin } });
      expect(Object.keys(headers).map((name) => response.headers.get(name))).toEqual([allowed, null]);
      await response.text();
    }
  }
});

test.for([null, undefined, false, {}, Promise.resolve('/')])('a redirect to %s is a logged 500', async (url) => {
  const app = makeApp().get('/', (ctx) => ctx.redirect(url));
  expect([(await app.fetch('/')).status, takeErrors(app)]).toEqual([
    500,
    [expect.stringContaining('a string or a URL')],
  ]);
});

test.for(['stream', 'parts'])('a coding that cannot be undone is a 415 as soon as %s() is called', async (reader) => {
  const app = makeApp().post('/', (ctx) => {
    const source = ctx.req[reader]();
    return ctx.sse(source);
  });
  expect((await ask(await serve(app), 'POST /', { 'Content-Encoding': 'compress' }, 'abc')).status).toBe(415);
});

test("a file's 304 says nothing of the body that it leaves out", async () => {
  const app = makeApp().use((ctx) => ctx.setHeader('Content-Language', 'en'));
  const server = await serve(app.static('/', tempFolder({ a: 'a' })));
  const { etag } = (await ask(server, '/a')).headers;
  const { status: code, headers } = await ask(server, '/a', { 'If-None-Match': etag });
  expect([code, headers['content-language']]).toEqual([304, undefined]);
});
