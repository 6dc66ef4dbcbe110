import { expect, test } from 'vitest';
import { connect, request } from '../helpers/client.js';
import { closeFrame, openEvents, openSocket, readFrame } from '../helpers/frames.js';
import { startServer } from '../helpers/processes.js';
import { gate, makeApp, serve, sleep, until } from '../helpers/server.js';

const patient = () => makeApp({ timeouts: { shutdown: 60_000 } }).get('/', () => 'ok');

test('idle connections are closed, and new ones refused', async () => {
  const server = await serve(patient());
  const [idle, silent] = [await connect(server, { allowHalfOpen: true }), await connect(server)];
  await idle.write(request('/')).response();
  expect(server.close()).toBe(server.close());
  await server.close();
  expect([await idle.rest(), await silent.rest()]).toEqual(['', '']);
  await expect(connect(server)).rejects.toMatchObject({ code: 'ECONNREFUSED' });
});

test('running and pipelined requests finish, the last with Connection: close', async () => {
  const finish = gate();
  const server = await serve(patient().get('/slow', () => finish.then(() => 'done')));
  const client = (await connect(server)).write(request('/slow') + request('/'));
  await until(() => server.stats().requests === 2);
  const closed = server.close();
  finish.open();
  expect((await client.response()).body).toBe('done');
  expect(await client.response()).toMatchObject({ body: 'ok', headers: { connection: 'close' } });
  await closed;
});

test('a client that has only just connected gets its first request answered', async () => {
  const server = await serve(patient());
  const client = await connect(server);
  server.close();
  expect((await client.write(request('/')).response()).body).toBe('ok');
});

test('streams end, and WebSockets get 1001', async () => {
  const closes = [];
  const app = patient().get('/events', (ctx) => ctx.sse(() => {}));
  app.get('/ws', (ctx) => ctx.websocket({ close: (_, code) => closes.push(code) }));
  app.get('/piped', (ctx) => ctx.stream(new ReadableStream(), { type: 'text/event-stream' }));
  const server = await serve(app);
  const [events, piped, polite] = [
    await openEvents(server),
    await openEvents(server, '/piped'),
    await openSocket(server),
    await openSocket(server),
  ];
  const closed = server.close();
  expect((await readFrame(polite)).code).toBe(1001);
  expect([await polite.write(closeFrame(1001)).rest(), await events.rest(), await piped.rest()]).toEqual(['', '', '']);
  expect([events.whole, piped.whole]).toEqual([true, true]);
  await closed;
  expect(closes).toEqual([1001, 1001]);
});

test('what is left at the deadline is cut', async () => {
  const signals = [];
  const server = await serve(
    makeApp({ timeouts: { shutdown: 50 } }).get('/', (ctx) => new Promise(() => signals.push(ctx.signal))),
  );
  const client = (await connect(server)).write(request('/'));
  await until(() => signals.length === 1);
  await server.close();
  expect([await client.rest(), signals[0].aborted]).toEqual(['', true]);
});

test.for([
  ['is cut', false],
  ['has lost its client', true],
])('a handler that %s cleans up before onClose, and one that hangs holds nothing up', async ([, leaves]) => {
  const [steps, began] = [[], [gate(), gate()]];
  const app = makeApp({ timeouts: { shutdown: 0 } }).onClose(() => steps.push('closed'));
  const closing = gate();
  app.get('/hangs', () => new Promise(() => began[0].open()));
  app.post('/', async (ctx) => {
    began[1].open();
    await ctx.req.text().catch(() => {});
    await closing;
    await sleep(50);
    steps.push('cleaned up');
    return 'too late';
  });
  const server = await serve(app);
  (await connect(server)).write(request('/hangs'));
  const client = (await connect(server)).write(`${request('POST /', { 'Content-Length': 9 })}part`);
  await Promise.all(began);
  if (leaves) client.socket.resetAndDestroy();
  await until(() => server.stats().connections === (leaves ? 1 : 2));
  closing.open();
  await server.close();
  expect(steps).toEqual(['cleaned up', 'closed']);
});

test('a handler can close its own server, and the process then ends by itself', async () => {
  const child = await startServer(`import { App } from 'picoveb';
    const server = await new App().get('/', () => { server.close(); return 'bye'; }).listen({ port: 0, host: '127.0.0.1' });
    console.log(server.url);`);
  expect(await (await fetch(child.url)).text()).toBe('bye');
  expect(await child.exited).toBe(0);
});
