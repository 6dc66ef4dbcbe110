import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { App, Context, HttpError } from '../../src/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { gate, makeApp, serve, sleep, takeErrors, tempFolder, textOf, until } from '../helpers/server.js';

const note = (trail, name) => () => void trail.push(name);

test('a subclass keeps its state in plain fields, and each request has a Context of its own class', async () => {
  class Ctx extends Context {
    agent = this.req.header('user-agent');
    count = 0;
    constructor() {
      super();
      this.state = 'mine';
    }
  }
  class Shop extends App {
    routes = 'a field';
    logger = 'another';
    visits = 0;
    constructor() {
      super({ context: Ctx });
      this.use(function (ctx) {
        ctx.count += ++this.visits;
      });
      this.get('/', function (ctx) {
        return [this.routes, ctx.agent, ctx.count, ctx.state];
      });
    }
  }
  const server = await serve(new Shop());
  await ask(server, '/');
  expect((await ask(server, '/', { 'User-Agent': 'u' })).body).toBe('["a field","u",2,"mine"]');
});

test("a Context's failing constructor is a 500", async () => {
  const app = makeApp({
    context: class extends Context {
      user = JSON.parse('{');
    },
  }).get('/', () => 'ok');
  expect((await app.fetch('/')).status).toBe(500);
  expect(takeErrors(app)).toHaveLength(1);
});

test("the order is the parent's before, the child's, the handler, the child's after and the parent's", async () => {
  const trail = [];
  const child = makeApp().after(note(trail, 'child after')).use(note(trail, 'child'));
  child.get(
    '/x',
    { use: [note(trail, 'route'), { after: note(trail, 'route after') }] },
    () => `${trail.push('handler')}`,
  );
  const app = makeApp()
    .after(note(trail, 'after 1'))
    .mount('/c', child)
    .use(async () => note(trail, 'use 1')());
  app.around(async (_, next) => {
    trail.push('enter');
    await next();
    trail.push('leave');
  });
  await app.use({ before: note(trail, 'use 2'), after: note(trail, 'after 2') }).fetch('/c/x');
  expect(trail).toEqual([
    'use 1',
    'enter',
    'use 2',
    'child',
    'route',
    'handler',
    'leave',
    'route after',
    'child after',
    'after 1',
    'after 2',
  ]);
});

test.for([
  ['a response', (ctx) => void ctx.text('no', 401), '401 no'],
  ['a web Response', async () => new Response('no', { status: 402 }), '402 no'],
  ['false', async () => false, '403 {"title":"Forbidden","status":403}'],
  ['false after a response', (ctx) => ctx.text('no', 401) && false, '401 no'],
  ['no other value', () => 'ignored', '200 handler'],
])('the chain is stopped by %s', async ([, guard, expected]) => {
  const app = makeApp()
    .use(guard)
    .get('/', () => 'handler')
    .after((ctx) => ctx.setHeader('X-After', 'ran'));
  const response = await app.fetch('/');
  expect([await textOf(response), response.headers.get('x-after')]).toEqual([expected, 'ran']);
});

test("a guard covers the request's path, whatever answers it and however it is spelt", async () => {
  const app = makeApp()
    .use('/admin', () => false)
    .use('/users/:id/secret', () => false)
    .get('/:section/x', () => 'open');
  const server = await serve(app.get('/:rest...', () => 'open').static('/', tempFolder({ 'admin/f': 'file' })));
  const statuses = (targets) => Promise.all(targets.map(async (target) => (await ask(server, target)).status));
  const guarded = [
    '/admin',
    '/admin/x',
    '/admin/f',
    '//%61dmin//x/',
    '/a/../admin/f',
    'POST /admin/no',
    'GET http://h/admin/x',
    '/users/7/secret/a',
  ];
  expect(await statuses(guarded)).toEqual(guarded.map(() => 403));
  expect(await statuses(['/administrator/x', '/users/secret', '/admin%2Ff'])).toEqual([200, 200, 404]);
});

test('middleware can be limited to methods, and GET includes HEAD', async () => {
  const app = makeApp()
    .use('/', () => false, { methods: ['get'] })
    .all('/any', () => '')
    .get('/', () => '')
    .post('/', () => '');
  const cases = [
    ['GET', '/'],
    ['HEAD', '/'],
    ['POST', '/'],
    ['HEAD', '/any'],
    ['PUT', '/any'],
  ];
  const statuses = await Promise.all(cases.map(async ([method, path]) => (await app.fetch(path, { method })).status));
  expect(statuses).toEqual([403, 403, 200, 403, 200]);
});

describe('after', () => {
  test('it sees every response', async () => {
    const app = makeApp()
      .after((ctx) => ctx.setHeader('X-Seen', ctx.res.status))
      .static('/', tempFolder({ f: '', big: Buffer.alloc(99_999) }));
    app
      .get('/fail', () => Promise.reject(new HttpError(409)))
      .get('/sse', (ctx) => ctx.sse((stream) => stream.close()));
    const server = await serve(app);
    const targets = ['/nothing', '/fail', '/f', '/big', '/sse', 'PUT /fail', '/%'];
    const seen = await Promise.all(targets.map(async (target) => (await ask(server, target)).headers['x-seen']));
    expect(seen).toEqual(['404', '409', '200', '200', '200', '405', '400']);
  });

  test('a replacement takes nothing of the old body with it', async () => {
    const app = makeApp()
      .static('/', tempFolder({ 'big.css': Buffer.alloc(99_999) }))
      .get('/go', (ctx) => ctx.redirect('/'));
    const server = await serve(app.after((ctx) => ctx.json('first')).after((ctx) => void (ctx.res.body += '!')));
    for (const target of ['/big.css', '/go']) {
      const { status, headers, body } = await ask(server, target);
      expect([status, body, Object.keys(headers)]).toEqual([
        200,
        '"first"!',
        ['content-type', 'date', 'content-length'],
      ]);
    }
  });

  test('one that throws makes an error response, and the others still run', async () => {
    const app = makeApp()
      .get('/', () => 'ok')
      .after(async () => Promise.reject(new Error('late')));
    const response = await app.after((ctx) => ctx.setHeader('X-Seen', ctx.res.status)).fetch('/');
    expect([response.status, response.headers.get('x-seen'), takeErrors(app)]).toEqual([500, '500', ['late']]);
  });
});

describe('around', () => {
  const failing = () =>
    makeApp().get('/', () => {
      throw new HttpError(409);
    });

  test("next() rejects with the handler's error before onError sees it", async () => {
    const app = failing()
      .onError(() => 'onError')
      .around((ctx, next) => next().catch((error) => ctx.text(`caught ${error.status}`)));
    expect(await textOf(app.fetch('/'))).toBe('200 caught 409');
  });

  test('an error that it swallows without answering, or does not wait for, is still the answer', async () => {
    expect(
      (
        await failing()
          .around((_, next) => next().catch(() => {}))
          .fetch('/')
      ).status,
    ).toBe(409);
    expect(
      (
        await failing()
          .around((_, next) => void next())
          .fetch('/')
      ).status,
    ).toBe(409);
  });

  test('one that neither calls next() nor answers is a 500', async () => {
    const app = failing().around(() => {});
    expect([(await app.fetch('/')).status, takeErrors(app).length]).toEqual([500, 1]);
  });

  test.for(['run', 'enterWith'])('AsyncLocalStorage set by %s follows its request, and no other', async (how) => {
    const storage = new AsyncLocalStorage();
    const app = makeApp().around('/in', (ctx, next) => {
      if (how === 'run') return storage.run(ctx.params.id, next);
      storage.enterWith(ctx.params.id);
      return next();
    });
    app.post('/in/:id', async (ctx) => (await ctx.req.text()) && sleep(1).then(() => `${storage.getStore()}`));
    app.get('/in/:id', async function* () {
      yield `${storage.getStore()}`;
    });
    app.get('/out', () => `${storage.getStore()}`);
    const server = await serve(app);
    const clients = await Promise.all([0, 1, 2].map(() => connect(server)));
    for (const [id, client] of clients.entries()) {
      client.write(request(`POST /in/${id}`, {}, 'x') + request('/out') + request(`/in/s${id}`) + request('/out'));
    }
    for (const [id, client] of clients.entries()) {
      for (const body of [`${id}`, 'undefined', `s${id}`, 'undefined'])
        expect((await client.response()).body).toBe(body);
    }
  });
});

test('a synchronous route with synchronous middleware makes no promise', async () => {
  let promises = 0;
  const hook = createHook({ init: (_, type) => void (promises += type === 'PROMISE') });
  const app = makeApp()
    .use(() => void hook.enable())
    .get('/:id', (ctx) => ({ id: ctx.params.id }));
  app.after((ctx) => void (ctx.params.id === 'last' && hook.disable()));
  const client = (await connect(await serve(app))).write(request('/first') + request('/last'));
  await client.through('last');
  expect(promises).toBe(0);
});

describe('onError and onNotFound', () => {
  test('they answer with the status already set', async () => {
    const app = makeApp()
      .get('/teapot', () => Promise.reject(new HttpError(418)))
      .get('/none', (ctx) => ctx.notFound());
    app.onError(async (_, error) => `error ${error.status}`).onNotFound((ctx) => ctx.text(`no ${ctx.req.url}`));
    const answers = await Promise.all(['/teapot', '/JHKAJA', '/none'].map((path) => textOf(app.fetch(path))));
    expect(answers).toEqual(['418 error 418', '404 no /JHKAJA', '404 no /none']);
  });

  test('the default answer stands where they give none, or fail', async () => {
    const app = makeApp().get('/:how', (ctx) =>
      Promise.reject(ctx.params.how === 'quiet' ? new HttpError(409) : new Error('first')),
    );
    app.onNotFound(() => {}).onError((_, error) => (error.status ? undefined : Promise.reject(new Error('second'))));
    const statuses = await Promise.all(['/quiet', '/loud', '/a/b'].map(async (path) => (await app.fetch(path)).status));
    expect([statuses, takeErrors(app)]).toEqual([
      [409, 500, 404],
      ['first', 'second'],
    ]);
  });
});

describe('controllers', () => {
  const index = (name) =>
    makeApp().get('/', function (ctx) {
      return `${name} ${ctx.req.path} ${JSON.stringify(ctx.params)} ${this.title}`;
    });

  test('they nest, on segment boundaries, and handlers get their own app', async () => {
    const other = Object.assign(index('other'), { title: 'mine' }).mount('/sub', index('sub'));
    const app = index('root')
      .mount('/other', other)
      .mount('/other/hide', index('hidden'))
      .mount('/team/:team', index('team'));
    const answers = await Promise.all(
      ['/other', '/other/sub/', '/other/hide', '/team/7'].map((path) => textOf(app.fetch(path))),
    );
    expect(answers).toEqual([
      '200 other /other {} mine',
      '200 sub /other/sub {} undefined',
      '200 hidden /other/hide {} undefined',
      '200 team /team/7 {"team":"7"} undefined',
    ]);
    expect((await app.fetch('/othersub')).status).toBe(404);
  });

  test('a controller for a host keeps its routes, files and guards to that host', async () => {
    const api = index('api')
      .static('/', tempFolder({ 'root.txt': 'file' }))
      .use('/secret', () => false);
    const app = index('root').mount('/', api, { host: 'api.test' });
    const statuses = (host) =>
      Promise.all(['/root.txt', '/secret'].map(async (path) => (await app.fetch(`http://${host}${path}`)).status));
    expect([await statuses('API.test:81'), await statuses('www.test')]).toEqual([
      [200, 403],
      [404, 404],
    ]);
    expect(await textOf(app.fetch('http://api.test/'))).toMatch(/^200 api/);
  });

  test("a controller's guard covers its prefix, but not a sibling's routes", async () => {
    const guarded = () =>
      makeApp()
        .use(() => false)
        .get('/private', () => '');
    const app = makeApp()
      .get('/:section/x', () => '')
      .mount('/admin', guarded())
      .mount('/admin', index('open'))
      .mount('/', guarded());
    const paths = ['/admin/private', '/admin/x', '/admin', '/private', '/shop/x'];
    expect(await Promise.all(paths.map(async (path) => (await app.fetch(path)).status))).toEqual([
      403, 403, 200, 403, 200,
    ]);
  });

  test('a child inherits views and error handlers unless it has its own', async () => {
    const child = (options) =>
      makeApp(options)
        .get('/view', (ctx) => ctx.render('v'))
        .get('/fail', () => Promise.reject(new HttpError(400)));
    const own = child({ views: { render: () => 'own view' } })
      .onError(() => 'own error')
      .onNotFound(() => 'own 404');
    const app = makeApp({ views: { render: () => 'view' } })
      .onError(() => 'error')
      .onNotFound(() => '404')
      .mount('/a', child())
      .mount('/b', own);
    const paths = ['a', 'b'].flatMap((prefix) => ['view', 'fail', 'none'].map((path) => `/${prefix}/${path}`));
    const bodies = await Promise.all(paths.map(async (path) => (await app.fetch(path)).text()));
    expect(bodies).toEqual(['view', 'error', '404', 'own view', 'own error', 'own 404']);
  });
});

test('waitUntil runs after the response, logs a failure, and holds up the close', async () => {
  const [trail, work] = [[], gate()];
  const app = makeApp({ timeouts: { shutdown: 10_000 } })
    .onClose(note(trail, 'onClose'))
    .get('/', (ctx) => {
      ctx.waitUntil(() => work.then(note(trail, 'work')));
      ctx.waitUntil(Promise.reject(new Error('lost')));
      return 'ok';
    });
  const server = await serve(app);
  await ask(server, '/');
  const closed = server.close();
  await until(() => server.stats().connections === 0);
  await sleep(30).then(work.open);
  await closed;
  expect([trail, takeErrors(app)]).toEqual([['work', 'onClose'], ['lost']]);
});
