// Paths that Node middleware reads otherwise than our guards do, and slips in adding it.
import cors from 'cors';
import express from 'express';
import helmet from 'helmet';
import { expect, onTestFinished, test, vi } from 'vitest';
import { fromNode } from '../../../src/node/index.js';
import { makeApp, takeErrors, tempFolder, textOf } from '../../helpers/server.js';
import { WAYS } from './clients.js';

const deny = () => false;
const hidden = (app) => (req, res, next) => app(req, res, next);
const later = (_req, _res, next) => setImmediate(next);
const statuses = (app, paths) => Promise.all(paths.map(async (path) => (await app.fetch(path)).status));
const files = () =>
  express.static(tempFolder({ 'private/s.txt': 'secret', 'home/you/s.txt': 'secret', 'open.txt': 'open' }));

const PLACES = [
  ['use', (app, it) => app.use(it)],
  [
    'use before a route',
    (app, it) =>
      app
        .use(it)
        .all('/:a', (ctx) => ctx.notFound())
        .all('/:a/:b', (ctx) => ctx.notFound()),
  ],
  ['use before other middleware', (app, it) => app.use(it).use(() => {})],
  ['a rest route', (app, it) => app.all('/:rest...', it)],
  ['onNotFound', (app, it) => app.onNotFound(it)],
  ['a handler that calls it', (app, it) => app.onNotFound((ctx) => it(ctx))],
];

test.for(PLACES.flatMap(([place, add]) => WAYS.map((way) => ({ ...way, place, add }))))(
  'as $place over $name, no guarded file is served',
  async ({ add, open }) => {
    const app = makeApp()
      .use('/private', deny)
      .use('/home/:user', (ctx) => ctx.params.user === 'me');
    const { ask } = await open(add(app, fromNode(files())));
    for (const path of ['/private%2Fs.txt', '/x/..%2Fprivate/s.txt', '/home/me/..%2Fyou/s.txt', '/home%2fyou/s.txt']) {
      const { status, headers, body } = await ask(path);
      expect([status, headers.etag, body], path).toEqual([404, undefined, expect.not.stringContaining('secret')]);
    }
    expect((await ask('/open.txt')).body).toBe('open');
  },
);

test.for(PLACES)("as %s, Express's handlers do not run past a guard", async ([, add]) => {
  for (const wrap of [(app) => app, hidden]) {
    const handler = vi.fn((_, res) => res.send('ran'));
    const legacy = express().use(later, express.Router().all('/:any/x', handler));
    const app = add(makeApp().use('/private', deny), fromNode(wrap(legacy)));
    expect(await statuses(app, ['/PRIVATE/x', '/private/x', '/open/x'])).toEqual([404, 403, 200]);
    expect([await textOf(app.fetch('/open/x')), handler.mock.calls.length]).toEqual(['200 ran', 2]);
  }
});

test('nor does what an Express app has mounted there', async () => {
  const handler = vi.fn((_, res) => res.end());
  const app = makeApp()
    .use('/admin', deny)
    .use(fromNode(express().use('/admin', handler)));
  expect(
    await statuses(
      app.get('/:user', () => 'ours'),
      ['/Admin', '/ada'],
    ),
  ).toEqual([404, 200]);
  expect(handler).not.toHaveBeenCalled();
});

test.for([
  ['bare', (it) => it],
  ['in an app', (it) => express().use(it).get('/other', deny)],
  ['in a hidden app', (it) => hidden(express().use(it))],
])('middleware that passes such a path on still runs, and may refuse it: %s', async ([, wrap]) => {
  const guard = (req, res, next) => (req.headers.key ? next() : res.writeHead(401).end());
  const app = makeApp()
    .use('/admin', deny)
    .use(fromNode(wrap(cors())))
    .use(fromNode(wrap(guard)));
  app.get('/:user', (ctx) => ctx.params.user).onNotFound((ctx) => ctx.text('shell', 200));
  const answer = await app.fetch('/Admin', { headers: { key: '1' } });
  expect([answer.headers.get('access-control-allow-origin'), await textOf(answer)]).toEqual(['*', '200 Admin']);
  expect(await statuses(app, ['/Admin', '/Admin/x', '/ada'])).toEqual([404, 404, 401]);
});

test("a route's own guard holds beside a wider rest", async () => {
  const legacy = fromNode(files());
  const app = makeApp().get('/private/:rest...', { use: deny }, legacy).all('/:rest...', legacy);
  const paths = ['/private/s.txt', '/private%2Fs.txt', '/private/x%2F..%2Fs.txt', '/open.txt'];
  expect(await statuses(app, paths)).toEqual([403, 404, 404, 200]);
});

test('a rest gives %2F to Express, but no way out of its prefix', async () => {
  const legacy = fromNode(express().get('/pkg/:name', (req, res) => res.send(req.params.name)));
  const [all, some] = [makeApp().all('/:rest...', legacy), makeApp().all('/pkg/:rest...', legacy)];
  for (const app of [all, some]) expect(await textOf(app.fetch('/pkg/@a%2Fb'))).toBe('200 @a/b');
  expect([await statuses(all, ['/pkg/..%2Fb']), await statuses(some, ['/pkg/..%2Fb'])]).toEqual([[200], [404]]);
});

test('a bare Router is refused with the remedy', () => {
  expect(() => fromNode(express.Router())).toThrow('fromNode(express().use(router))');
});

test.for([cors, express.json, express])('a missing call is an error: %#', async (factory) => {
  const app = makeApp().use(fromNode(factory));
  expect((await app.fetch('/')).status).toBe(500);
  expect(app.logs[0].err.message).toContain('Is a call missing');
  takeErrors(app);
});

test.for([
  ['use', (app) => app.use(helmet()), 1],
  ["a route's use", (app) => app.get('/', { use: cors() }, deny), 1],
  ['a handler', (app) => app.all('/:rest...', express()), 1],
  ['onNotFound', (app) => app.onNotFound(express()), 1],
  ['mount', (app) => app.mount('/old', express()), 1],
  ['nothing of ours', (app) => app.use(fromNode(helmet())).mount('/', (_request, _env, _context) => {}), 0],
])('a missing fromNode gets a warning: %s', ([, add, count]) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  add(makeApp());
  expect(warn.mock.calls.map(([text]) => text)).toEqual(Array(count).fill(expect.stringContaining('fromNode(it)')));
});
