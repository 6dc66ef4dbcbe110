// Each standard middleware beside each other one, in either order and twice. What it does alone, it must still do.
import { once } from 'node:events';
import { gunzipSync } from 'node:zlib';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import session from 'express-session';
import helmet from 'helmet';
import { SignJWT } from 'jose';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { App, HttpError } from '../../src/index.js';
import * as middleware from '../../src/middleware/index.js';
import { fromNode } from '../../src/node/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { gate, makeApp, serve, until } from '../helpers/server.js';

const standard = { ...middleware, 'fromNode(helmet)': fromNode, 'fromNode(express-session)': fromNode };
const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();

const ORIGIN = 'https://app.example';
const TEXT = 'some text '.repeat(300);
const varies = ({ headers }) =>
  [headers.vary ?? []]
    .flat()
    .join()
    .toLowerCase()
    .split(/\s*,\s*/);
const header = (name, value) => (response) => expect(response.headers[name]).toEqual(value);
const nothing = () => {};
const SECRET = 's'.repeat(32);
const JWT = await new SignJWT({ sub: 'ada' })
  .setProtectedHeader({ alg: 'HS256' })
  .setExpirationTime('1h')
  .sign(Buffer.from(SECRET));

/** `holds` is asked of every answer. `use` is what a handler does with it, and `recorded` what it has noted of a request. */
const MIDDLEWARE = {
  accessLog: { recorded: (app) => app.logs.splice(0).map(({ status }) => status) },
  basicAuth: { options: { users: { ada: 'pw' } }, sends: { Authorization: `Basic ${btoa('ada:pw')}` } },
  bearerAuth: { options: { tokens: 'token' }, sends: { Authorization: 'Bearer token' } },
  compress: {
    holds(response, kind) {
      if (kind === 'error') return;
      expect(varies(response)).toContain('accept-encoding');
      expect(response.headers['content-encoding']).toBe(kind === '304' ? undefined : 'gzip');
    },
  },
  cors: {
    options: { origins: [ORIGIN], credentials: true },
    holds(response) {
      expect(response.headers).toMatchObject({
        'access-control-allow-origin': ORIGIN,
        'access-control-allow-credentials': 'true',
      });
      expect(varies(response)).toContain('origin');
    },
  },
  csrf: { options: { secret: 's' } },
  derive: { options: () => 'value', use: (made, ctx) => expect(made.get(ctx)).toBe('value') },
  etag: {},
  'fromNode(helmet)': { options: helmet(), holds: header('x-dns-prefetch-control', 'off') },
  'fromNode(express-session)': {
    options: session({ secret: 's', resave: false, saveUninitialized: true }),
    holds: (response) => expect(`${response.headers['set-cookie']}`.match(/connect\.sid=/g)).toHaveLength(1),
  },
  jwt: {
    options: { secret: SECRET },
    sends: { Authorization: `Bearer ${JWT}` },
    use: (made, ctx) => expect(made.user(ctx).sub).toBe('ada'),
  },
  metrics: {
    async counted(server, headers) {
      const { body } = await ask(server, '/metrics', { ...headers, 'Accept-Encoding': 'identity' });
      return [...body.matchAll(/^http_requests_total.*status="(\d+)",outcome="(\w+)"} (\d+)/gm)]
        .flatMap(([, status, outcome, count]) => Array(Number(count)).fill(`${status} ${outcome}`))
        .sort();
    },
  },
  rateLimit: {
    options: { limit: 50 },
    holds: (response, _, sent) => header('ratelimit-remaining', `${50 - sent}`)(response),
  },
  requestId: { sends: { 'X-Request-Id': 'abc' }, holds: header('x-request-id', 'abc') },
  secureHeaders: { holds: header('x-frame-options', 'SAMEORIGIN') },
  sessions: {
    options: { secret: 's' },
    use: (made, ctx) => made.get(ctx),
    holds: (response) => expect(varies(response)).toContain('cookie'),
  },
  timeout: { options: 20_000 },
  tracing: {
    recorded() {
      const spans = exporter.getFinishedSpans().map(({ attributes }) => attributes['http.response.status_code'] ?? 499);
      exporter.reset();
      return spans;
    },
  },
};

let waiting;

function addRoutes(app) {
  app.get('/page', (ctx) => ctx.text(TEXT));
  app.get('/tagged', { use: standard.etag() }, (ctx) => ctx.text(TEXT));
  app.get('/error', () => new HttpError(409));
  app.get('/stream', (ctx) => ctx.stream([TEXT.slice(0, 1000), TEXT.slice(1000)], { type: 'text/plain' }));
  return app.get('/slow', async ({ signal }) => {
    waiting.open();
    await once(signal, 'abort');
    signal.throwIfAborted();
  });
}

let upstream;
let forward;
beforeAll(async () => {
  upstream = await addRoutes(new App()).listen({ port: 0, host: '127.0.0.1' });
  forward = standard.proxy(upstream.url);
});
afterAll(() => upstream.close());

const names = Object.keys(MIDDLEWARE);
const pairs = names
  .flatMap((first) => names.map((second) => [first, second]))
  // One header cannot carry both.
  .filter(
    ([first, second]) => first === second || ![first, second].every((name) => MIDDLEWARE[name].sends?.Authorization),
  );
const rows = pairs.flatMap((pair) => [
  [...pair, 'a handler'],
  [...pair, 'a proxy'],
  ...(pair[0] === pair[1] ? [[...pair, 'a handler, as one object']] : []),
]);

test.for(rows)('%s, then %s, before %s', async ([first, second, answerer]) => {
  const [app, outcomes] = [makeApp(), []];
  const specs = [first, second].map((name) => MIDDLEWARE[name]);
  const made = [first, second].map((name) => standard[name](MIDDLEWARE[name].options));
  if (answerer.endsWith('one object')) made[1] = made[0];
  app
    .use(made[0])
    .use(made[1])
    .use({ finish: (_, outcome) => outcomes.push(outcome) });
  app.use(async (ctx) => void (await Promise.all(specs.map(({ use = nothing }, i) => use(made[i], ctx)))));
  // A proxy answers all that reaches it, and the page of metrics() is ours.
  const forwarding = (ctx) => (ctx.req.path === '/metrics' ? undefined : forward(ctx));
  const server = await serve(answerer === 'a proxy' ? app.use(forwarding) : addRoutes(app));
  const headers = Object.assign({ Origin: ORIGIN, 'Accept-Encoding': 'gzip' }, ...specs.map(({ sends }) => sends));
  exporter.reset();

  let sent = 0;
  async function checkRecords(status) {
    await until(() => outcomes.length === sent);
    const lines = first === 'accessLog' && second === first && made[0] !== made[1] ? 2 : 1;
    for (const { recorded } of new Set(specs)) if (recorded) expect(recorded(app)).toEqual(Array(lines).fill(status));
  }
  async function get(path, kind, status, more) {
    const response = await ask(server, path, { ...headers, ...more });
    sent++;
    expect(response.status).toBe(status);
    for (const { holds = nothing } of specs) holds(response, kind, sent);
    const bytes = response.headers['content-encoding'] ? gunzipSync(response.bytes) : response.bytes;
    if (status === 200) expect(`${bytes}`).toBe(TEXT);
    await checkRecords(status);
    return response;
  }

  await get('/page', '200', 200);
  const tagged = [first, second].includes('etag') && answerer !== 'a proxy' ? '/page' : '/tagged';
  const page = await get(tagged, '200', 200);
  const again = await get(tagged, '304', 304, { 'If-None-Match': page.headers.etag });
  for (const name of ['etag', 'vary', 'cache-control']) expect(again.headers[name], name).toEqual(page.headers[name]);
  await get('/error', 'error', 409);
  await get('/stream', 'stream', 200);

  waiting = gate();
  const client = (await connect(server)).write(request('/slow', headers));
  await waiting;
  client.socket.resetAndDestroy();
  sent++;
  await checkRecords(499);
  expect(outcomes).toEqual([...Array(5).fill('complete'), 'left']);
  const ended = [...[200, 200, 200, 304, 409].map((status) => `${status} complete`), '499 left'];
  for (const { counted } of new Set(specs)) if (counted) expect(await counted(server, headers)).toEqual(ended);

  if (![first, second].includes('cors')) return;
  const preflight = await ask(server, 'OPTIONS /page', { Origin: ORIGIN, 'Access-Control-Request-Method': 'GET' });
  expect(preflight).toMatchObject({ status: 204, headers: { 'access-control-allow-origin': ORIGIN } });
});
