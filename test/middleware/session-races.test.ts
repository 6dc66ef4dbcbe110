import { createHash } from 'node:crypto';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { memoryStore, sessions, timeout } from '../../src/middleware/index.js';
import { gate, takeErrors } from '../helpers/server.js';
import { cookieOf, loginSite, plain, wrapped } from '../helpers/sessions.js';

const never = () => new Promise(() => {});

/** It keeps other ids and other text than it is given, so our optional methods must not go round it. */
function disguised(inner = memoryStore()) {
  return {
    ...inner,
    get: (id, ttl) => inner.get(`x${id}`, ttl)?.slice(1),
    create: (id, record, ttl) => inner.create(`x${id}`, `x${record}`, ttl),
    update: (id, record, ttl) => inner.update(`x${id}`, `x${record}`, ttl),
    delete: (id) => inner.delete(`x${id}`),
  };
}

const STORES = {
  'the memory store': memoryStore,
  'an async store': () => wrapped(memoryStore(), async (call) => call()),
  'a store without the optional methods': () => plain(memoryStore()),
  'a spread with its own get': (inner = memoryStore()) => ({ ...inner, get: async (...args) => inner.get(...args) }),
  'a spread with its own writes': disguised,
  'a store whose methods were replaced': (inner = memoryStore()) => Object.assign(inner, disguised({ ...inner })),
};

/** A request that does `first`, waits for `meanwhile`, and then does `last`. Gives its cookie. */
async function overtaken({ send }, cookie, meanwhile, last, first = 'get') {
  const response = await send(cookie, async (ctx, session) => {
    await session[first](ctx);
    await meanwhile();
    for (const name of last) await session[name](ctx, 'slow');
    return 'done';
  });
  expect(response.status).toBe(200);
  return cookieOf(response);
}

describe.for(Object.keys(STORES))('in %s', (name) => {
  async function loggedIn(options) {
    const store = STORES[name]();
    const cookie = await loginSite({ store }).call(undefined, 'set', 'ada');
    const site = loginSite({ store, ...options });
    return { ...site, site, cookie };
  }

  describe.for(['set', 'rotate', 'rotate set', 'set rotate', 'set set', 'rotate rotate set'])('a slow %s', (steps) => {
    test.for(['destroy', 'rotate'])('changes nothing after a %s', async (act) => {
      const { site, cookie, call, who } = await loggedIn();
      let newer;
      const given = await overtaken(site, cookie, async () => (newer = await call(cookie, act)), steps.split(' '));
      expect([given, await who(cookie), await who(newer)]).toEqual([
        undefined,
        'nobody',
        act === 'rotate' ? 'ada' : 'nobody',
      ]);
    });
  });

  test('a slow rotate moves the newest value', async () => {
    const { site, cookie, call, who } = await loggedIn();
    expect(await who(await overtaken(site, cookie, () => call(cookie, 'set', 'bo'), ['rotate']))).toBe('bo');
  });

  test('of rotations at once, one gives an id', async () => {
    const { cookie, call, who } = await loggedIn();
    const given = (await Promise.all([1, 2, 3].map(() => call(cookie, 'rotate')))).filter(Boolean);
    expect(await Promise.all([cookie, ...given].map(who))).toEqual(['nobody', 'ada']);
  });

  test.for(['slow', 'new'])('a %s destroy ends the login by an id two rotations old', async (kind) => {
    const { site, cookie, call, who } = await loggedIn();
    let newest;
    const rotate = async () => (newest = await call(await call(cookie, 'rotate'), 'rotate'));
    if (kind === 'slow') await overtaken(site, cookie, rotate, ['destroy']);
    else await rotate().then(() => call(cookie, 'destroy'));
    expect([newest.length, await who(newest)]).toEqual([91, 'nobody']);
  });

  test('a set after its own destroy starts another session', async () => {
    const { site, cookie, who } = await loggedIn();
    const given = await overtaken(site, cookie, () => {}, ['set'], 'destroy');
    expect([await who(cookie), await who(given)]).toEqual(['nobody', 'slow']);
  });

  test.for([
    ['get', 'rotate'],
    ['get', 'destroy'],
    ['rotate', 'destroy'],
  ])('a slow %s sends no id that a %s has ended', async ([first, act]) => {
    const { site, cookie, call } = await loggedIn({ secret: ['a new secret', 'a secret'] });
    expect(await overtaken(site, cookie, () => call(cookie, act), [], first)).toBe(undefined);
  });
});

describe.for([
  ['with', (store) => store, 3],
  ['without', plain, 7],
])('%s the optional methods', ([, shape, calls]) => {
  /** The store call of this index, counted from the start of a rotation, goes through `trouble`. */
  async function troubled(index, trouble, setUp) {
    const store = shape(memoryStore());
    const judge = loginSite({ store });
    let left = Number.POSITIVE_INFINITY;
    const site = loginSite({ store: wrapped(store, (call) => (left-- === 0 ? trouble(call) : call())) }, setUp);
    const rotate = async (ctx, session) => {
      await session.get(ctx);
      left = index;
      await session.rotate(ctx);
    };
    return { ...site, judge, rotate, cookie: await judge.call(undefined, 'set', 'ada') };
  }
  const indexes = [...Array(calls).keys()];

  test.for(indexes)('a timeout in call %i of a rotation keeps the login', async (index) => {
    const [resumed, finished] = [gate(), gate()];
    const { app, send, judge, rotate, cookie } = await troubled(
      index,
      (call) => resumed.then(call),
      (app, session) => app.use(timeout(10)).use(session),
    );
    const response = await send(cookie, (ctx, session) => rotate(ctx, session).finally(finished.open));
    const kept = cookieOf(response) ?? cookie;
    expect([response.status, await judge.who(kept)]).toEqual([503, 'ada']);
    resumed.open();
    await finished;
    expect([await judge.who(kept), await judge.who(cookie)]).toEqual(['ada', kept === cookie ? 'ada' : 'nobody']);
    takeErrors(app);
  });

  test.for(indexes)('after a failure in call %i of a rotation, no login lands under the old id', async (index) => {
    const { app, send, judge, rotate, cookie } = await troubled(index, () => Promise.reject(new Error('away')));
    const response = await send(cookie, async (ctx, session) => {
      await rotate(ctx, session).catch(() => {});
      await session.set(ctx, 'admin');
    });
    expect([response.status, cookieOf(response), takeErrors(app)]).toEqual([500, undefined, ['away']]);
    // The last call without the optional methods comes when the old id has gone.
    expect(await judge.who(cookie)).toBe(index === 6 ? 'nobody' : 'ada');
  });
});

test('two processes that rotate at once get one id, without the optional methods too', async () => {
  const store = plain(memoryStore());
  const cookie = await loginSite({ store }).call(undefined, 'set', 'ada');
  const processes = [];
  for (const _ of [1, 2]) {
    vi.resetModules();
    const { SessionRecords } = await import('../../src/middleware/session-records.js');
    processes.push(new SessionRecords(store, 60_000, 60_000));
  }
  const moved = await Promise.all(processes.map((records) => records.rotate(cookie.slice(4, 47), () => {})));
  expect(moved.filter(Boolean)).toHaveLength(1);
});

test('a note of format 1 keeps opening, and a circle of them is an error', async () => {
  const store = plain(memoryStore());
  const { app, call, who } = loginSite({ store });
  const [old, next] = [await call(undefined, 'set', 'ada'), await call(undefined, 'set', 'ada')];
  const note = (from, to) => {
    const id = createHash('sha256')
      .update(`rotated:${from.slice(4, 47)}`)
      .digest('base64url');
    store.create(id, `{"v":1,"created":1797811200000,"data":{"next":"${to.slice(4, 47)}"}}`, 60_000);
  };
  note(old, next);
  await call(old, 'destroy');
  expect(await who(next)).toBe('nobody');
  note(next, old);
  await call(old, 'destroy');
  expect(takeErrors(app)).toEqual([expect.stringContaining('over 1000 rotations old')]);
});

test.for([1, 2])('rotations push nobody out of a full store of %i', async (maxSessions) => {
  const { call, who } = loginSite({ store: memoryStore({ maxSessions }) });
  const cookies = [];
  while (cookies.length < maxSessions) cookies.push(await call(undefined, 'set', 'ada'));
  cookies[0] = await call(await call(cookies[0], 'rotate'), 'rotate');
  expect(await Promise.all(cookies.map(who))).toEqual(cookies.map(() => 'ada'));
});

test('a rotation for a client that has left keeps its id', async () => {
  const { send, call, who } = loginSite();
  const [cookie, client, finished] = [await call(undefined, 'set', 'ada'), new AbortController(), gate()];
  const handler = async (ctx, session) => {
    await new Promise((resolve) => client.abort(ctx.signal.addEventListener('abort', resolve)));
    await session.rotate(ctx).finally(finished.open);
  };
  await Promise.all([send(cookie, handler, { signal: client.signal }).catch(() => {}), finished]);
  expect(await who(cookie)).toBe('ada');
});

test.for([
  ['a read that nobody awaits', 0, (ctx, session) => void session.get(ctx)],
  ['the check of a cookie that is signed anew', 1, (ctx, session) => session.get(ctx)],
])('a response does not wait for ever for %s', async ([, answered, use]) => {
  const store = memoryStore();
  const cookie = await loginSite({ store }).call(undefined, 'set', 'ada');
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  let left = answered;
  const get = (...args) => (left-- > 0 ? store.get(...args) : never());
  const { send } = loginSite({ secret: ['a new secret', 'a secret'], store: { ...store, get } });
  const response = send(cookie, async (ctx, session) => `${await use(ctx, session)}`);
  await vi.waitFor(() => expect(left).toBe(-1));
  await vi.advanceTimersByTimeAsync(1000);
  expect([(await response).status, cookieOf(await response)]).toEqual([200, undefined]);
});

test('two sessions() keep their cookies apart, and one that is used twice sends one', async () => {
  const other = sessions({ secret: 'another', cookie: { name: 'sid2' } });
  const { send, call, who } = loginSite({}, (app, session) => app.use(session).use(other).use(session));
  const response = await send(await call(undefined, 'set', 'ada'), async (ctx, session) => {
    await other.set(ctx, 'cart');
    await Promise.all([session.rotate(ctx), other.rotate(ctx), session.rotate(ctx)]);
    return 'done';
  });
  const cookies = response.headers.getSetCookie().map((line) => line.split(';')[0]);
  expect([cookies.map((one) => one.split('=')[0]).sort(), response.headers.get('vary')]).toEqual([
    ['sid', 'sid2'],
    'Cookie',
  ]);
  const both = cookies.join('; ');
  await send(both, (ctx) => other.destroy(ctx).then(() => 'done'));
  expect(await who(both)).toBe('ada');
});

describe('a generator', () => {
  test('logs in before its first chunk, though the head does not wait for that chunk', async () => {
    const store = memoryStore();
    const waited = gate();
    const { send, who } = loginSite({ store: wrapped(store, (call) => waited.then(call)) }, (app, session) =>
      app.after(() => void setImmediate(waited.open)).use(session),
    );
    const old = await loginSite({ store }).call(undefined, 'set', 'guest');
    const response = await send(old, async function* (ctx, session) {
      await session.get(ctx);
      await session.rotate(ctx);
      await session.set(ctx, 'ada');
      yield 'in';
    });
    expect([await response.text(), await who(cookieOf(response)), await who(old)]).toEqual(['in', 'ada', 'nobody']);
  });

  test('that uses its session after the head is private, and cannot rotate the login away', async () => {
    const { send, call, who } = loginSite();
    const [cookie, sent] = [await call(undefined, 'set', 'ada'), gate()];
    const response = await send(cookie, async function* (ctx, session) {
      yield '';
      await sent;
      yield await session.rotate(ctx).catch((error) => error.message);
      yield await session.get(ctx);
    });
    sent.open();
    expect(await response.text()).toMatch(/once the response has goneada$/);
    const { headers } = response;
    expect([headers.get('cache-control'), headers.get('vary'), await who(cookie)]).toEqual([
      'private',
      'Cookie',
      'ada',
    ]);
  });
});
