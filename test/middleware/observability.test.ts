import { once } from 'node:events';
import { SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import pino from 'pino';
import { expect, onTestFinished, test, vi } from 'vitest';
import { App } from '../../src/index.js';
import { accessLog, requestId, tracing } from '../../src/middleware/index.js';
import { connect, request } from '../helpers/client.js';
import { makeApp, serve, sleep, takeErrors, until } from '../helpers/server.js';

test('pino gets one line for each request, with its final status, and errors with their stacks', async () => {
  const lines = [];
  const app = new App({ logger: pino({}, { write: (line) => lines.push(JSON.parse(line)) }) });
  app
    .use('/early', () => false)
    .use(accessLog({ skip: (ctx) => ctx.req.path === '/health' }))
    .use(requestId());
  app
    .get('/users/:id', () => 'ok')
    .get('/fail', () => JSON.parse('{'))
    .after('/users', (ctx) => ctx.text('changed', 202));
  for (const path of ['/users/7?token=secret', '/health', '/early', '/fail'])
    await app.fetch(path, { headers: { 'x-request-id': 'r' } });
  expect(lines).toMatchObject([
    {
      level: 30,
      msg: 'request',
      method: 'GET',
      path: '/users/7',
      route: '/users/:id',
      status: 202,
      requestId: 'r',
      ms: expect.any(Number),
    },
    { path: '/early', status: 403 },
    { level: 50, route: '/fail', err: { type: 'SyntaxError', stack: expect.stringContaining('JSON.parse') } },
    { path: '/fail', status: 500 },
  ]);
  expect(JSON.stringify(lines)).not.toContain('secret');
});

test("the default logger is readable, and a client's text cannot forge a line", async () => {
  const log = vi.spyOn(console, 'log').mockImplementation(() => {});
  onTestFinished(() => log.mockRestore());
  await new App().use(accessLog()).fetch('/a%0Ab%1B[31m%C2%9B');
  expect(log.mock.calls).toEqual([
    [
      expect.stringMatching(
        /^\S+Z INFO {2}request method=GET path="\/a\\nb\\u001b\[31m\\x9b" status=404 ms=[\d.]+ ip=""$/,
      ),
    ],
  ]);
});

const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();

test('tracing makes server spans that continue a trace and parent the handler’s own', async () => {
  exporter.reset();
  const app = makeApp()
    .use(tracing())
    .get('/fail', () => JSON.parse('{'));
  app.get('/users/:id', async () => sleep(1).then(() => trace.getTracer('app').startSpan('query').end() ?? 'ok'));
  const client = await connect(await serve(app));
  const [traceId, spanId] = ['0af7651916cd43dd8448eb211c80319c', 'b7ad6b7169203331'];
  client.write(
    request('/users/7', { traceparent: `00-${traceId}-${spanId}-01` }) + request('/fail') + request('/none'),
  );
  for (let i = 0; i < 3; i++) await client.response();
  await provider.forceFlush();

  const [query, users, failed, missing] = exporter.getFinishedSpans();
  expect(users).toMatchObject({
    name: 'GET /users/:id',
    kind: SpanKind.SERVER,
    parentSpanContext: { traceId, spanId },
    attributes: {
      'http.route': '/users/:id',
      'url.path': '/users/7',
      'http.response.status_code': 200,
      'client.address': '127.0.0.1',
    },
  });
  expect(query.parentSpanContext.spanId).toBe(users.spanContext().spanId);
  expect(failed).toMatchObject({
    parentSpanContext: undefined,
    status: { code: SpanStatusCode.ERROR },
    events: [{ name: 'exception' }],
    attributes: { 'error.type': 'SyntaxError' },
  });
  expect([missing.name, missing.status.code, takeErrors(app).length]).toEqual(['GET', SpanStatusCode.UNSET, 1]);
});

test.for(['destroy', 'resetAndDestroy'])(
  'a span has no status and no error when its client leaves: %s',
  async (way) => {
    exporter.reset();
    const app = makeApp().use(tracing());
    const server = await serve(app.get('/', ({ signal }) => once(signal, 'abort').then(() => signal.throwIfAborted())));
    const client = (await connect(server)).write(request('/'));
    await until(() => server.stats().exchanges === 1);
    client.socket[way]();
    await until(() => exporter.getFinishedSpans().length === 1);
    const [{ attributes, status, events }] = exporter.getFinishedSpans();
    expect([attributes['http.response.status_code'], status.code, events]).toEqual([
      undefined,
      SpanStatusCode.UNSET,
      [],
    ]);
  },
);

test('a request with a broken path has its span and its line', async () => {
  exporter.reset();
  const app = makeApp().use(tracing()).use(accessLog());
  await app.fetch('/%zz');
  await provider.forceFlush();
  expect(exporter.getFinishedSpans()).toMatchObject([{ attributes: { 'http.response.status_code': 400 } }]);
  expect(app.logs).toMatchObject([{ status: 400, path: '/%zz' }]);
});
