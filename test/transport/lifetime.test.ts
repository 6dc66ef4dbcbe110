// The life of an exchange, where the matrix has no column for it.

import { AsyncLocalStorage, createHook } from 'node:async_hooks';
import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { App, EventStream, HttpError, Hub } from '../../src/index.js';
import { accessLog } from '../../src/middleware/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { frame, openEvents, openSocket, readFrame } from '../helpers/frames.js';
import { startServer } from '../helpers/processes.js';
import { gate, makeApp, serve, sleep, takeErrors, until } from '../helpers/server.js';

function withOutcomes(options) {
  const app = makeApp(options);
  app.outcomes = [];
  return app.use({ finish: (_, outcome) => app.outcomes.push(outcome) });
}

describe('async context', () => {
  const entering = (store) =>
    makeApp().use((ctx) => void (ctx.query.has('as') && store.enterWith(ctx.query.get('as'))));

  test.for(['sync', 'async'])('a store reaches no other request of a batch or a pipeline: %s', async (kind) => {
    const store = new AsyncLocalStorage();
    const read = () => `${store.getStore()}`;
    const server = await serve(entering(store).get('/', kind === 'sync' ? read : () => sleep(5).then(read)));
    const [one, other] = [await connect(server), await connect(server)];
    one.write(request('/?as=ada') + request('/') + request('/?as=bob') + request('/'));
    other.write(request('/'));
    const bodies = [];
    for (const client of [one, one, one, one, other]) bodies.push((await client.response()).body);
    expect(bodies).toEqual(['ada', 'undefined', 'bob', 'undefined', 'undefined']);
  });

  test("a request that waited behind a stream starts clean, though another client's request ended that stream", async () => {
    const [store, opened] = [new AsyncLocalStorage(), gate()];
    const app = entering(store).get('/', () => `${store.getStore()}`);
    app.get('/events', (ctx) => ctx.sse(opened.open));
    app.get('/end', async () => (await opened).close() ?? 'ended');
    const server = await serve(app);
    const client = (await connect(server)).write(request('/events?as=ada') + request('/'));
    await ask(server, '/end?as=bob');
    expect([(await client.response()).body, (await client.response()).body]).toEqual(['', 'undefined']);
  });

  test("a WebSocket's handlers, a source and the finish callbacks run in their own request's", async () => {
    const [store, seen] = [new AsyncLocalStorage(), []];
    const note = (where) => () => void seen.push(`${where} ${store.getStore()}`);
    const app = entering(store).use({ finish: note('finish') });
    app.get('/ws', (ctx) => {
      ctx.onFinish(note('onFinish'));
      return ctx.websocket({ message: (socket) => socket.send(`${store.getStore()}`), close: note('close') });
    });
    app.get('/', (ctx) => ctx.stream(new ReadableStream({ cancel: note('cancel') })));
    const server = await serve(app);
    const [ada, bob] = [await openSocket(server, '/ws?as=ada'), await openSocket(server, '/ws?as=bob')];
    for (const client of [ada, bob]) client.write(frame(1, 'who'));
    expect([(await readFrame(ada)).text, (await readFrame(bob)).text]).toEqual(['ada', 'bob']);
    ada.socket.destroy();
    await until(() => seen.length === 3);
    await ask(server, 'HEAD /?as=cy');
    await until(() => seen.length === 5);
    expect(seen).toEqual(['close ada', 'onFinish ada', 'finish ada', 'cancel cy', 'finish cy']);
  });

  test.for(['request', 'message'])(
    'the first store of a process, entered by a %s, reaches nobody else',
    async (first) => {
      const child = await startServer(`import { AsyncLocalStorage } from 'node:async_hooks';
      import { App } from 'picoveb';
      const store = new AsyncLocalStorage();
      const answer = (name) => { if (name) store.enterWith(name); return \`\${store.getStore()}\`; };
      const app = new App().get('/', (ctx) => answer(ctx.query.get('as')));
      app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(answer(data)) }));
      console.log((await app.listen({ port: 0, host: '127.0.0.1' })).url);`);
      const [ada, bob, client] = [await openSocket(child), await openSocket(child), await connect(child)];
      if (first === 'message') expect((await readFrame(ada.write(frame(1, 'ada')))).text).toBe('ada');
      client.write(request('/') + request('/?as=cy') + request('/'));
      const bodies = [await client.response(), await client.response(), await client.response()].map(
        ({ body }) => body,
      );
      expect([...bodies, (await readFrame(bob.write(frame(1)))).text]).toEqual([
        'undefined',
        'cy',
        'undefined',
        'undefined',
      ]);
    },
  );

  test("app.fetch inherits its caller's, and leaks nothing back", async () => {
    const store = new AsyncLocalStorage();
    const app = entering(store).get('/', () => store.getStore());
    await store.run('caller', async () => {
      const answers = [app.fetch('/?as=inner'), app.fetch('/')];
      expect(store.getStore()).toBe('caller');
      expect(await Promise.all(answers.map(async (one) => (await one).text()))).toEqual(['inner', 'caller']);
    });
  });

  test('a synchronous request makes no promise, with a finish hook or without', async () => {
    let [counting, promises] = [false, 0];
    const hook = createHook({ init: (_, type) => void (counting && type === 'PROMISE' && promises++) }).enable();
    const app = makeApp().use({
      before: () => void (counting = true),
      after() {},
      finish: () => void (counting = false),
    });
    const server = await serve(app.get('/:id', (ctx) => ({ id: ctx.params.id })));
    const client = (await connect(server)).write(request('/1') + request('/2'));
    await client.response().finally(() => hook.disable());
    expect([promises, counting]).toEqual([0, false]);
  });
});

describe('finish', () => {
  test('it covers what its path does, whoever answered, and in the order of the afters', async () => {
    const order = [];
    const hook = (name) => ({ finish: (ctx) => order.push(`${name} ${ctx.res.status}`) });
    const child = new App().use(hook('child')).get('/', { use: hook('route') }, (ctx) => {
      ctx.onFinish(() => order.push('first'));
      ctx.onFinish(() => order.push('second'));
      return 'ok';
    });
    const app = makeApp().use('/shut', () => false);
    app.use(hook('root')).use('/other', hook('other')).mount('/child', child);
    for (const path of ['/child', '/shut', '/missing', '/%zz']) await app.fetch(path);
    expect(order).toEqual([
      'first',
      'second',
      'route 200',
      'child 200',
      'root 200',
      'root 403',
      'root 404',
      'root 400',
    ]);
  });

  test('one that fails is logged and stops no other, and one that comes late is still told', async () => {
    const [told, held] = [[], gate()];
    const app = withOutcomes().get('/', (ctx) => {
      ctx.onFinish(() => JSON.parse('{'));
      ctx.onFinish(() => Promise.reject(new Error('later')));
      held.open(ctx);
      return 'ok';
    });
    await app.fetch('/');
    (await held).onFinish((outcome) => told.push(outcome));
    await until(() => app.logs.length === 2);
    expect([told, app.outcomes, takeErrors(app)]).toEqual([['complete'], ['complete'], [expect.any(String), 'later']]);
  });

  test.for([
    ['a client that reads nothing', { timeouts: { send: 100 } }, () => Buffer.alloc(30 << 20)],
    [
      'a client past the backlog',
      { limits: { backlog: 1000 } },
      (ctx) => ctx.sse((stream) => [1, 2].map(() => stream.send({ data: 'x'.repeat(30 << 20) }))),
    ],
  ])('the server cuts %s', async ([, options, handler]) => {
    const app = withOutcomes(options).get('/', handler);
    const client = await connect(await serve(app));
    client.socket.pause();
    client.write(request('/'));
    await until(() => app.outcomes.length > 0);
    expect(app.outcomes).toEqual(['cut']);
  });

  test('an upload that breaks off has left, and a refusal that is read is complete', async () => {
    const app = withOutcomes({ limits: { body: 10 } }).post('/', (ctx) => ctx.req.text());
    const server = await serve(app);
    expect((await ask(server, 'POST /', {}, 'x'.repeat(11))).status).toBe(413);
    (await connect(server)).socket.end(`${request('POST /', { 'Content-Length': 9 })}half`);
    await until(() => app.outcomes.length === 2);
    expect(app.outcomes).toEqual(['complete', 'left']);
  });
});

describe('a client that has sent FIN', () => {
  test('gets a stream for as long as that flows, and the requests behind it', async () => {
    const app = withOutcomes().get('/next', () => 'next');
    app.get('/', async function* () {
      for (const part of 'abc') yield sleep(800, part);
    });
    const client = await connect(await serve(app), { allowHalfOpen: true });
    client.socket.end(request('/') + request('/next'));
    expect([(await client.response()).body, (await client.response()).body]).toEqual(['abc', 'next']);
    expect(app.outcomes).toEqual(['complete', 'complete']);
  });

  const fails = [
    ['heeds the signal', (ctx) => once(ctx.signal, 'abort').then(() => ctx.signal.throwIfAborted()), []],
    [
      'wraps the abort',
      (ctx) => once(ctx.signal, 'abort').then(() => new Error('x', { cause: ctx.signal.reason })),
      [],
    ],
    ['fails anyway', (ctx) => once(ctx.signal, 'abort').then(() => new Error('broken')), ['broken']],
  ];
  test.for(fails.flatMap((row) => ['destroy', 'resetAndDestroy'].map((way) => [row[0], way, ...row.slice(1)])))(
    'or a reset is no 500 in the log of a handler that %s: %s',
    async ([, way, handler, errors]) => {
      const app = withOutcomes().use(accessLog()).get('/', handler);
      const server = await serve(app);
      const client = (await connect(server)).write(request('/'));
      await until(() => server.stats().exchanges === 1);
      client.socket[way]();
      await until(() => app.outcomes.length === 1);
      expect(app.logs.pop()).toMatchObject({ message: 'request', status: 499, path: '/' });
      expect(takeErrors(app)).toEqual(errors);
    },
  );
});

describe('a body that is left half read', () => {
  const peeks = {
    stream: (ctx) => ctx.req.stream().getReader().read(),
    parts: (ctx) => ctx.req.parts().next(),
  };
  const form = (size) => `--B\r\nContent-Disposition: form-data; name="f"\r\n\r\n${'x'.repeat(size)}\r\n--B--\r\n`;
  const TYPE = { 'Content-Type': 'multipart/form-data; boundary=B' };

  test.for(Object.keys(peeks).flatMap((name) => [1, 12].map((mib) => [name, mib])))(
    'by %s, of %i MiB, does not jam the connection',
    async ([name, mib]) => {
      const app = makeApp({ limits: { body: 16 << 20 } }).get('/', () => 'next');
      app.post('/', (ctx) => peeks[name](ctx).then(() => ctx.text('no', 415)));
      const client = (await connect(await serve(app))).write(request('POST /', TYPE, form(mib << 20)) + request('/'));
      expect([(await client.response()).status, (await client.response()).body]).toEqual([415, 'next']);
    },
  );

  test.for([
    [1, 'all'],
    [12, 'The rest of the body was skipped'],
  ])('of %i MiB gives a reader that comes back %s', async ([mib, expected]) => {
    const readers = [];
    const app = makeApp({ limits: { body: 16 << 20 } }).get('/', () => 'next');
    app.post('/', async (ctx) => {
      const chunks = ctx.req.stream().values();
      readers.push(chunks, (await chunks.next()).value.length);
      return ctx.noContent();
    });
    const client = (await connect(await serve(app))).write(request('POST /', {}, 'x'.repeat(mib << 20)) + request('/'));
    await client.through('next');
    let [chunks, size] = readers;
    const read = async () => {
      for await (const chunk of chunks) size += chunk.length;
      return size === mib << 20 ? 'all' : 'less';
    };
    expect(await read().catch(({ message }) => message)).toContain(expected);
  });
});

describe('a generator as a handler', () => {
  const twins = (body) => ({
    sync: function* (ctx) {
      return yield* body(ctx);
    },
    async: async function* (ctx) {
      await sleep(150);
      return yield* body(ctx);
    },
  });
  const ways = {
    route: (app, handler) => app.get('/', handler),
    'route with options': (app, handler) => app.get('/', { contentType: 'text/csv' }, handler),
    service: (app, handler) => app.register({ index: handler }, { expose: 'all' }),
    onNotFound: (app, handler) => app.onNotFound(handler),
  };
  const rows = Object.keys(ways).flatMap((way) => ['sync', 'async'].map((kind) => [kind, way]));

  test.for(rows)('sets its head before its first yield: %s, as a %s', async ([kind, way]) => {
    const handler = twins(function* (ctx) {
      ctx.res.status = 201;
      ctx.setHeader('X-Before', 'yes');
      ctx.setCookie('a', 'b');
      yield 'one ';
      ctx.setHeader('X-Behind', 'yes');
      yield Buffer.from('two');
    })[kind];
    const { status, headers, body } = await ask(await serve(ways[way](makeApp(), handler)), '/');
    expect([status, body, headers['x-before'], headers['set-cookie'], headers['x-behind']]).toEqual([
      201,
      'one two',
      'yes',
      'a=b; Path=/',
      undefined,
    ]);
  });

  test.for(['sync', 'async'])('may answer otherwise before it: %s', async (kind) => {
    const answers = {
      redirects: (ctx) => ctx.redirect('/login'),
      returns: () => new HttpError(403),
      throws: () => JSON.parse('{'),
      ends: () => undefined,
    };
    const app = makeApp().get(
      '/:how',
      twins(function* (ctx) {
        if (ctx.params.how in answers) return answers[ctx.params.how](ctx);
        yield 'streamed';
      })[kind],
    );
    const statuses = await Promise.all(Object.keys(answers).map(async (how) => (await app.fetch(`/${how}`)).status));
    expect([statuses, takeErrors(app).length]).toEqual([[302, 403, 500, 200], 1]);
  });

  test('a generator that another handler returns is a stream, whose head does not wait', async () => {
    async function* thinking() {
      yield new Promise(() => {});
    }
    const app = makeApp().get('/', () => thinking());
    app.get('/sync', () => twins(() => ['a', 'b']).sync());
    const server = await serve(app);
    const client = await connect(server);
    expect([(await client.write(request('/')).head()).status, (await ask(server, '/sync')).body]).toEqual([200, 'ab']);
    client.socket.resetAndDestroy();
  });
});

describe('early hints', () => {
  const LINKS = ['</a.css>; rel=preload; as=style', '</b.js>; rel=modulepreload'];
  const hinting = (more = () => {}) =>
    makeApp().get('/', async (ctx) => {
      ctx.earlyHints({ link: LINKS });
      await more(ctx);
      ctx.onFinish(() => ctx.earlyHints({ link: '</late>' }));
      return 'page';
    });

  test('go at once, in their place among pipelined responses, and never behind the head', async () => {
    const go = gate();
    const client = (await connect(await serve(hinting(() => go)))).write(request('/') + request('/'));
    expect(await client.head()).toMatchObject({ status: 103, headers: { link: LINKS } });
    go.open();
    const rest = [await client.response(), await client.head(), await client.response()];
    expect(rest.map(({ status, headers }) => [status, headers.link])).toEqual([
      [200, undefined],
      [103, LINKS],
      [200, undefined],
    ]);
  });

  test('are left out for HTTP/1.0 and app.fetch', async () => {
    const app = hinting();
    const client = (await connect(await serve(app))).write('GET / HTTP/1.0\r\n\r\n');
    expect([(await client.response()).body, await (await app.fetch('/')).text()]).toEqual(['page', 'page']);
  });

  test.for([{ link: 'a\r\nSet-Cookie: b' }, { 'Content-Length': '5' }, { 'a b': 'c' }, '</a.css>', { link: [null] }])(
    'refuse %j',
    async (hints) => {
      const app = hinting((ctx) => ctx.earlyHints(hints));
      expect([(await app.fetch('/')).status, takeErrors(app).length]).toEqual([500, 1]);
    },
  );
});

describe('a shutdown', () => {
  const patient = (order) => makeApp({ timeouts: { shutdown: 20_000 } }).onClose(() => order.push('onClose'));
  const slowly = (order, what) => () => sleep(150).then(() => order.push(what));

  test.for([
    ['a handler whose client has left', (work) => (ctx) => once(ctx.signal, 'abort').then(work)],
    ['a finish callback', (work) => (ctx) => ctx.onFinish(work) ?? once(ctx.signal, 'abort')],
    ["a source's clean-up", (work) => (ctx) => ctx.stream(new ReadableStream({ cancel: work }))],
  ])('waits for %s', async ([, handlerOf]) => {
    const order = [];
    const server = await serve(patient(order).get('/', handlerOf(slowly(order, 'work'))));
    const client = (await connect(server)).write(request('/'));
    await sleep(120);
    client.socket.resetAndDestroy();
    await server.close();
    expect(order).toEqual(['work', 'onClose']);
  });

  test.for(['open', 'message', 'close'])("waits for a WebSocket's async %s", async (name) => {
    const order = [];
    const handlers = { message: (socket) => socket.send('seen'), [name]: slowly(order, name) };
    const server = await serve(patient(order).get('/ws', (ctx) => ctx.websocket(handlers)));
    (await openSocket(server)).socket.end(frame(1, 'hello'));
    await sleep(20);
    await server.close();
    expect(order).toEqual([name, 'onClose']);
  });

  test('ends a reader of a Hub at once, though it answers a POST or subscribes late', async () => {
    const [hub, late] = [new Hub(), gate()];
    const app = patient([]).post('/now', (ctx) => ctx.sse((stream) => hub.subscribe('t', stream)));
    app.post('/late', (ctx) => ctx.sse((stream) => late.then(() => hub.subscribe('t', stream))));
    app.post('/taken', (ctx) => hub.subscribe('t', new EventStream(ctx.takeoverConn())));
    const server = await serve(app);
    const clients = await Promise.all(['now', 'late', 'taken'].map((path) => openEvents(server, `POST /${path}`)));
    const closed = server.close();
    late.open();
    for (const client of clients) expect(await client.rest()).toContain('position');
    await closed;
    expect([clients[0].whole, clients[1].whole, hub.stats().subscribers]).toEqual([true, true, 0]);
  });

  test("does not wait for another server's exchanges", async () => {
    const app = patient([]).get('/', () => new PassThrough());
    const [one, other] = [await serve(app), await serve(app)];
    const client = await connect(other);
    await client.write(request('/')).head();
    await one.close();
    expect([one.stats().exchanges, other.stats().exchanges]).toEqual([0, 1]);
    client.socket.resetAndDestroy();
  });
});
