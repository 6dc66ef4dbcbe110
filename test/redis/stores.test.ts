import { join } from 'node:path';
import { expect, test } from 'vitest';
import { rateLimit, sessions } from '../../src/middleware/index.js';
import { redisRateLimitStore, redisStore } from '../../src/redis/index.js';
import { certificates } from '../helpers/certificates.js';
import { freePort } from '../helpers/processes.js';
import { startRedis } from '../helpers/redis.js';
import { opened } from '../helpers/redis-load.js';
import { makeApp, takeErrors, tempFolder, until } from '../helpers/server.js';
import { visitor } from '../helpers/visitor.js';

test('a session that one process starts is read and ended by another', async (context) => {
  const { url, cli } = await startRedis(context);
  const apps = [1, 2].map(() => {
    const session = sessions({ secret: 's'.repeat(32), store: opened(redisStore, { url }), idleTimeout: 60_000 });
    const app = makeApp().use(session);
    app.get('/in', (ctx) => session.set(ctx, { name: 'Zoë' }).then(() => 'in'));
    app.get('/out', (ctx) => session.destroy(ctx).then(() => 'out'));
    return app.get('/', async (ctx) => (await session.get(ctx)) ?? 'nobody');
  });
  const visit = visitor({ fetch: (...args) => apps.reverse()[0].fetch(...args) });
  await visit('/in');
  const key = `picoveb:v1:session:${visit.jar.get('sid').split('.')[0]}`;
  expect(JSON.parse(await cli('get', key))).toEqual({ v: 1, created: expect.any(Number), data: { name: 'Zoë' } });
  await cli('pexpire', key, 10_000);
  expect((await visit('/')).body).toBe('{"name":"Zoë"}');
  expect(Number(await cli('pttl', key))).toBeGreaterThan(10_000);
  await visit('/out');
  expect(await cli('dbsize')).toBe('0');
});

test('an update does not bring back a session that has ended', async (context) => {
  const store = opened(redisStore, { url: (await startRedis(context)).url });
  await store.create('id', 'one', 60_000);
  expect(await store.update('id', 'two', 60_000)).toBe(true);
  await store.delete('id');
  expect([await store.update('id', 'three', 60_000), await store.get('id', 1000)]).toEqual([false, null]);
});

test('processes count against one rate limit, which answers 503 while Redis is away', async (context) => {
  const redis = await startRedis(context);
  const apps = [1, 2].map(() => {
    const store = opened(redisRateLimitStore, { url: redis.url });
    return makeApp()
      .use(rateLimit({ limit: 5, store, name: 'api', key: () => 'client' }))
      .get('/', () => 'ok');
  });
  const status = async (i) => (await apps[i % 2].fetch('/')).status;
  const statuses = await Promise.all([0, 1, 2, 3, 4, 5, 6].map(status));
  expect(statuses.sort()).toEqual([200, 200, 200, 200, 200, 429, 429]);
  expect(Number(await redis.cli('pttl', 'picoveb:v1:rate:api:client'))).toBeGreaterThan(0);
  await redis.kill();
  expect(await status(0)).toBe(503);
  await redis.start();
  await until(async () => (await status(0)) === 200);
  takeErrors(apps[0]);
});

test('a password and a database number are used, and no error shows the password', async (context) => {
  const { port, call } = await startRedis(context, '--requirepass', 'p@ss/word');
  const at = (password, database) => opened(redisStore, { url: `redis://:${password}@127.0.0.1:${port}/${database}` });
  await at('p%40ss%2Fword', 3).create('id', 'record', 60_000);
  expect(await call(['dbsize'], { db: 3 })).toBe(1);
  const error = await at('hunter2', 0)
    .get('id', 1)
    .catch((caught) => caught);
  expect(error.message).toMatch(/WRONGPASS/);
  expect(JSON.stringify(error, Object.getOwnPropertyNames(error))).not.toMatch(/hunter2/);
  await expect(at('p%40ss%2Fword', 99).get('id', 1)).rejects.toThrow(/DB index/);
});

test.for(['connectTimeout=10000', 'stringNumbers=false', 'family=4'])(
  'a url with ?%s works as one without',
  async (query, context) => {
    const store = opened(redisRateLimitStore, { url: `${(await startRedis(context)).url}?${query}` });
    expect((await store.hit('key', 60_000)).count).toBe(1);
  },
);

test('rediss:// checks the certificate', async (context) => {
  const { ca, local } = certificates(context);
  const folder = tempFolder(local);
  const port = await freePort();
  const files = ['cert', 'key'].flatMap((name) => [`--tls-${name}-file`, join(folder, name)]);
  await startRedis(context, '--tls-port', port, '--tls-auth-clients', 'no', ...files);
  const url = `rediss://127.0.0.1:${port}`;
  expect(await opened(redisStore, { url, tls: { ca } }).get('id', 1)).toBe(null);
  await expect(opened(redisStore, { url }).get('id', 1)).rejects.toThrow(/certificate/);
});

test.for([undefined, '', 'localhost:6379', 'http://localhost'])('the url %j is refused at once', (url) => {
  expect(() => redisStore({ url })).toThrow(/redisStore\(\) needs a url such as redis:/);
});
