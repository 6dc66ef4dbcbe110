// Standard middleware with settings that differ, and with callbacks that are not what it expects.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  accessLog,
  basicAuth,
  compress,
  cors,
  etag,
  proxy,
  rateLimit,
  requestId,
  secureHeaders,
} from '../../src/middleware/index.js';
import { ask } from '../helpers/client.js';
import { makeApp, serve, takeErrors, tempFolder, textOf, until } from '../helpers/server.js';

const appWith = (...all) => all.reduce((app, one) => app.use(one), makeApp()).all('/', () => 'ok');
const bothOrders = (a, b) => [appWith(a(), b()), appWith(b(), a())];
const headersOf = async (app, names, init) => {
  const { headers } = await app.fetch('/', init);
  return names.map((name) => headers.get(name));
};

describe('two cors()', () => {
  const own = 'https://own.example';
  const NAMES = ['origin', 'credentials', 'methods'].map((name) => `access-control-allow-${name}`);
  const apps = () =>
    bothOrders(
      () => cors({ origins: [own], credentials: true, methods: ['PUT'] }),
      () => cors({ origins: '*', methods: ['DELETE'] }),
    );

  test.for([
    [own, undefined, [own, 'true', null]],
    [own, 'PUT', [own, 'true', 'PUT']],
    [own, 'DELETE', ['*', null, 'DELETE']],
    ['https://other.example', undefined, ['*', null, null]],
    ['https://other.example', 'PUT', ['*', null, 'DELETE']],
  ])('give %s, asking for %s, the headers of one', async ([origin, asked, expected]) => {
    const init = asked
      ? { method: 'OPTIONS', headers: { origin, 'access-control-request-method': asked } }
      : { headers: { origin } };
    for (const app of apps()) expect(await headersOf(app, NAMES, init)).toEqual(expected);
  });
});

describe('rateLimit', () => {
  const NAMES = ['ratelimit-limit', 'ratelimit-remaining'];

  test('of two limits, the headers tell the nearer, and then the one that refuses', async () => {
    for (const app of bothOrders(
      () => rateLimit({ limit: 2 }),
      () => rateLimit({ limit: 100 }),
    )) {
      const told = [await headersOf(app, NAMES), await headersOf(app, NAMES), await headersOf(app, NAMES)];
      expect(told).toEqual([
        ['2', '1'],
        ['2', '0'],
        ['2', '0'],
      ]);
    }
  });

  test('a request counts once in a count that two share', async () => {
    let count = 0;
    const store = { hit: async () => ({ count: ++count, resetIn: 1 }) };
    const app = appWith(rateLimit({ limit: 5, store, name: 'n' }), rateLimit({ limit: 1, store, name: 'n' }));
    expect([(await app.fetch('/')).status, (await app.fetch('/')).status, count]).toEqual([200, 429, 2]);
  });

  test.for([
    ['is async', async (ctx) => ctx.req.ip],
    ['gives nothing', () => undefined],
    ['gives an empty text, later', async () => ''],
  ])('a key that %s keeps clients apart', async ([, key]) => {
    const app = makeApp({ trustProxy: true }).use(rateLimit({ limit: 1, key }));
    app.get('/', () => 'ok');
    const from = async (ip) => (await app.fetch('/', { headers: { 'x-forwarded-for': ip } })).status;
    expect([await from('192.0.2.1'), await from('192.0.2.2'), await from('192.0.2.1')]).toEqual([200, 200, 429]);
  });

  test.for([
    ['a key that is an object', { key: () => ({ id: 1 }) }, 500],
    ['a store that gives no count', { store: { hit: () => ({ hits: 9 }) } }, 503],
    ['a store that throws at once', { store: { hit: () => JSON.parse('{') } }, 503],
  ])('%s fails closed', async ([, options, status]) => {
    const app = appWith(rateLimit({ limit: 1, ...options }));
    expect([(await app.fetch('/')).status, takeErrors(app).length]).toEqual([status, 1]);
  });
});

test("an override of secureHeaders beats another one's default, and the later of two overrides wins", async () => {
  const NAMES = ['x-frame-options', 'referrer-policy', 'x-content-type-options'];
  const loose = () => secureHeaders({ 'X-Frame-Options': false, 'Referrer-Policy': 'origin' });
  const inRoute = makeApp().use(secureHeaders({ 'X-Frame-Options': 'DENY' }));
  const apps = [
    ...bothOrders(secureHeaders, loose),
    appWith(secureHeaders({ 'referrer-policy': 'no-referrer' }), loose()),
  ];
  for (const app of [...apps, inRoute.get('/', { use: loose() }, () => 'ok')]) {
    expect(await headersOf(app, NAMES)).toEqual([null, 'origin', 'nosniff']);
  }
});

test('a requestId that does not trust takes no id from one that does, and each header keeps what it was sent', async () => {
  const headers = { 'x-request-id': 'sent', 'x-trace': 'trace' };
  for (const app of bothOrders(requestId, () => requestId({ trust: false, generate: () => 'own' }))) {
    expect(await headersOf(app, ['x-request-id'], { headers })).toEqual(['own']);
  }
  for (const app of bothOrders(requestId, () => requestId({ header: 'X-Trace' }))) {
    expect(await headersOf(app, ['x-request-id', 'x-trace'], { headers })).toEqual(['sent', 'trace']);
  }
});

test('basicAuth gives the name that was configured, colon and all', async () => {
  const auth = basicAuth({ users: { admin: 'a', 'admin:reader': 'b', 'e\u0301': 'c' } });
  const app = makeApp().use(auth).get('/', auth.user);
  const as = (pair) =>
    textOf(app.fetch('/', { headers: { authorization: `Basic ${Buffer.from(pair).toString('base64')}` } }));
  expect(await Promise.all(['admin:a', 'admin:reader:b', 'é:c'].map(as))).toEqual([
    '200 admin',
    '200 admin:reader',
    '200 e\u0301',
  ]);
  expect(() => basicAuth({ users: { a: 'b:c', 'a:b': 'c' } })).toThrow('cannot tell "a:b" from "a"');
});

describe('compress', () => {
  const TEXT = 'text '.repeat(1000);
  const GZIP = { 'Accept-Encoding': 'gzip' };

  test.for(
    ['a.txt', 'small.txt', 'a.png'].flatMap((name) => [
      [name, GZIP],
      [name, {}],
    ]),
  )('a 304 and a 206 of %s have the Vary of its 200, and the 304 its ETag: %j', async ([name, accepts]) => {
    const root = tempFolder({ 'a.txt': TEXT, 'small.txt': 'a', 'a.png': TEXT });
    const server = await serve(makeApp().use(compress()).static('/', root));
    const { headers } = await ask(server, `/${name}`, accepts);
    for (const condition of [{ 'If-None-Match': headers.etag }, { 'If-Modified-Since': headers['last-modified'] }]) {
      const again = await ask(server, `/${name}`, { ...accepts, ...condition });
      expect([again.status, again.headers.vary, again.headers.etag]).toEqual([304, headers.vary, headers.etag]);
    }
    const part = await ask(server, `/${name}`, { ...accepts, Range: 'bytes=0-0' });
    expect([part.status, part.headers.vary]).toEqual([206, headers.vary]);
  });

  test.for(['Content-Digest', 'Repr-Digest', 'Digest', 'Content-MD5'])(
    'a body with a %s stays as it is',
    async (name) => {
      const app = makeApp().get('/', { use: compress() }, (ctx) => ctx.setHeader(name, 'x') ?? TEXT);
      expect(await ask(await serve(app), '/', GZIP)).toMatchObject({
        body: TEXT,
        headers: { [name.toLowerCase()]: 'x' },
      });
    },
  );

  test('text that replaces a compressed body is not called compressed', async () => {
    const app = makeApp().get('/', { use: compress() }, () => TEXT);
    const { headers, body } = await ask(await serve(app.after((ctx) => void (ctx.res.body = 'new'))), '/', GZIP);
    expect([headers['content-encoding'], body]).toEqual([undefined, 'new']);
  });

  test('a handler for HEAD that leaves its body out keeps its length, and gets no tag of nothing', async () => {
    const app = makeApp().head(
      '/',
      { use: [compress(), etag()] },
      (ctx) => ctx.setHeader('Content-Length', 5000) ?? '',
    );
    const { headers } = await ask(await serve(app), 'HEAD /', GZIP);
    expect([headers['content-length'], headers.etag, headers.vary]).toEqual(['5000', undefined, 'Accept-Encoding']);
  });
});

test("proxy sends its target's user and query, and awaits rewrite", async () => {
  const upstream = createServer((req, res) => res.end(`${req.url} ${atob(req.headers.authorization.slice(6))}`));
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => upstream.close().closeAllConnections());
  const target = `http://ada:p%40ss@127.0.0.1:${upstream.address().port}/v1?key=1`;
  const app = makeApp().use(proxy({ target, rewrite: async (path) => path.replace('old', 'new') }));
  const headers = { authorization: 'Bearer own' };
  expect([await textOf(app.fetch('/old', { headers })), await textOf(app.fetch('/a?b=2'))]).toEqual([
    '200 /v1/new?key=1 ada:p@ss',
    '200 /v1/a?key=1&b=2 ada:p@ss',
  ]);
});

test('accessLog awaits skip and fields', async () => {
  const app = appWith(accessLog({ skip: async (ctx) => ctx.query.has('skip'), fields: async () => ({ user: 'ada' }) }));
  await Promise.all([app.fetch('/?skip'), app.fetch('/')]);
  await until(() => app.logs.length > 0);
  expect(app.logs).toMatchObject([{ status: 200, user: 'ada' }]);
});

test.for([
  ['types', () => compress({ types: async () => false })],
  ['generate', () => requestId({ generate: async () => 'id' })],
])('an async %s is an error that says so', async ([name, make]) => {
  const app = appWith(make());
  expect([(await app.fetch('/')).status, takeErrors(app)[0]]).toEqual([
    500,
    expect.stringMatching(`${name}.*cannot be async`),
  ]);
});
