// Other frameworks on a mount. The oracle is the same handler with a real Request and the real Response.
import { initTRPC } from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { compress } from 'hono/compress';
import { getCookie, setCookie } from 'hono/cookie';
import { cors } from 'hono/cors';
import { etag } from 'hono/etag';
import { HTTPException } from 'hono/http-exception';
import { proxy } from 'hono/proxy';
import { cloneRawRequest } from 'hono/request';
import { secureHeaders } from 'hono/secure-headers';
import { streamSSE } from 'hono/streaming';
import { validator } from 'hono/validator';
import { expect, onTestFinished, test } from 'vitest';
import { makeApp, serve } from '../helpers/server.js';
import { RealResponse } from '../helpers/web-objects.js';

const t = initTRPC.create();
const router = t.router({ twice: t.procedure.input(Number).mutation(({ input }) => input * 2) });
const echo = async (c) => c.json([c.req.path, c.req.header('x-a'), await c.req.text()]);

function honoFor(upstream) {
  const child = new Hono().all('*', echo);
  return new Hono()
    .basePath('/:mount')
    .use('/wrapped', cors(), secureHeaders(), async (c, next) => {
      await next();
      c.header('x-late', '1');
    })
    .all('/wrapped', echo)
    .route('/child', child)
    .mount('/mounted', child.fetch)
    .post('/limit', bodyLimit({ maxSize: 5 }), echo)
    .post('/proxy', (c) => proxy(upstream, c.req))
    .post('/clone', async (c) => c.json([await c.req.json(), await (await cloneRawRequest(c.req)).text()]))
    .post('/valid/json', validator('json', Object), (c) => c.json(c.req.valid('json')))
    .post('/valid/form', validator('form', Object), (c) => c.json(c.req.valid('form')))
    .get('/sse', (c) => streamSSE(c, (stream) => stream.writeSSE({ data: 'a' })))
    .get('/etag', etag(), (c) => c.text('tagged'))
    .get('/packed', compress(), (c) => c.text('packed'.repeat(500)))
    .get('/cookies', (c) => c.html(`${['a', 'b'].map((name) => setCookie(c, name, getCookie(c, 'c')))}`))
    .get('/moved', (c) => c.redirect('/there'))
    .get('/thrown', () => Promise.reject(new HTTPException(401, { res: new Response('no', { headers: { a: '1' } }) })))
    .all('/trpc/*', (c) => fetchRequestHandler({ endpoint: `/${c.req.param('mount')}/trpc`, req: c.req.raw, router }));
}

const post = (body, type = 'application/json') => ({
  method: 'POST',
  body,
  headers: { 'content-type': type, 'x-a': '1' },
});
const streamed = (text) => ({ ...post(new Blob([text]).stream()), duplex: 'half' });
const OF_THE_SERVER = /^(date|content-length|transfer-encoding|connection|keep-alive)$/;

async function shown(response, isCoded) {
  const body = isCoded ? response.body.pipeThrough(new DecompressionStream('gzip')) : response.body;
  const headers = [...response.headers].filter(([name]) => !OF_THE_SERVER.test(name));
  return { status: response.status, headers, text: await new RealResponse(body).text() };
}

test.each([
  ['/wrapped', 200, () => post('é')],
  ['/wrapped', 204, () => ({ method: 'OPTIONS', headers: { origin: 'http://a' } })],
  ['/child/a', 200, () => post('a')],
  ['/mounted/a', 200, () => post('a')],
  ['/limit', 200, () => streamed('12345')],
  ['/limit', 413, () => streamed('123456')],
  ['/limit', 413, () => post('123456')],
  ['/proxy', 200, () => post('a')],
  ['/clone', 200, () => post('[1]')],
  ['/valid/json', 200, () => post('{"a":1}')],
  ['/valid/json', 400, () => post('{')],
  ['/valid/form', 200, () => post('a=1', 'application/x-www-form-urlencoded')],
  ['/sse', 200, () => ({})],
  ['/etag', 200, () => ({})],
  ['/etag', 304, () => ({ headers: { 'if-none-match': '*' } })],
  ['/packed', 200, () => ({ headers: { 'accept-encoding': 'gzip' } })],
  ['/cookies', 200, () => ({ headers: { cookie: 'c=1' } })],
  ['/moved', 302, () => ({ redirect: 'manual' })],
  ['/thrown', 401, () => ({})],
  ['/missing', 404, () => ({})],
  ['/trpc/twice', 200, () => post('21')],
])('%s answers %i alike on every kind of mount', async (path, status, init) => {
  onTestFinished(() => void Object.assign(globalThis, { Response: RealResponse }));
  const upstream = await serve(makeApp().post('/', (ctx) => ctx.req.text()));
  const hono = honoFor(`http://127.0.0.1:${upstream.port}/`);
  const app = makeApp().mount('/plain', hono.fetch);
  const { port } = await serve(app);
  const urlOf = (prefix) => `http://127.0.0.1:${port}${prefix}${path}`;
  const direct = async (prefix) => shown(await hono.fetch(new Request(urlOf(prefix), init())), path === '/packed');
  const served = async (prefix) => shown(await fetch(urlOf(prefix), init()));
  const expected = await Promise.all(['/plain', '/one', '/two'].map(direct));
  expect([expected[0].status, await served('/plain')]).toEqual([status, expected[0]]);

  app.mount('/one', hono.fetch, { fastGlobals: true }).mount('/two', hono.fetch, { fastGlobals: true });
  expect(Response).not.toBe(RealResponse);
  expect(await Promise.all(['/plain', '/one', '/two'].map(served))).toEqual(expected);
});
