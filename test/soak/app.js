// The soak's routes: the same ones as our own, in Express, in a fetch handler and behind the proxy.
import { randomBytes, randomInt } from 'node:crypto';
import { pipeline, Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { Hono } from 'hono';
import multer from 'multer';
import { App, Hub, ResumableStreams } from '../../lib/index.js';
import { compress, proxy } from '../../lib/middleware/index.js';
import { fromNode } from '../../lib/node/index.js';
import { redisBackend, redisStreams } from '../../lib/redis/index.js';
import { DEFLATE, digestOf, TOKENS, textOf, tokenOf } from './content.js';

/** Short, so that those who stall are cut, and long enough for the others on a busy machine. */
const TIMEOUTS = { head: 10_000, body: 10_000, send: 10_000, keepAlive: 10_000, ping: 8000, heartbeat: 1000 };
/** With little room, bytes that are never given back soon make start() fail. */
const STREAMS = { keep: 15_000, lease: 15_000, totalBytes: 2 ** 24 };
const TEXT = 'text/plain';

const complain = ({ err }, message) => console.error(message, err ?? '');
const logger = { info() {}, warn: complain, error: complain };

/** The sources that have begun and were not closed. */
export const running = { sources: 0 };

async function* counted(source) {
  running.sources++;
  try {
    yield* source;
  } finally {
    running.sources--;
  }
}

async function* slowly(items) {
  for (const item of items) yield await sleep(randomInt(8), item);
}

function* flood(mark) {
  try {
    // Noise, so that it fills a socket when it is compressed too.
    for (;;) yield randomBytes(65_536);
  } finally {
    process.send({ closed: mark });
  }
}

const tokens = (mark) => counted(slowly(Array.from({ length: TOKENS }, (_, n) => tokenOf(mark, n))));

/** Each gives a string, a promise of one, or a source of bytes. */
const ANSWERS = {
  text: ({ mark, size }) => textOf(mark, size),
  late: ({ mark, size }) => sleep(randomInt(40), textOf(mark, size)),
  stream: ({ mark, size }) => counted(slowly(Array(5).fill(Buffer.from(textOf(mark, size))))),
  endless: ({ mark }) => counted(flood(mark)),
};

function ownApp(folder, timeouts) {
  const app = new App({ logger, timeouts }).static('/files', folder);
  for (const [name, answer] of Object.entries(ANSWERS)) {
    app.get(`/${name}/:mark/:size`, (ctx) => {
      const body = answer(ctx.params);
      if (!body[Symbol.asyncIterator]) return body;
      ctx.setHeader('Content-Type', TEXT);
      return ctx.stream(body);
    });
  }
  app.post('/hash', (ctx) => digestOf(ctx.req.stream()));
  app.post('/form', async (ctx) => {
    let digests = '';
    for await (const part of ctx.req.parts()) digests += await digestOf(part);
    return digests;
  });
  const echo = { message: (socket, data) => socket.send(data) };
  return app.get('/ws/:deflate', (ctx) => ctx.websocket(echo, { compress: DEFLATE[ctx.params.deflate] }));
}

function expressApp() {
  const app = express();
  for (const [name, answer] of Object.entries(ANSWERS)) {
    app.get(`/express/${name}/:mark/:size`, async (req, res) => {
      const body = await answer(req.params);
      res.type(TEXT);
      if (typeof body === 'string') res.send(body);
      else pipeline(Readable.from(body, { objectMode: false }), res, () => {});
    });
  }
  app.post('/express/hash', async (req, res) => res.send(await digestOf(req)));
  app.post('/express/form', multer().single('file'), async (req, res) => res.send(await digestOf([req.file.buffer])));
  // Uploads that break off end here. A client that stays would see the status.
  return app.use((_error, _req, res, _next) => res.status(400).end());
}

function fetchApp() {
  const app = new Hono().basePath('/fetch').onError((_, c) => c.body(null, 400));
  for (const [name, answer] of Object.entries(ANSWERS)) {
    app.get(`/${name}/:mark/:size`, async (c) => {
      const body = await answer(c.req.param());
      return new Response(typeof body === 'string' ? body : ReadableStream.from(body), {
        headers: { 'content-type': TEXT },
      });
    });
  }
  app.post('/hash', async (c) => c.text(await digestOf(c.req.raw.body)));
  return app.post('/form', async (c) => c.text(await digestOf((await c.req.formData()).get('file').stream())));
}

function addStreams(app, streams) {
  app.post('/resumable/:store/:mark', async ({ params: { store, mark } }) => {
    await streams[store].start(mark, () => tokens(mark));
    return 'start';
  });
  app.get('/resumable/:store/:mark', (ctx) => streams[ctx.params.store].respond(ctx, ctx.params.mark));
}

function addHubs(app, hubs) {
  async function publish(hub, topic) {
    for await (const data of tokens(topic)) await hub.publish(topic, { data });
    await hub.publish(topic, { event: 'end', data: { reason: 'complete' } });
  }
  app.post('/hub/:store/:mark', async ({ params: { store, mark } }) => {
    const position = await hubs[store].position();
    void publish(hubs[store], mark);
    return position;
  });
  app.get('/hub/:store/:mark', (ctx) => {
    const [hub, { mark }] = [hubs[ctx.params.store], ctx.params];
    if (!ctx.req.header('upgrade')) return ctx.sse((stream) => hub.subscribe(mark, stream));
    const after = ctx.req.header('last-event-id');
    return ctx.websocket({ open: (socket) => hub.subscribe(mark, socket, { after }) }, { compress: true });
  });
}

/** It is patient with all but quiet WebSockets, so that the proxy must be the one to give up. */
export const upstreamApp = (folder) => ownApp(folder, { ping: TIMEOUTS.ping });

export function frontApp(folder, upstream, url) {
  const app = ownApp(folder, TIMEOUTS).use(compress());
  app.after((ctx) => ctx.setHeader('X-Mark', `${ctx.req.httpVersion} ${ctx.req.header('x-mark')}`));
  app.all('/express/:rest...', fromNode(expressApp())).mount('/fetch', fetchApp().fetch);
  app.all('/proxy/:rest...', proxy(upstream, { rewrite: (path) => path.slice('/proxy'.length) }));
  addStreams(app, {
    memory: new ResumableStreams({ ...STREAMS, logger }),
    redis: new ResumableStreams({ ...STREAMS, logger, backend: redisStreams({ url, logger }) }),
  });
  // Logs that fill within the warm-up.
  const hubs = {
    memory: new Hub({ replay: 1000 }),
    redis: new Hub({ replay: 4000, backend: redisBackend({ url, logger }) }),
  };
  addHubs(app, hubs);
  return { app, hubs: Object.values(hubs) };
}
