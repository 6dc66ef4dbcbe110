import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { csrf, memoryStore, sessions } from '../../src/middleware/index.js';
import { gate, makeApp } from '../helpers/server.js';
import { visitor } from '../helpers/visitor.js';

function site(options = {}) {
  const session = sessions({ secret: 'first secret', ...options });
  const app = makeApp()
    .use(session)
    .get('/plain', () => 'plain');
  app.get('/', async (ctx) => (await session.get(ctx))?.name ?? 'nobody');
  app.get('/set/:name', (ctx) => session.set(ctx, { name: ctx.params.name }).then(() => 'set'));
  for (const act of ['rotate', 'destroy']) app.get(`/${act}`, (ctx) => session[act](ctx).then(() => act));
  return { app, session };
}

const withCookie = async (app, sid) => (await app.fetch('/', { headers: { cookie: `sid=${sid}` } })).text();

test('a session starts at its first set, under a safe cookie', async () => {
  const { app } = site();
  const visit = visitor(app);
  expect(await visit('/')).toMatchObject({ body: 'nobody', cookies: [] });
  const { cookies, headers } = await visit('/set/Zoë');
  expect(cookies).toEqual([
    expect.stringMatching(/^sid=[\w-]{43}\.[\w-]{43}; Max-Age=2592000; Path=\/; HttpOnly; SameSite=Lax$/),
  ]);
  expect([headers.get('cache-control'), (await visit('/')).body, (await visitor(app)('/')).body]).toEqual([
    'private',
    'Zoë',
    'nobody',
  ]);
  expect((await visitor(app, 'https://a')('/set/a')).cookies[0]).toContain('; Secure');
});

test.for([
  ['/set/b', 'b'],
  ['/rotate', undefined],
  ['/destroy', undefined],
])('after another request to %s, a fresh read gives %s', async ([path, name]) => {
  const { app, session } = site();
  const visit = visitor(app);
  app.get('/long', async (ctx) => {
    const seen = [await session.get(ctx, { fresh: true })];
    await visit(path);
    seen.push(await session.get(ctx), await session.get(ctx, { fresh: true }), await session.get(ctx));
    return seen.map((one) => `${one?.name}`).join();
  });
  await visit('/set/a');
  expect((await visit('/long')).body).toBe(`a,a,${name},${name}`);
});

test('the store is not asked for a request that does not use it, nor for a forged id', async () => {
  const store = memoryStore();
  const get = vi.spyOn(store, 'get');
  const { app } = site({ store });
  const visit = visitor(app);
  await visit('/set/a');
  await visit('/plain');
  expect([await withCookie(app, `${visit.jar.get('sid').slice(0, 44)}${'A'.repeat(43)}`), get.mock.calls]).toEqual([
    'nobody',
    [],
  ]);
});

test.for(['rotate', 'destroy'])('after %s the old id is worthless, and is never taken up again', async (act) => {
  const { app } = site();
  const visit = visitor(app);
  await visit('/set/a');
  const old = visit.jar.get('sid');
  await visit(`/${act}`);
  expect((await visit('/')).body).toBe(act === 'rotate' ? 'a' : 'nobody');
  visit.jar.set('sid', old);
  await visit('/set/b');
  expect(await withCookie(app, old)).toBe('nobody');
});

test('a slow request cannot bring back a session that has logged out', async () => {
  const { app, session } = site();
  const [loaded, loggedOut] = [gate(), gate()];
  app.get('/slow', async (ctx) => {
    loaded.open(await session.get(ctx));
    await loggedOut;
    await session.set(ctx, { name: 'zombie' });
    await session.rotate(ctx);
    return '';
  });
  const visit = visitor(app);
  await visit('/set/a');
  const [old, slow] = [visit.jar.get('sid'), visit('/slow')];
  await loaded.then(() => visit('/destroy')).then(loggedOut.open);
  expect([(await slow).cookies, await withCookie(app, old)]).toEqual([[], 'nobody']);
});

test('a session ends when idle, and at its absolute limit however busy', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const visit = visitor(site({ idleTimeout: 100, absoluteTimeout: 250 }).app);
  const after = (ms) => vi.advanceTimersByTime(ms) && visit('/').then(({ body }) => body);
  await visit('/set/a');
  expect(await after(101)).toBe('nobody');
  await visit('/set/b');
  expect([await after(90), await after(90), await after(90)]).toEqual(['b', 'b', 'nobody']);
});

test('a cookie under an old secret is accepted and signed anew', async () => {
  const store = memoryStore();
  const first = visitor(site({ store }).app);
  await first('/set/a');
  const second = visitor(site({ store, secret: ['new secret', 'first secret'] }).app);
  second.jar.set('sid', first.jar.get('sid'));
  expect((await second('/')).body).toBe('a');
  const { app } = site({ store, secret: 'new secret' });
  expect([await withCookie(app, second.jar.get('sid')), await withCookie(app, first.jar.get('sid'))]).toEqual([
    'a',
    'nobody',
  ]);
  expect(() => sessions({ secret: undefined })).toThrow('secret is missing');
});

test('a cookie and a record of format 1 keep opening', async () => {
  const store = memoryStore();
  const id = 'A'.repeat(43);
  store.create(id, '{"v":1,"created":1797811200000,"data":{"name":"kept"}}', 60_000);
  const { app } = site({ store, absoluteTimeout: 36_500 * 86_400_000 });
  expect(await withCookie(app, `${id}.WQnvlGOvYfdw8TBYpR0uBwcgFpCtCif_Pae6AYZ9fqg`)).toBe('kept');
});

test('the memory store is bounded in sessions and in bytes', () => {
  for (const store of [memoryStore({ maxSessions: 3 }), memoryStore({ maxBytes: 35 })]) {
    for (const id of 'abc') store.create(id, 'ten bytes.', 60_000);
    store.get('a', 60_000);
    store.create('d', 'ten bytes.', 60_000);
    expect([...'abcd'].filter((id) => store.get(id, 60_000))).toEqual(['a', 'c', 'd']);
  }
});

describe('csrf', () => {
  function protectedSite(origin) {
    const protection = csrf({ origins: ['https://friend.test'] });
    const app = makeApp()
      .use(protection)
      .get('/', (ctx) => ctx.html(protection.field(ctx)));
    app.post('/', async (ctx) => `got ${(await ctx.req.form()).get('note')}`);
    return { app, visit: visitor(app, origin) };
  }
  const post = (visit, fields, headers) => visit('/', { method: 'POST', headers, body: new URLSearchParams(fields) });

  test.for([
    [{ 'sec-fetch-site': 'same-origin' }, 200],
    [{ 'sec-fetch-site': 'none' }, 200],
    [{ 'sec-fetch-site': 'same-site', origin: 'https://sub.shop.test' }, 403],
    [{ 'sec-fetch-site': 'cross-site', origin: 'https://shop.test' }, 403],
    [{ 'sec-fetch-site': 'cross-site', origin: 'https://friend.test' }, 200],
    [{ origin: 'https://shop.test' }, 200],
    [{ origin: 'http://shop.test' }, 403],
    [{ origin: 'https://shop.test.evil.test' }, 403],
    [{ origin: 'null' }, 403],
    [{}, 403],
  ])('%j gets %i', async ([headers, status]) => {
    expect((await post(protectedSite('https://shop.test').visit, {}, headers)).status).toBe(status);
  });

  test("without those headers, a token counts with its own visitor's cookie only", async () => {
    const { app, visit } = protectedSite();
    const [, token] = /^<input type="hidden" name="_csrf" value="(.+)">$/.exec((await visit('/')).body);
    expect((await post(visit, { _csrf: token, note: 'hi' })).body).toBe('got hi');
    expect((await post(visit, {}, { 'x-csrf-token': token })).status).toBe(200);
    expect((await post(visit, { _csrf: token }, { origin: 'http://evil.test' })).status).toBe(403);
    const other = visitor(app);
    await other('/');
    expect((await post(other, { _csrf: token })).status).toBe(403);
    const madeUp = 'a'.repeat(22);
    expect((await post(other, { _csrf: madeUp }, { cookie: `csrf=${madeUp}` })).status).toBe(403);
  });
});
