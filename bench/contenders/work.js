// What every contender computes. Each gets the same functions, so only the server differs.

const APP_OF = {
  h2: 'json',
  'h2-api': 'api',
  'h2-sse': 'events',
  'h2-idle-memory': 'events',
  'json-tls': 'json',
  connections: 'json',
  connect: 'json',
  single: 'json',
  startup: 'json',
  'node-json': 'json',
  pipelined: 'plain',
  depth: 'plain',
  'api-pipelined': 'api',
  'node-api-pipelined': 'api',
  'file-small': 'files',
  'file-large': 'files',
  'download-file': 'files',
  sse: 'events',
  'sse-burst': 'events',
  'idle-memory': 'events',
  subscribers: 'events',
  'channel-burst': 'channel',
};

export const host = '127.0.0.1';
export const port = Number(process.env.PORT ?? 8080);
export const workload = process.argv[2];
export const secure = workload === 'json-tls';
export const http2 = workload?.startsWith('h2') ?? false;
export const routeCount = Number(process.env.ROUTES ?? 100);
export const rowCount = Number(process.env.ROWS ?? 100);
export const answerLength = Number(process.env.EVENTS ?? 50);
/** The server behind a proxy. */
export const upstream = `${host}:${process.env.UPSTREAM_PORT ?? 8081}`;
/** Their applications are loaded only for them, so that start-up is measured without zod and the plugins. */
export const isService = [
  'stack',
  'list',
  'typed-list',
  'packed-list',
  'tokens',
  'hono',
  'express',
  'proxy',
  'upload',
].includes(workload);

/** Picks, from a contender's applications, the one that serves the workload on its command line. */
export function chooseApp(apps) {
  const app = apps[workload] ?? apps[APP_OF[workload]];
  if (app) return app;
  const known = new Set([...Object.keys(apps), ...Object.keys(APP_OF).filter((name) => apps[APP_OF[name]])]);
  console.error(`This contender has no workload "${workload ?? ''}". Name one of: ${[...known].sort().join(', ')}.`);
  process.exit(2);
}

export const TOKEN = '5f1c0de2a9b84e7d93c6';
export const AUTHORIZATION = `Bearer ${TOKEN}`;
export const ORDER_ROUTE = '/api/users/:user/orders/:order';
export const BODY_LIMIT = 128 * 1024 * 1024;

export function otherRoutes() {
  return Array.from({ length: routeCount }, (_, index) => `/api/resource${index}/:id`);
}

export async function findOrder(user, order, currency) {
  return { user, order, currency };
}

export function summarise({ customer, items }) {
  let total = 0;
  for (const item of items) total += item.price * item.quantity;
  return { customer, count: items.length, total };
}

/** The subscribers' client counts events by this last character of their data. */
export const EVENT_END = '~';
let sequence = 0;

/** 99 bytes, which an id and the framing bring to 120. */
export function nextEventData() {
  return `tick ${++sequence} `.padEnd(98, 'x') + EVENT_END;
}

/** What a peer does by hand where Picoveb has the Hub: number a turn's events, join them and encode them once. */
export function encodeEvents(count) {
  let text = '';
  for (let index = 0; index < count; index++) {
    const data = nextEventData();
    text += `id: ${String(sequence).padStart(8, '0')}\ndata: ${data}\n\n`;
  }
  return Buffer.from(text);
}

export const STREAM_HEADERS = { 'Content-Type': 'text/event-stream', 'Cache-Control': 'no-cache' };
export const STREAM_OPENING = ': open\n\n';
