import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect } from 'node:net';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { App } from '../../lib/index.js';

const head = (line, ...headers) =>
  `${line} HTTP/1.1\r\nHost: a\r\n${headers.map((header) => `${header}\r\n`).join('')}\r\n`;
const sized = (line, body, ...headers) => head(line, ...headers, `Content-Length: ${body.length}`) + body;
const UPGRADE = [
  'Connection: Upgrade',
  'Upgrade: websocket',
  'Sec-WebSocket-Version: 13',
  'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==',
];
const PARTS =
  '--b\r\nContent-Disposition: form-data; name="a"; filename="f"\r\nContent-Type: text/plain; charset=utf-8\r\n\r\nx\r\n--b--\r\n';
const PACKED = deflateRawSync('hi é '.repeat(700)).toString('latin1');

const REQUESTS = [
  head('GET /echo/a%20b?q=1', 'Cookie: a=1; b="2"', 'X-Forwarded-For: [::1]:80, 1.2.3.4', 'Accept: text/html'),
  'GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n',
  head('HEAD http://a/files/mutate.js', 'Range: bytes=1-2', 'If-None-Match: "a"', 'Accept-Encoding: br;q=0.5'),
  sized('POST /json', '{"a":[1,2]}', 'Content-Type: application/json', 'Expect: 100-continue'),
  sized('POST /json', gzipSync('[1]').toString('latin1'), 'Content-Encoding: gzip'),
  `${head('POST /pipe', 'Transfer-Encoding: chunked')}3;a=b\r\none\r\n1\r\n2\r\n0\r\nT: 1\r\n\r\n`,
  sized('POST /form', PARTS, 'Content-Type: multipart/form-data; boundary=b'),
  sized('PUT /none', 'unread', 'Connection: Upgrade', 'Upgrade: h2c'),
  `${head('GET /ws', ...UPGRADE)}\x01\x82\0\0\0\0hi\x89\x80\0\0\0\0\x80\x81\0\0\0\0!\x88\x82\0\0\0\0\x03\xe8`,
  head('GET /ws', ...UPGRADE, 'Sec-WebSocket-Extensions: a; b="c", permessage-deflate; server_max_window_bits=9') +
    `\xc1${String.fromCharCode(0x80 | PACKED.length)}\0\0\0\0${PACKED}`.repeat(2),
  `${head('GET /raw', 'Connection: upgrade', 'Upgrade: x')}bytes`,
  sized('POST /events', 'prompt', 'Last-Event-ID: 1'),
];

function makeApp(logger) {
  const app = new App({ logger, trustProxy: true, limits: { head: 8192, body: 20_000, message: 5000 } });
  app.get('/echo/:name', (ctx) => [
    ctx.params,
    [...ctx.query],
    ctx.cookie('b'),
    ctx.req.ip,
    ctx.req.host,
    ctx.req.headers,
  ]);
  app.get('/stream', (ctx) => ctx.stream(['a', 'b'])).static('/files', new URL('.', import.meta.url));
  app.post('/json', async (ctx) => typeof (await ctx.req.json())).post('/pipe', (ctx) => ctx.req.text());
  app.post('/form', async (ctx) => [...(await ctx.req.form()).keys()]);
  app.post('/events', (ctx) => ctx.sse((stream) => stream.send({ data: stream.lastEventId })));
  app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
  return app.get('/raw', (ctx) => {
    const connection = ctx.takeoverConn();
    ctx.text('taken');
    return connection.pipe(connection);
  });
}

/** Whatever a client sends, in whatever pieces, the server answers in HTTP, logs nothing, and closes after the FIN. */
export async function httpTarget() {
  const logged = [];
  const log = ({ err }) => logged.push(err);
  const server = await makeApp({ info() {}, warn: log, error: log }).listen({ port: 0, host: '127.0.0.1' });
  return {
    lanes: 16,
    seeds: [...REQUESTS, ...REQUESTS.map((one, index) => REQUESTS[index % 4] + one)],
    words: [
      '\r\n',
      '\r\n\r\n',
      ':',
      'Host: b\r\n',
      'Content-Length: 5\r\n',
      'Transfer-Encoding: chunked\r\n',
      'Connection: close\r\n',
      'ffffffff',
      '/../',
      ...REQUESTS.slice(0, 2),
    ],
    async run(input, below) {
      const socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true });
      let reply = '';
      socket.on('error', () => {}).on('data', (data) => (reply += data.toString('latin1', 0, 64)));
      const closed = new Promise((resolve) => socket.once('close', () => resolve(true)));
      await once(socket, 'connect');
      for (let at = 0, size = 0; at < input.length; at += size) {
        size = 1 + below(below(2) ? input.length : 1 + (input.length >> 3));
        socket.write(input.substr(at, size), 'latin1');
        await new Promise(setImmediate);
      }
      const resets = below(10) === 0;
      resets ? socket.resetAndDestroy() : socket.end();
      let timer;
      const late = new Promise((resolve) => (timer = setTimeout(resolve, 20_000, false)));
      assert(await Promise.race([closed, late]), 'The connection stayed open');
      clearTimeout(timer);
      assert.deepEqual(logged, []);
      assert.match(reply, /^$|^HTTP\/1\.1 ([1-4]\d\d|505) /);
      return /^HTTP\/1\.1 [123]/.test(reply);
    },
    async close() {
      await server.close();
      assert.equal(server.stats().bufferedBytes, 0);
    },
  };
}
