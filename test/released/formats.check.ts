// Each release's own code writes a sample of every stored format, and today's build opens it.
import { describe, expect, onTestFinished, test } from 'vitest';
import { openEvents } from '../helpers/frames.js';
import { startRedis } from '../helpers/redis.js';
import { gate, serve } from '../helpers/server.js';
import { visitor } from '../helpers/visitor.js';
import { RELEASES } from './releases.js';
import { ROOT, sourceOf } from './stage.js';

const USER = { name: 'Zoë "Z" 🙂', roles: ['admin'], none: null };
const PASSWORD = 'cafe\u0301 \ufb01ve';

async function load(folder, extension) {
  const entries = ['.', 'middleware', 'password', 'redis'];
  return Object.assign(
    {},
    ...(await Promise.all(entries.map((name) => import(`${folder}/${name}/index.${extension}`)))),
  );
}

function closing(resource) {
  onTestFinished(() => resource.close());
  return resource;
}

/** Only the four methods that the first release asked of a store. */
function ownStore() {
  const records = new Map();
  return {
    get: (id) => records.get(id),
    create: (id, record) => void records.set(id, record),
    update: (id, record) => records.has(id) && !!records.set(id, record),
    delete: (id) => void records.delete(id),
  };
}

function loginApp({ App, sessions }, store, meanwhile = () => {}) {
  const session = sessions({ secret: 's'.repeat(32), store });
  return new App()
    .use(session)
    .get('/', async (ctx) => (await session.get(ctx)) ?? 'nobody')
    .get('/in', (ctx) => session.set(ctx, USER).then(() => 'in'))
    .get('/rotate', (ctx) => session.rotate(ctx).then(() => 'rotated'))
    .get('/out', async (ctx) => {
      await session.get(ctx);
      await meanwhile();
      return session.destroy(ctx).then(() => 'out');
    });
}

/** One browser, whose requests go to either app. */
function browser() {
  let target;
  const visit = visitor({ fetch: (...args) => target.fetch(...args) });
  return async (app, path) => {
    target = app;
    return (await visit(path)).body;
  };
}

const today = await load(`${ROOT}dist`, 'js');

describe.for(RELEASES)('written by $commit', async ({ commit, notesRotations }) => {
  const released = await load(`${sourceOf(commit)}/src`, 'ts');

  test.for([{}, { N: 16, r: 3, p: 2, length: 64 }])('a password hash with the costs %j verifies', async (costs) => {
    const hash = await released.hashPassword(PASSWORD, costs);
    expect(await today.verifyPassword(hash, PASSWORD)).toBe(true);
    expect(await today.verifyPassword(hash, 'another')).toBe(false);
    expect(today.needsRehash(hash, costs)).toBe(false);
  });

  test.for(['', 'grüße '.repeat(50_000)])('encrypted file %$ opens', async (text) => {
    const file = await released.encrypt(text, PASSWORD, { N: 1024 });
    expect((await today.decrypt(file, PASSWORD)).toString()).toBe(text);
    await expect(today.decrypt(file, 'another')).rejects.toMatchObject({ code: 'wrong-password' });
  });

  describe.for(["a program's own store", 'Redis'])('in %s', (place) => {
    async function stores(context) {
      if (place !== 'Redis') return Array(2).fill(ownStore());
      const { url } = await startRedis(context);
      return [released, today].map(({ redisStore }) => closing(redisStore({ url })));
    }

    test("a session's cookie and record open, rotate and end", async (context) => {
      const [before, after] = await stores(context);
      const [visit, app] = [browser(), loginApp(today, after)];
      await visit(loginApp(released, before), '/in');
      const answers = [];
      for (const path of ['/', '/rotate', '/', '/out', '/']) answers.push(await visit(app, path));
      expect(answers).toEqual([JSON.stringify(USER), 'rotated', JSON.stringify(USER), 'out', 'nobody']);
    });

    if (!notesRotations) return;
    test('a slow logout follows the note of a rotation', async (context) => {
      const [before, after] = await stores(context);
      const [old, hasRead, rotated] = [loginApp(released, before), gate(), gate()];
      const cookieOf = (response) => ({ headers: { cookie: response.headers.get('set-cookie').split(';')[0] } });
      const app = loginApp(today, after, () => hasRead.open() ?? rotated);
      const first = cookieOf(await old.fetch('/in'));
      const logout = app.fetch('/out', first);
      await hasRead;
      const second = cookieOf(await old.fetch('/rotate', first));
      const user = async () => (await app.fetch('/', second)).text();
      expect(await user()).toBe(JSON.stringify(USER));
      rotated.open();
      await logout;
      expect(await user()).toBe('nobody');
    });
  });

  test("a rate limit's count in Redis goes on", async (context) => {
    const { url } = await startRedis(context);
    const [old, app] = [released, today].map(({ App, rateLimit, redisRateLimitStore }) => {
      const store = closing(redisRateLimitStore({ url }));
      return new App().use(rateLimit({ limit: 3, window: 600_000, store, key: () => 'zoë' })).get('/', () => 'ok');
    });
    const statuses = [];
    for (const one of [old, old, app, app]) statuses.push((await one.fetch('/')).status);
    expect(statuses).toEqual([200, 200, 200, 429]);
  });

  test("a hub's log in Redis resumes from its ids, and takes more events", async (context) => {
    const { url } = await startRedis(context);
    const open = ({ Hub, redisBackend }) => closing(new Hub({ backend: redisBackend({ url }) }));
    const old = open(released);
    const seen = await old.publish('a', { data: 'seen' });
    await old.publish('other', { data: 'not ours' });
    const missed = [
      { id: await old.publish('a', { data: 'žluťoučký\nkůň' }), data: 'žluťoučký\nkůň' },
      { id: await old.publish('a', { event: 'user', data: USER }), event: 'user', data: JSON.stringify(USER) },
    ];
    await old.close();

    const hub = open(today);
    missed.push({ id: await hub.publish('a', { data: 'new' }), data: 'new' });
    const server = await serve(new today.App().get('/', (ctx) => ctx.sse((stream) => hub.subscribe('a', stream))));
    const client = await openEvents(server, '/', { 'Last-Event-ID': seen });
    expect([await client.next(), await client.next(), await client.next()]).toEqual(missed);
  });
});
