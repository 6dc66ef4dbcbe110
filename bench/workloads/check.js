// Checks of a contender's replies, made with Node's own client before anything is measured.
import { on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import { brotliDecompressSync } from 'node:zlib';
import { certificate } from '../contenders/assets.js';
import { EVENT_END } from '../contenders/work.js';
import { tool } from '../harness/tools.js';

export function expectSame(what, actual, expected) {
  const brief = (value) => JSON.stringify(value)?.slice(0, 120);
  const isPattern = expected instanceof RegExp;
  if (isPattern ? expected.test(actual) : actual === expected) return;
  throw new Error(`${what} is ${brief(actual)}, and should be ${isPattern ? expected : brief(expected)}`);
}

/** Resolves to the response, with its body unread. */
export async function send({ port }, { method, path, headers, body }, { secure = false, timeout = 10_000 } = {}) {
  const options = { host: '127.0.0.1', port, method, path, headers, signal: AbortSignal.timeout(timeout) };
  const ca = secure && tool('openssl') && readFileSync(certificate().cert);
  const request = secure ? https.request({ ...options, ca }) : http.request(options);
  const [response] = await once(request.end(body), 'response');
  // From here on, an error reaches whoever reads the body.
  request.on('error', () => {});
  return response;
}

export async function checkReplies(server, requests, secure) {
  for (const request of requests) {
    const { status = 200, type, headers = {}, body, check } = request.reply;
    const response = await send(server, request, { secure });
    const bytes = await buffer(response);
    const received = `${response.headers['content-encoding'] === 'br' ? brotliDecompressSync(bytes) : bytes}`;
    response.socket?.destroy();
    expectSame(`the status of ${request.path}`, response.statusCode, status);
    if (type) expectSame(`the type of ${request.path}`, response.headers['content-type']?.split(';')[0], type);
    if (body) expectSame(`the body of ${request.path}`, received, body);
    for (const [name, value] of Object.entries(headers)) {
      expectSame(`${name} of ${request.path}`, response.headers[name], value);
    }
    check?.(received);
  }
}

const dataOf = (index) => `${`tick ${index + 1} `.padEnd(98, 'x')}~`;
const PUBLISH_TWO = { method: 'POST', path: '/publish/2', reply: { status: 204 } };

/** Subscribes, publishes two events, and expects both, each with an id. */
export async function checkEvents(server) {
  const stream = await send(server, { path: '/events' });
  expectSame('the type of /events', stream.headers['content-type']?.split(';')[0], 'text/event-stream');
  await checkReplies(server, [PUBLISH_TWO]);
  let received = '';
  let events = [];
  for await (const chunk of stream) {
    received += chunk;
    const whole = received.split('\n\n').slice(0, -1);
    events = whole.filter((event) => event.includes(EVENT_END));
    if (events.length >= 2) break;
  }
  expectSame('the number of events', events.length, 2);
  for (const [index, event] of events.entries()) {
    expectSame('the data of an event', event.match(/^data: ?(.*)$/m)?.[1], dataOf(index));
    expectSame('whether an event has an id', /^id: ?\S/m.test(event), true);
  }
}

/** Joins the room, publishes two messages, and expects both as text. */
export async function checkRoom(server) {
  const { WebSocket } = await import('undici');
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/room`);
  const signal = AbortSignal.timeout(10_000);
  const messages = on(socket, 'message', { signal });
  await once(socket, 'open', { signal });
  await checkReplies(server, [PUBLISH_TWO]);
  for (const index of [0, 1]) expectSame('a message', (await messages.next()).value[0].data, dataOf(index));
  await messages.return();
  socket.close();
}
