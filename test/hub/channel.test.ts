import { describe, expect, test } from 'vitest';
import { Channel, Hub } from '../../src/index.js';
import { openCompressed, prose, readMessage } from '../helpers/deflate.js';
import { closeFrame, frame, openSocket, readFrame } from '../helpers/frames.js';
import { makeApp, serve, until } from '../helpers/server.js';

async function room({ channel = new Channel(), limits, compress = true, ...handlers } = {}) {
  const sockets = [];
  const open = (socket) => sockets.push(socket) && channel.add(socket);
  const app = makeApp({ limits }).get('/ws', (ctx) => ctx.websocket({ open, ...handlers }, { compress }));
  return { channel, sockets, server: await serve(app) };
}

async function textsUntil(last, client) {
  const texts = [];
  for (let text; (text = (await readMessage(client)).text) !== last; ) texts.push(text);
  return texts;
}

test('text and bytes reach every member as they are, in order with its own messages', async () => {
  const { channel, sockets, server } = await room();
  const other = await room({ channel });
  const clients = [await openSocket(server), await openCompressed(server), await openSocket(other.server)];
  const bytes = Uint8Array.of(1, 2, 3, 4);
  const large = prose(700_000);
  channel.send('é€');
  for (const socket of [...sockets, ...other.sockets]) socket.send('own');
  for (const data of ['', bytes.subarray(1, 3), bytes.buffer, new DataView(bytes.buffer, 3), large]) channel.send(data);
  bytes.fill(0);
  for (const client of clients) {
    for (const expected of ['1 é€', '1 own', '1 ', '2 \x02\x03', '2 \x01\x02\x03\x04', '2 \x04', `1 ${large}`]) {
      const { opcode, text } = await readMessage(client);
      expect(`${opcode} ${text}`).toBe(expected);
    }
  }
});

test.for([4, 5000, 400_000])('except leaves out one socket, with messages of %i bytes', async (size) => {
  const { channel, sockets, server } = await room();
  const other = await room({ channel });
  // The first sockets of two servers have the same id.
  const clients = [await openSocket(server), await openCompressed(server), await openSocket(other.server)];
  for (const [index, except] of [...sockets, ...other.sockets].entries())
    channel.send(`${index}`.repeat(size), { except });
  channel.send('end', { except: undefined });
  const got = await Promise.all(clients.map((client) => textsUntil('end', client)));
  expect(got.map((texts) => texts.map((text) => text[0]).join(''))).toEqual(['12', '02', '01']);
});

test('a member gets what is sent between add() and delete(), once', async () => {
  const { sockets, server } = await room();
  const client = await openSocket(server);
  const [channel, [socket]] = [new Channel(), sockets];
  channel.send('before');
  channel.add(socket).add(socket).send('during');
  expect([channel.size, channel.delete(socket), channel.delete(socket), channel.size]).toEqual([1, true, false, 0]);
  channel.send('after');
  channel.add(socket).send('again');
  socket.send('end');
  expect(await textsUntil('end', client)).toEqual(['during', 'again']);
});

test.for([
  ['the client closes', (client) => client.write(closeFrame(1000))],
  ['the client breaks off', (client) => client.socket.resetAndDestroy()],
  ['the client breaks the protocol', (client) => client.write(frame(3))],
  ['the handler closes', (_, socket) => socket.close()],
  ['the server stops', (_, __, server) => void server.close()],
])('a socket has left all its channels and hubs by its close(), when %s', async ([, end]) => {
  const [second, hub, sizes] = [new Channel(), new Hub(), []];
  const close = (socket) => sizes.push(channel.size, second.add(socket).size, hub.stats().subscribers);
  const { channel, sockets, server } = await room({ close });
  const client = await openSocket(server);
  hub.subscribe('news', sockets[0]);
  second.add(sockets[0]);
  end(client, sockets[0], server);
  await until(() => sizes.length > 0);
  expect(sizes).toEqual([0, 0, 0]);
});

test('a socket that has left hides nothing from the one that takes its place', async () => {
  const { channel, sockets, server } = await room();
  (await openSocket(server)).socket.resetAndDestroy();
  await until(() => server.stats().connections === 0);
  const client = await openSocket(server);
  channel.send('goodbye', { except: sockets[0] });
  expect((await readFrame(client)).text).toBe('goodbye');
});

test.for([
  ['plain', openSocket],
  ['compressed', openCompressed],
])('a %s member that does not read is cut, and the others miss nothing', async ([, open]) => {
  const { channel, server } = await room({ limits: { backlog: 200_000 } });
  (await open(server)).socket.pause();
  const client = await open(server);
  const noise = Buffer.from(Uint32Array.from({ length: 25_000 }, () => Math.random() * 2 ** 32).buffer);
  while (channel.size === 2) {
    channel.send(noise);
    expect((await readMessage(client)).data.equals(noise)).toBe(true);
  }
  channel.send('still here');
  expect((await readMessage(client)).text).toBe('still here');
});

test('a wrong argument says what is wanted', async () => {
  const { channel, sockets, server } = await room();
  await openSocket(server);
  expect(() => channel.add({ send() {} })).toThrow(/add\(\) takes a WebSocket/);
  expect(() => channel.send({ a: 1 })).toThrow(/send JSON/);
  expect(() => new Channel().send(undefined)).toThrow(TypeError);
  expect(() => channel.send('a', sockets[0])).toThrow(/\{ except: socket \}/);
  expect(() => channel.send('a', { exept: sockets[0] })).toThrow(/exept/);
  expect(() => channel.send('a', { except: sockets })).toThrow(/except takes a WebSocket/);
});

describe('among plain and compressed sockets', () => {
  const viaHub = (sockets) => {
    const hub = new Hub();
    for (const socket of sockets) hub.subscribe('news', socket, { after: null });
    return (data) => hub.publish('news', { data });
  };
  const viaChannel = (_, channel) => (data) => channel.send(data);
  const next = async (client, options) => {
    const message = await readMessage(client, options);
    return message.text.includes('"position"') ? next(client, options) : message;
  };

  test.for([
    ['Channel', viaChannel],
    ['Hub', viaHub],
  ])('a %s gives each its own kind, and the compressed ones the same bytes', async ([, via]) => {
    const { channel, sockets, server } = await room({ compress: { keepContext: true, threshold: 200 } });
    const clients = [await openSocket(server), await openCompressed(server), await openCompressed(server)];
    // One of them has a context, which a compressor of its own would draw on.
    sockets[1].send(prose(3000));
    await readMessage(clients[1]);
    await via(sockets, channel)(prose(3000));
    const [plain, first, second] = await Promise.all(clients.map((client) => next(client)));
    expect([plain.compressed, first.compressed, first.text]).toEqual([false, true, plain.text]);
    expect(second.wire).toEqual(first.wire);
    // The client's window now ends in the broadcast, which that compressor has not seen.
    sockets[1].send(prose(3000));
    expect((await readMessage(clients[1])).text).toBe(prose(3000));
  });

  test('members that are behind share one copy of a compressed broadcast', async () => {
    const { channel, server } = await room({ limits: { backlog: 2 ** 30 } });
    for (let count = 0; count < 10; count++) (await openCompressed(server)).socket.pause();
    const text = Array.from({ length: 4000 }, () => Math.random().toString(36)).join('');
    while (server.stats().unsentBytes < 10e6) {
      channel.send(text);
      await new Promise(setImmediate);
    }
    const { unsentBytes, bufferedBytes } = server.stats();
    expect(bufferedBytes).toBeLessThan(unsentBytes / 3);
  });
});
