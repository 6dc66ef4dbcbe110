// Clients that stay for their answers, and check each against its request.
import assert from 'node:assert/strict';
import { randomBytes, randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:http2';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { Client, request } from '../helpers/client.ts';
import { digestOf, HANDLERS, textOf } from './content.js';
import { dial, pick, WAYS } from './wires.js';

export const FILES = { small: randomBytes(4000), large: randomBytes(1 << 20) };
export const someBytes = (size) => FILES.large.subarray(randomInt(1000)).subarray(0, size);

const DECODERS = { identity: (bytes) => bytes, gzip: gunzipSync, br: brotliDecompressSync };
export const someCoding = () => pick(Object.keys(DECODERS));

export function formOf(bytes) {
  const boundary = randomUUID();
  const head = `--${boundary}\r\nContent-Disposition: form-data; name="file"; filename="a.bin"\r\n\r\n`;
  return {
    headers: { 'content-type': `multipart/form-data; boundary=${boundary}` },
    body: Buffer.concat([Buffer.from(head), bytes, Buffer.from(`\r\n--${boundary}--\r\n`)]),
  };
}

function text(route, mark, size, times = 1) {
  const coding = size > 1024 ? someCoding() : 'identity';
  const expected = textOf(mark, size).repeat(times);
  return { path: `/${route}/${mark}/${size}`, headers: { 'accept-encoding': coding }, coding, expected };
}

const EXCHANGES = [
  (mark) => text('text', mark, 36),
  (mark) => text('text', mark, pick([2000, 20_000, 200_000])),
  (mark) => text('late', mark, randomInt(1, 4000)),
  (mark) => text('stream', mark, randomInt(1, 30_000), 5),
  async (_, body = someBytes(randomInt(1, 300_000))) => ({ path: '/hash', body, expected: await digestOf([body]) }),
  async (_, file = someBytes(randomInt(1, 100_000))) => ({
    path: '/form',
    ...formOf(file),
    expected: await digestOf([file]),
  }),
];
const DOWNLOADS = [
  () => ({ path: '/files/small', expected: FILES.small }),
  (_, start = randomInt(FILES.large.length)) => ({
    path: '/files/large',
    headers: { range: `bytes=${start}-` },
    status: 206,
    expected: FILES.large.subarray(start),
  }),
];

/** Requests are pipelined. */
function http1({ tcp, socket }) {
  const client = new Client(socket);
  let last;
  return {
    version: '1.1',
    send(method, path, headers, body) {
      client.write(request(`${method} ${path}`, headers, body));
      last = Promise.resolve(last).then(() => client.response());
      return last;
    },
    leave: () => WAYS[pick(['FIN', 'close', 'RST'])]({ tcp, socket }),
  };
}

/** Requests run side by side. */
async function http2({ socket }) {
  const session = connect('http://test', { createConnection: () => socket });
  await once(session, 'remoteSettings');
  return {
    version: '2.0',
    async send(method, path, fields, body) {
      const stream = session.request({ ':method': method, ':path': path, ...fields });
      if (body) stream.end(body);
      const [[headers], bytes] = await Promise.all([once(stream, 'response'), buffer(stream)]);
      return { status: headers[':status'], headers, bytes };
    },
    leave: () => session[pick(['close', 'destroy'])](),
  };
}

async function check(client, handler) {
  const mark = randomUUID();
  const exchange = await pick(['own', 'proxy'].includes(handler) ? [...EXCHANGES, ...DOWNLOADS] : EXCHANGES)(mark);
  const { path, headers, body, status = 200, coding = 'identity', expected } = exchange;
  const got = await client.send(body ? 'POST' : 'GET', HANDLERS[handler] + path, { ...headers, 'x-mark': mark }, body);
  assert.deepEqual(
    [path, got.status, got.headers['x-mark'], got.headers['content-encoding'] ?? 'identity'],
    [path, status, `${client.version} ${mark}`, coding],
  );
  assert(DECODERS[coding](got.bytes).equals(Buffer.from(expected)), `The answer to ${path} is wrong`);
}

export async function answers(place, { handler, rounds }) {
  const client = await (place.http2 ? http2 : http1)(await dial(place));
  let checked = 0;
  for await (const _ of rounds()) {
    const some = Array.from({ length: randomInt(1, 5) }, () => check(client, handler ?? pick(Object.keys(HANDLERS))));
    checked += (await Promise.all(some)).length;
  }
  await client.leave();
  return checked;
}
