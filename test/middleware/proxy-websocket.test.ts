import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import Ws, { WebSocketServer } from 'ws';
import * as middleware from '../../src/middleware/index.js';
import { FrameRelay } from '../../src/middleware/proxy/frame-relay.js';
import { openPage } from '../helpers/browser.js';
import { certificates } from '../helpers/certificates.js';
import { ask, Client, connect, eachByte, request } from '../helpers/client.js';
import { prose } from '../helpers/deflate.js';
import { closeFrame, frame, openSocket, readFrame, UPGRADE } from '../helpers/frames.js';
import { freePort, startServer } from '../helpers/processes.js';
import { gate, makeApp, serve, settled, takeErrors, tempFolder, until } from '../helpers/server.js';
import { httpUpstream, rawUpstream } from '../helpers/upstream.js';

const { proxy } = middleware;
const ACCEPT = createHash('sha1')
  .update(`${UPGRADE['Sec-WebSocket-Key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`)
  .digest('base64');
const switching = (protocol = 'WebSocket', accept = ACCEPT) =>
  `HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: ${protocol}\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`;
const serverFrame = (opcode, data) => frame(opcode, data, { masked: false });

async function front({ url }, { use = [], options, tls, ...appOptions } = {}) {
  const outcomes = [];
  const app = makeApp(appOptions).use({ finish: (_, outcome) => outcomes.push(outcome) });
  for (const one of use) app.use(one);
  app.use(proxy(url, options));
  return Object.assign(await serve(app, { tls }), { app, outcomes });
}

/** An echo server of the ws package. Each of `peers` has its `request`, and a promise of its `closing`. */
async function echoUpstream(options) {
  const server = new WebSocketServer({ port: 0, host: '127.0.0.1', ...options });
  const peers = [];
  server.on('connection', (peer, request) => {
    const closing = new Promise((resolve) => peer.on('close', (code, reason) => resolve(`${code} ${reason}`)));
    peer.on('message', (data, binary) => peer.send(data, { binary })).on('error', () => {});
    peers.push(Object.assign(peer, { request, closing }));
  });
  onTestFinished(() => {
    for (const peer of peers) peer.terminate();
    server.close();
  });
  await once(server, 'listening');
  return { server, peers, url: `http://127.0.0.1:${server.address().port}` };
}

/** Both ends of a tunnel, as bytes. `early` goes with each side's head. */
async function rawTunnel({ early = ['', ''], ...options } = {}) {
  const accepted = gate();
  const upstream = await rawUpstream((socket) => {
    socket.removeAllListeners('data').allowHalfOpen = true;
    accepted.open(new Client(socket).write(switching() + early[1].toString('latin1')));
  });
  const server = await front(upstream, options);
  const client = await connect(server, { allowHalfOpen: true });
  await client.write(request('/ws', UPGRADE) + early[0].toString('latin1')).head();
  return { server, client, peer: await accepted };
}

async function outcomeOf(server) {
  await until(() => server.outcomes.length > 0);
  return server.outcomes.join();
}

describe('real peers', () => {
  test.for([false, true])('agree on a subprotocol and compression through it; TLS: %s', async (secure, context) => {
    const upstream = await echoUpstream({ perMessageDeflate: true, handleProtocols: () => 'v2' });
    upstream.server.on('headers', (lines) => lines.push('Set-Cookie: a=1', 'Set-Cookie: b=2'));
    const { local, ca } = secure ? certificates(context) : {};
    const options = { rewrite: (path) => `/inner${path}`, headers: { 'X-Key': 'k' } };
    const server = await front(upstream, { options, tls: local });
    const client = new Ws(`${server.url}/ws?room=1`, ['v1', 'v2'], { ca });
    const [[response]] = await Promise.all([once(client, 'upgrade'), once(client, 'open')]);
    expect([client.protocol, client.extensions]).toEqual(['v2', 'permessage-deflate']);
    expect(response.headers['set-cookie']).toEqual(['a=1', 'b=2']);
    expect(upstream.peers[0].request).toMatchObject({
      url: '/inner/ws?room=1',
      headers: { 'x-key': 'k', 'x-forwarded-for': '127.0.0.1', 'x-forwarded-proto': secure ? 'https' : 'http' },
    });
    for (const message of ['é€', prose(300_000), randomBytes(3e6)]) {
      client.send(message);
      const [data, binary] = await once(client, 'message');
      expect([data.equals(Buffer.from(message)), binary]).toEqual([true, typeof message !== 'string']);
    }
    client.ping('there?');
    expect(`${await once(client, 'pong')}`).toBe('there?');
    client.close();
  });

  test.for([
    ['the client closes', (client) => client.close(4001, 'bye'), '4001 bye', 'complete'],
    ['the upstream closes', (_, peer) => peer.close(4002, 'é'), '4002 é', 'complete'],
    ['the client gives no code', (client) => client.close(), '1005 ', 'complete'],
    ['the client leaves', (client) => client.terminate(), '1006 ', 'left'],
    ['the client resets', (client) => client._socket.resetAndDestroy(), '1006 ', 'left'],
    ['the upstream leaves', (_, peer) => peer.terminate(), '1006 ', 'failed'],
    ['the upstream resets', (_, peer) => peer.request.socket.resetAndDestroy(), '1006 ', 'failed'],
    ['the proxy stops', (_, __, server) => void server.close(), '1001 The server is shutting down', 'cut'],
  ])('both hear the same when %s', async ([, end, heard, outcome]) => {
    const upstream = await echoUpstream();
    const signals = [];
    const use = [(ctx) => void signals.push(ctx.signal)];
    const server = await front(upstream, { use, timeouts: { shutdown: 60_000 } });
    const client = new Ws(server.url);
    await once(client, 'open');
    end(client, upstream.peers[0], server);
    expect([(await once(client, 'close')).join(' '), await upstream.peers[0].closing]).toEqual([heard, heard]);
    expect([await outcomeOf(server), signals[0].aborted]).toEqual([outcome, true]);
    await until(() => server.stats().connections === 0);
  });

  test('Chromium reaches ctx.websocket() behind it, and gets a clean 1001 at a shutdown', async (context) => {
    const inner = makeApp({ trustProxy: 1 }).get('/', (ctx) => ctx.html('<title>inner</title>'));
    inner.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
    const server = await front(await serve(inner));
    const page = await openPage(context);
    await page.goto(server.url);
    await page.exposeFunction('stopProxy', () => void server.close());
    const talk = () =>
      new Promise((resolve) => {
        const [socket, seen] = [new WebSocket('/ws'), []];
        socket.onopen = () => socket.send('€'.repeat(100_000));
        socket.onmessage = ({ data }) => globalThis.stopProxy(seen.push(data.length, socket.extensions.split(';')[0]));
        socket.onclose = ({ code, wasClean }) => resolve([...seen, code, wasClean]);
      });
    expect(await page.evaluate(talk)).toEqual([100_000, 'permessage-deflate', 1001, true]);
  });

  test('an upstream under TLS is verified', async (context) => {
    const { local, ca } = certificates(context);
    const inner = makeApp().get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }));
    const upstream = await serve(inner, { tls: local });
    const doubter = await front(upstream);
    expect([(await ask(doubter, '/ws', UPGRADE)).status, takeErrors(doubter.app)]).toEqual([502, ['Bad Gateway']]);
    const source = `import { App } from 'picoveb'; import { proxy } from 'picoveb/middleware';
      console.log((await new App().use(proxy('${upstream.url}')).listen({ port: 0, host: '127.0.0.1' })).url);`;
    const env = { NODE_EXTRA_CA_CERTS: `${tempFolder({ 'ca.pem': ca })}/ca.pem` };
    const client = await openSocket(await startServer(source, { env }));
    expect((await readFrame(client.write(frame(2, Buffer.alloc(1e6))))).payload).toHaveLength(1e6);
    expect((await readFrame(client.write(closeFrame(4000)))).code).toBe(4000);
    expect(await client.rest()).toBe('');
  });
});

describe('the handshake', () => {
  test("an upstream's refusal is the answer, and what follows it meets the guards", async () => {
    const seen = [];
    const upstream = await httpUpstream((req, res) => {
      seen.push(`${req.url} ${req.headers.upgrade}`);
      res.writeHead(401, { 'WWW-Authenticate': 'Bearer' }).end('who?');
    });
    const use = [(ctx) => (ctx.req.path === '/admin' ? ctx.text('no', 403) : undefined)];
    const client = await connect(await front(upstream, { use }));
    client.write(request('/ws', UPGRADE) + request('/admin') + request('/next'));
    expect(await client.response()).toMatchObject({
      status: 401,
      body: 'who?',
      headers: { 'www-authenticate': 'Bearer' },
    });
    expect([(await client.response()).status, (await client.response()).status]).toEqual([403, 401]);
    expect(seen).toEqual(['/ws websocket', '/next undefined']);
  });

  test.for([
    ['another protocol', switching('h2c'), 502],
    ['the wrong proof', switching('websocket', 'AAAA'), 502],
    ['a bare 101', 'HTTP/1.1 101 OK\r\n\r\n', 502],
    ['silence', '', 504],
  ])('%s from the upstream opens no tunnel', async ([, answer, status]) => {
    const upstream = await rawUpstream((socket) => socket.write(answer));
    const server = await front(upstream, { options: { timeout: status === 504 ? 200 : 20_000 } });
    expect([(await ask(server, '/ws', UPGRADE)).status, takeErrors(server.app).length]).toEqual([status, 1]);
    await until(() => upstream.sockets[0].destroyed);
  });

  test('a dead upstream is a 502', async () => {
    const server = await front({ url: `http://127.0.0.1:${await freePort()}` });
    expect([(await ask(server, '/ws', UPGRADE)).status, takeErrors(server.app)]).toEqual([502, ['Bad Gateway']]);
  });

  test.for([
    ['/ws', { Upgrade: 'WebSocket', Connection: 'keep-alive, UPGRADE' }, {}, 'websocket'],
    ['/ws', { Upgrade: 'h2c, websocket' }, {}, 'websocket'],
    ['/ws', { Upgrade: 'h2c' }, {}, 'none'],
    ['POST /ws', {}, {}, 'none'],
    ['/ws', { 'Sec-WebSocket-Version': '8' }, {}, 426],
    ['/ws', { 'Sec-WebSocket-Key': 'short' }, {}, 400],
    ['/ws', { Origin: 'http://test' }, {}, 'websocket'],
    ['/ws', { Origin: 'http://other.test' }, {}, 403],
    ['/ws', { Origin: 'http://other.test' }, { origins: 'http://other.test' }, 'websocket'],
  ])('%s with %j and %j: %s', async ([target, headers, options, expected]) => {
    const upstream = await httpUpstream((req, res) => res.end(req.headers.upgrade ?? 'none'));
    const { status, body } = await ask(await front(upstream, { options }), target, { ...UPGRADE, ...headers });
    expect(status === 200 ? body : status).toBe(expected);
  });

  test('an Upgrade header alone is dropped', async () => {
    const server = await front(await httpUpstream((req, res) => res.end(req.headers.upgrade ?? 'none')));
    expect((await ask(server, '/', { Connection: 'upgrade', Upgrade: 'websocket' })).body).toBe('none');
  });

  test('a wrong origin is an error at once', () => {
    expect(() => proxy('http://127.0.0.1:1', { origins: ['example.com'] })).toThrow(/not an origin/);
  });

  test('a guard keeps it from the upstream, and the other middleware lets it live', async () => {
    const upstream = await echoUpstream();
    const { bearerAuth, compress, cors, etag, requestId, secureHeaders, timeout } = middleware;
    const use = [requestId(), cors({ origins: '*' }), secureHeaders(), compress(), etag(), timeout(10_000)];
    const server = await front(upstream, { use: [...use, bearerAuth({ verify: (token) => token === 'sesame' })] });
    expect([(await ask(server, '/ws', UPGRADE)).status, upstream.peers.length]).toEqual([401, 0]);
    const client = await openSocket(server, '/ws', { Authorization: 'Bearer sesame', 'Accept-Encoding': 'gzip' });
    expect(client.opening.headers).toHaveProperty('x-request-id');
    expect((await readFrame(client.write(frame(1, 'in')))).text).toBe('in');
    client.socket.end();
  });

  test.for([
    ['replaces the 101', (ctx) => ctx.text('no', 403)],
    ['changes its status', (ctx) => void Object.assign(ctx.res, { status: 403 })],
  ])("middleware that %s closes the upstream's socket", async ([, after]) => {
    const upstream = await echoUpstream();
    expect((await ask(await front(upstream, { use: [{ after }] }), '/ws', UPGRADE)).status).toBe(403);
    expect(await upstream.peers[0].closing).toBe('1006 ');
  });

  test.for([
    ['the client', (client) => client.socket.resetAndDestroy(), 'left'],
    ['the upstream', (_, peer) => peer.request.socket.resetAndDestroy(), 'failed'],
    ['the proxy', (_, __, server) => void server.close(), 'cut'],
  ])('%s may go while middleware holds the 101', async ([, end, outcome]) => {
    const [upstream, held, released] = [await echoUpstream(), gate(), gate()];
    const after = () => held.open() ?? released;
    const server = await front(upstream, { use: [{ after }], timeouts: { shutdown: 60_000 } });
    const client = (await connect(server)).write(request('/ws', UPGRADE));
    await held;
    end(client, upstream.peers[0], server);
    await (outcome === 'cut' || upstream.peers[0].closing);
    released.open();
    await Promise.all([client.rest(), upstream.peers[0].closing]);
    expect(await outcomeOf(server)).toBe(outcome);
  });

  test('frames that come with either head are kept', async () => {
    const early = [frame(1, 'up'), serverFrame(1, 'down')];
    const { client, peer } = await rawTunnel({ early });
    expect([await peer.take(early[0].length), await client.take(early[1].length)]).toEqual(early);
  });
});

describe('the flow', () => {
  test.for(['client', 'peer'])('a %s that does not read holds the other back, and loses nothing', async (name) => {
    const ends = await rawTunnel();
    const [reader, writer] = name === 'client' ? [ends.client, ends.peer] : [ends.peer, ends.client];
    const piece = serverFrame(2, randomBytes(1 << 20));
    reader.socket.pause();
    let written = 0;
    const writeNext = () => (written++ < 64 ? writer.socket.write(piece, writeNext) : writer.socket.end());
    writeNext();
    expect(await settled(() => written)).toBeLessThan(48);
    expect(ends.server.stats().bufferedBytes).toBeLessThan(1 << 20);
    reader.socket.resume();
    for (let count = 0; count < 64; count++) expect((await reader.take(piece.length)).equals(piece)).toBe(true);
    expect(await reader.rest()).toBe('');
  });

  test('a client that never reads is cut at the send timeout, and the upstream is let go', async () => {
    const { server, client, peer } = await rawTunnel({ timeouts: { send: 200 } });
    client.socket.pause();
    await peer.write(serverFrame(2, Buffer.alloc(16 << 20))).rest();
    peer.socket.end();
    expect(await outcomeOf(server)).toBe('cut');
  });

  test('a close frame with a FIN behind it is still answered, and an upstream that stays is dropped', async () => {
    const { server, client, peer } = await rawTunnel();
    client.socket.end(closeFrame(4000));
    expect(await peer.rest()).toBe(`${closeFrame(4000)}`);
    peer.write(serverFrame(8, [0x0f, 0xa0]));
    expect([(await readFrame(client)).code, await client.rest(), await outcomeOf(server)]).toEqual([
      4000,
      '',
      'complete',
    ]);
  });

  test('a shutdown lets the frames that are under way end, and then closes', async () => {
    const { server, client, peer } = await rawTunnel({ timeouts: { shutdown: 60_000 } });
    const [up, down] = [frame(1, prose(300)), serverFrame(1, prose(70_000))];
    await Promise.all([peer.write(down.subarray(0, 5)).take(100), client.write(up.subarray(0, 100)).take(5)]);
    const closing = server.close();
    client.write(up.subarray(100)).write(frame(1, 'late'));
    peer.write(down.subarray(5)).write(serverFrame(1, 'late'));
    expect([await peer.take(up.length - 100), await client.take(down.length - 5)]).toEqual([
      up.subarray(100),
      down.subarray(5),
    ]);
    expect([(await readFrame(client)).code, (await peer.take(8)).readUInt16BE(6)]).toEqual([1001, 1001]);
    await closing;
  });

  test('wherever a shutdown falls, its close frame goes at the next end of a frame', () => {
    const frames = [frame(1), serverFrame(9), frame(2, Buffer.alloc(126, 0x88)), serverFrame(1, 'a'), closeFrame(1000)];
    const bytes = Buffer.concat(frames);
    for (let at = 0; at <= bytes.length; at++) {
      const written = [];
      const relay = new FrameRelay((part) => written.push(part));
      for (const byte of eachByte(bytes.subarray(0, at))) relay.pass(byte);
      relay.stop(Buffer.from('bye'));
      relay.pass(bytes.subarray(at));
      const begun = frames.filter((_, index) => Buffer.concat(frames.slice(0, index)).length < at);
      expect(Buffer.concat(written)).toEqual(
        Buffer.concat(begun.length === 5 ? begun : [...begun, Buffer.from('bye')]),
      );
    }
  });
});
