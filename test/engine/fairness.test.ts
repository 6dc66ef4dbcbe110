// A peer is judged only by what it could do.
import { once } from 'node:events';
import { connect as connectTls } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { CommandFlag, Mode } from '../../src/engine/protocol.js';
import { Client, connect, request } from '../helpers/client.js';
import { closeFrame, frame } from '../helpers/frames.js';
import { sleep, until } from '../helpers/server.js';
import { bareLoop, block, OFFER } from './bare.js';

/** Several of the poller's batches. */
const CROWD = 600;

async function crowd(loop) {
  const clients = [];
  while (clients.length < CROWD)
    clients.push(...(await Promise.all(Array.from({ length: 100 }, () => loop.connect()))));
  await until(() => loop.stats.connections === CROWD);
  return clients;
}

async function crowdWithRequests(loop, text) {
  const clients = await crowd(loop);
  for (const client of clients) client.write(text);
  await until(() => loop.links.length === CROWD);
  return clients;
}

/** Runs `start` on every connection, lets every client `reply`, and keeps the thread busy past the deadline. */
function late(loop, clients, ms, start, reply) {
  for (const link of loop.links) start(link);
  loop.native.drain();
  for (const client of clients) reply(client);
  block(ms);
}

describe('a thread that is busy past a deadline reads first what a crowd has sent', () => {
  const ask = (client) => client.write(request('/'));
  const answered = async (loop, clients) => {
    loop.on.Request = (link) => link.answer();
    loop.on.Refusal = (link) => link.do('End');
    await until(() => clients.every((client) => client.pending.length > 0 || client.ended));
    expect(clients.filter((client) => !client.pending.includes('204')).length).toBe(0);
  };

  test('heads', async (context) => {
    const loop = bareLoop(context, 'tcp', { timeouts: { head: 2500 } });
    const clients = await crowd(loop);
    late(loop, clients, 2700, () => {}, ask);
    await answered(loop, clients);
  });

  test('first requests in a shutdown', async (context) => {
    const loop = bareLoop(context, 'tcp');
    const clients = await crowd(loop);
    loop.native.stop();
    late(loop, clients, 700, () => {}, ask);
    await answered(loop, clients);
  });

  test('requests on kept connections', async (context) => {
    const loop = bareLoop(context, 'tcp', { timeouts: { keepAlive: 200 } });
    const clients = await crowdWithRequests(loop, request('/'));
    late(loop, clients, 400, (link) => link.do('Finish'), ask);
    await answered(loop, clients);
  });

  test('close frames', async (context) => {
    const loop = bareLoop(context, 'tcp');
    const clients = await crowdWithRequests(loop, request('/', OFFER));
    loop.native.stop();
    const close = (link) => link.do('Become', Mode.WebSocket).do('Become', Mode.WebSocketClosing);
    late(loop, clients, 700, close, (client) => client.write(closeFrame(1000)));
    await until(() => loop.links.every((link) => link.events.length > 1));
    expect(loop.links.filter((link) => link.events[1] !== 'Frame').length).toBe(0);
  });

  test('the last bytes of half-closed connections', async (context) => {
    const loop = bareLoop(context, 'tcp', { timeouts: { keepAlive: 200 } });
    const clients = await crowdWithRequests(loop, request('/', OFFER));
    const end = (link) => link.do('Become', Mode.Raw).do('End');
    late(loop, clients, 400, end, (client) => client.write('bye'));
    await until(() => loop.stats.connections === 0);
    expect(loop.links.filter((link) => `${link.input}` !== 'bye').length).toBe(0);
  });
});

test('a TLS handshake that the server was late for can still be finished', async (context) => {
  const loop = bareLoop(context, 'tls', { timeouts: { head: 600 } });
  loop.on.Request = (link) => link.answer();
  const { socket } = await connect({ port: loop.address.port });
  await until(() => loop.stats.connections === 1);
  const secure = connectTls({ socket, rejectUnauthorized: false });
  const client = new Client(secure);
  await new Promise((resolve) => process.nextTick(resolve));
  block(800);
  await once(secure, 'secureConnect');
  await sleep(100);
  expect((await client.write(request('/')).response()).status).toBe(204);
});

test('a ping that the server was late with can still be answered', async (context) => {
  const loop = bareLoop(context, 'tcp', { timeouts: { ping: 400 } });
  const { client, link } = await loop.open(request('/', OFFER));
  loop.on.Quiet = () => {
    if (link.count('Quiet') === 1) block(600);
    link.write('ping');
  };
  link.do('Become', Mode.WebSocket);
  await client.through('ping');
  await sleep(100);
  client.write(frame(10));
  await until(() => link.count('Quiet') === 2 || link.cause);
  expect(link.cause).toBe(undefined);
});

test.for([
  ['a header', 'GET / HTTP/1.1\r\nX: ', 'a'],
  ['empty lines', '', '\r\n'],
])('a client that always has more of %s waiting still gets its 408', async ([, first, more], context) => {
  const loop = bareLoop(context, 'tcp', { timeouts: { head: 200 } });
  const client = (await loop.connect()).write(first);
  for (let turn = 0; turn < 100 && loop.links.length === 0; turn++) {
    client.write(more);
    block(30);
    await new Promise(setImmediate);
  }
  expect(loop.links[0]?.code).toBe(408);
});

describe('a close waits for what the kernel still holds', () => {
  const BATCH = Buffer.alloc(1_000_000, 'x');
  const closeSocket = (link) => link.do('Become', Mode.WebSocket).write(BATCH).do('Become', Mode.WebSocketClosing);

  test.for([
    ['a close frame', OFFER, 2500, closeSocket],
    ['a last response', {}, 2500, (link) => link.write(BATCH).do('Finish').do('End')],
    ['a kept connection that times out', {}, 2800, (link) => link.write(BATCH).do('Finish')],
    ['a taken connection', OFFER, 600, (link) => link.do('Become', Mode.Raw).write(BATCH).do('End')],
    ['a shutdown', {}, 900, (link) => link.write(BATCH).do('Finish').loop.native.stop()],
  ])('%s', async ([, headers, ms, finish], context) => {
    const loop = bareLoop(context, 'tcp', { timeouts: { keepAlive: 200 } });
    const { client, link } = await loop.open(request('/', headers));
    client.socket.pause();
    finish(link);
    await sleep(ms);
    // To a closed socket, this would draw a reset.
    await client.writeApart([frame(1, 'ack')]);
    client.socket.resume();
    expect((await client.take(BATCH.length)).length).toBe(BATCH.length);
  });

  test('but no longer than the send timeout', async (context) => {
    const loop = bareLoop(context, 'tcp', { timeouts: { send: 200 } });
    const { client, link } = await loop.open(request('/', OFFER));
    client.socket.pause();
    closeSocket(link).loop.native.stop();
    await link.hears('Closed');
    expect(link.cause).toBe('Server');
  });
});

test.for(['tcp', 'tls'])('a burst that the kernel has room for cuts no client (%s)', async (over, context) => {
  const loop = bareLoop(context, over, { limits: { backlog: 64 * 1024 } });
  const { client, link } = await loop.open();
  link.write(Buffer.alloc(700_000), CommandFlag.Message).write('done', CommandFlag.Message);
  await client.take(700_000);
  expect(await client.through('done')).toBe('done');
});

describe('the limit counts those who are served', () => {
  const statusOf = async (client, text = request('/')) => (await client.write(text).head()).status;

  test('not those who were refused', async (context) => {
    const loop = bareLoop(context, 'tcp', { limits: { connections: 1 } });
    loop.on.Request = (link) => link.answer();
    const { client, link } = await loop.open();
    expect(await statusOf(await loop.connect())).toBe(503);
    client.socket.destroy();
    await link.hears('Closed');
    expect([await statusOf(await loop.connect()), await statusOf(await loop.connect())]).toEqual([204, 503]);
  });

  test('nor those who are slow to close after their last response', async (context) => {
    const loop = bareLoop(context, 'tcp', { limits: { connections: 1 } });
    loop.on.Request = (link) => link.answer().do('End');
    await (await loop.open()).client.rest();
    expect(await statusOf(await loop.connect())).toBe(204);
  });
});
