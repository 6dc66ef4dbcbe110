// The ways to a client. Each starts a visit, which has `status`, `first`, `body`, and the ways to leave.
import { once } from 'node:events';
import { createServer as createHost, request } from 'node:http';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect, createServer } from 'node:net';
import { pipeline, Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { createGunzip } from 'node:zlib';
import { WebSocket } from 'ws';
import { toNode } from '../../../src/node/index.js';
import { certificates } from '../../helpers/certificates.js';
import { gate } from '../../helpers/server.js';

/** Wide, as a browser's is, and still far below a large body. */
const WINDOW = 2 ** 21;

/** It stops behind the first chunk until `reads` opens, and then says whether the body was "whole" or "cut". */
async function readBody(stream, coding, first, reads) {
  const plain = coding === 'gzip' ? pipeline(stream, createGunzip(), () => {}) : stream;
  let tail = '';
  try {
    for await (const chunk of plain) {
      first.open();
      await reads;
      tail = (tail + chunk.subarray(-64)).slice(-64);
    }
    return tail.includes('last') ? 'whole' : tail === '' ? 'empty' : 'ended';
  } catch {
    return 'cut';
  }
}

function visitOf(answer, ways) {
  const [first, reads] = [gate(), gate()];
  const body = answer.then(
    ({ stream, coding }) => (stream ? readBody(stream, coding, first, reads) : 'empty'),
    () => 'none',
  );
  const status = answer.then(
    (given) => given.status,
    () => 'none',
  );
  return { status, first, body, read: reads.open, ...ways };
}

/** In small pieces, a message would take so many turns of a busy loop that the server stopped waiting for the close. */
const IN_ONE_TURN = { zlibInflateOptions: { chunkSize: 2 ** 17 } };

function openWebSocket(socket) {
  const client = new WebSocket('ws://test/', { createConnection: () => socket, perMessageDeflate: IN_ONE_TURN });
  const stream = new Readable({ read() {} }).on('error', () => {});
  client.on('message', (data) => stream.push(data));
  client.on('close', (code) => (code === 1000 || code === 1001 ? stream.push(null) : stream.destroy(new Error(code))));
  return new Promise((resolve, reject) => {
    client.on('open', () => resolve({ status: 101, stream })).on('error', reject);
    client.on('unexpected-response', (_, res) => resolve({ status: res.statusCode, stream: res }));
  });
}

function askHttp1(socket, { method, headers, websocket }) {
  if (websocket) return { answer: openWebSocket(socket) };
  const answer = new Promise((resolve, reject) => {
    const respond = (res) =>
      resolve({ status: res.statusCode, stream: res, coding: method !== 'HEAD' && res.headers['content-encoding'] });
    request({ method, headers, createConnection: () => socket }, respond)
      .on('error', reject)
      .end();
  });
  return { answer };
}

/** Given the socket itself, a session would take it over, and the client could no longer leave as it likes. */
async function relayOf(socket) {
  const relay = createServer({ noDelay: true }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const near = connect({ port: relay.address().port, host: '127.0.0.1', noDelay: true });
  const [far] = await once(relay, 'connection');
  relay.close();
  far
    .on('error', () => {})
    .pipe(socket)
    .pipe(far);
  socket.on('close', () => far.resume().end());
  return near;
}

async function askHttp2(socket, { method, headers }) {
  const wire = await relayOf(socket);
  const session = connectHttp2('http://test', {
    createConnection: () => wire,
    settings: { initialWindowSize: WINDOW },
  }).on('error', () => {});
  await once(session, 'remoteSettings');
  session.setLocalWindowSize(WINDOW);
  const sent = session.request({ ':method': method, ...headers }, { endStream: true }).on('error', () => {});
  // Node ends a stream that is cancelled, or whose connection breaks, as if it were whole.
  async function* checked() {
    yield* sent;
    if (sent.rstCode) throw new Error(`Reset with ${sent.rstCode}`);
  }
  const answer = new Promise((resolve, reject) => {
    sent.on('close', reject).on('response', (head) => {
      resolve({ status: head[':status'], stream: checked(), coding: method !== 'HEAD' && head['content-encoding'] });
    });
  });
  return { answer, cancel: () => sent.close(constants.NGHTTP2_CANCEL) };
}

/** A server of node:http around the app. It has no shutdown of ours, and tells only of its connections. */
async function hosted(app) {
  const sockets = new Set();
  const host = createHost(toNode(app)).on('connection', (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
  });
  await once(host.listen(0, '127.0.0.1'), 'listening');
  const stats = () => ({ connections: sockets.size, exchanges: 0 });
  return { port: host.address().port, stats, close: () => host.close() };
}

/** With `cancels`, a client resets only its stream, and keeps the connection. */
function overSocket({ secure = false, http2 = false, cancels = false, engine = 'native' }) {
  return async (app, { context, cleanUps }) => {
    const tls = secure ? certificates(context).local : undefined;
    const server = await (engine === 'toNode'
      ? hosted(app)
      : app.listen({ port: 0, host: '127.0.0.1', tls, http2, engine }));
    const visit = async (wish) => {
      const tcp = connect({ port: server.port, host: '127.0.0.1', noDelay: true }).on('error', () => {});
      const options = { socket: tcp, rejectUnauthorized: false, ALPNProtocols: http2 ? ['h2'] : undefined };
      const socket = secure ? connectTls(options).on('error', () => {}) : tcp;
      cleanUps.push(() => socket.destroy());
      // The server's tickets end a handshake. Closing with those unread would send a reset in place of FIN.
      await once(socket, secure ? 'session' : 'connect');
      // That event comes from inside a read of OpenSSL's, where Node loses a write.
      await setImmediate();
      const { answer, cancel } = await (http2 ? askHttp2 : askHttp1)(socket, wish);
      return visitOf(answer, { fin: () => socket.destroy(), reset: cancels ? cancel : () => tcp.resetAndDestroy() });
    };
    return { server, visit };
  };
}

async function inMemory(app) {
  const visit = async ({ method, headers }) => {
    const controller = new AbortController();
    let stream;
    const answer = app.fetch('/', { method, headers, signal: controller.signal }).then((response) => {
      stream = response.body && Readable.fromWeb(response.body, { highWaterMark: 0 }).on('error', () => {});
      return { status: response.status, stream, coding: response.headers.get('content-encoding') };
    });
    const reset = () => controller.abort();
    return visitOf(answer, { fin: () => (stream ? stream.destroy() : reset()), reset });
  };
  return { visit };
}

export const http1Rows = (engine) => [
  { name: `${engine} HTTP/1.1`, socket: true, start: overSocket({ engine }) },
  { name: `${engine} HTTP/1.1 under TLS`, socket: true, start: overSocket({ engine, secure: true }) },
];

export const http2Rows = (engine) => [
  { name: `${engine} HTTP/2`, socket: true, streams: true, start: overSocket({ engine, http2: true, cancels: true }) },
  {
    name: `${engine} HTTP/2 under TLS`,
    socket: true,
    streams: true,
    start: overSocket({ engine, http2: true, secure: true }),
  },
];

export const HOSTED_ROW = { name: 'toNode', socket: true, hosted: true, start: overSocket({ engine: 'toNode' }) };
export const MEMORY_ROW = { name: 'memory', socket: false, start: inMemory };
