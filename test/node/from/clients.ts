// One way to ask a server, whichever protocol it speaks. `send` gives the head, and the body as it comes.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect } from 'node:http2';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import { serve } from '../../helpers/server.js';

function sendBody(sent, body) {
  if (body?.[Symbol.asyncIterator]) Readable.from(body).pipe(sent);
  else sent.end(body);
}

function overHttp1(port) {
  return (path, { method, headers, body, signal } = {}) =>
    new Promise((resolve, reject) => {
      const options = { host: '127.0.0.1', port, path, method, headers: { host: 'test', ...headers }, signal };
      const sent = request(options, (stream) =>
        resolve({ status: stream.statusCode, headers: stream.headers, stream }),
      );
      sendBody(sent.on('error', reject), body);
    });
}

function overHttp2(port) {
  const session = connect(`http://127.0.0.1:${port}`).on('error', () => {});
  onTestFinished(() => session.destroy());
  return (path, { method = 'GET', headers, body, signal } = {}) =>
    new Promise((resolve, reject) => {
      const head = { ':path': path, ':method': method, ':authority': 'test', ...headers };
      const sent = session.request(head, { signal, endStream: body === undefined });
      async function* checked() {
        yield* sent;
        if (sent.rstCode) throw new Error(`Reset with ${sent.rstCode}`);
      }
      sent.on('error', reject).on('response', ({ ':status': status, ...rest }) => {
        resolve({ status, headers: Object.fromEntries(Object.entries(rest)), stream: checked() });
      });
      if (body !== undefined) sendBody(sent, body);
    });
}

function inMemory(app) {
  return async (path, options = {}) => {
    const response = await app.fetch(`http://test${path}`, { ...options, duplex: 'half' });
    const headers = Object.fromEntries(response.headers);
    if (headers['set-cookie']) headers['set-cookie'] = response.headers.getSetCookie();
    return { status: response.status, headers, stream: response.body ?? Readable.from([]) };
  };
}

const DECODERS = { gzip: gunzipSync, br: brotliDecompressSync };

function clientOf(send) {
  async function ask(...args) {
    const { status, headers, stream } = await send(...args);
    const bytes = await buffer(stream);
    const decode = bytes.length > 0 && DECODERS[headers['content-encoding']];
    return { status, headers, body: `${decode ? decode(bytes) : bytes}` };
  }
  return { send, ask };
}

export const WAYS = [
  { name: 'HTTP/1.1', open: async (app) => clientOf(overHttp1((await serve(app)).port)) },
  { name: 'HTTP/2', open: async (app) => clientOf(overHttp2((await serve(app, { http2: true })).port)) },
  { name: 'app.fetch', open: async (app) => clientOf(inMemory(app)) },
];

export async function onNodeHttp(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return clientOf(overHttp1(server.address().port));
}

export const posted = (type, body, headers) => ({
  method: 'POST',
  headers: { 'content-type': type, ...headers },
  body,
});
export const postedJson = (value, headers) => posted('application/json', JSON.stringify(value), headers);
export const cookieOf = ({ headers }) => headers['set-cookie'].map((line) => line.split(';')[0]).join('; ');

export async function postedForm(fields) {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  const encoded = new Response(form);
  return posted(encoded.headers.get('content-type'), Buffer.from(await encoded.arrayBuffer()));
}
