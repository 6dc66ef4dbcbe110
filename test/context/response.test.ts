import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { HttpError } from '../../src/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { gate, makeApp, serve, settled, takeErrors, until } from '../helpers/server.js';

// Every case runs over a socket and through app.fetch().
describe.for(['socket', 'fetch'])('by %s', (way) => {
  async function answer(handler, init = {}) {
    const app = makeApp().all('/', handler);
    const response = await (way === 'fetch'
      ? app.fetch('/', init)
      : fetch((await serve(app)).url, { redirect: 'manual', ...init }));
    const { status, headers } = response;
    return { status, headers, type: headers.get('content-type'), body: await response.text(), errors: takeErrors(app) };
  }

  test.for([
    ['a string', () => 'hi', 200, 'text/plain; charset=utf-8', 'hi'],
    ['an empty string', () => '', 200, 'text/plain; charset=utf-8', ''],
    ['an object', async () => ({ a: 1 }), 200, 'application/json; charset=utf-8', '{"a":1}'],
    ['null', () => null, 200, 'application/json; charset=utf-8', 'null'],
    ['false', () => false, 200, 'application/json; charset=utf-8', 'false'],
    ['bytes', () => new Uint16Array([0x6968]), 200, 'application/octet-stream', 'hi'],
    ['a Blob', () => new Blob(['hi'], { type: 'text/csv' }), 200, 'text/csv', 'hi'],
    ['a Node stream', () => Readable.from(['h', Buffer.from('i')]), 200, 'application/octet-stream', 'hi'],
    ['a web stream', (ctx) => ctx.stream(new Blob(['hi']).stream(), { type: 'a/b', status: 202 }), 202, 'a/b', 'hi'],
    ['a Response', () => Response.json([1], { status: 201 }), 201, 'application/json', '[1]'],
    ['html', (ctx) => ctx.html('<p>', 418), 418, 'text/html; charset=utf-8', '<p>'],
    ['no content', (ctx) => ctx.noContent(), 204, null, ''],
    ['a body for 204', (ctx) => ctx.text('dropped', 204), 204, null, ''],
    ['a responder that is not returned', (ctx) => void ctx.json(1), 200, 'application/json; charset=utf-8', '1'],
    ['a large text', () => 'é'.repeat(2e6), 200, 'text/plain; charset=utf-8', 'é'.repeat(2e6)],
  ])('a handler may give %s', async ([, handler, status, type, body]) => {
    expect(await answer(handler)).toMatchObject({ status, type, body, errors: [] });
  });

  test('a status and a type that were set before stay', async () => {
    const result = await answer((ctx) => {
      ctx.res.status = 201;
      ctx.setHeader('content-type', 'text/html; charset=utf-8');
      ctx.setHeader('Content-Length', 999);
      return ctx.text('x');
    });
    expect(result).toMatchObject({ status: 201, type: 'text/html; charset=utf-8', body: 'x' });
  });

  test('no response is a 500 that is logged with its route', async () => {
    expect(await answer(() => {})).toMatchObject({
      status: 500,
      errors: [expect.stringMatching(/^GET \/ gave no response/)],
    });
  });

  test.for([new Error('secret'), 'secret', undefined, null])('throwing %s shows the client nothing', async (thrown) => {
    const result = await answer(() => Promise.reject(thrown));
    expect(result).toMatchObject({ status: 500, body: '{"title":"Internal Server Error","status":500}' });
    expect(result.errors).toHaveLength(1);
  });

  test('an HttpError is a problem document, or a page whose text stays text', async () => {
    const handler = (ctx) => {
      ctx.setHeader('Content-Encoding', 'gzip');
      ctx.setCookie('kept', '1');
      throw new HttpError(403, '<b>why</b>', { details: { code: 7 }, headers: { 'Retry-After': '3' } });
    };
    const problem = await answer(handler);
    expect(problem).toMatchObject({ status: 403, type: 'application/problem+json', errors: [] });
    expect(JSON.parse(problem.body)).toEqual({ title: 'Forbidden', status: 403, detail: '<b>why</b>', code: 7 });
    expect([problem.headers.get('retry-after'), problem.headers.getSetCookie()]).toEqual(['3', ['kept=1; Path=/']]);
    expect((await answer(handler, { headers: { accept: 'text/html,*/*' } })).body).toContain('<p>&#60;b&#62;why');
  });

  test('cookies are separate lines, and their values stay text', async () => {
    const { headers } = await answer((ctx) => {
      ctx.setCookie('a', 'x; Domain=evil\r\n', { httpOnly: true, maxAge: 60, sameSite: 'None' });
      ctx.deleteCookie('b');
      return '';
    });
    expect(headers.getSetCookie()).toEqual([
      'a=x%3B%20Domain%3Devil%0D%0A; Max-Age=60; Path=/; HttpOnly; Secure; SameSite=None',
      'b=; Max-Age=0; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT',
    ]);
  });

  test.for([
    ['/new', '/new'],
    ['/a b/é?q=50%&r=%2F#top', '/a%20b/%C3%A9?q=50%25&r=%2F#top'],
    ['/x\r\nSet-Cookie: a=1', '/x%0D%0ASet-Cookie:%20a=1'],
    ['/\\evil.test', '/%5Cevil.test'],
  ])('a redirect to %j stays a URL', async ([url, location]) => {
    const { status, headers } = await answer((ctx) => ctx.redirect(url));
    expect([status, headers.get('location')]).toEqual([302, location]);
  });

  test.for([
    (ctx) => ctx.setHeader('X-A', 'a\r\nX-B: b'),
    (ctx) => ctx.setHeader('X-A: a\r\nX-B', 'b'),
    (ctx) => ctx.setHeader('X-A', undefined),
    (ctx) => ctx.setCookie('a\r\nX-B', 'b'),
    (ctx) => ctx.setCookie('a', 'b', { path: '/; X-B' }),
    (ctx) => ctx.text('x', 99),
    (ctx) => ctx.text(Promise.resolve('x')),
    (ctx) => ctx.json(1n),
  ])('%s is an error, and adds no header', async (act) => {
    const { status, headers, errors } = await answer((ctx) => act(ctx) ?? 'ok');
    expect([status, headers.get('x-b'), errors.length]).toEqual([500, null, 1]);
  });

  test('text beyond Latin-1 in a header goes as UTF-8', async () => {
    const { headers } = await answer((ctx) => ctx.setHeader('X-A', '\u010d\u010a日本') ?? '');
    expect(Buffer.from(headers.get('x-a'), 'latin1').toString()).toBe('\u010d\u010a日本');
  });
});

describe('streams', () => {
  test('the producer pauses for a client that stops, and is closed when it leaves', async () => {
    let made = 0;
    const closed = gate();
    async function* source() {
      try {
        for (;;) yield ++made && Buffer.alloc(65_536);
      } finally {
        closed.open();
      }
    }
    const server = await serve(makeApp().get('/', source));
    const client = await connect(server);
    client.socket.pause();
    client.write(request('/'));
    await until(() => made > 0);
    await settled(() => made);
    expect(server.stats().unsentBytes).toBeLessThan(200_000);
    client.socket.destroy();
    await closed;
  });

  test('the head goes before the first chunk, and a waiting source is destroyed with the connection', async () => {
    const source = new Readable({ read() {} });
    const client = await connect(await serve(makeApp().get('/', () => source)));
    expect((await client.write(request('/')).head()).status).toBe(200);
    client.socket.resetAndDestroy();
    await until(() => source.destroyed);
  });

  async function* failing() {
    yield 'half';
    throw new Error('disk');
  }
  test.for([
    ['fails halfway', (ctx) => ctx.stream(failing()), /disk/],
    ['is too short', (ctx) => ctx.stream(['abc'], { length: 4 }), /after 3 of its declared 4/],
    ['is too long', (ctx) => ctx.stream(['abc', 'de'], { length: 4 }), /longer than/],
    ['gives an object later', (ctx) => ctx.stream(['text', {}]), /strings or bytes/],
  ])('the client sees the cut when a source %s', async ([, handler, error]) => {
    const app = makeApp().get('/', handler);
    await expect((await fetch((await serve(app)).url)).text()).rejects.toThrow();
    expect(takeErrors(app)).toEqual([expect.stringMatching(error)]);
  });

  test.for([
    ['fails at once', (ctx) => ctx.stream(createReadStream('/no/such/file')), /ENOENT/],
    ['gives objects', (ctx) => ctx.stream([{}]), /strings or bytes/],
    ['has none of its length', (ctx) => ctx.stream([], { length: 4 }), /after 0 of its declared 4/],
    ['is too long at once', (ctx) => ctx.stream(['abcde'], { length: 4 }), /longer than/],
  ])('the answer is a 500, which the after-middleware sees, when a source %s', async ([, handler, error]) => {
    const app = makeApp()
      .get('/', handler)
      .after((ctx) => ctx.setHeader('X-Saw', ctx.res.status));
    expect(await ask(await serve(app), '/')).toMatchObject({ status: 500, headers: { 'x-saw': '500' } });
    expect(takeErrors(app)).toEqual([expect.stringMatching(error)]);
  });

  test('an HTTP/1.0 client sees the cut as a reset', async () => {
    const cut = gate();
    const app = makeApp().get('/', async function* () {
      yield 'half';
      yield await cut.then(() => Promise.reject(new Error('disk')));
    });
    const client = await connect(await serve(app));
    await client.write('GET / HTTP/1.0\r\n\r\n').head();
    cut.open();
    await client.rest();
    expect([client.error?.code, takeErrors(app)]).toEqual(['ECONNRESET', ['disk']]);
  });

  test('a source that is replaced, or not needed for HEAD, is closed', async () => {
    const sources = [];
    const app = makeApp().get('/', () => sources[sources.push(Readable.from(['x'])) - 1]);
    app.after((ctx) => ctx.query.has('replace') && ctx.text('other'));
    const server = await serve(app);
    await ask(server, 'HEAD /');
    expect((await ask(server, '/?replace')).body).toBe('other');
    expect(sources.map(({ destroyed }) => destroyed)).toEqual([true, true]);
  });
});

test('headers too large to send become a 500', async () => {
  const app = makeApp().get('/', (ctx) => ctx.setHeader('X-Big', 'a'.repeat(600_000)) ?? 'x');
  expect((await ask(await serve(app), '/')).status).toBe(500);
  expect(takeErrors(app)).toHaveLength(1);
});
