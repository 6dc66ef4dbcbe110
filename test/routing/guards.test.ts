// Guards fail closed.
import { runInNewContext } from 'node:vm';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { App, HttpError } from '../../src/index.js';
import { basicAuth, bearerAuth, cors, derive } from '../../src/middleware/index.js';
import { ask } from '../helpers/client.js';
import { makeApp, serve, sleep, takeErrors, tempFolder, textOf, until } from '../helpers/server.js';

describe('parameters', () => {
  test("each kind of middleware reads its own names over the route's, also after an await", async () => {
    const seen = [];
    const note = (who) => async (ctx) => void seen.push([who, await sleep(1).then(() => ctx.params)]);
    const around = async (ctx, next) => [await note('in')(ctx), await next(), await note('out')(ctx)];
    const app = makeApp().use('/:org/:kind', {
      before: note('before'),
      around,
      after: note('after'),
      finish: note('finish'),
    });
    app.use('/:org', note('same')).after(note('plain'));
    app.get('/:owner/files/:org', (ctx) => note('handler')(ctx).then(() => 'ok'));
    await app.fetch('/a%2Fb/files/c');
    await until(() => seen.length === 8);
    const [route, own] = [
      { owner: 'a/b', org: 'c' },
      { owner: 'a/b', org: 'a/b', kind: 'files' },
    ];
    expect(Object.fromEntries(seen)).toEqual({
      ...{ in: own, before: own, out: own, after: own, finish: own },
      ...{ same: { owner: 'a/b', org: 'a/b' }, handler: route, plain: route },
    });
  });

  test('what a middleware answers with can still read its names', async () => {
    const app = makeApp().use('/rooms/:room', (ctx) =>
      ctx.sse(function* () {
        yield ctx.params.room;
      }),
    );
    expect(await textOf(app.fetch('/rooms/7'))).toBe('200 data: 7\n\n');
  });

  test('a guard that names a file is asked about the original of a compressed sibling', async () => {
    const root = tempFolder({ 'secret.txt': 's', 'secret.txt.gz': 's', 'open.tar.gz': 'o' });
    const app = makeApp().use('/:name', ({ params }) => !['secret.txt', 'open.tar'].includes(params.name));
    app.static('/', root);
    const statuses = ['/secret.txt.gz', '/open.tar.gz'].map(async (path) => (await app.fetch(path)).status);
    expect(await Promise.all(statuses)).toEqual([403, 200]);
  });
});

test.for(['/a/%zz', '/a/%ff', '/a/%00', 'http://u@h/a', 'CONNECT /a/%zz'])(
  '%s is a 400 before any middleware could answer it',
  async (target) => {
    const app = makeApp().use((ctx) => ctx.text('answered'));
    app.around((ctx) => ctx.text('answered')).after((ctx) => ctx.setHeader('X-After', 'yes'));
    const { status, body } = await ask(await serve(app), target);
    expect([status, body.includes('answered')]).toEqual([400, false]);
  },
);

describe("another router's spelling", () => {
  const FOREIGN = ['/a*', '/a/*', '/a/**', '/a*b', '/*.js', '/a/:id?', '/ab?c', '/a/{id}', '/a/{id}.json', '/a{/:id}'];
  FOREIGN.push(
    '/(a|b)',
    '/a|b',
    '/a/(.*)',
    '/a/:id(\\d+)',
    '/a/(\\d+)',
    '/a/[0-9]+',
    '/a/[id]',
    '/a/<int:id>',
    '/admin$',
  );
  FOREIGN.push('/@:user', '/from-:a', '/file.:ext', '/:a-:b', '/a/:rest+', '/a/:rest*', '/~:user', '/a/(:id)');

  test.for(FOREIGN)('%s throws wherever a path is taken, and names ours', (path) => {
    const ways = [
      (app) => app.use(path, () => false),
      (app) => app.get(path, () => ''),
      (app) => app.mount(path, new App()),
      (app) => app.static(path, '.'),
    ];
    for (const add of ways) expect(() => add(new App())).toThrow(/":(name|id)/);
  });

  test.for([[/^\/admin/], [['/a', '/b']]])('%s as the path of a middleware throws', ([path]) => {
    expect(() => new App().use(path, () => false)).toThrow('which is a string');
  });

  test.for(['/jobs:cancel', '/12:30', '/std::vec', '/Foo_(bar)', '/c++', '/$metadata', '/@me', '/a%2Ab', '/a%7Bb'])(
    '%s is text',
    async (path) => expect(await textOf(new App().get(path, () => 'ok').fetch(path))).toBe('200 ok'),
  );
});

describe('a returned Error is a thrown one', () => {
  const ERRORS = [
    [() => new HttpError(402), 402],
    [async () => new HttpError(402), 402],
    [() => new RangeError('secret'), 500],
    [() => runInNewContext('new Error("secret")'), 500],
  ];
  const ok = () => 'secret';
  const PLACES = {
    handler: (app, give) => app.get('/', give),
    'handler that has responded': (app, give) => app.get('/', (ctx) => ctx.text('secret') && give()),
    'handler with a response schema': (app, give) => app.get('/', { response: z.looseObject({}) }, give),
    'mounted handler': (app, give) => app.mount('/', give),
    before: (app, give) => app.use(give).get('/', ok),
    around: (app, give) => app.around(give).get('/', ok),
    after: (app, give) => app.after(give).get('/', ok),
    onError: (app, give) => app.onError(give).get('/', () => new HttpError(418)),
    onNotFound: (app, give) => app.onNotFound(give),
    derive: (app, give) => app.use(derive(give)).get('/', ok),
    'verify of bearerAuth': (app, give) => app.use(bearerAuth({ verify: give })).get('/', ok),
    'authenticate of a service': (app, give) =>
      app.register({ authenticate: give, index: ok }, { requiresAuth: true, routes: { index: { auth: true } } }),
    'before of a service': (app, give) =>
      app.register({ index: ok }, { routes: { index: { before: { user: give } } } }),
    'method with an after': (app, give) => app.register({ index: give }, { routes: { index: { after: ok } } }),
  };
  test.for(Object.keys(PLACES))('from a %s', async (place) => {
    for (const [give, status] of ERRORS) {
      const app = PLACES[place](makeApp(), give);
      const answer = await textOf(app.fetch('/', { headers: { authorization: 'Bearer a' } }));
      expect([answer.slice(0, 3), answer.includes('secret')]).toEqual([`${status}`, false]);
      expect(takeErrors(app)).toEqual(status === 500 ? [expect.stringContaining('secret')] : []);
    }
  });
});

describe('a preflight', () => {
  const origin = 'https://app.example';
  const rules = () => cors({ origins: [origin] });
  const ok = () => 'ok';
  const guard = basicAuth({ users: { a: 'b' } });
  const writer = () => new App().use(rules()).put('/items/:id', ok);
  const APPS = {
    "a route's": () => new App().put('/items/:id', { use: rules() }, ok),
    "a route's, behind guards": () => new App().use(guard).put('/items/:id', { use: [guard, rules()] }, ok),
    "a route's, beside a catch-all": () => new App().all('/:rest...', ok).put('/items/:id', { use: rules() }, ok),
    "a route's, beside an OPTIONS route": () =>
      new App().options('/items/:id', ok).put('/items/:id', { use: rules() }, ok),
    "the app's, where the route's refuse": () =>
      new App().use(rules()).put('/items/:id', { use: cors({ origins: ['https://b.example'] }) }, ok),
    "one method's": () => new App().use('/items', rules(), { methods: ['PUT'] }).put('/items/:id', ok),
    "the second controller's": () => new App().mount('/', new App().get('/items/:id', ok)).mount('/', writer()),
    "a controller's, beside its parent's route": () => new App().all('/items/:id', ok).mount('/', writer()),
  };
  const preflight = async (app, method, from = origin) => {
    const headers = { origin: from, 'access-control-request-method': method };
    const response = await app.fetch('/items/1', { method: 'OPTIONS', headers });
    return [response.ok, response.headers.get('access-control-allow-origin')];
  };

  test.for(Object.keys(APPS))('meets the rules that are %s', async (name) => {
    expect(await preflight(APPS[name](), 'PUT')).toEqual([true, origin]);
    expect((await preflight(APPS[name](), 'PUT', 'https://other.example'))[1]).toBe(null);
  });

  test("meets no other route's rules", async () => {
    const app = APPS["a route's"]().delete('/items/:id', ok);
    expect(await preflight(app, 'DELETE')).toEqual([true, null]);
  });
});

describe('derive', () => {
  test('gives its value to what follows, and refuses by responding', async () => {
    const user = derive(async (ctx) => (ctx.query.get('sid') ? { name: ctx.params.team } : ctx.redirect('/login')));
    const app = makeApp().use('/:team/me', user);
    app.get('/:id/me', (ctx) => user.get(ctx).name);
    expect([await textOf(app.fetch('/red/me?sid=1')), await textOf(app.fetch('/red/me'))]).toEqual(['200 red', '302 ']);
  });

  test.for([false, undefined, null, 0])('%s is a value', async (value) => {
    const flag = derive(() => value);
    const app = makeApp().get('/', { use: flag }, (ctx) => `${flag.get(ctx)}`);
    expect(await textOf(app.fetch('/'))).toBe(`200 ${value}`);
  });

  test('get() throws where it has not run, or has refused', async () => {
    const user = derive(() => new Response('no', { status: 401 }));
    const app = makeApp().use('/me', user).after('/me', user.get).get('/other', user.get);
    expect([(await app.fetch('/other')).status, (await app.fetch('/me')).status]).toEqual([500, 500]);
    expect(takeErrors(app)).toEqual([expect.stringContaining('GET /other'), expect.stringContaining('GET /me')]);
  });
});

describe('errorDisplay', () => {
  const mayPass = (ctx) => ctx.req.header('x-key') === 'right';
  const body = z.object({ text: z.string() });
  const service = () => ({ getInbox: () => 'private', postMessage: () => 'sent' });
  const routes = (page = {}, form = {}) => ({
    getInbox: page,
    postMessage: { body, errorDisplay: 'getInbox', ...form },
  });
  const withRoles = (page, form) => {
    const authenticate = (ctx) => ({ isOwner: mayPass(ctx) });
    return new App().register({ ...service(), authenticate }, { requiresAuth: true, routes: routes(page, form) });
  };
  const APPS = {
    'its use': () => new App().register(service(), { routes: routes({ use: mayPass }) }),
    'an around in its use': () => {
      const around = (ctx, next) => mayPass(ctx) && next();
      return new App().register(service(), { routes: routes({ use: { around } }) });
    },
    'a guard on its path': () => new App().use('/inbox', mayPass).register(service(), { routes: routes() }),
    "a parent's guard on GET": () =>
      new App().use(mayPass, { methods: ['GET'] }).mount('/', new App().register(service(), { routes: routes() })),
    'a guard that reads a parameter': () =>
      new App()
        .use('/:page', (ctx) => ctx.params.page !== 'inbox' || mayPass(ctx))
        .register(service(), { routes: routes() }),
    'its role': () => withRoles({ auth: 'owner' }, { auth: false }),
    "the form's own role": () => withRoles({ auth: true }, { auth: 'owner' }),
    'the guard of the route that shares its function': () => {
      const { getInbox, postMessage } = service();
      return new App()
        .get('/inbox', { use: mayPass }, getInbox)
        .post('/message', { body, errorDisplay: getInbox }, postMessage);
    },
  };

  test.for(Object.keys(APPS))('shows a page only to those who pass %s', async (name) => {
    const post = (key) => textOf(APPS[name]().fetch('/message', { method: 'POST', headers: { 'x-key': key } }));
    expect([await post('right'), await post('wrong')]).toEqual(['400 private', expect.stringMatching(/^403 \{/)]);
  });

  test('runs no guard again that the request has passed', async () => {
    const runs = [];
    const [everywhere, own] = [() => void runs.push('everywhere'), () => void runs.push('own')];
    const app = new App().use(everywhere).register(service(), { routes: routes({ use: own }, { use: own }) });
    expect([await textOf(app.fetch('/message', { method: 'POST' })), runs]).toEqual([
      '400 private',
      ['everywhere', 'own'],
    ]);
  });
});

test.for([
  [{ accept: 'text/html', 'sec-fetch-dest': 'document' }, 200],
  [{ accept: 'text/html', 'sec-fetch-dest': 'empty' }, 200],
  [{ accept: '*/*' }, 200],
  [{ accept: '*/*', 'sec-fetch-dest': 'empty' }, 404],
  [{ accept: '*/*', 'sec-fetch-dest': 'script' }, 404],
  [{ accept: 'application/json' }, 404],
])('the fallback answers %j with %i, and tells caches what decided it', async ([headers, status]) => {
  const app = makeApp().static('/', tempFolder({ 'index.html': 'page' }), { fallback: 'index.html' });
  const response = await app.fetch('/orders/7', { headers });
  expect([response.status, response.headers.get('vary')]).toEqual([status, 'Accept, Sec-Fetch-Dest']);
});
