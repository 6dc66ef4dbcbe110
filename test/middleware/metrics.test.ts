import { once } from 'node:events';
import { expect, test } from 'vitest';
import { App } from '../../src/index.js';
import { bearerAuth, metrics } from '../../src/middleware/index.js';
import { openApiDocument } from '../../src/web/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { run, startServer } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';
import { gate, makeApp, serve, takeErrors, tempFolder, until } from '../helpers/server.js';

const UPGRADE = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': '13',
  'Sec-WebSocket-Key': 'AAAAAAAAAAAAAAAAAAAAAA==',
};

function samplesOf(page) {
  return Object.fromEntries([...page.matchAll(/^([^#].*) (\S+)$/gm)].map(([, name, value]) => [name, Number(value)]));
}

/** Counts by "method route status outcome", without the scrapes. */
function requestsOf(samples) {
  const counts = Object.entries(samples).filter(([name]) => /^http_requests_total(?!.*\/metrics")/.test(name));
  const values = (name) => [...name.matchAll(/="(.*?)"[,}]/g)].map(([, value]) => value).join(' ');
  return Object.fromEntries(counts.map(([name, count]) => [values(name), count]));
}

const scrape = async (app, path = '/metrics') => samplesOf(await (await app.fetch(path)).text());

async function expectAccepted(context, page) {
  const checked = await run(needs(context, 'promtool'), ['check', 'metrics'], { input: page });
  expect(checked).toEqual({ code: 0, stdout: '', stderr: '' });
}

test('requests count by method, pattern, status and outcome', async () => {
  const [app, waiting] = [makeApp().use(metrics()), gate()];
  app.get('/users/:id', () => 'ok').static('/files', tempFolder({ 'a.txt': 'a' }));
  app.mount(
    '/shop/:shop',
    new App().post('/orders', () => Promise.reject(new Error('broken'))),
  );
  app.get('/halfway', async function* () {
    yield 'some';
    throw new Error('halfway');
  });
  app.get('/slow', async ({ signal }) => {
    waiting.open();
    await once(signal, 'abort');
    signal.throwIfAborted();
  });
  const server = await serve(app);
  for (const target of ['/users/1', '/users/2', 'PUT /users/1', '/files/a.txt', '/%ff', 'POST /shop/7/orders']) {
    await ask(server, target);
  }
  await ask(server, '/halfway', { Connection: 'close' }).catch(() => {});
  const client = (await connect(server)).write(request('/slow'));
  await waiting;
  client.socket.resetAndDestroy();
  await until(() => server.stats().exchanges === 0);
  expect(requestsOf(await scrape(app))).toEqual({
    'GET /users/:id 200 complete': 2,
    'PUT none 405 complete': 1,
    'GET none 200 complete': 1,
    'GET none 400 complete': 1,
    'POST /shop/:shop/orders 500 complete': 1,
    'GET /halfway 200 failed': 1,
    'GET /slow 499 left': 1,
  });
  expect(takeErrors(app)).toEqual(['broken', 'halfway']);
});

test('a request that a shutdown cuts has no status', async () => {
  const [app, waiting] = [makeApp({ timeouts: { shutdown: 1 } }).use(metrics()), gate()];
  const server = await serve(app.get('/', () => new Promise(() => waiting.open())));
  (await connect(server)).write(request('/'));
  await waiting;
  await server.close();
  expect(requestsOf(await scrape(app))).toEqual({ 'GET / none cut': 1 });
});

test('a duration lands in its buckets, and a blocked loop shows', async () => {
  const app = makeApp().use(metrics());
  app.get('/', () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 260));
  await ask(await serve(app), '/');
  await until(async () => (await scrape(app)).picoveb_loop_delay_seconds_count > 0);
  const samples = await scrape(app);
  const labels = 'method="GET",route="/",status="200",outcome="complete"';
  const within = (bound) => samples[`http_request_duration_seconds_bucket{${labels},le="${bound}"}`];
  expect([0.25, 60, '+Inf'].map(within)).toEqual([0, 1, 1]);
  expect(samples[`http_request_duration_seconds_sum{${labels}}`]).toBeGreaterThan(0.25);
  expect(samples.picoveb_loop_delay_seconds_sum).toBeGreaterThan(0.15);
});

test('open streams and connections are gauges', async () => {
  const app = makeApp().use(metrics());
  app.get('/sse', (ctx) => ctx.sse(() => {})).get('/websocket', (ctx) => ctx.websocket({}));
  app.get('/body', (ctx) => ctx.stream(new ReadableStream())).get('/takeover', (ctx) => void ctx.takeoverConn());
  const server = await serve(app);
  const kinds = ['sse', 'websocket', 'body', 'takeover'];
  const names = [...kinds.map((kind) => `streams{kind="${kind}"}`), 'connections', 'requests_in_flight'];
  const gauges = () => scrape(app).then((samples) => names.map((name) => samples[`picoveb_${name}`]));
  const clients = await Promise.all(
    kinds.map(async (kind) => (await connect(server)).write(request(`/${kind}`, kind === 'websocket' ? UPGRADE : {}))),
  );
  await expect.poll(gauges, { timeout: 15_000 }).toEqual([1, 1, 1, 1, 4, 5]);
  for (const { socket } of clients) socket.resetAndDestroy();
  await expect.poll(gauges, { timeout: 15_000 }).toEqual([0, 0, 0, 0, 0, 1]);
  expect(requestsOf(await scrape(app))).toEqual({
    'GET /sse 200 left': 1,
    'GET /websocket 101 left': 1,
    'GET /body 200 left': 1,
    'GET /takeover none left': 1,
  });
});

test('no path, host or method that a client makes up adds a series', async () => {
  const app = makeApp().use(metrics());
  app.all('/any/:rest...', () => 'ok');
  for (let i = 0; i < 50; i++) {
    for (const path of [`/any/${i}?q=${i}`, `/missing-${i}`]) {
      await (await app.fetch(`http://host-${i}.example${path}`, { method: `M${i}` })).text();
    }
  }
  expect(requestsOf(await scrape(app))).toEqual({
    'other /any/:rest... 200 complete': 50,
    'other none 404 complete': 50,
  });
});

test('past 2,000 series, requests count as other', async () => {
  const app = makeApp().use(metrics());
  app.all('/:status', (ctx) => ctx.text('', Number(ctx.params.status)));
  for (const method of ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'QUERY']) {
    for (let status = 300; status < 600; status++) await (await app.fetch(`/${status}`, { method })).text();
  }
  const counts = requestsOf(await scrape(app));
  expect([Object.keys(counts).length, counts['other other other other']]).toEqual([2001, 100]);
});

test.for(['before', 'after'])('a guard that is added %s it guards the page, and its refusals count', async (order) => {
  const [app, guard] = [makeApp(), bearerAuth({ tokens: 'token' })];
  if (order === 'before') app.use('/inner', guard);
  app.use(metrics({ path: '/inner/numbers' }));
  if (order === 'after') app.use('/inner', guard);
  const server = await serve(app);
  for (const target of ['/inner/numbers', 'HEAD /inner/numbers', '//inner/./numbers', '/%69nner/numbers/']) {
    expect((await ask(server, target)).status, target).toBe(401);
  }
  const { body, headers } = await ask(server, '/inner/numbers', { Authorization: 'Bearer token' });
  expect([headers['content-type'], headers['cache-control'], requestsOf(samplesOf(body))]).toEqual([
    'text/plain; version=0.0.4; charset=utf-8',
    'no-store',
    { 'GET /inner/numbers 401 complete': 3, 'HEAD /inner/numbers 401 complete': 1 },
  ]);
});

test('under a path or in a controller it counts only there, and each app has its own numbers', async () => {
  const made = metrics();
  const narrow = makeApp().use('/in', made);
  const outer = makeApp().mount('/in', new App().use(made));
  for (const app of [narrow, outer]) for (const path of ['/in/a', '/out']) await (await app.fetch(path)).text();
  for (const samples of [await scrape(narrow), await scrape(outer, '/in/metrics')]) {
    expect(requestsOf(samples)).toEqual({ 'GET none 404 complete': 1 });
  }
  expect(openApiDocument(narrow).paths).toEqual({});
});

test('bad options, and a path that is taken, are errors', () => {
  expect(() => metrics({ url: '/m' })).toThrow(/metrics\(\).*url/);
  expect(() => metrics({ path: 1 })).toThrow(/takes a path/);
  expect(() => metrics({ path: '/m/*' })).toThrow(/\/m\/\*/);
  expect(() => new App().get('/metrics', () => '').use(metrics())).toThrow(/duplicate/);
});

test('promtool accepts the page, empty and with odd patterns', async (context) => {
  const app = makeApp().use(metrics());
  await expectAccepted(context, await (await app.fetch('/metrics')).text());
  for (const name of ['a"b', 'café', 'x_count']) {
    app.get(`/${name}`, () => 'ok');
    expect(await (await app.fetch(`/${encodeURIComponent(name)}`)).text()).toBe('ok');
  }
  await expectAccepted(context, await (await app.fetch('/metrics')).text());
});

const WORKERS = `import { App, listenInWorkers } from 'picoveb';
  import { metrics } from 'picoveb/middleware';
  const app = new App().use(metrics()).get('/', () => String(process.pid)).get('/events', (ctx) => ctx.sse(() => {}));
  const workers = await listenInWorkers(app, { workers: 2, port: 0, host: '127.0.0.1' });
  if (workers.isPrimary) console.log(workers.url);`;

test('under workers any scrape gives the sum, through a restart and a crash', async (context) => {
  const server = await startServer(WORKERS);
  let sent = 0;
  async function askBoth() {
    const pids = new Set();
    while (pids.size < 2) {
      for (const { body } of await Promise.all([1, 2, 3, 4].map(() => ask(server, '/')))) pids.add(Number(body));
      sent += 4;
    }
    return [...pids];
  }
  async function expectSum(gauges) {
    const pages = await Promise.all([1, 2, 3, 4, 5, 6].map(() => ask(server, '/metrics')));
    for (const { body } of pages) {
      expect(requestsOf(samplesOf(body))['GET / 200 complete']).toBe(sent);
      expect(samplesOf(body)).toMatchObject(gauges);
    }
    return pages[0].body;
  }
  await askBoth();
  await Promise.all([1, 2, 3, 4, 5].map(() => openEvents(server, '/events')));
  await expectSum({ picoveb_processes: 2, 'picoveb_streams{kind="sse"}': 5 });

  // No scrape sees these before their workers leave.
  await askBoth();
  server.kill('SIGHUP');
  await server.says(/have been replaced/);
  const [pid] = await askBoth();
  await expectSum({ picoveb_processes: 2, 'picoveb_streams{kind="sse"}': 0 });

  process.kill(pid, 'SIGKILL');
  await server.says(/ended by SIGKILL/);
  await expectAccepted(context, await expectSum({}));
}, 90_000);

test('a worker that is stuck counts as it last answered', async () => {
  const server = await startServer(WORKERS);
  const pid = Number((await ask(server, '/')).body);
  await ask(server, '/metrics');
  process.kill(pid, 'SIGSTOP');
  // The kernel gives some of these to the one that is stuck.
  const pages = Array.from({ length: 24 }, () => ask(server, '/metrics'));
  const { body } = await Promise.race(pages).finally(() => process.kill(pid, 'SIGCONT'));
  expect(requestsOf(samplesOf(body))).toEqual({ 'GET / 200 complete': 1 });
  await Promise.all(pages);
}, 90_000);
