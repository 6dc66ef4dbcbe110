import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { openEvents, openSocket } from '../helpers/frames.js';
import { run, script, startServer } from '../helpers/processes.js';
import { needsLinux, skipUnless } from '../helpers/programs.js';
import { openDescriptors, sleep, until } from '../helpers/server.js';

const SERVER = (options = '{}', listen = '{}') => `import { App } from 'picoveb';
  const app = new App(${options}).get('/', () => 'ok').get('/stats', () => ({ ...server.stats(), rss: process.memoryUsage.rss() }));
  app.post('/', async (ctx) => typeof (await ctx.req.json())).get('/exit', () => process.exit(7)).get('/spin', () => { for (;;); });
  app.get('/events', (ctx) => ctx.sse(() => {})).get('/ws', (ctx) => ctx.websocket({})).get('/big', () => Buffer.alloc(20 << 20));
  const server = await app.listen({ port: 0, host: '127.0.0.1', ...${listen} });`;
const announced = (...options) => `${SERVER(...options)} console.log(server.url);`;
const statsOf = async (server) => JSON.parse((await ask(server, '/stats')).body);

async function occupy(server) {
  const stalled = await connect(server);
  await stalled.write(request('/big')).head();
  stalled.socket.pause();
  return [await openEvents(server), await openSocket(server), (await connect(server)).write('GET / HT'), stalled];
}

test('out of descriptors, the server neither spins nor dies, and takes the waiting clients later', async (context) => {
  needsLinux(context);
  const child = await startServer(announced(), { wrapper: ['sh', '-c', 'ulimit -n 64 && exec "$@"', 'sh'] });
  const clients = [];
  for (let i = 0; i < 100; i++) clients.push((await connect(child)).write(request('/')));
  if (PORTABLE) {
    // libuv turns the others away.
    await clients[99].rest();
    expect((await clients[0].response()).body).toBe('ok');
    for (const client of clients) client.socket.destroy();
    await until(() => openDescriptors(child.pid).length < 50);
    return expect((await (await connect(child)).write(request('/')).response()).body).toBe('ok');
  }
  await until(() => openDescriptors(child.pid).length >= 64);
  const switches = () =>
    Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))[1]);
  const before = switches();
  // A loop that spins never sleeps.
  await until(() => switches() > before + 3);
  expect((await clients[0].response()).body).toBe('ok');
  for (const client of clients.slice(0, 70)) client.socket.destroy();
  expect((await clients[99].response()).body).toBe('ok');
});

test('process.exit with connections open ends cleanly', async () => {
  const child = await startServer(announced());
  const [events] = await occupy(child);
  (await connect(child)).write(request('/exit'));
  expect([await child.exited, await events.rest()]).toEqual([7, '']);
});

test('worker threads serve side by side, and one that is ended, even inside a handler, leaves nothing', async (context) => {
  const tls = JSON.stringify({ tls: certificates(context).local });
  const file = script(
    `import { parentPort } from 'node:worker_threads'; ${SERVER('{}', tls)} parentPort.postMessage({ port: server.port, url: server.url });`,
  );
  const start = async () => {
    const worker = new Worker(file, { execArgv: [] });
    return { worker, ...(await once(worker, 'message'))[0] };
  };
  const survivor = await start();
  const count = () => openDescriptors().filter((target) => /eventpoll|io_uring/.test(target)).length;
  const before = count();
  for (const spins of [false, true]) {
    const server = await start();
    const [events] = await occupy(server);
    if (spins) await sleep(50, (await connect(server)).write(request('/spin')));
    await server.worker.terminate();
    expect(await events.rest()).toBe('');
    await expect(connect(server)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  }
  expect([count(), (await ask(survivor, '/')).body]).toEqual([before, 'ok']);
  await survivor.worker.terminate();
});

test('input far past each limit is refused by a server with a small heap', async () => {
  const child = await startServer(announced(), { flags: ['--max-old-space-size=48'] });
  const flood = Buffer.alloc(100 << 20, 'a');
  const bomb = Buffer.concat(Array(200).fill(gzipSync(Buffer.alloc(10 << 20))));
  const cases = [
    ['GET /', 414],
    ['GET / HTTP/1.1\r\nA: ', 431],
    [request('POST /', { 'Content-Length': 2 ** 40 }), 413],
    [`${request('POST /', { 'Transfer-Encoding': 'chunked' })}ffffffff\r\n`, 413],
    [request('POST /', { 'Content-Encoding': 'gzip' }, bomb), 413],
  ];
  for (const [start, status] of cases) {
    const client = (await connect(child)).write(start).write(flood);
    expect((await client.response()).status).toBe(status);
    client.socket.destroy();
  }
  await until(async () => (await statsOf(child)).bufferedBytes === 0);
});

test('10,000 clients that trickle or never read keep nobody else waiting, and are timed out', async (context) => {
  const limit = Number((await run('sh', ['-c', 'ulimit -Hn'])).stdout.replace('unlimited', '1e9'));
  skipUnless(context, limit > 10_500, 'it needs 10,500 descriptors');
  const child = await startServer(
    announced('{ timeouts: { head: 15000, body: 15000, send: 15000, keepAlive: 15000 } }'),
  );
  const starts = ['GET / HTTP/1.1\r\nA: ', request('POST /', { 'Content-Length': 1000 }), request('/').repeat(20)];
  const slow = [];
  for (let batch = 0; batch < 40; batch++) {
    for (const client of await Promise.all(Array.from({ length: 250 }, () => connect(child)))) {
      client.write(starts[slow.push(client) % 3]).socket.pause();
    }
    expect((await ask(child, '/')).body).toBe('ok');
  }
  for (const client of slow) client.write('a');
  expect((await statsOf(child)).bufferedBytes).toBeLessThan(8 << 20);
  await until(async () => (await statsOf(child)).connections < 5 || sleep(200), 60_000);
}, 150_000);
