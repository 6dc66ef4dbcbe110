// What people write by mistake, or by the habit of another framework, works as they meant or says what is wrong.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { App, HttpError } from '../../src/index.js';
import {
  csrf,
  derive,
  etag,
  memoryStore,
  proxy,
  requestId,
  secureHeaders,
  sessions,
} from '../../src/middleware/index.js';
import { connectWebRpc, registerWebRpc } from '../../src/rpc/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { frame, openSocket, readFrame } from '../helpers/frames.js';
import { gate, makeApp, serve, sleep, takeErrors, textOf, until } from '../helpers/server.js';

const ok = () => 'secret';

test.for([
  ['a generator as middleware', (app) => app.use(function* () {}), 'cannot be a generator'],
  ['a generator as a hook', (app) => app.use({ async *around() {} }), 'cannot be a generator'],
  ['a misspelt hook beside a right one', (app) => app.use({ befor: ok, finish: ok }), 'no hook "befor"'],
  ['onFinish as a hook', (app) => app.use({ before: ok, onFinish: ok }), 'no hook "onFinish"'],
  ['a guard between the arguments of mount', (app) => app.mount('/a', ok, new App()), 'app.use(prefix, guard)'],
  ["middleware in place of a route's options", (app) => app.get('/', derive(ok), ok), '{ use: [guard] }'],
  ['a spread as the rest', (app) => app.use('/a/...rest', ok), '":name..."'],
  ["a function as proxy's headers", () => proxy('http://127.0.0.1:1', { headers: ok }), 'not a function'],
  ["a table as proxy's rewrite", () => proxy('http://127.0.0.1:1', { rewrite: { '^/a': '' } }), 'is a function'],
  ["a line break in proxy's headers", () => proxy('http://127.0.0.1:1', { headers: { 'X-Key': 'a\n' } }), 'X-Key'],
  ["a space in requestId's header", () => requestId({ header: 'a b' }), 'a b'],
])('%s is refused at start-up', ([, add, message]) => {
  expect(() => add(new App())).toThrow(message);
});

const refuse = (ctx) => {
  ctx.res.status = 401;
  return { error: 'no' };
};

test.for([
  ['a factory that is not called', (app) => app.use(() => () => false), '500', 'Is a call missing'],
  ['a standard one that is not called', (app) => app.use(etag), '500', 'Is a call missing'],
  ['one with options that is not called', (app) => app.use(requestId), '500', 'Is a call missing'],
  ['one with headers that is not called', (app) => app.use(secureHeaders), '500', 'Is a call missing'],
  ['next(error)', (app) => app.around((_, next) => next(new HttpError(401))), '401'],
  ['next(error), with parameters', (app) => app.around('/:rest...', (_, next) => next(new HttpError(401))), '401'],
  ['a status and a body', (app) => app.use(refuse), '401 {"error":"no"}'],
  ['a status and a body, async', (app) => app.use(async (ctx) => refuse(ctx)), '401 {"error":"no"}'],
  ['a proxy that is mounted', () => makeApp().mount('/', proxy('http://127.0.0.1:1')), '500', 'app.use()'],
])('%s lets nobody in', async ([, add, answer, logged]) => {
  const app = add(makeApp().get('/', ok));
  const text = await textOf(app.fetch('/'));
  expect([text.startsWith(answer), text.includes('secret')]).toEqual([true, false]);
  expect(takeErrors(app)).toEqual(logged ? [expect.stringContaining(logged)] : []);
});

test('what an arrow function stores on the Context is no slip', async () => {
  const app = makeApp().use((ctx) => (ctx.stop = () => {}));
  expect(
    await textOf(
      app
        .use((ctx) => (ctx.user = { name: 'a' }))
        .get('/', ok)
        .fetch('/'),
    ),
  ).toBe('200 secret');
});

test.for(['json', 'text', 'bytes', 'form'])(
  'a bad body and a forgotten await on %s() end no process',
  async (reader) => {
    const rejections = [];
    const note = (error) => rejections.push(error);
    process.on('unhandledRejection', note);
    onTestFinished(() => void process.off('unhandledRejection', note));
    const server = await serve(makeApp().post('/', (ctx) => typeof ctx.req[reader]()));
    await ask(server, 'POST /', { 'Content-Encoding': 'gzip' }, '{');
    await ask(server, 'POST /', {}, '{');
    await sleep(50);
    expect(rejections).toEqual([]);
  },
);

test('proxy takes its options beside the target too', async () => {
  const upstream = createServer((req, res) => res.end(`${req.url} ${req.headers['x-user']}`));
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => upstream.close().closeAllConnections());
  const options = { rewrite: () => '/new', headers: { 'x-user': undefined } };
  const app = makeApp().use(proxy(`http://127.0.0.1:${upstream.address().port}`, options));
  expect(await textOf(app.fetch('/old', { headers: { 'x-user': 'admin' } }))).toBe('200 /new undefined');
});

test.for(['HEAD', 'replaced', 'left', 'responded'])("onFinish waits for a generator's finally: %s", async (how) => {
  const [order, began] = [[], gate()];
  const app = makeApp().after((ctx) => how === 'replaced' && ctx.text('other'));
  app.get('/', async function* (ctx) {
    ctx.onFinish(() => order.push('released'));
    try {
      began.open();
      if (how === 'left') await once(ctx.signal, 'abort');
      if (how === 'responded') ctx.noContent();
      yield* ['a', 'b'];
    } finally {
      order.push(await sleep(20, 'rolled back'));
    }
  });
  const client = (await connect(await serve(app))).write(request(`${how === 'HEAD' ? 'HEAD' : 'GET'} /`));
  await began;
  if (how === 'left') client.socket.resetAndDestroy();
  await until(() => order.length === 2);
  expect(order).toEqual(['rolled back', 'released']);
});

test("a middleware's onFinish reads that middleware's parameters", async () => {
  const seen = [];
  const app = makeApp().use('/orgs/:id', (ctx) => ctx.onFinish(() => seen.push(ctx.params.id)));
  await app.get('/orgs/:org/items/:id', ok).fetch('/orgs/a/items/b');
  expect(seen).toEqual(['a']);
});

test('after a cut, onClose still follows a quick release', async () => {
  const order = [];
  const app = makeApp({ timeouts: { shutdown: 0 } }).onClose(() => order.push('pool ended'));
  app.get('/', (ctx) => new Promise(() => ctx.onFinish(async () => order.push(await sleep(20, 'released')))));
  const server = await serve(app);
  (await connect(server)).write(request('/'));
  await until(() => server.stats().exchanges === 1);
  await server.close();
  expect(order).toEqual(['released', 'pool ended']);
});

function* thenReturnsError() {
  yield 'first';
  return new Error('secret');
}

test.for([
  ['returned by a generator', thenReturnsError],
  ['yielded to SSE', (ctx) => ctx.sse(['first', Object.assign(new Error('secret'), { sql: 'secret' })])],
  ['returned to SSE', (ctx) => ctx.sse(async () => new Error('secret'))],
])('an Error that is %s cuts the stream', async ([, handler]) => {
  const app = makeApp().get('/', handler);
  await expect((await app.fetch('/')).text()).rejects.toThrow('cut');
  expect(takeErrors(app)).toEqual(['secret']);
});

test.for([() => new Error('no'), async () => new Error('no')])(
  'an Error that open() returns closes its socket',
  async (open) => {
    const message = (socket) => socket.send('handled');
    const app = makeApp().get('/ws', (ctx) => ctx.websocket({ open, message }, { awaitOpen: true }));
    const client = (await openSocket(await serve(app))).write(frame(1, 'hello'));
    expect([(await readFrame(client)).code, takeErrors(app)]).toEqual([1011, ['no']]);
  },
);

function* items() {
  yield 'a';
}

test.for([
  ['an async function that gives a generator', (ctx) => ctx.sse(async () => items()), 'data: a\n\n'],
  ['a value in place of a message', (ctx) => ctx.sse((s) => s.close(s.send({ n: 1 }))), 'data: {"n":1}\n\n'],
  ['a generator function as a stream', (ctx) => ctx.stream(items), 'a'],
])('%s is sent', async ([, handler, body]) => {
  expect(await textOf(makeApp().get('/', handler).fetch('/'))).toBe(`200 ${body}`);
});

test.for([
  [(ctx) => ctx.websocket({ open: ok, awaitOpen: true }), 'awaitOpen is an option'],
  [(ctx) => ctx.websocket({ onMessage: ok }), 'open, message or close'],
  [() => ok, 'returned a function'],
  [(ctx) => ctx.json(Promise.resolve(1)), 'Is an await missing'],
])('%s is a 500 that says why', async ([handler, message]) => {
  const app = makeApp().get('/', handler);
  expect([(await app.fetch('/')).status, takeErrors(app)]).toEqual([500, [expect.stringContaining(message)]]);
});

test('app.fetch says what it takes', () =>
  expect(new App().fetch({ method: 'GET', url: '/' })).rejects.toThrow('takes a Request'));

test.for([
  ['a value that JSON cannot hold', { id: 1n }, {}, 'BigInt'],
  ['a promise', Promise.resolve({}), {}, 'Is an await missing'],
  ['a Set', { roles: new Set(['a']) }, {}, 'no Set or Map'],
  ['a store that is down', {}, { create: () => Promise.reject(new Error('down')) }, 'down'],
])('a session that is set to %s is logged once, awaited or not', async ([, value, store, message]) => {
  const session = sessions({ secret: 's', store: { ...memoryStore(), ...store } });
  const app = makeApp().use(session);
  app.get('/awaited', async (ctx) => session.set(ctx, value)).get('/not', (ctx) => typeof session.set(ctx, value));
  for (const path of ['/awaited', '/not']) {
    expect((await app.fetch(path)).headers.has('set-cookie')).toBe(false);
    await sleep(20);
    expect(takeErrors(app)).toEqual([expect.stringContaining(message)]);
  }
});

test("a handler's own Set-Cookie does not take the session's away", async () => {
  const session = sessions({ secret: 's' });
  const app = makeApp().use(session);
  app.get('/', async (ctx) => (await session.set(ctx, {})) ?? ctx.setHeader('Set-Cookie', 'own=1') ?? 'ok');
  expect((await app.fetch('/')).headers.getSetCookie()).toEqual(['own=1', expect.stringMatching(/^sid=/)]);
});

test('a CSRF token that is too late for its cookie is an error', async () => {
  const protection = csrf({ secret: 's' });
  const app = makeApp().get('/', async function* (ctx) {
    yield 'head';
    yield protection.token(ctx);
  });
  await expect((await app.fetch('/')).text()).rejects.toThrow('cut');
  expect(takeErrors(app)).toEqual([expect.stringContaining('before the first yield')]);
});

test('a WebRPC peer in a text calls nobody', async () => {
  const app = makeApp();
  registerWebRpc(app, '/', { ping: () => 'pong' });
  const link = await connectWebRpc(`ws://127.0.0.1:${(await serve(app)).port}/`);
  expect(`${link.peer} ${link.peer.ping} ${await link.peer.ping()}`).toBe('[peer] [peer.ping] pong');
  await link.close();
});

const tagged = z.discriminatedUnion('k', [
  z.object({ k: z.literal('a'), x: z.number(), y: z.number(), c: z.boolean() }),
  z.object({ k: z.literal('b'), x: z.string(), y: z.string() }),
]);
const parsed = z.object({ a: z.preprocess((text) => text && JSON.parse(text), z.object({ on: z.boolean() })) });

test.for([
  ['one bad field of a tagged union', tagged, 'k=a&x=q&y=2', 'x'],
  ['a field that is left out before a function that parses', parsed, 'b=1', 'a'],
])('%s is the only complaint', async ([, body, form, field]) => {
  const app = makeApp().post('/', { body }, ok);
  const response = await app.fetch('/', { method: 'POST', body: new URLSearchParams(form) });
  expect([response.status, (await response.json()).errors]).toEqual([400, [expect.objectContaining({ field })]]);
});
