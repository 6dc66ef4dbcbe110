// The ways to a client. Each starts a visit, which has `status`, `first`, `body`, and the ways to leave.
import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { pipeline, Readable } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { createGunzip } from 'node:zlib';
import { WebSocket } from 'ws';
import { certificates } from '../../helpers/certificates.js';
import { gate } from '../../helpers/server.js';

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

function openWebSocket(socket) {
  const client = new WebSocket('ws://test/', { createConnection: () => socket });
  const stream = new Readable({ read() {} }).on('error', () => {});
  client.on('message', (data) => stream.push(data));
  client.on('close', (code) => (code === 1000 || code === 1001 ? stream.push(null) : stream.destroy(new Error(code))));
  return new Promise((resolve, reject) => {
    client.on('open', () => resolve({ status: 101, stream })).on('error', reject);
    client.on('unexpected-response', (_, res) => resolve({ status: res.statusCode, stream: res }));
  });
}

function overSocket(secure) {
  return async (app, { context, cleanUps }) => {
    const server = await app.listen({
      port: 0,
      host: '127.0.0.1',
      tls: secure ? certificates(context).local : undefined,
    });
    const visit = async ({ method, headers, websocket }) => {
      const tcp = connect(server.port, '127.0.0.1').on('error', () => {});
      const socket = secure ? connectTls({ socket: tcp, rejectUnauthorized: false }).on('error', () => {}) : tcp;
      cleanUps.push(() => socket.destroy());
      // The server's tickets end a handshake. Closing with those unread would send a reset in place of FIN.
      await once(socket, secure ? 'session' : 'connect');
      const answer = websocket
        ? openWebSocket(socket)
        : new Promise((resolve, reject) => {
            const respond = (res) =>
              resolve({
                status: res.statusCode,
                stream: res,
                coding: method !== 'HEAD' && res.headers['content-encoding'],
              });
            request({ method, headers, createConnection: () => socket }, respond)
              .on('error', reject)
              .end();
          });
      return visitOf(answer, { fin: () => socket.destroy(), reset: () => tcp.resetAndDestroy() });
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

export const TRANSPORTS = [
  { name: 'HTTP/1.1', socket: true, start: overSocket(false) },
  { name: 'HTTP/1.1 under TLS', socket: true, start: overSocket(true) },
  { name: 'memory', socket: false, start: inMemory },
];
