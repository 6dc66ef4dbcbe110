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

/** Whatever a client sends, the server answers in HTTP. */
export function httpTarget() {
  return serverTarget({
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
