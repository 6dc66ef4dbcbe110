// Whatever a handler does once middleware has answered in its place, and whoever is still at work on that answer.
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { HttpError } from '../../src/index.js';
import { memoryStore, sessions, timeout } from '../../src/middleware/index.js';
import { gate, makeApp, sleep, takeErrors } from '../helpers/server.js';

const DEEDS = {
  responds: (ctx) => ctx.json({ late: true }, 201),
  returns: () => ({ late: true }),
  'returns a Response': () => new Response('late', { status: 202, headers: { 'x-late': 'yes' } }),
  redirects: (ctx) => ctx.redirect('/late'),
  'sends a file': (ctx) => ctx.file(fileURLToPath(import.meta.url)),
  'finds nothing': (ctx) => ctx.notFound(),
  'sets headers': (ctx) => [ctx.setHeader('X-Late', 'yes'), ctx.setCookie('late', 'yes'), ctx.removeHeader('X-Early')],
  'sets ctx.res': (ctx) => Object.assign(ctx.res, { status: 200, body: 'late' }),
};

/** Each waits for the late handler, and then makes a change of its own, which must count. */
const AT_WORK = {
  'an after': (app, work) => app.use(timeout(10)).after(work),
  onError: (app, work) => app.use(timeout(10)).onError((ctx) => work(ctx)),
  'an outer around': (app, work) =>
    app.around((ctx, next) => next().catch((error) => work(ctx).then(() => error))).use(timeout(10)),
  'an after, behind two timeouts': (app, work) => app.use(timeout(5000)).use(timeout(10)).after(work),
  "an after, behind the application's own race": (app, work) =>
    app.around((_, next) => Promise.race([next(), sleep(10, new HttpError(503))])).after(work),
};

const rows = Object.keys(AT_WORK).flatMap((who) => Object.keys(DEEDS).map((deed) => [deed, who]));

test.for(rows)('a late handler that %s changes nothing while %s is at work', async ([deed, who]) => {
  const [answered, done] = [gate(), gate()];
  const app = makeApp().use((ctx) => ctx.setHeader('X-Early', 'yes'));
  AT_WORK[who](app, async (ctx) => {
    answered.open();
    await done.then(() => sleep(1));
    ctx.setHeader('X-Own', 'yes');
  });
  app.get('/', async (ctx) => {
    await answered;
    done.open();
    return DEEDS[deed](ctx);
  });
  const response = await app.fetch('/');
  expect([response.status, (await response.json()).title]).toEqual([503, 'Service Unavailable']);
  expect([...response.headers.keys()]).toEqual(['content-length', 'content-type', 'x-early', 'x-own']);
});

test('a guard that is late starts no handler, even while onError has the response empty', async () => {
  const [answering, ran] = [gate(), []];
  const app = makeApp()
    .use(timeout(10))
    .use(() => answering);
  app.onError(() => sleep(1, answering.open())).get('/', () => ran.push('handler'));
  expect([(await app.fetch('/')).status, ran]).toEqual([503, []]);
});

test("a late handler's failure is logged, but not that it heeded the signal", async () => {
  const finished = gate();
  const app = makeApp().use(timeout(10));
  app.get('/fails', () => sleep(30).then(() => new Error('late')));
  app.get('/heeds', { use: { finish: finished.open } }, (ctx) => sleep(60).then(() => ctx.signal.throwIfAborted()));
  await Promise.all([app.fetch('/fails'), app.fetch('/heeds'), finished]);
  expect(takeErrors(app)).toEqual(['late']);
});

test('the 503 waits for no session store', async () => {
  const session = sessions({ secret: 's', store: { ...memoryStore(), create: () => new Promise(() => {}) } });
  const app = makeApp().use(timeout(10)).use(session);
  expect((await app.get('/', (ctx) => session.set(ctx, {})).fetch('/')).status).toBe(503);
});
