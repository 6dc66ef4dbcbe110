// Alone: PORT=8080 node bench/contenders/picoveb.js WORKLOAD
import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { certificate, publicFolder } from './assets.js';
import { READERS_OPTIONS, readers } from './readers.js';
import * as work from './work.js';

const { AUTHORIZATION, findOrder, nextEventData, summarise } = work;

// The baseline runs this same file, so only the build differs.
const checkout = process.env.BENCH_CHECKOUT
  ? pathToFileURL(`${process.env.BENCH_CHECKOUT}/`)
  : new URL('../../', import.meta.url);
const load = (entry) => import(new URL(`dist/${entry}`, checkout));
const picoveb = await load('index.js');

function json(app) {
  app.get('/json', (ctx) => ctx.json({ message: 'Hello, World!' }));
}

function plain(app) {
  app.get('/plain', (ctx) => ctx.text('Hello, World!'));
}

function routes(app) {
  for (const path of work.otherRoutes()) app.get(path, (ctx) => ctx.json({ id: ctx.params.id }));
}

function api(app) {
  app.use((ctx) => {
    if (ctx.req.header('authorization') !== AUTHORIZATION) return ctx.text('Unauthorized', 401);
  });
  app.after((ctx) => {
    ctx.setHeader('X-Frame-Options', 'DENY');
  });
  routes(app);
  app.get(work.ORDER_ROUTE, async (ctx) =>
    ctx.json(await findOrder(ctx.params.user, ctx.params.order, ctx.query.get('currency'))),
  );
}

function post(app) {
  app.post('/orders', async (ctx) => ctx.json(summarise(await ctx.req.json())));
}

function bodies(app) {
  app.post('/upload', { bodyLimit: work.BODY_LIMIT }, async (ctx) =>
    ctx.json({ bytes: (await ctx.req.bytes()).length }),
  );
}

function files(app) {
  app.static('/static', publicFolder());
}

function downloadStream(app) {
  const folder = publicFolder();
  for (const name of ['large.bin', 'huge.bin']) {
    app.get(`/stream/${name}`, (ctx) => ctx.stream(createReadStream(join(folder, name))));
  }
}

async function events(app) {
  const url = process.env.HUB_REDIS_URL;
  const hub = new picoveb.Hub(url ? { backend: (await load('redis/index.js')).redisBackend({ url }) } : {});
  json(app);
  app.get('/events', (ctx) => ctx.sse((stream) => hub.subscribe('ticks', stream)));
  app.post('/publish/:count', async (ctx) => {
    const count = Number(ctx.params.count);
    await Promise.all(Array.from({ length: count }, () => hub.publish('ticks', { data: nextEventData() })));
    return ctx.noContent();
  });
}

async function latency(app) {
  await events(app);
  bodies(app);
  files(app);
}

function websocket(app) {
  const echo = { message: (socket, data) => socket.send(data) };
  app.get('/echo', (ctx) => ctx.websocket(echo));
}

function channel(app) {
  const room = new picoveb.Channel();
  const member = { open: (socket) => room.add(socket) };
  app.get('/room', (ctx) => ctx.websocket(member));
  app.post('/publish/:count', (ctx) => {
    for (let left = Number(ctx.params.count); left > 0; left--) room.send(nextEventData());
    return ctx.noContent();
  });
}

async function rpc(app) {
  const { registerWebRpc } = await load('rpc/index.js');
  registerWebRpc(app, '/rpc', { add: ({ a, b }) => a + b });
}

async function resumable(app) {
  await (await import('./services/resumable.js')).resumable(app, load);
}

function tls() {
  const { cert, key } = certificate();
  return { cert: readFileSync(cert), key: readFileSync(key) };
}

const apps = { json, plain, routes, api, post, bodies, files, events, latency, websocket, channel, rpc, resumable };
const app = new picoveb.App(work.workload === 'readers' ? READERS_OPTIONS : undefined);
const { services } = work.isService ? await import('./services/picoveb.js') : {};
await work.chooseApp({ ...apps, ...services, readers, 'download-stream': downloadStream })(app, load);
const options = { host: work.host, port: work.port, tls: work.secure ? tls() : undefined };
// An older baseline would refuse the option.
if (work.http2 || (process.env.HTTP2 && !process.env.BENCH_CHECKOUT)) options.http2 = true;
if (process.env.WORKERS) {
  const { isPrimary, url } = await picoveb.listenInWorkers(app, { ...options, workers: Number(process.env.WORKERS) });
  if (isPrimary) console.log(url);
} else {
  const server = await app.listen(options);
  // The harness reads from this line which I/O path runs.
  console.log(server.url, JSON.stringify(server.stats()));
}
// A signal's default action would end the process before --cpu-prof writes its file.
process.on('SIGINT', () => process.exit());
