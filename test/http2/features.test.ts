// What a handler can do over HTTP/1.1, it can do over HTTP/2. test/transport/matrix has the ways to end.
import { createHash, randomBytes, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { brotliDecompressSync, gzipSync } from 'node:zlib';
import { Hono } from 'hono';
import { describe, expect, test } from 'vitest';
import { EventStream, Hub } from '../../src/index.js';
import { compress, proxy } from '../../src/middleware/index.js';
import { certificates } from '../helpers/certificates.js';
import { ask as askHttp1, exchange } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { answerOf, ask, openSession, openStream, SECURITY, serveHttp2 } from '../helpers/http2.js';
import { gate, makeApp, serve, settled, tempFolder, until } from '../helpers/server.js';
import { httpUpstream } from '../helpers/upstream.js';

const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');
const LARGE = randomBytes(3_000_000);

describe.for(SECURITY)('%s', (security) => {
  const connect = async (app, context) => openSession(await serveHttp2(app, security, context));

  test('one port speaks three versions, and tells the handler which', async (context) => {
    const app = makeApp().get('/', ({ req }) => `${req.httpVersion} ${req.protocol}`);
    const server = await serveHttp2(app, security, context);
    const answers = [
      exchange(server, 'GET / HTTP/1.0\r\n\r\n'),
      askHttp1(server, '/'),
      ask(await openSession(server), '/'),
    ];
    const protocol = security === 'under TLS' ? 'https' : 'http';
    expect((await Promise.all(answers)).map(({ body }) => body)).toEqual(
      ['1.0', '1.1', '2.0'].map((version) => `${version} ${protocol}`),
    );
  });

  test('the authority is the host, and cookies in fields of their own are one header', async (context) => {
    const app = makeApp().get('/a/:b', (ctx) => {
      const { host, hostname, url, ip, headers } = ctx.req;
      return { host, hostname, url, ip, headers, b: ctx.params.b, q: ctx.query.get('q'), two: ctx.cookie('two') };
    });
    const fields = { ':authority': 'shop.test:81', cookie: ['one=1', 'two=2'], 'x-many': ['a', 'b'] };
    expect(JSON.parse((await ask(await connect(app, context), '/a/%C3%A9?q=x+y', fields)).body)).toEqual({
      host: 'shop.test:81',
      hostname: 'shop.test',
      url: '/a/%C3%A9?q=x+y',
      ip: '127.0.0.1',
      headers: { host: 'shop.test:81', cookie: 'one=1; two=2', 'x-many': 'a, b' },
      b: 'é',
      q: 'x y',
      two: '2',
    });
  });

  test("a response keeps each cookie, and drops the connection's headers", async (context) => {
    const app = makeApp().get('/', (ctx) => {
      for (const name of ['Connection', 'Keep-Alive', 'Upgrade', 'Proxy-Connection']) ctx.setHeader(name, 'close');
      ctx.setHeader('X-Spaced', ' a b ');
      ctx.setHeader('X-Long', 'x'.repeat(40_000));
      for (const name of ['a', 'b']) ctx.setCookie(name, '1');
      return 'é';
    });
    const session = await connect(app, context);
    for (const _again of [1, 2]) {
      expect(Object.fromEntries(Object.entries((await ask(session, '/')).headers))).toEqual({
        ':status': 200,
        'content-length': '2',
        'content-type': 'text/plain; charset=utf-8',
        date: expect.stringMatching(/GMT$/),
        'set-cookie': ['a=1; Path=/', 'b=1; Path=/'],
        'x-spaced': 'a b',
        'x-long': 'x'.repeat(40_000),
      });
    }
  });

  test('bodies of every size arrive whole side by side, with a declared length or none', async (context) => {
    const app = makeApp().post('/bytes', async (ctx) => digest(await ctx.req.bytes()));
    const session = await connect(
      app.post('/echo', (ctx) => ctx.stream(ctx.req.stream())),
      context,
    );
    const cases = [0, 1, 16_384, 16_385, 65_536, LARGE.length].flatMap((size) => [
      [size, {}],
      [size, { 'content-length': size }],
    ]);
    await Promise.all(
      cases.map(async ([size, headers]) => {
        const body = LARGE.subarray(0, size);
        expect((await ask(session, 'POST /bytes', headers, body)).body).toBe(digest(body));
        expect(digest((await ask(session, 'POST /echo', headers, body)).bytes)).toBe(digest(body));
      }),
    );
  });

  test('compressed JSON, an upload in parts, and a body with trailers are read', async (context) => {
    const app = makeApp().post('/json', (ctx) => ctx.req.json());
    app.post('/parts', async (ctx) => {
      for await (const part of ctx.req.parts()) return `${part.filename} ${digest(await part.bytes())}`;
    });
    const session = await connect(app, context);
    const packed = { 'content-type': 'application/json', 'content-encoding': 'gzip' };
    expect((await ask(session, 'POST /json', packed, gzipSync('["é"]'))).body).toBe('["é"]');
    const form = new FormData();
    form.set('file', new Blob([LARGE]), 'a.bin');
    const encoded = new Response(form);
    const [type, body] = [encoded.headers.get('content-type'), Buffer.from(await encoded.arrayBuffer())];
    expect((await ask(session, 'POST /parts', { 'content-type': type }, body)).body).toBe(`a.bin ${digest(LARGE)}`);
    const trailed = session.request({ ':method': 'POST', ':path': '/json' }, { waitForTrailers: true });
    trailed.on('wantTrailers', () => trailed.sendTrailers({ 'x-sum': '1' })).end('[1]');
    expect((await answerOf(trailed)).body).toBe('[1]');
  });

  test('100 Continue goes out when the body is asked for, and not for a refusal', async (context) => {
    const app = makeApp().post('/', (ctx) => (ctx.query.has('no') ? ctx.text('no', 403) : ctx.req.text()));
    const session = await connect(app, context);
    const [wanted, refused] = ['/', '/?no'].map((path) =>
      openStream(session, `POST ${path}`, { expect: '100-continue' }),
    );
    for (const stream of [wanted, refused]) stream.on('continue', () => stream.end('body'));
    expect(await Promise.all([wanted, refused].map(answerOf))).toMatchObject([
      { status: 200, body: 'body', interim: [{ ':status': 100 }] },
      { status: 403, body: 'no', interim: [], error: undefined },
    ]);
  });

  test('early hints come while the handler works', async (context) => {
    const hinted = gate();
    const link = '</app.css>; rel=preload; as=style';
    const app = makeApp().get('/', async (ctx) => {
      ctx.earlyHints({ link: [link] });
      await hinted;
      return 'page';
    });
    const stream = openStream(await connect(app, context), '/').on('headers', hinted.open);
    expect(await answerOf(stream)).toMatchObject({ interim: [{ ':status': 103, link }], body: 'page' });
  });

  test('static files come whole, by range, compressed, and not at all when unchanged', async (context) => {
    const text = 'A line of text.\n'.repeat(500);
    const folder = tempFolder({ 'large.bin': LARGE, 'small.txt': text });
    const session = await connect(makeApp().use(compress()).static('/', folder), context);
    const [whole, range, small, only] = await Promise.all([
      ask(session, '/large.bin'),
      ask(session, '/large.bin', { range: 'bytes=100000-299999' }),
      ask(session, '/small.txt', { 'accept-encoding': 'br' }),
      ask(session, 'HEAD /large.bin'),
    ]);
    expect([digest(whole.bytes), range.status]).toEqual([digest(LARGE), 206]);
    expect(digest(range.bytes)).toBe(digest(LARGE.subarray(100_000, 300_000)));
    expect(`${brotliDecompressSync(small.bytes)}`).toBe(text);
    expect(only).toMatchObject({ body: '', headers: { 'content-length': `${LARGE.length}` } });
    expect(await ask(session, '/large.bin', { 'if-none-match': whole.headers.etag })).toMatchObject({
      status: 304,
      body: '',
    });
  });

  test('a download that is not read stalls only itself and its source', async (context) => {
    let made = 0;
    function* source() {
      for (; made < 2000; made++) yield LARGE.subarray(0, 10_000);
    }
    const app = makeApp().get('/', () => 'quick');
    app
      .get('/long', (ctx) => ctx.stream(source()))
      .get('/file', (ctx) => ctx.file(join(tempFolder({ a: LARGE }), 'a')));
    const session = await connect(app, context);
    const stalled = ['/long', '/file'].map((path) => openStream(session, path));
    await until(() => made > 0);
    expect(await settled(() => made)).toBeLessThan(200);
    expect((await ask(session, '/')).body).toBe('quick');
    expect((await Promise.all(stalled.map(answerOf))).map(({ bytes }) => bytes.length)).toEqual([20e6, LARGE.length]);
  });

  test('an upload that is not read stalls only itself', async (context) => {
    const reads = gate();
    const app = makeApp().post('/', async (ctx) => {
      if (ctx.query.has('late')) await reads;
      return digest(await ctx.req.bytes());
    });
    const session = await connect(app, context);
    const late = openStream(session, 'POST /?late').end(LARGE);
    expect((await ask(session, 'POST /', {}, LARGE)).body).toBe(digest(LARGE));
    expect(late.writableFinished).toBe(false);
    reads.open();
    expect((await answerOf(late)).body).toBe(digest(LARGE));
  });

  test('a Hub reaches streams and HTTP/1.1 alike, and a stream resumes', async (context) => {
    const hub = new Hub();
    const app = makeApp().get('/events', (ctx) => ctx.sse((stream) => hub.subscribe('news', stream)));
    const server = await serveHttp2(
      app.onClose(() => hub.close()),
      security,
      context,
    );
    const session = await openSession(server);
    const listen = (headers) => {
      const stream = Object.assign(openStream(session, '/events', headers), { text: '' });
      return stream.on('data', (chunk) => {
        stream.text += chunk;
      });
    };
    const dataOf = ({ text }) => [...text.matchAll(/^data: ?(\d+)/gm)].map(([, number]) => Number(number));
    const [older, streams] = [await openEvents(server), Array.from({ length: 100 }, () => listen())];
    await Promise.all([older.next(), until(() => streams.every(({ text }) => text.includes('id:')))]);
    const numbers = Array.from({ length: 200 }, (_, index) => index);
    const ids = await Promise.all(numbers.map((number) => hub.publish('news', { data: `${number}` })));
    const resumed = listen({ 'last-event-id': ids[196] });
    await until(() => [...streams, resumed].every((stream) => dataOf(stream).includes(199)));
    expect([...streams, resumed].map(dataOf)).toEqual([...streams.map(() => numbers), [197, 198, 199]]);
    expect((await older.next()).data).toBe('0');
  });

  test('a taken stream carries responders and events, and a raw write asks for HTTP/1.1', async (context) => {
    const taken = (use) => (ctx) => {
      const connection = ctx.takeoverConn();
      setImmediate(use, connection, ctx);
      return connection;
    };
    const app = makeApp().get(
      '/reply',
      taken((_, ctx) => ctx.text('late')),
    );
    app.get(
      '/raw',
      taken((connection) => connection.write('HTTP/1.1 200 OK\r\n\r\n')),
    );
    app.get(
      '/events',
      taken((connection) => {
        const stream = new EventStream(connection);
        stream.send({ data: 'one' });
        stream.close();
      }),
    );
    app.get('/socket', (ctx) => ctx.websocket({}));
    const session = await connect(app, context);
    expect(await Promise.all(['/reply', '/raw', '/events', '/socket'].map((path) => ask(session, path)))).toMatchObject(
      [
        { body: 'late', error: undefined },
        { error: 'HTTP_1_1_REQUIRED' },
        { body: expect.stringContaining('data: one\n\n'), error: undefined },
        { status: 426 },
      ],
    );
    expect(app.logs).toMatchObject([{ level: 'warn', route: '/raw', message: expect.stringContaining('raw write') }]);
  });

  test('the proxy speaks HTTP/1.1 to its upstream, with a body of unknown length or none', async (context) => {
    const upstream = await httpUpstream((req, res) => {
      const { cookie, 'x-forwarded-host': host, 'transfer-encoding': coding } = req.headers;
      req.pipe(res.setHeader('X-Seen', `${req.httpVersion} ${req.url} ${cookie} ${host} ${coding}`));
    });
    const session = await connect(makeApp().use(proxy(upstream.url)), context);
    const fields = { ':authority': 'shop.test', cookie: ['a=1', 'b=2'] };
    const [post, get] = await Promise.all([ask(session, 'POST /x?y', fields, LARGE), ask(session, '/', fields)]);
    expect([post.headers['x-seen'], digest(post.bytes), get.headers['x-seen']]).toEqual([
      '1.1 /x?y a=1; b=2 shop.test chunked',
      digest(LARGE),
      '1.1 / a=1; b=2 shop.test undefined',
    ]);
  });

  test('a mounted handler gets the URL and the body', async (context) => {
    const hono = new Hono().post('/old/a', async (c) => c.text(`${c.req.url} ${await c.req.text()}`));
    const session = await connect(makeApp().mount('/old', hono.fetch), context);
    const body = randomUUID();
    expect((await ask(session, 'POST /old/a', { ':authority': 'shop.test' }, body)).body).toMatch(
      new RegExp(`^https?://shop.test/old/a ${body}$`),
    );
  });

  test('a shutdown says GOAWAY, and loses no stream that was on its way', async (context) => {
    const [began, done] = [gate(), gate()];
    const app = makeApp({ timeouts: { shutdown: 20_000 } }).get('/', async () => {
      began.open();
      await done;
      return 'whole';
    });
    const server = await serveHttp2(app, security, context);
    const session = await openSession(server);
    const running = ask(session, '/');
    await began;
    const [crossing, warned, closed] = [ask(session, '/'), once(session, 'goaway'), server.close()];
    expect((await warned)[0]).toBe(0);
    done.open();
    expect((await Promise.all([running, crossing, closed])).map((answer) => answer?.body)).toEqual([
      'whole',
      'whole',
      undefined,
    ]);
  });
});

test("each stream knows its connection's certificate", async (context) => {
  const { local, client, ca } = certificates(context);
  const app = makeApp().get('/', (ctx) => ctx.req.clientCertificate?.subject ?? 'none');
  const server = await serve(app, { http2: true, tls: { ...local, clientCa: ca } });
  const [known, unknown] = [await openSession(server, client), await openSession(server)];
  const answers = await Promise.all([known, known, unknown].map((session) => ask(session, '/')));
  expect(answers.map(({ body }) => body)).toEqual(['CN=client', 'CN=client', 'none']);
});
