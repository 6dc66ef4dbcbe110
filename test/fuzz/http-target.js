import assert from 'node:assert/strict';
import { deflateRawSync, gzipSync } from 'node:zlib';
import { serverTarget } from './server-target.js';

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
const PACKED_FRAME = `\xc1${String.fromCharCode(0x80 | PACKED.length)}\0\0\0\0${PACKED}`;
const DEFLATE = 'Sec-WebSocket-Extensions: permessage-deflate';
const FRAMES = '\x01\x82\0\0\0\0hi\x89\x80\0\0\0\0\x80\x81\0\0\0\0!\x88\x82\0\0\0\0\x03\xe8';
const CHUNKS = '3;a=b\r\none\r\n1\r\n2\r\n0\r\nT: 1\r\n\r\n';

const REQUESTS = [
  head('GET /echo/a%20b?q=1', 'Cookie: a=1; b="2"', 'X-Forwarded-For: [::1]:80, 1.2.3.4', 'Accept: text/html'),
  'GET /stream HTTP/1.0\r\nConnection: keep-alive\r\n\r\n',
  head('HEAD http://a/files/mutate.js', 'Range: bytes=1-2', 'If-None-Match: "a"', 'Accept-Encoding: br;q=0.5'),
  sized('POST /json', '{"a":[1,2]}', 'Content-Type: application/json', 'Expect: 100-continue'),
  sized('POST /json', gzipSync('[1]').toString('latin1'), 'Content-Encoding: gzip'),
  head('POST /pipe', 'Transfer-Encoding: chunked') + CHUNKS,
  sized('POST /form', PARTS, 'Content-Type: multipart/form-data; boundary=b'),
  sized('PUT /none', 'unread', 'Connection: Upgrade', 'Upgrade: h2c'),
  head('GET /ws', ...UPGRADE) + FRAMES,
  head('GET /ws', ...UPGRADE, 'Sec-WebSocket-Extensions: a; b="c", permessage-deflate; server_max_window_bits=9') +
    PACKED_FRAME.repeat(2),
  `${head('GET /raw', 'Connection: upgrade', 'Upgrade: x')}bytes`,
  sized('POST /events', 'prompt', 'Last-Event-ID: 1'),
  head('GET /text', 'Accept-Encoding: gzip;q=0.9, br;q=0.1') + head('GET /drip', 'Accept-Encoding: br, *;q=0'),
  head('GET /hub') + head('GET /large', 'Accept-Encoding: gzip'),
  `${head('GET /ws/context', ...UPGRADE, DEFLATE)}${PACKED_FRAME.repeat(3)}`,
  sized('POST /answers/a', 'prompt') + head('DELETE /answers/a'),
  head('GET /answers/a', 'Last-Event-ID: abcdefgh-2') + head('GET /answers/kept?after=2'),
  ...['/express', '/fetch', '/proxy'].flatMap((prefix) => [
    head(`GET ${prefix}/echo/a%20b?q=1`, 'Cookie: a=1', 'Connection: x', 'X: 1') +
      head(`GET ${prefix}/drip`, 'Accept-Encoding: gzip'),
    sized(`POST ${prefix}/json`, '{"a":[1,2]}', 'Content-Type: application/json', 'Expect: 100-continue'),
    head(`POST ${prefix}/mirror`, 'Transfer-Encoding: chunked') + CHUNKS,
  ]),
  `${head('GET /proxy/ws', ...UPGRADE, DEFLATE)}${PACKED_FRAME}${FRAMES}`,
];

/** Whatever a client sends, the server answers in HTTP. */
export function httpTarget(paths) {
  return serverTarget({
    paths,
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
    judge(reply) {
      assert.match(reply, /^$|^HTTP\/1\.1 ([1-4]\d\d|505) /);
      return /^HTTP\/1\.1 [123]/.test(reply);
    },
  });
}
