// What the fuzzed servers serve.
import { pipeline } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import { Hono } from 'hono';
import { App, Hub, ResumableStreams } from '../../lib/index.js';
import { compress, proxy } from '../../lib/middleware/index.js';
import { fromNode } from '../../lib/node/index.js';

const LIMITS = { head: 8192, body: 20_000, message: 5000, streams: 4, backlog: 20_000, connectionBacklog: 100_000 };
const TEXT = 'Some text é. '.repeat(200);

/** The sources that have begun and were not closed. */
export const running = { sources: 0 };

async function* drip() {
  running.sources++;
  try {
    for (let n = 0; n < 4; n++) yield await sleep(n, Buffer.from(TEXT));
  } finally {
    running.sources--;
  }
}

export function ownApp(logger, timeouts) {
  const app = new App({ logger, trustProxy: true, limits: LIMITS, timeouts });
  const hub = new Hub();
  app.get('/large', () => Buffer.alloc(100_000)).get('/slow', () => sleep(5, 'late'));
  app.get('/hub', (ctx) =>
    ctx.sse((stream) => {
      hub.subscribe('a', stream);
      return hub.publish('a', { data: 'x'.repeat(3000) }).then(() => {});
    }),
  );
  app.onClose(() => hub.close());
  app.get('/echo/:name', (ctx) => [
    ctx.params,
    [...ctx.query],
    ctx.cookie('b'),
    ctx.req.ip,
    ctx.req.host,
    ctx.req.headers,
  ]);
  app.get('/stream', (ctx) => ctx.stream(['a', 'b'])).static('/files', new URL('.', import.meta.url));
  app.post('/json', async (ctx) => typeof (await ctx.req.json())).post('/pipe', (ctx) => ctx.req.text());
  app.post('/mirror', (ctx) => ctx.stream(ctx.req.stream()));
  app
    .get('/text', () => TEXT)
    .get('/drip', (ctx) => {
      ctx.setHeader('Content-Type', 'text/plain');
      return ctx.stream(drip());
    });
  app.post('/form', async (ctx) => [...(await ctx.req.form()).keys()]);
  app.post('/events', (ctx) => ctx.sse((stream) => stream.send({ data: stream.lastEventId })));
  const echo = { message: (socket, data) => socket.send(data) };
  app.get('/ws', (ctx) => ctx.websocket(echo, { compress: true }));
  app.get('/ws/context', (ctx) => ctx.websocket(echo, { compress: { keepContext: true } }));
  return app.get('/raw', (ctx) => {
    const connection = ctx.takeoverConn();
    ctx.text('taken');
    return connection.pipe(connection);
  });
}

function expressApp() {
  const routes = express.Router();
  routes.get('/echo/:name', (req, res) => res.json([req.params, req.query, req.ip, req.hostname, req.rawHeaders]));
  routes.get('/drip', (_, res) => pipeline(drip(), res.type('text'), () => {}));
  routes.post('/json', express.json(), (req, res) => res.send(typeof req.body));
  routes.post('/mirror', (req, res) => pipeline(req, res, () => {}));
  return express()
    .use('/express', routes)
    .use((_error, _req, res, _next) => res.status(400).end());
}

function fetchApp() {
  const app = new Hono().basePath('/fetch').onError((_, c) => c.body(null, 400));
  app.get('/echo/:name', (c) => c.json([c.req.url, [...c.req.raw.headers]]));
  app.get('/drip', (c) => c.body(ReadableStream.from(drip()), 200, { 'content-type': 'text/plain' }));
  app.post('/json', async (c) => c.text(typeof (await c.req.json())));
  return app.post('/mirror', (c) => c.body(c.req.raw.body));
}

/** The same routes, compressed, with mounted handlers, resumable streams, and a proxy to `upstream`. */
export function frontApp(logger, upstream, timeouts) {
  const app = ownApp(logger, timeouts).use(compress());
  app.all('/express/:rest...', fromNode(expressApp())).mount('/fetch', fetchApp().fetch);
  app.all('/proxy/:rest...', proxy(upstream, { rewrite: (path) => path.slice('/proxy'.length), preserveHost: true }));
  // Kept briefly, so that one id is met while it runs, after its end, and when it is gone.
  const answers = new ResumableStreams({ keep: 20, logger });
  app.all('/answers/:id', async (ctx) => {
    const { id } = ctx.params;
    if (ctx.req.method === 'DELETE') return answers.cancel(id);
    if (ctx.req.method === 'POST' || id === 'kept') await answers.start(id, drip);
    return answers.respond(ctx, id, { after: ctx.query.get('after') });
  });
  return app.onClose(() => answers.close());
}
