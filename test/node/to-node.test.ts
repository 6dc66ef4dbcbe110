// test/transport/matrix crosses toNode() with each response and each ending.
import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse } from 'node:http';
import { connect as connectHttp2, createServer as createHttp2 } from 'node:http2';
import { createServer as createHttps } from 'node:https';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import express from 'express';
import supertest from 'supertest';
import { createServer as createVite } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket } from 'ws';
import { Channel, Hub } from '../../src/index.js';
import { toNode } from '../../src/node/index.js';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, request } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { gate, makeApp, settled, takeErrors, tempFolder, textOf, until } from '../helpers/server.js';
import { onNodeHttp, posted } from './from/clients.js';

function shop(options) {
  const app = makeApp(options);
  app.get('/api/who', (ctx) => ({ ip: ctx.req.ip, protocol: ctx.req.protocol, version: ctx.req.httpVersion }));
  app.post('/api/echo', (ctx) => ctx.req.text());
  app.post('/api/upload', async (ctx) => ({ text: await (await ctx.req.form()).get('note').text() }));
  app.get('/api/login', (ctx) => {
    ctx.setCookie('a', '1');
    ctx.setCookie('b', '2');
    return 'in';
  });
  app.get('/api/me', (ctx) => `${ctx.cookie('a')} ${ctx.cookie('b')}`);
  app.get('/api/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
  return app;
}

async function host(server, scheme = 'http') {
  const sockets = [];
  await once(server.on('connection', (socket) => sockets.push(socket)).listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  const { port } = server.address();
  return { port, url: `${scheme}://127.0.0.1:${port}` };
}

async function openWs(url, protocol) {
  const socket = new WebSocket(url, protocol);
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return socket;
}

async function echoed(url) {
  const socket = await openWs(url);
  socket.send('é'.repeat(5000));
  return [socket.extensions, `${(await once(socket, 'message'))[0]}`.length];
}

test('supertest sends JSON and files, and keeps cookies', async () => {
  const agent = supertest.agent(toNode(shop()));
  await agent.post('/api/echo').send({ é: 1 }).expect(200, '{"é":1}');
  await agent.post('/api/upload').attach('note', Buffer.from('hello'), 'note.txt').expect(200, { text: 'hello' });
  await agent.get('/api/login').expect('Content-Length', '2');
  await agent.get('/api/me').expect(200, '1 2');
  await agent.get('/nowhere').expect('Content-Type', 'application/problem+json').expect(404);
});

test("in Vite's dev server the app answers beside Vite's modules, and each has its WebSocket", async () => {
  const hub = new Hub();
  const app = shop().get('/api/events', (ctx) => ctx.sse((stream) => hub.subscribe('news', stream)));
  const listener = toNode(app);
  const plugin = {
    name: 'picoveb',
    configureServer({ middlewares, httpServer }) {
      middlewares.use((req, res, next) => (req.url.startsWith('/api/') ? listener(req, res) : next()));
      httpServer.on(
        'upgrade',
        (req, socket, head) => req.url.startsWith('/api/') && listener.upgrade(req, socket, head),
      );
    },
  };
  const root = tempFolder({ 'main.ts': 'export const n: number = 1;' });
  const server = { host: '127.0.0.1', port: 0, watch: null };
  const vite = await createVite({ root, configFile: false, logLevel: 'silent', plugins: [plugin], server });
  onTestFinished(() => vite.close());
  const { port } = (await vite.listen()).httpServer.address();
  const url = `http://127.0.0.1:${port}`;
  expect(await textOf(fetch(`${url}/main.ts`))).toContain('export const n = 1');
  expect(await textOf(fetch(`${url}/api/echo`, { method: 'POST', body: 'hi' }))).toBe('200 hi');
  expect(await echoed(`${url}/api/ws`)).toEqual(['permessage-deflate', 5000]);
  expect((await openWs(url, 'vite-hmr')).protocol).toBe('vite-hmr');
  const events = await openEvents({ port }, '/api/events', { Host: 'localhost' });
  await events.next();
  await hub.publish('news', { data: 'extra' });
  expect((await events.next()).data).toBe('extra');
}, 90_000);

describe('hosts', () => {
  test('node:https tells of TLS, and of a certificate only if it is verified', async (context) => {
    const { ca, local, client, stranger } = certificates(context);
    const app = makeApp().get('/', (ctx) => `${ctx.req.protocol} ${ctx.req.clientCertificate?.subject}`);
    const options = { ...local, ca, requestCert: true, rejectUnauthorized: false };
    const server = await host(createHttps(options, toNode(app)), 'https');
    const seen = async (shown) => (await (await connect(server, shown)).write(request('/')).response()).body;
    expect([await seen(client), await seen(stranger)]).toEqual(['https CN=client', 'https undefined']);
  });

  test('node:http2', async () => {
    const session = connectHttp2((await host(createHttp2(toNode(shop())))).url).on('error', () => {});
    const who = JSON.parse(await text(session.request({ ':path': '/api/who' })));
    expect(who).toEqual({ ip: '127.0.0.1', protocol: 'http', version: '2.0' });
    expect(await text(session.request({ ':path': '/api/echo', ':method': 'POST' }).end('body'))).toBe('body');
  });

  test.for([
    [{ 'content-length': '2' }, '200 hi'],
    [{ 'content-length': 2, 'X-Note': 'a\r\nauthorization: yes' }, '400'],
  ])('an adapter that makes its own objects, with the headers %j', async ([headers, expected]) => {
    const req = Object.assign(new IncomingMessage({ readable: false }), { method: 'POST', url: '/api/echo', headers });
    req.complete = true;
    req.push('hi');
    req.push(null);
    const [res, done, chunks] = [new ServerResponse(req), gate(), []];
    toNode(shop())(req, Object.assign(res, { write: (chunk) => void chunks.push(chunk), end: done.open }));
    await done;
    expect(`${res.statusCode} ${chunks.join('')}`.slice(0, expected.length)).toBe(expected);
  });

  test("headers that the host has set stay, and its cookies beside the app's", async () => {
    const listener = toNode(shop());
    const early = (req, res) => listener(req, res.setHeader('X-Host', 'yes').setHeader('Set-Cookie', 'h=0'));
    const { headers } = await ask(await host(createServer(early)), '/api/login');
    expect([headers['x-host'], ...headers['set-cookie'].map((one) => one.slice(0, 3))].join()).toBe('yes,h=0,a=1,b=2');
  });

  test.for([
    ['a whole body', (ctx) => ctx.text('ab')],
    ['a stream', (ctx) => ctx.stream(['a', 'b'])],
    ['a stream with a length', (ctx) => ctx.stream(['a', 'b'], { length: 2 })],
  ])('headers that node:http would garble or refuse arrive with %s', async ([, respond]) => {
    const disposition = 'attachment; filename="café.txt"';
    const app = makeApp().get('/', (ctx) => {
      ctx.setHeader('Content-Disposition', disposition);
      ctx.setHeader('X-Name', '日本');
      ctx.setHeader('Trailer', 'X-Sum');
      return respond(ctx);
    });
    const response = await fetch((await host(createServer(toNode(app)))).url);
    const [file, name] = ['content-disposition', 'x-name'].map((one) => response.headers.get(one));
    expect([await response.text(), file, `${Buffer.from(name, 'latin1')}`]).toEqual(['ab', disposition, '日本']);
  });

  test('a body that the host has read is taken from rawBody, or else is a 500 that says why', async () => {
    const app = shop();
    const listener = toNode(app);
    const parser = async (req, res) => {
      const rawBody = await buffer(req);
      listener(req.headers.keep ? Object.assign(req, { rawBody }) : req, res);
    };
    const server = await host(createServer(parser));
    expect((await ask(server, 'POST /api/echo', { Keep: '1' }, 'kept')).body).toBe('kept');
    expect((await ask(server, 'POST /api/echo', {}, 'lost')).status).toBe(500);
    expect(app.logs[0].message).toContain('before the body parser');
    takeErrors(app);
  });

  test.for([
    ['gzip', gzipSync],
    ['deflate', deflateSync],
    ['br', brotliCompressSync],
  ])('a rawBody in %s is decoded once, by the host or by the app', async ([coding, compress]) => {
    const listener = toNode(shop());
    const verify = (req, _, rawBody) => Object.assign(req, { rawBody });
    const keeps = async (req, res) => listener(Object.assign(req, { rawBody: await buffer(req) }), res);
    const bytes = compress('{"a":1}');
    for (const parser of [express().use(express.json({ verify }), listener), keeps]) {
      const client = await onNodeHttp(parser);
      for (const body of [bytes, Readable.from([bytes])]) {
        const answer = await client.ask('/api/echo', posted('application/json', body, { 'content-encoding': coding }));
        expect([answer.status, answer.body]).toEqual([200, '{"a":1}']);
      }
    }
  });

  test('app.fetch as a listener names toNode', async () => {
    const req = new IncomingMessage(null);
    await expect(shop().fetch(req, new ServerResponse(req))).rejects.toThrow('toNode(app)');
  });

  test('it takes only an App', () => expect(() => toNode(() => {})).toThrow('takes an App'));
});

describe('limits and timeouts', () => {
  test.for([
    ['a large body', request('POST /api/echo', {}, 'a'.repeat(101)), 413],
    ['too many headers', request('/api/who', { A: 1, B: 2, C: 3, D: 4 }), 431],
    ['a large head', request('/api/who', { A: 'a'.repeat(1000) }), 431],
    ['a long target', request(`/${'a'.repeat(1000)}`), 414],
    ['a Host that is none', request('/api/who', { Host: 'a/b' }), 400],
    ['a body that stops', request('POST /api/echo', { 'Content-Length': 5 }, 'a'), 408],
  ])('%s', async ([, bytes, status]) => {
    const app = shop({ limits: { body: 100, headerCount: 4, head: 1000 }, timeouts: { body: 100 } });
    const client = await connect(await host(createServer(toNode(app))));
    expect((await client.write(bytes).response()).status).toBe(status);
  });

  test('an upload is read only as fast as its handler takes it', async () => {
    const go = gate();
    const app = makeApp().post('/', { bodyLimit: 1 << 30 }, (ctx) =>
      go.then(async () => `${(await ctx.req.bytes()).length}`),
    );
    let socket;
    const server = await host(createServer(toNode(app)).on('connection', (one) => (socket = one)));
    const client = (await connect(server)).write(request('POST /', { 'Content-Length': 32 << 20 }));
    client.write(Buffer.alloc(32 << 20));
    await until(() => socket?.bytesRead > 1000);
    expect(await settled(() => socket.bytesRead)).toBeLessThan(8 << 20);
    go.open();
    expect((await client.response()).body).toBe(`${32 << 20}`);
  });

  test('a quiet stream has a heartbeat, and one whose client reads nothing is cut', async () => {
    const opened = gate();
    const app = makeApp({ limits: { backlog: 1 << 16 }, timeouts: { heartbeat: 20 } });
    app.get('/events', (ctx) => ctx.sse((stream) => opened.open([stream])));
    const events = await openEvents(await host(createServer(toNode(app))));
    await events.through(':');
    events.socket.pause();
    const [stream] = await opened;
    await until(() => !stream.send({ data: 'x'.repeat(1 << 19) }) && stream.closed);
    expect(stream.signal.aborted).toBe(true);
  });
});

describe('connections', () => {
  test('with no listener for upgrades, WebSockets just work, and share a Channel', async () => {
    const room = new Channel();
    const app = shop().get('/room', (ctx) => ctx.websocket({ open: (socket) => room.add(socket) }));
    const { url } = await host(createServer(toNode(app)));
    expect(await echoed(`${url}/api/ws`)).toEqual(['permessage-deflate', 5000]);
    const members = [await openWs(`${url}/room`), await openWs(`${url}/room`)];
    room.send('all');
    expect((await Promise.all(members.map((one) => once(one, 'message')))).map(([data]) => `${data}`).join()).toBe(
      'all,all',
    );
  });

  test("a takeover gets the request's body, and then the connection's bytes", async () => {
    const app = makeApp().post('/', async (ctx) => {
      const connection = ctx.takeoverConn();
      connection.write(`${await ctx.req.text()}\n`);
      return connection.pipe(connection);
    });
    const client = await connect(await host(createServer(toNode(app))), { allowHalfOpen: true });
    await client.writeApart([request('POST /', { 'Content-Length': 4 }), 'bo', 'dy']);
    expect(await client.through('\n')).toBe('body\n');
    client.socket.end('no HTTP');
    expect(await client.rest()).toBe('no HTTP');
  });

  /** Its one route tells when it has begun, and how it has ended. */
  function watched() {
    const [begun, ended] = [gate(), gate()];
    const app = makeApp().all('/', async (ctx) => {
      ctx.onFinish(ended.open);
      await ctx.req.text();
      return ctx.sse(() => begun.open());
    });
    return { listener: toNode(app), begun, ended };
  }

  test('a stream of HTTP/2 that was reset while the host had it has left', async () => {
    const [{ listener, ended }, reached] = [watched(), gate()];
    const server = createHttp2((req, res) =>
      reached.open(void res.on('close', () => setImmediate(listener, req, res))),
    );
    const stream = connectHttp2((await host(server)).url)
      .on('error', () => {})
      .request({ ':path': '/' });
    await reached;
    stream.on('error', () => {}).close(8);
    expect(await ended).toBe('left');
  });

  test('a stream of HTTP/2 that the host has begun to answer stays its own', async () => {
    const { listener, ended } = watched();
    const server = createHttp2((req, res) => {
      listener(req, res);
      res.write('the ');
      void ended.then((outcome) => res.end(`host, ${outcome}`));
    });
    const session = connectHttp2((await host(server)).url).on('error', () => {});
    expect(await text(session.request({ ':path': '/' }))).toBe('the host, left');
  });

  test.for(['before', 'after'])('a pipelined request hears of a close %s the app has got it', async (when) => {
    const [{ listener, begun, ended }, reached] = [watched(), gate()];
    const server = createServer((req, res) => {
      if (req.url === '/slow') return;
      if (when === 'after') return listener(req, res);
      reached.open(void req.socket.on('close', () => setImmediate(listener, req, res)));
    });
    const client = await connect(await host(server));
    client.write(request('/slow') + (when === 'after' ? request('POST /', {}, 'body') : request('/')));
    await (when === 'after' ? begun : reached);
    client.socket.destroy();
    expect(await ended).toBe('left');
  });

  const OFFER = { Connection: 'Upgrade', Upgrade: 'h2c' };
  const CHUNKED = { ...OFFER, 'Transfer-Encoding': 'chunked' };
  const LARGE = 'a'.repeat(1 << 20);

  test.for([
    ['with its head', [request('POST /api/echo', OFFER, 'body')], 'body'],
    ['later', [request('POST /api/echo', { ...OFFER, 'Content-Length': 4 }), 'bo', 'dy'], 'body'],
    ['in chunks', [request('POST /api/echo', CHUNKED, '2\r\nbo\r\n'), '2\r\ndy\r\n0\r\n\r\n'], 'body'],
    ['as no chunks', [request('POST /api/echo', CHUNKED, '0\r\n\r\n')], ''],
    ['in many reads', [request('POST /api/echo', OFFER, LARGE)], LARGE],
  ])('an offer to upgrade whose body comes %s is answered', async ([, pieces, body]) => {
    const client = await connect(await host(createServer().on('upgrade', toNode(shop()).upgrade)));
    await client.writeApart(pieces);
    const response = await client.response();
    expect([response.status, response.body === body]).toEqual([200, true]);
  });

  test.for([[['bodyafter']], [['bo', 'dyafter']], [['body', 'after']]])(
    'a takeover through upgrade gets the body and then the rest of %j',
    async ([[first, ...later]]) => {
      const app = makeApp().post('/', async (ctx) => {
        const connection = ctx.takeoverConn();
        connection.write(`${await ctx.req.text()}\n`);
        return connection.pipe(connection);
      });
      const server = await host(createServer().on('upgrade', toNode(app).upgrade));
      const client = await connect(server, { allowHalfOpen: true });
      await client.writeApart([request('POST /', { ...OFFER, 'Content-Length': 4 }) + first, ...later]);
      client.socket.end();
      expect(await client.rest()).toBe('body\nafter');
    },
  );

  test("a declined upgrade is its connection's last request, so none comes past the host's guard", async () => {
    const listener = toNode(shop());
    const server = await host(createServer((_, res) => res.writeHead(403).end()).on('upgrade', listener.upgrade));
    const client = await connect(server);
    client.write(request('/api/who', { Connection: 'Upgrade', Upgrade: 'other' }) + request('/api/who'));
    expect((await client.response()).headers.connection).toBe('close');
    expect(await client.rest()).toBe('');
  });
});
