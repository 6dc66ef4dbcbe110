// What crosses proxy(), against what node:http sends and sees without it.
import { request as httpRequest } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { compress, etag, proxy } from '../../src/middleware/index.js';
import { ask, connect, exchange, request } from '../helpers/client.js';
import { makeApp, serve, takeErrors } from '../helpers/server.js';
import { httpUpstream, rawUpstream } from '../helpers/upstream.js';

const bytesOf = (size) => Buffer.from(Array.from({ length: size }, (_, i) => (i * 7 + (i >> 8)) % 256));

function received({ port }, method) {
  return new Promise((resolve, reject) => {
    const read = async (res) => {
      const { connection, 'keep-alive': _, date, ...headers } = res.headersDistinct;
      return { status: res.statusCode, headers, body: (await buffer(res)).toString('latin1') };
    };
    httpRequest({ host: '127.0.0.1', port, method, agent: false }, (res) => resolve(read(res)))
      .on('error', reject)
      .end();
  });
}

const REPEATED = ['Set-Cookie', 'a=1', 'X-Twice', '1', 'Set-Cookie', 'b=2', 'X-Twice', '2'];
const sized = (size) => (res) => res.setHeader('Content-Length', size).end(bytesOf(size));
const ANSWERS = {
  'no bytes': sized(0),
  'a few bytes': sized(300),
  'as many bytes as are buffered': sized(64 * 1024),
  'a megabyte': sized(1 << 20),
  'chunks that come at once': (res) => res.writeHead(200).end('whole'),
  'many small chunks': (res) => {
    for (let i = 0; i < 3000; i++) res.write(`${i},`.repeat(10));
    res.end();
  },
  'a body that follows its head': (res) => {
    res.setHeader('Content-Length', 4).flushHeaders();
    setTimeout(() => res.end('late'), 5);
  },
  'repeated headers': (res) => res.writeHead(200, [...REPEATED, 'Content-Length', 2]).end('ok'),
  'odd headers': (res) => res.writeHead(200, ['X-High', 'caf\xe9 \xff', 'X-Empty', '', 'constructor', '1']).end(),
  'early hints': (res) => res.writeEarlyHints({ link: '</a.css>; rel=preload' }, () => sized(5)(res)),
  204: (res) => res.writeHead(204, { 'X-A': '1' }).end(),
  304: (res) => res.writeHead(304, { ETag: '"1"' }).end(),
  503: (res) => res.writeHead(503, { 'Retry-After': '1', 'Content-Length': 4 }).end('busy'),
};

test.for(Object.keys(ANSWERS))('a response arrives as it would directly: %s', async (name) => {
  const upstream = await httpUpstream((_, res) => ANSWERS[name](res));
  const app = makeApp().use(proxy(upstream.url));
  const server = await serve(app);
  for (const method of ['GET', 'HEAD', 'GET']) {
    const direct = await received(upstream, method);
    expect(await received(server, method)).toEqual(direct);
    const fetched = await app.fetch('/', { method });
    const body = Buffer.from(await fetched.arrayBuffer()).toString('latin1');
    expect([fetched.status, fetched.headers.get('content-length') ?? undefined, body]).toEqual([
      direct.status,
      direct.headers['content-length']?.[0],
      direct.body,
    ]);
  }
});

async function echoing(prepare = () => {}, options = {}) {
  const upstream = await httpUpstream(async (req, res) => {
    const { host, connection, ...headers } = req.headers;
    res.end(JSON.stringify({ headers, body: (await buffer(req)).toString('latin1') }));
  });
  const app = makeApp();
  prepare(app);
  const server = await serve(app.use(proxy(upstream.url, options)));
  const seen = async (text, at = server) => JSON.parse((await exchange(at, text)).body);
  return { upstream, seen };
}

const FORWARDED = { 'x-forwarded-for': '127.0.0.1', 'x-forwarded-proto': 'http', 'x-forwarded-host': 'test' };
const CHUNKED = { 'Transfer-Encoding': 'chunked' };

test.for([
  ['ASCII with its head', request('POST /', {}, '{"a":1}')],
  ['bytes with their head', request('PUT /', {}, bytesOf(1000))],
  ['a megabyte', request('POST /', {}, bytesOf(1 << 20))],
  ['no bytes', request('POST /', { 'Content-Length': 0 })],
  ['a body on DELETE', request('DELETE /', {}, 'why')],
  ['chunks with their head', request('POST /', CHUNKED, '1\r\na\r\n2\r\nbc\r\n0\r\n\r\n')],
  ['a coded body', request('POST /', { 'Content-Encoding': 'gzip' }, gzipSync('text'))],
  ['odd headers', request('/', { 'X-High': 'caf\xe9', 'X-Empty': '', 'X-Padded': ' \ta: b\t ', constructor: '1' })],
  ['repeated headers', request('/', { Cookie: 'a=1', 'X-Twice': '1', cookie: 'b=2', 'x-twice': '2' })],
])('a request arrives as it would directly: %s', async ([, text]) => {
  const { upstream, seen } = await echoing();
  const { headers, body } = await seen(text, upstream);
  expect(await seen(text)).toEqual({ headers: { ...headers, ...FORWARDED }, body });
});

test('a body that middleware has read goes on decoded, and one whose length is dropped goes in chunks', async () => {
  const { seen } = await echoing((app) => app.use('/read', async ({ req }) => void (await req.text())));
  const chunked = { headers: { ...FORWARDED, 'transfer-encoding': 'chunked' }, body: 'text' };
  expect(await seen(request('POST /read', { 'Content-Encoding': 'gzip' }, gzipSync('text')))).toEqual(chunked);
  expect(await seen(request('POST /', { Connection: 'content-length' }, 'text'))).toEqual(chunked);
  expect(await seen(request('POST /read', {}, 'text'))).toEqual({
    headers: { ...FORWARDED, 'content-length': '4' },
    body: 'text',
  });
});

test("changes to req.headers and to the options' headers go upstream, in place of the client's", async () => {
  const headers = { 'X-Token': 'first', 'X-Forwarded-Proto': undefined };
  const change = ({ req }) => void Object.assign(req.headers, { 'x-user': 'ada', cookie: undefined });
  const { seen } = await echoing((app) => app.use(change), { headers });
  const text = request('/', { 'X-Token': 'forged', 'X-User': 'root', Cookie: 'a=1' });
  const expected = { ...FORWARDED, 'x-forwarded-proto': undefined, 'x-user': 'ada' };
  expect((await seen(text)).headers).toEqual({ ...expected, 'x-token': 'first' });
  headers['X-Token'] = 'second';
  expect((await seen(text)).headers).toEqual({ ...expected, 'x-token': 'second' });
});

test('text beyond Latin-1 goes upstream as UTF-8, in a header and in a rewritten path', async () => {
  const upstream = await httpUpstream(({ url, headers }, res) =>
    res.end(Buffer.from(`${url} ${headers['x-user']} ${headers['x-shop']}`, 'latin1')),
  );
  const options = { rewrite: (path) => `/café 日${path}`, headers: { 'X-Shop': '日本' } };
  const app = makeApp().use(({ req }) => void Object.assign(req.headers, { 'x-user': 'Żofia' }));
  const { body } = await ask(await serve(app.use(proxy(upstream.url, options))), '/a%20b?q=%25');
  expect(body).toBe('/caf%C3%A9%20%E6%97%A5/a%20b?q=%25 Żofia 日本');
});

test('a 304 may have the length of its 200, which undici takes for a body that is cut', async () => {
  const upstream = await httpUpstream((_, res) => res.writeHead(304, { ETag: '"1"', 'Content-Length': 5 }).end());
  const { status, headers } = await ask(await serve(makeApp().use(proxy(upstream.url))), '/');
  expect([status, headers.etag]).toEqual([304, '"1"']);
});

test('to middleware, a body that came with its head is a stream like any other', async () => {
  const text = 'words '.repeat(500);
  const upstream = await httpUpstream((_, res) => res.setHeader('Content-Type', 'text/plain').end(text));
  const app = makeApp().use(compress()).use(etag());
  app.after('/replaced', (ctx) => void ctx.text('ours'));
  const server = await serve(app.use(proxy(upstream.url)));
  const [plain, packed] = [await ask(server, '/'), await ask(server, '/', { 'Accept-Encoding': 'gzip' })];
  expect([plain.body, plain.headers['content-length'], plain.headers.etag]).toEqual([text, '3000', undefined]);
  expect([`${gunzipSync(packed.bytes)}`, packed.headers['transfer-encoding']]).toEqual([text, 'chunked']);
  expect((await ask(server, '/replaced')).body).toBe('ours');
});

test.for([
  ['nothing', ''],
  ['half a head', 'HTTP/1.1 200 OK\r\nContent-'],
  ['a head alone', 'HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n'],
  ['a status beyond 599', 'HTTP/1.1 600 What\r\nContent-Length: 2\r\n\r\nok'],
  ['an upgrade that nobody asked for', 'HTTP/1.1 101 Go\r\nConnection: upgrade\r\nUpgrade: x\r\n\r\n'],
])('an upstream that gives %s is a 502, each time', async ([, text]) => {
  const app = makeApp().use(proxy((await rawUpstream((socket) => socket.end(text))).url));
  const server = await serve(app);
  expect([(await ask(server, '/')).status, (await ask(server, '/')).status]).toEqual([502, 502]);
  expect(takeErrors(app)).toEqual(['Bad Gateway', 'Bad Gateway']);
});

test('an upstream that gives less than it declared cuts the client off', async () => {
  const upstream = await rawUpstream((socket) => socket.write('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nhalf'));
  const app = makeApp().use(proxy(upstream.url));
  const client = (await connect(await serve(app))).write(request('/'));
  await client.through('half');
  upstream.sockets[0].end();
  expect([await client.rest(), takeErrors(app).length]).toEqual(['', 1]);
});

test('a body that only the close ends arrives whole', async () => {
  const body = bytesOf(500_000);
  const upstream = await rawUpstream((socket) => socket.write('HTTP/1.0 200 OK\r\n\r\n', () => socket.end(body)));
  expect((await ask(await serve(makeApp().use(proxy(upstream.url))), '/')).bytes.equals(body)).toBe(true);
});

test('CONNECT is not passed on', async () => {
  const upstream = await httpUpstream((_, res) => res.end());
  const app = makeApp().use(proxy(upstream.url));
  expect((await ask(await serve(app), 'CONNECT /tunnel')).status).toBe(502);
  expect([takeErrors(app), upstream.sockets]).toEqual([['Bad Gateway'], []]);
});
