// A server in a process of its own, with a cap on its heap and a watch on the rest of its memory.

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { PORTABLE } from '../helpers/engine.js';
import { ask, openFrames, openSession } from '../helpers/http2.js';
import { block, data, fieldsOf, frame, head, ping, reset, settings, widen } from '../helpers/http2-frames.js';
import { startServer } from '../helpers/processes.js';
import { needsLinux } from '../helpers/programs.js';
import { until } from '../helpers/server.js';

const PROGRAM = `import { App } from 'picoveb';
  let running = 0, most = 0;
  const app = new App({ limits: { connectionBacklog: 8 * 2 ** 20 } }).get('/', () => ({ most }));
  app.get('/slow', () => new Promise(() => { most = Math.max(most, ++running); }));
  app.get('/large', () => Buffer.alloc(200_000, 1));
  app.get('/endless', (ctx) => ctx.stream((function* () { for (;;) yield Buffer.alloc(16_000, 1); })()));
  console.log((await app.listen({ port: 0, host: '127.0.0.1', http2: true })).url);`;
const CAP_MIB = 64;
const MOST_SENT = 200 * 2 ** 20;

async function startCapped(context) {
  needsLinux(context);
  const server = await startServer(PROGRAM, { flags: ['--max-old-space-size=48'] });
  const peak = () => Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${server.pid}/status`, 'utf8'))[1]) / 1024;
  const [good, before] = [await openSession(server), peak()];
  async function check() {
    const { status, body } = await ask(good, '/');
    expect([status, JSON.parse(body).most <= 128]).toEqual([200, true]);
    // The sanitizer keeps what was freed.
    if (!process.env.LD_PRELOAD) expect(peak() - before).toBeLessThan(CAP_MIB);
  }
  return { server, check };
}

const SLOW = fieldsOf('/slow');
const FLOODS = {
  'streams that are reset at once': [(n) => [head(n, SLOW), reset(n)]],
  'streams that are reset once their handlers run': [(n) => [head(n, SLOW), ...(n > 200 ? [reset(n - 200)] : [])], 100],
  'streams past the limit': [(n) => [head(n, SLOW)]],
  'streams that the server must reset': [(n) => [head(n, [...SLOW, ['A', 'b']])]],
  CONTINUATION: [(n) => [frame(n === 1 ? 'HEADERS' : 'CONTINUATION', 1, 0, block([['a', 'b'.repeat(1000)]]))]],
  'empty CONTINUATION': [(n) => [frame(n === 1 ? 'HEADERS' : 'CONTINUATION', 1)]],
  'empty DATA': [(n) => [n === 1 ? head(1, SLOW, false) : data(1, '', false)]],
  PING: [() => [ping()]],
  SETTINGS: [() => [settings(100)]],
  PRIORITY: [(n) => [frame('PRIORITY', n, 0, Buffer.alloc(5))]],
  'window updates': [() => [widen(0, 1)]],
};

test.for(Object.keys(FLOODS))('a flood of %s from a client that never reads is ended', async (name, context) => {
  const [framesOf, perBatch = 2000] = FLOODS[name];
  const { server, check } = await startCapped(context);
  const client = await openFrames(server);
  const { socket } = client;
  socket.pause();
  // Well past every allowance, and as much again as the server will take.
  for (let number = 1; number < 40_000 && socket.bytesWritten < MOST_SENT && socket.writable; ) {
    const batch = Array.from({ length: perBatch }, () => {
      number += 2;
      return framesOf(number - 2);
    });
    client.send(...batch.flat());
    await check();
  }
  socket.resume();
  // node:http2 has its own rules for ending a flood, and here it only must not grow.
  if (PORTABLE) return;
  // A flood that outlasts the server's goodbye gets a reset, at which Node drops what it has not read.
  if (socket.errored) expect(socket.errored.code).toMatch(/EPIPE|ECONNRESET/);
  else expect(await client.goAway()).toBe('ENHANCE_YOUR_CALM');
  if (!client.closed) await once(socket, 'close');
  await check();
});

test.for(['/large', '/endless'])('a window that never opens holds little of %s', async (path, context) => {
  const { server, check } = await startCapped(context);
  const client = await openFrames(server, { window: 0 });
  client.send(...Array.from({ length: 128 }, (_, index) => head(2 * index + 1, fieldsOf(path))));
  await until(() => client.frames.filter(({ type }) => type === 'HEADERS').length > 30);
  await check();
  expect(client.frames.filter(({ type }) => type === 'DATA')).toEqual([]);
});

test('wide windows and a socket that is never read hold little', async (context) => {
  const { server, check } = await startCapped(context);
  const client = await openFrames(server, { window: 2 ** 31 - 1 });
  client.socket.pause();
  client.send(
    widen(0, 2 ** 30),
    ...Array.from({ length: 128 }, (_, index) => head(2 * index + 1, fieldsOf('/endless'))),
  );
  for (let round = 0; round < 200; round++) await check();
});
