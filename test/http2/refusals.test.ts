// Malformed requests, limits and timeouts. Each costs one stream, and the connection goes on.

import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { expect, test } from 'vitest';
import { checkHttp2 } from '../../src/engine/addon.js';
import { Hub } from '../../src/index.js';
import { certificates } from '../helpers/certificates.js';
import { connect, eachByte } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { answerOf, ask, openFrames, openSession, openStream, serveHttp2 } from '../helpers/http2.js';
import {
  block,
  data,
  END_HEADERS,
  END_STREAM,
  fieldsOf,
  frame,
  head,
  PREFACE,
  reset,
  settings,
  widen,
} from '../helpers/http2-frames.js';
import { gate, makeApp, serve, sleep, until } from '../helpers/server.js';

const GOOD = fieldsOf('/');
const without = (name) => GOOD.filter(([other]) => other !== name);
const replaced = (name, value) => [...without(name), [name, value]];
const added = (...field) => [...GOOD, field];

const MALFORMED = {
  'a line break in a value': added('a', 'b\r\nc: d'),
  'a bare line feed in a value': added('a', 'b\nc'),
  'a zero in a value': added('a', 'b\0'),
  'a control character in a value': added('a', 'b\x01'),
  'a delete deep in a value': added('a', `${'b'.repeat(40)}\x7f${'b'.repeat(40)}`),
  'a tab behind a value': added('a', 'b\t'),
  'a space before a value': added('a', ' b'),
  'a line break in a cookie': added('cookie', 'a=1\r\nb: c'),
  'a capital in a name': added('Name', 'a'),
  'a colon in a name': added('a:b', 'c'),
  'a space in a name': added('a b', 'c'),
  'no name': added('', 'a'),
  'a second request in the path': replaced(':path', '/ HTTP/1.1\r\nHost: a\r\n\r\nGET /'),
  'a space in the path': replaced(':path', '/a b'),
  'an empty path': replaced(':path', ''),
  'a path with no slash': replaced(':path', 'http://other/'),
  'a star that is not for OPTIONS': replaced(':path', '*'),
  'a path in the method': replaced(':method', 'GET /admin'),
  'an unknown method': replaced(':method', 'get'),
  'a line break in the authority': replaced(':authority', 'a\r\nb: c'),
  'a URL as the scheme': replaced(':scheme', 'http://a/?'),
  'no method': without(':method'),
  'no path': without(':path'),
  'no scheme': without(':scheme'),
  'no host': without(':authority'),
  'two paths': added(':path', '/'),
  "a response's field": added(':status', '200'),
  'a path behind a header': [...without(':path'), ['a', 'b'], [':path', '/']],
  'a host unlike the authority': added('host', 'other'),
  'a transfer coding': added('transfer-encoding', 'chunked'),
  'a connection header': added('connection', 'keep-alive'),
  'an upgrade': added('upgrade', 'websocket'),
  'a TE but trailers': added('te', 'gzip'),
  'a length with a sign': added('content-length', '+0'),
  'two lengths': [...added('content-length', '0'), ['content-length', '0']],
  'a length and no body': added('content-length', '1'),
};

/** node:http2 drops such a field, and goes on without it. */
const DROPPED = /a value|a cookie|(colon|space) in a name|no name/;

/** A newer node:http2 ends the whole connection. */
const refusalOf = (client, stream) => client.outcome(stream).catch((error) => (PORTABLE ? client.goAway() : error));

test('nothing malformed reaches a handler', async () => {
  const seen = [];
  const app = makeApp().use((ctx) => void seen.push(ctx.req.url));
  const server = await serveHttp2(app.get('/', () => 'good'));
  const client = await openFrames(server);
  const names = Object.keys(MALFORMED).filter((name) => !(PORTABLE && DROPPED.test(name)));
  const senders = await Promise.all(names.map(() => (PORTABLE ? openFrames(server) : client)));
  for (const [index, name] of names.entries()) senders[index].send(head(2 * index + 1, MALFORMED[name]));
  client.send(
    head(1001, [...added('host', 'TEST'), ['a', 'b\tc \xe9'], ['d', '']]),
    head(1003, [...without(':authority'), ['host', 'a'], ['te', 'trailers']]),
  );
  const outcomes = await Promise.all(
    names.map(async (name, index) => [name, await refusalOf(senders[index], 2 * index + 1)]),
  );
  expect(outcomes).toEqual(names.map((name) => [name, 'PROTOCOL_ERROR']));
  expect([await client.outcome(1001), await client.outcome(1003), seen]).toEqual(['good', 'good', ['/', '/']]);
});

test.for([
  ['is longer than declared', data(1, 'abcd')],
  ['is shorter than declared', data(1, 'a')],
  ['has a path among its trailers', Buffer.concat([data(1, 'abc', false), head(1, [[':path', '/']])])],
  ['has trailers that do not end it', Buffer.concat([data(1, 'abc', false), head(1, [['a', 'b']], false)])],
])('a body that %s is never taken for whole', async ([, rest]) => {
  const [began, read] = [gate(), gate()];
  const app = makeApp().get('/', () => 'good');
  app.post('/', async (ctx) => {
    began.open();
    read.open(await ctx.req.text().catch((error) => error.status));
    return '';
  });
  const client = await openFrames(await serveHttp2(app));
  client.send(head(1, fieldsOf('POST /', [['content-length', '3']]), false));
  await began;
  client.send(rest, head(3, GOOD));
  expect([await refusalOf(client, 1), await read]).toEqual(['PROTOCOL_ERROR', 400]);
  if (!PORTABLE) expect(await client.outcome(3)).toBe('good');
});

test('a head or a body past its limit gets the status of HTTP/1.1', async () => {
  const app = makeApp({ limits: { head: 2000, headerCount: 20, body: 100 } });
  const session = await openSession(await serveHttp2(app.post('/', (ctx) => ctx.req.text())));
  const many = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`h${index}`, '1']));
  const answers = await Promise.all([
    ask(session, `POST /${'a'.repeat(3000)}`),
    ask(session, 'POST /', { a: 'a'.repeat(3000) }),
    ask(session, 'POST /', many),
    ask(session, 'POST /', { 'content-length': 101 }, 'a'.repeat(101)),
    ask(session, 'POST /', {}, Buffer.alloc(300_000)),
    ask(session, 'POST /', {}, 'a'.repeat(100)),
  ]);
  expect(answers.map(({ status, error }) => error ?? status)).toEqual([414, 431, 431, 413, 413, 200]);
  expect(session.remoteSettings).toMatchObject({
    maxConcurrentStreams: 128,
    ...(!PORTABLE && { maxHeaderListSize: 2000 }),
  });
});

test('the size of a head is counted after HPACK', async () => {
  const client = await openFrames(await serveHttp2(makeApp().get('/', () => 'good')));
  const lastIndexed = 0x80 | 62;
  const small = Buffer.concat([block(GOOD), block([['a', 'a'.repeat(4000)]], true), Buffer.alloc(10_000, lastIndexed)]);
  client.send(frame('HEADERS', 1, END_HEADERS | END_STREAM, small), head(3, GOOD));
  expect([await client.outcome(1), await client.outcome(3)]).toEqual([
    expect.stringMatching(PORTABLE ? /CALM/ : /too large/),
    'good',
  ]);
});

test('a stream too many is refused, and a reset one counts until its handler has ended', async () => {
  const done = gate();
  let began = 0;
  const app = makeApp({ limits: { streams: 2 } }).get('/', async () => {
    began++;
    await done;
    return 'good';
  });
  const client = await openFrames(await serveHttp2(app));
  client.send(head(1, GOOD), head(3, GOOD), head(5, GOOD));
  expect(await client.outcome(5)).toBe('REFUSED_STREAM');
  client.send(reset(1), reset(3), head(7, GOOD));
  expect([await client.outcome(7), began]).toEqual(['REFUSED_STREAM', 2]);
  client.send(head(9, GOOD));
  await sleep(20);
  done.open();
  expect([await client.outcome(9), began]).toEqual(['good', 3]);
});

test('a subscriber that is not read is reset at the backlog limit, and the next one misses nothing', async () => {
  const hub = new Hub();
  const app = makeApp({ limits: { backlog: 100_000 } }).onClose(() => hub.close());
  const server = await serveHttp2(app.get('/', (ctx) => ctx.sse((stream) => hub.subscribe('a', stream))));
  const client = await openFrames(server, { window: 0 });
  client.send(head(1, GOOD), head(3, GOOD), widen(3, 2 ** 30), widen(0, 2 ** 30));
  await client.find(({ type, stream }) => type === 'DATA' && stream === 3);
  for (let index = 0; index < 50; index++)
    await hub.publish('a', { data: `${'x'.repeat(10_000)}#${index}` }).then(() => sleep(0));
  expect(await client.outcome(1)).toBe('ENHANCE_YOUR_CALM');
  const text = () => client.frames.map(({ type, payload }) => (type === 'DATA' ? payload : '')).join('');
  await until(() => text().includes('#49'));
  expect(text().match(/#\d+/g).length).toBe(50);
});

test('a burst past the backlog limit reaches a reader, and one far past it does not', async () => {
  const app = makeApp({ limits: { backlog: 200_000 } }).get('/:count', (ctx) =>
    ctx.sse((stream) => {
      for (let left = Number(ctx.params.count); left > 0; left--) stream.send({ data: 'x'.repeat(10_000) });
      stream.close();
    }),
  );
  const session = await openSession(await serveHttp2(app));
  const [burst, flood] = [await ask(session, '/150'), await ask(session, '/200')];
  // The portable engine judges a burst after its turn, up to the connection's backlog.
  expect([burst.body.match(/^data/gm).length, burst.error, flood.error]).toEqual([
    150,
    undefined,
    PORTABLE ? undefined : 'ENHANCE_YOUR_CALM',
  ]);
});

test("past a connection's backlog, new requests wait until the stalled streams are reset", async () => {
  let began = 0;
  const app = makeApp({ limits: { connectionBacklog: 400_000 } }).get('/large', () => Buffer.alloc(100_000));
  const client = await openFrames(await serveHttp2(app.get('/', () => `${++began}`)), { window: 10 });
  client.send(...[1, 3, 5, 7, 9].map((number) => head(number, fieldsOf('/large'))));
  await client.find(({ stream }) => stream === 9);
  client.send(head(11, GOOD));
  expect(await client.outcome(11)).toBe('1');
  const [cut, answered] = [({ type }) => type === 'RST', ({ stream }) => stream === 11].map((is) =>
    client.frames.findIndex(is),
  );
  expect([client.frames[cut].error, cut < answered]).toEqual(['ENHANCE_YOUR_CALM', true]);
});

test('the timeouts of a body and of a send hold for each stream, and a quiet stream has heartbeats', async () => {
  const app = makeApp({ timeouts: { body: 200, send: 200, heartbeat: 50 } }).post('/', (ctx) => ctx.req.text());
  app.get('/large', () => Buffer.alloc(1e6)).get('/events', (ctx) => ctx.sse(() => {}));
  const server = await serveHttp2(app);
  const silent = openStream(await openSession(server), 'POST /');
  const client = await openFrames(server, { window: 1000 });
  client.send(head(1, fieldsOf('/large')), head(3, fieldsOf('/events')));
  expect([(await answerOf(silent)).status, await client.outcome(1)]).toEqual([408, 'ENHANCE_YOUR_CALM']);
  await until(() => client.frames.filter(({ stream, payload }) => stream === 3 && payload[0] === 0x3a).length > 3);
  expect(client.frames.filter(({ type }) => type === 'RST').length).toBe(1);
});

test('an idle connection is sent away in good order, and one that never ends its head is not', async () => {
  const server = await serveHttp2(makeApp({ timeouts: { head: 300, keepAlive: 300 } }).get('/', () => 'good'));
  const [idle, slow] = [await openFrames(server), await openFrames(server)];
  idle.send(head(1, GOOD));
  slow.send(frame('HEADERS', 1, 0, block(GOOD)));
  expect([await idle.goAway(), await slow.goAway()]).toEqual(['NO_ERROR', PORTABLE ? 'NO_ERROR' : 'ENHANCE_YOUR_CALM']);
  await until(() => idle.closed && slow.closed);
});

test('after its FIN a client gets what its windows allow, and no stream waits for more', async () => {
  const outcomes = [];
  const app = makeApp().get('/:size', async (ctx) => {
    ctx.onFinish((outcome) => void outcomes.push(outcome));
    await once(ctx.signal, 'abort');
    return 'x'.repeat(Number(ctx.params.size));
  });
  const server = await serveHttp2(app);
  const client = await openFrames(server, { window: 0 });
  client.send(head(1, fieldsOf('/2000000')), widen(1, 3e6), widen(0, 3e6), head(3, fieldsOf('/2000000')), widen(3, 5));
  await until(() => server.stats().exchanges === 2);
  client.socket.end();
  // node:http2 takes a FIN for the end of the connection.
  if (PORTABLE) return until(() => client.closed && outcomes.join() === 'left,left');
  expect([(await client.outcome(1)).length, await client.outcome(3)]).toEqual([2e6, 'INTERNAL_ERROR']);
  await until(() => client.closed && outcomes.length === 2);
  expect(outcomes.sort()).toEqual(['complete', 'left']);
});

test.for([
  ['an answer', () => 'text'],
  ['an answer with no body', (ctx) => ctx.noContent()],
  ['events', (ctx) => ctx.sse((stream) => stream.send({ data: 1 }))],
])('a connection whose HPACK breaks while it is owed %s does not stay', async ([, handler]) => {
  const server = await serveHttp2(makeApp({ timeouts: { send: 100 } }).get('/', handler));
  const client = await openFrames(server);
  client.send(head(1, fieldsOf('/')), frame('HEADERS', 3, END_HEADERS | END_STREAM, Buffer.alloc(7, 255)));
  expect(await client.goAway()).toBe('COMPRESSION_ERROR');
  client.socket.destroy();
  await until(() => server.stats().connections + server.stats().exchanges === 0);
});

test('a client that sends one byte at a time is understood', async () => {
  const client = await openFrames(await serveHttp2(makeApp().post('/', (ctx) => ctx.req.text())), { greet: false });
  for (const byte of eachByte(
    Buffer.concat([PREFACE, settings(), head(1, fieldsOf('POST /'), false), data(1, 'body')]),
  )) {
    client.send(byte);
    for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
  }
  expect(await client.outcome(1)).toBe('body');
});

test('without the option, no client gets HTTP/2', async (context) => {
  const [plain, secure] = [await serve(makeApp()), await serve(makeApp(), { tls: certificates(context).local })];
  expect((await (await connect(plain)).write(PREFACE).head()).status).toBeGreaterThanOrEqual(400);
  const socket = connectTls({
    port: secure.port,
    host: '127.0.0.1',
    rejectUnauthorized: false,
    ALPNProtocols: ['h2', 'http/1.1'],
  });
  await once(socket, 'secureConnect');
  expect(socket.alpnProtocol).toBe('http/1.1');
  socket.destroy();
});

test('an option that is no boolean, and a Node without nghttp2, are clear errors', async () => {
  await expect(makeApp().listen({ port: 0, http2: 'false' })).rejects.toThrow(/http2/);
  const lacking = { loadNghttp2: () => 'it does not export nghttp2_session_del' };
  expect(() => checkHttp2(lacking)).toThrow(/nghttp2 [\d.]+ inside Node.*nghttp2_session_del.*listen without http2/);
});
