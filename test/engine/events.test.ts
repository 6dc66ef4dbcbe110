// What the addon promises to the code above it.
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Command, CommandFlag, Mode } from '../../src/engine/protocol.js';
import { request } from '../helpers/client.js';
import { sleep, tempFolder, until } from '../helpers/server.js';
import { bareLoop, FLOOD, OFFER } from './bare.js';

const UPLOAD = request('POST /', { 'Content-Length': 1000 });
const CHUNKED_HEAD = 'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n';

describe('the cause of a close', () => {
  test.for([
    ['a FIN', 'Peer', {}, (link, client) => client.socket.end() && link.answer()],
    ['a reset', 'Peer', {}, (_, client) => client.socket.resetAndDestroy()],
    ['an End that the peer follows', 'Peer', {}, (link) => link.answer().do('End')],
    ['an Abort', 'Server', {}, (link) => link.do('Abort')],
    ['the keep-alive timeout', 'Server', { timeouts: { keepAlive: 50 } }, (link) => link.answer()],
    ['the head timeout', 'Server', { timeouts: { head: 300 } }, (link, client) => link.answer() && client.write('GET')],
    ['the ping timeout', 'Server', { timeouts: { ping: 50 } }, (link) => link.do('Become', Mode.WebSocket)],
    ['the send timeout', 'Server', { timeouts: { send: 80 } }, (link, c) => c.socket.pause() && link.write(FLOOD)],
    [
      'the head limit',
      'Server',
      { limits: { head: 99 } },
      (link, c) => link.answer() && c.write('GET /'.padEnd(200, 'a')),
    ],
    ['the backlog', 'Server', {}, (link) => link.write(FLOOD, CommandFlag.Message)],
    ['shedding', 'Server', { limits: { buffered: 1000 } }, (link) => link.write(FLOOD)],
    ['a shutdown when idle', 'Server', {}, (link) => link.do('Finish').loop.native.stop()],
    ['an End in a shutdown', 'Server', {}, (link) => link.answer().do('End').loop.native.stop()],
  ])('%s: %s', async ([, cause, settings, act], context) => {
    const loop = bareLoop(context, 'tcp', settings);
    loop.on.Refusal = (link) => link.answer().do('End');
    const { client, link } = await loop.open(request('/'), { allowHalfOpen: false });
    act(link, client);
    await link.hears('Closed');
    expect(link.cause).toBe(cause);
  });

  test.for(['tcp', 'tls'])('a short file: File, behind what there was (%s)', async (over, context) => {
    const { client, link } = await bareLoop(context, over).open();
    const file = openSync(join(tempFolder({ short: 'short' }), 'short'), 'r');
    link.write('head ').loop.command(Command.File, link.id, file, new Uint8Array(Float64Array.of(0, 99).buffer));
    link.do('AwaitDrain').loop.native.drain();
    closeSync(file);
    await link.hears('Closed');
    expect([link.cause, link.count('Drain'), await client.rest()]).toEqual(['File', 0, 'head short']);
  });
});

describe.for([
  ['FIN', 'tcp', (socket) => socket.end()],
  ['reset', 'tcp', (socket) => socket.resetAndDestroy()],
  ['close', 'unix', (socket) => socket.destroy()],
  ['bare FIN', 'tls', (socket) => socket.destroy()],
  ['close_notify alone', 'tls', (socket) => socket.end()],
])("a client's %s (%s) is reported", ([how, over, leave]) => {
  test.for([
    ['while its request is open', request('/'), () => {}, ''],
    ['while its body is paused', UPLOAD, (link) => link.do('Pause'), 'some'],
    ['behind a send queue', request('/'), (link) => link.write(FLOOD), request('/')],
    ['while its input is held', request('/', OFFER), () => {}, 'some'],
    ['while its input is discarded', request('/', { Connection: 'close' }), () => {}, 'some'],
    ['behind a full pipeline', request('/').repeat(200), () => {}, ''],
  ])('%s', async ([, text, prepare, more], context) => {
    const loop = bareLoop(context, over);
    const socket = how.endsWith('alone') ? loop.connectWithoutFin() : undefined;
    const { client, link } = await loop.open(text, { socket });
    client.socket.pause();
    socket?.stopReading();
    prepare(link);
    await client.writeApart([more]);
    leave(client.socket);
    await link.hears('Hangup', 'End', 'Closed');
  });
});

describe('after Beat, Quiet comes again and again', () => {
  test.for([
    ['alone', request('/'), () => {}, ''],
    ['while requests are pipelined behind it', request('/'), () => {}, request('/')],
    ['with a body that is paused', UPLOAD, (link) => link.do('Pause'), 'x'],
    ['with a body that is wanted', UPLOAD, (link) => link.do('Resume'), 'x'],
    ['with a body that does not come', UPLOAD, (link) => link.do('Resume'), ''],
  ])('%s, until Finish', async ([, text, prepare, more], context) => {
    const { client, link } = await bareLoop(context, 'tcp', { timeouts: { heartbeat: 100, body: 9000 } }).open(text);
    prepare(link.do('Beat'));
    for (let i = 0; i < 100 && link.count('Quiet') < 3; i++) await sleep(20, client.write(more));
    const beats = link.count('Quiet');
    link.do('Finish');
    await sleep(250);
    expect([beats >= 3, link.count('Quiet')]).toEqual([true, beats]);
  });

  test('and the body still has its timeout', async (context) => {
    const { link } = await bareLoop(context, 'tcp', { timeouts: { heartbeat: 50, body: 400 } }).open(UPLOAD);
    await link.do('Beat').do('Resume').hears('Refusal');
    expect([link.code, link.count('Quiet') > 0]).toEqual([408, true]);
  });
});

describe.for(['tcp', 'tls'])('%s', (over) => {
  test.for([false, true])('chunks of any size are framed (behind a queue: %s)', async (queued, context) => {
    const loop = bareLoop(context, over);
    const { client, link } = await loop.open();
    if (queued) link.write(FLOOD);
    link.write(CHUNKED_HEAD).do('Join', 1);
    const sent = [1, 0, 15, 16, 8192, 8193, 16384, 70_000, 2 ** 20].flatMap((size, i) => {
      const [own, published] = [Buffer.alloc(size, 65 + i), Buffer.alloc(size, 97 + i)];
      link.write(own, CommandFlag.Chunk);
      loop.send(Command.Publish | (CommandFlag.Chunk << 8), 1, published);
      return [own, published];
    });
    link.write('0\r\n\r\n');
    if (queued) await client.take(FLOOD.length);
    expect((await client.response()).bytes.equals(Buffer.concat(sent))).toBe(true);
  });

  describe.for([
    ['a few bytes', 'few'],
    ['a queue', FLOOD],
  ])('Drain comes before Closed, behind %s', ([, data]) => {
    test.for([
      ['at an End that follows the FIN', true, (link) => link.do('End')],
      ['at a Finish that follows the FIN', true, (link) => link.do('Finish')],
      ['in a shutdown', false, (link) => link.do('Finish').loop.native.stop()],
    ])('%s', async ([, fin, finish], context) => {
      const { client, link } = await bareLoop(context, over).open();
      if (fin) client.socket.end();
      if (fin) await link.hears('End');
      finish(link.write(data));
      await link.do('AwaitDrain').hears('Closed');
      expect([link.events.slice(-2), (await client.rest()).length]).toEqual([['Drain', 'Closed'], data.length]);
    });
  });
});

test('a channel reaches exactly its members, however they come and go', async (context) => {
  const loop = bareLoop(context, 'tcp');
  const all = [];
  while (all.length < 150) all.push({ ...(await loop.open()), expected: '' });
  let seed = 1;
  const random = () => {
    seed = (seed * 48271) % 2147483647;
    return seed / 2147483647;
  };
  // Through every size of the index, up and down.
  for (const [round, share] of [0.03, 0.2, 1, 0.5, 0.5, 0.1, 0.02, 0.7, 0, 0.3].entries()) {
    for (let i = 0; i < 2000; i++) {
      const one = all[Math.floor(random() * all.length)];
      one.member = random() < share;
      one.link.do(one.member ? 'Join' : 'Leave', 7);
    }
    loop.send(Command.Publish, 7, `${round}`);
    for (const one of all) if (one.member) one.expected += round;
  }
  for (const { link } of all) link.do('End');
  await until(() => all.every(({ client }) => client.ended));
  expect(all.map(({ client }) => `${client.pending}`)).toEqual(all.map(({ expected }) => expected));
});
