// The matrix's rows. `family` says which endings apply, and what they lead to.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import compression from 'compression';
import { WebSocketServer } from 'ws';
import { EventStream } from '../../../src/index.js';
import { compress, proxy } from '../../../src/middleware/index.js';
import { fromNode } from '../../../src/node/index.js';

/** More than the kernel takes for a client that does not read. */
export const LARGE = 16 << 20;
export const LARGE_BODY = Buffer.alloc(LARGE, '.')
  .fill('first', 0, 5)
  .fill('last', LARGE - 4);

function nodeStream(feed) {
  feed.open();
  return new Readable({
    highWaterMark: 0,
    read() {
      feed.next().then(
        (chunk) => this.push(chunk ?? null),
        (error) => this.destroy(error),
      );
    },
    destroy(error, done) {
      feed.close();
      done(error);
    },
  });
}

function webStream(feed) {
  let open = true;
  // A stream that ends by itself is not cancelled.
  const end = (how) => open && [feed.close(), how()];
  feed.open();
  const pull = (out) =>
    feed.next().then(
      (chunk) => (chunk === undefined ? end(() => out.close()) : open && out.enqueue(Buffer.from(chunk))),
      (error) => end(() => out.error(error)),
    );
  const cancel = () => {
    open = false;
    feed.close();
  };
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

function iterator(feed) {
  let open = true;
  const ended = () => open && feed.close();
  feed.open();
  return {
    [Symbol.asyncIterator]() {
      return this;
    },
    async next() {
      const value = await feed.next().catch((error) => Promise.reject(error, ended(), (open = false)));
      if (value === undefined) ended();
      return { done: value === undefined, value };
    },
    async return() {
      ended();
      open = false;
      return { done: true };
    },
  };
}

/** Nothing can interrupt a generator's await, so like any well-made one it heeds the signal. */
async function* generate(feed, signal) {
  const aborted = signal.aborted ? Promise.resolve() : once(signal, 'abort');
  const next = () => Promise.race([feed.next(), aborted.then(() => signal.throwIfAborted())]);
  feed.open();
  try {
    for (let chunk = await next(); chunk !== undefined; chunk = await next()) yield chunk;
  } finally {
    feed.close();
  }
}

function pourEvents(feed, stream) {
  feed.open();
  if (stream.signal.aborted) feed.close();
  else stream.signal.addEventListener('abort', () => feed.close());
  const poured = feed.pour(
    (data) => stream.send({ data }),
    () => stream.closed,
  );
  return poured.then(() => stream.close());
}

/** Enough for a message to be compressed in fragments. */
const PADDING = '.'.repeat(100_000);

function pourMessages(feed, padding = '') {
  return {
    open(socket) {
      const poured = feed.open().pour(
        (chunk) => socket.send(padding + chunk),
        () => socket.closed,
      );
      const closed = socket.signal.aborted || once(socket.signal, 'abort');
      return Promise.race([poured.then(() => socket.close()), closed]);
    },
    close: () => feed.close(),
  };
}

async function urlOf(server, cleanUps) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUps.push(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

function socketUpstreamOf({ feed, cleanUps }) {
  const server = createServer((_, res) => res.writeHead(426).end('Upgrade Required'));
  new WebSocketServer({ server }).on('connection', (peer) => {
    peer.on('close', () => feed.close()).on('error', () => {});
    const poured = feed.open().pour(
      (chunk) => peer.send(chunk),
      () => peer.readyState !== peer.OPEN,
    );
    poured.then(
      () => peer.close(1000),
      () => peer.terminate(),
    );
  });
  return urlOf(server, cleanUps);
}

function upstreamOf({ feed, cleanUps }) {
  const server = createServer((req, res) => {
    res.on('close', () => feed.close()).flushHeaders();
    if (req.method === 'HEAD') return feed.open() && res.end();
    const poured = feed.open().pour(
      (chunk) => res.write(chunk),
      () => res.destroyed,
    );
    poured.then(
      () => res.end(),
      () => res.socket?.end(),
    );
  });
  return urlOf(server, cleanUps);
}

/** Mounts with fastGlobals, and puts the real Response back before another cell can run. */
function mountFast(app, respond) {
  const Real = Response;
  let Light;
  app.mount('/', () => respond(Light), { fastGlobals: true });
  [Light, globalThis.Response] = [Response, Real];
}

const written = (feed, type) =>
  fromNode((_, res, next) => {
    res
      .on('close', () => feed.close())
      .setHeader('Content-Type', type)
      .flushHeaders();
    const poured = feed.open().pour(
      (chunk) => res.write(chunk),
      () => res.destroyed,
    );
    poured.then(() => res.end(), next);
  });

const route = (respond) => (app, cell) => app.all('/', (ctx) => respond(ctx, cell.feed, cell));
const RANGE = { headers: { range: 'bytes=0-' }, status: 206 };
const WEBSOCKET = { family: 'websocket', status: 101 };

const SSE = {
  'SSE from a function': (ctx, feed) => ctx.sse((stream) => pourEvents(feed, stream)),
  'SSE from a web stream': (ctx, feed) => ctx.sse(webStream(feed)),
  'SSE from a Node stream': (ctx, feed) => ctx.sse(nodeStream(feed)),
  'SSE from a generator': (ctx, feed) => ctx.sse(generate(feed, ctx.signal)),
  'SSE as a typed stream': (ctx, feed) => ctx.stream(webStream(feed), { type: 'text/event-stream' }),
};

export const RESPONSES = [
  { name: 'text', family: 'small', add: route(() => 'first last') },
  { name: 'bytes', family: 'small', add: route(() => Buffer.from('first last')) },
  { name: 'a whole Response', family: 'small', add: route(() => new Response('first last')) },
  { name: 'large bytes', family: 'large', add: route(() => LARGE_BODY) },
  { name: 'a file', family: 'large', file: true, add: route((ctx, _, cell) => ctx.file(cell.file)) },
  { name: 'a range', family: 'large', file: true, ...RANGE, add: route((ctx, _, cell) => ctx.file(cell.file)) },
  { name: 'a Node stream', family: 'stream', add: route((_, feed) => nodeStream(feed)) },
  { name: 'a web stream', family: 'stream', add: route((ctx, feed) => ctx.stream(webStream(feed))) },
  { name: 'an iterator', family: 'stream', add: route((ctx, feed) => ctx.stream(iterator(feed))) },
  { name: 'a streamed Response', family: 'stream', add: route((_, feed) => new Response(webStream(feed))) },
  {
    name: 'a generator',
    family: 'stream',
    add: (app, { feed }) =>
      app.all('/', async function* (ctx) {
        yield* generate(feed, ctx.signal);
      }),
  },
  {
    name: 'a compressed stream',
    family: 'stream',
    headers: { 'accept-encoding': 'gzip' },
    add: (app, { feed }) =>
      app.all('/', { use: compress() }, (ctx) => ctx.stream(webStream(feed), { type: 'text/plain' })),
  },
  {
    name: 'a mounted handler',
    family: 'stream',
    add: (app, { feed }) => app.mount('/', () => new Response(webStream(feed))),
  },
  { name: 'a light Response', family: 'small', add: (app) => mountFast(app, (Light) => new Light('first last')) },
  { name: 'a large light Response', family: 'large', add: (app) => mountFast(app, (Light) => new Light(LARGE_BODY)) },
  {
    name: 'a streamed light Response',
    family: 'stream',
    add: (app, { feed }) => mountFast(app, (Light) => new Light(webStream(feed))),
  },
  { name: 'a proxy', family: 'stream', failure: 502, add: async (app, cell) => app.use(proxy(await upstreamOf(cell))) },
  { name: 'a Node response', family: 'small', add: (app) => app.use(fromNode((_, res) => res.end('first last'))) },
  { name: 'a written Node response', family: 'stream', add: (app, { feed }) => app.use(written(feed, 'text/plain')) },
  {
    name: 'SSE as a Node response',
    family: 'events',
    add: (app, { feed }) => app.use(written(feed, 'text/event-stream')),
  },
  {
    name: 'a stream through Node middleware',
    family: 'stream',
    headers: { 'accept-encoding': 'gzip' },
    add: (app, { feed }) =>
      app.all('/', { use: fromNode(compression()) }, (ctx) => ctx.stream(webStream(feed), { type: 'text/plain' })),
  },
  ...Object.entries(SSE).flatMap(([name, respond]) => [
    { name, family: 'events', add: route(respond) },
    { name: `${name}, for a POST`, family: 'events', method: 'POST', add: route(respond) },
  ]),
  { name: 'a WebSocket', ...WEBSOCKET, add: route((ctx, feed) => ctx.websocket(pourMessages(feed))) },
  {
    name: 'a compressed WebSocket',
    ...WEBSOCKET,
    add: route((ctx, feed) => ctx.websocket(pourMessages(feed, PADDING), { compress: true })),
  },
  {
    name: 'a proxied WebSocket',
    ...WEBSOCKET,
    failsSilently: true,
    add: async (app, cell) => app.use(proxy(await socketUpstreamOf(cell))),
  },
  {
    name: 'a stream on a taken connection',
    family: 'taken',
    add: route((ctx, feed) => {
      const connection = ctx.takeoverConn();
      ctx.stream(webStream(feed));
      return connection.end();
    }),
  },
  {
    name: 'SSE on a taken connection',
    family: 'taken events',
    add: route((ctx, feed) => {
      const stream = new EventStream(ctx.takeoverConn());
      const closed = stream.signal.aborted || once(stream.signal, 'abort');
      return Promise.race([pourEvents(feed, stream), closed]);
    }),
  },
];
