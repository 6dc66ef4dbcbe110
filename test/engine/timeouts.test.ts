import { expect, test } from 'vitest';
import { connect, eachByte, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { makeApp, serve, sleep, until } from '../helpers/server.js';

async function start(timeouts) {
  const app = makeApp({ timeouts });
  app.get('/', () => 'ok');
  app.post('/echo', (ctx) => ctx.req.text());
  app.all('/slow', async (ctx) => `${await ctx.req.text()}${await sleep(700).then(() => 'late')}`);
  app.post('/lazy', async (ctx) => sleep(700).then(() => ctx.req.text()));
  app.get('/big', () => Buffer.alloc(24 << 20));
  const server = await serve(app);
  return { server, client: await connect(server) };
}

test('the head has one deadline, which trickling does not extend', async () => {
  const { client } = await start({ head: 200 });
  for (const byte of eachByte(`GET / HTTP/1.1\r\nX: ${'a'.repeat(2000)}`)) {
    if (client.pending.length > 0) break;
    client.write(byte);
    await sleep(10);
  }
  expect((await client.response()).status).toBe(408);
  expect(await client.rest()).toBe('');
});

test('a silent connection is closed', async () => {
  const { client } = await start({ head: 100 });
  expect(await client.rest()).toMatch(/^HTTP\/1.1 408/);
});

test('a body that stops gets 408, and one that trickles does not', async () => {
  const { client } = await start({ body: 400 });
  client.write(request('POST /echo', { 'Content-Length': 8 }));
  for (const letter of 'abcdefgh') await sleep(100).then(() => client.write(letter));
  expect((await client.response()).body).toBe('abcdefgh');
  client.write(request('POST /echo', { 'Content-Length': 10 }, '123456789'));
  expect(await client.response()).toMatchObject({ status: 408, headers: { connection: 'close' } });
});

test('an idle connection is closed without a word', async () => {
  const { client } = await start({ keepAlive: 100 });
  await client.write(request('/')).response();
  expect(await client.rest()).toBe('');
});

test('no timeout runs while a handler works', async () => {
  const { client } = await start({ head: 300, body: 300, keepAlive: 300, send: 300 });
  expect((await client.write(request('POST /slow', {}, 'too ')).response()).body).toBe('too late');
  client.write(request('POST /lazy', { 'Content-Length': 2 }));
  await sleep(600);
  expect((await client.write('hi').response()).body).toBe('hi');
});

test('a client that takes nothing is cut off', async () => {
  const { server, client } = await start({ send: 200 });
  client.socket.pause();
  client.write(request('/big'));
  await until(() => server.stats().unsentBytes > 0);
  await until(() => server.stats().connections === 0);
  expect(server.stats().bufferedBytes).toBe(0);
});

test('a slow reader that makes progress gets everything', async () => {
  // Node sees progress only when the kernel's buffer has room again.
  const send = PORTABLE ? 2000 : 500;
  const { client } = await start({ send });
  const slowUntil = Date.now() + send + 1500;
  client.socket.on('data', () => {
    if (Date.now() < slowUntil) sleep(20, client.socket.pause()).then(() => client.socket.resume());
  });
  expect((await client.write(request('/big')).response()).bytes.length).toBe(24 << 20);
});

test('a handler that blocks the thread times nobody out', async () => {
  const app = makeApp({ timeouts: { head: 200 } }).get('/', () => 'ok');
  const server = await serve(app);
  const client = await connect(server);
  await client.writeApart(['GET / HTTP/1.1\r\n']);
  client.write('Host: a\r\n\r\n');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  expect((await client.response()).body).toBe('ok');
});
