// Clients of every kind that a Hub serves, each with the server's side of it.
import { onTestFinished } from 'vitest';
import { Hub } from '../../src/index.js';
import { redisBackend } from '../../src/redis/index.js';
import { openEvents, openSocket, parseEvent, readFrame } from './frames.js';
import { openSession, openStream } from './http2.js';
import { startRedis } from './redis.js';
import { gate, makeApp, serve } from './server.js';

export const STORAGES = ['in memory', 'on Redis'];

export async function startHub(context, storage, options = {}) {
  const backend = storage === 'on Redis' ? redisBackend({ url: (await startRedis(context)).url }) : undefined;
  const hub = new Hub({ backend, ...options });
  onTestFinished(() => hub.close());
  return hub;
}

function eventReader(body) {
  const chunks = body[Symbol.asyncIterator]();
  let text = '';
  return async () => {
    while (!text.includes('\n\n')) text += Buffer.from((await chunks.next()).value);
    const [block] = text.split('\n\n', 1);
    text = text.slice(block.length + 2);
    return parseEvent(block);
  };
}

/** Each gives a function that reads the next event. */
const READERS = {
  sse: async ({ server }, headers) => (await openEvents(server, '/events', headers)).next,
  async websocket({ server }) {
    const client = await openSocket(server);
    onTestFinished(() => void client.socket.destroy());
    return async () => JSON.parse((await readFrame(client)).text);
  },
  async 'HTTP/2'(site, headers) {
    site.session ??= await openSession(site.server);
    return eventReader(openStream(site.session, '/events', headers));
  },
  'app.fetch': async ({ app }, headers) => eventReader((await app.fetch('/events', { headers })).body),
};

export const SINK_KINDS = Object.keys(READERS);

export async function sinkServer(appOptions) {
  let opening;
  const app = makeApp(appOptions)
    .get('/events', (ctx) => ctx.sse(opening.open))
    .get('/ws', (ctx) => ctx.websocket({ open: opening.open }));
  const site = { app, server: await serve(app, { http2: true }) };
  return {
    /** One at a time. `upTo(last)` lists what came until then: an event's data, or the name of one of the hub's own. */
    async open(kind, id) {
      opening = gate();
      const next = await READERS[kind](site, id ? { 'Last-Event-ID': id } : {});
      const sink = await opening;
      onTestFinished(() => sink.close());
      const client = { sink, next, id };
      client.upTo = async (last) => {
        const names = [];
        while (names.at(-1) !== last) {
          const { id, event, data } = await next();
          client.id = id ?? client.id;
          names.push(event === 'position' || event === 'reset' ? event : data);
        }
        return names;
      };
      return client;
    },
  };
}
