import { describe, expect, test } from 'vitest';
import { ask } from '../helpers/client.js';
import { makeApp, serve, tempFolder, textOf } from '../helpers/server.js';

function routed(...paths) {
  const app = makeApp();
  for (const path of paths) app.get(path, (ctx) => [ctx.req.route, ctx.params]);
  return app;
}

async function match(app, target) {
  const { status, body } = await ask(await serve(app), target);
  return status === 200 ? JSON.parse(body) : status;
}

test.for([
  ['/a/b/c', '/a/b/c/', {}],
  ['/a/b/c', '//a///b/./x/../c', {}],
  ['/a/b/c', '/../%61/b/%2e/c', {}],
  ['/a/b/c', '/a/b', 404],
  ['/a/b/c', '/a/b/c/d', 404],
  ['/a/b/c', '/A/b/c', 404],
  ['/a/b', '/a%2Fb', 404],
  ['/', '///', {}],
  ['/', '/a', 404],
  ['/:a', '/', 404],
  ['/:a/b/:c', '/one/b/three', { a: 'one', c: 'three' }],
  ['/:a/:b/:c', '/one/two', 404],
  ['/api/:name/age', '/api/bob%2Fham/age', { name: 'bob/ham' }],
  ['/:name', '/%252F%2541+', { name: '%2F%41+' }],
  ['/:name', '/a#fragment', { name: 'a' }],
  ['/café 50%', '/caf%C3%a9%2050%25', {}],
  ['/my%20pic', '/my%20pic', {}],
  ['/a/b/:c...', '/a/b/c/d/', { c: 'c/d' }],
  ['/:a/:b/:c...', '/a/b/', 404],
  ['/files/:path...', '/files/a%2F..%2Fb', 404],
  ['/:path...', '/', { path: '' }],
  ['/:path...', '/foo/bar', { path: 'foo/bar' }],
])('%s against %s', async ([pattern, target, expected]) => {
  const result = await match(routed(pattern), target);
  expect(result[1] ?? result).toEqual(expected);
});

test('a literal beats a parameter and a parameter a rest, in any order, with backtracking', async () => {
  const paths = [
    '/:rest...',
    '/:user/register',
    '/:id/checkout',
    '/me/register',
    '/me/:tab/x',
    '/:a/:b/y',
    '/me/:more...',
  ];
  for (const app of [routed(...paths), routed(...paths.toReversed())]) {
    expect(await match(app, '/123/checkout')).toEqual(['/:id/checkout', { id: '123' }]);
    expect(await match(app, '/me/register')).toEqual(['/me/register', {}]);
    expect(await match(app, '/me/checkout')).toEqual(['/:id/checkout', { id: 'me' }]);
    expect(await match(app, '/me/tab/y')).toEqual(['/:a/:b/y', { a: 'me', b: 'tab' }]);
    expect(await match(app, '/me/tab/z')).toEqual(['/me/:more...', { more: 'tab/z' }]);
    expect(await match(app, '/you')).toEqual(['/:rest...', { rest: 'you' }]);
  }
});

test('literals with one hash stay apart', async () => {
  expect(await match(routed('/Aa', '/BB'), '/Aa')).toEqual(['/Aa', {}]);
  expect(await match(routed('/Aa'), '/BB')).toBe(404);
});

test('HEAD and OPTIONS are automatic, and a wrong method is a 405 with Allow', async () => {
  const app = routed('/items/:id')
    .delete('/items/7', () => 'gone')
    .all('/any', (ctx) => ctx.req.method)
    .post('/any', () => 'post');
  const server = await serve(app);
  expect((await ask(server, 'HEAD /items/1')).status).toBe(200);
  expect((await ask(server, 'GET /items/7')).status).toBe(200);
  expect(await ask(server, 'PUT /items/7')).toMatchObject({
    status: 405,
    headers: { allow: 'GET, DELETE, HEAD, OPTIONS' },
  });
  expect(await ask(server, 'OPTIONS /items/1')).toMatchObject({
    status: 204,
    headers: { allow: 'GET, HEAD, OPTIONS' },
  });
  expect([(await ask(server, 'PROPFIND /any')).body, (await ask(server, 'POST /any')).body]).toEqual([
    'PROPFIND',
    'post',
  ]);
});

test('a route for a host goes first, in any spelling of the host', async () => {
  const app = makeApp()
    .get('/', () => 'any')
    .get('/', { host: 'Bücher.example' }, () => 'books')
    .get('/only', { host: 'a.test' }, () => 'a');
  const server = await serve(app);
  expect((await ask(server, '/', { Host: 'XN--bcher-kva.example.:8080' })).body).toBe('books');
  expect((await ask(server, '/')).body).toBe('any');
  expect((await ask(server, '/only')).status).toBe(404);
});

test('the order is a route, a file, a rest route, and the fallback', async () => {
  const app = makeApp().static('/', tempFolder({ a: 'file', 'x/b': 'file', 'app.html': 'page' }), {
    fallback: 'app.html',
  });
  app.get('/a', () => 'route').get('/x/:rest...', () => 'rest');
  const bodies = await Promise.all(['/a', '/x/b', '/x/c', '/y/c'].map((path) => textOf(app.fetch(path))));
  expect(bodies).toEqual(['200 route', '200 file', '200 rest', '200 page']);
});

test('routes and middleware can be added while the app serves', async () => {
  const child = makeApp();
  const server = await serve(makeApp().mount('/c', child));
  expect((await ask(server, '/c/new')).status).toBe(404);
  child.get('/new', () => 'new');
  expect((await ask(server, '/c/new')).status).toBe(200);
  child.use(() => false);
  expect((await ask(server, '/c/new')).status).toBe(403);
});

describe('registration', () => {
  test('a duplicate throws at once, also across controllers', () => {
    expect(() => routed('/u/:id', '/u/:name/')).toThrow('GET /u/:name is a duplicate');
    expect(() => routed('/a/b').mount('/a', routed('/b'))).toThrow('GET /a/b is a duplicate');
    const child = routed();
    const parent = routed('/a/b').mount('/a', child);
    expect(() => child.get('/b', () => '')).toThrow('duplicate');
    expect(() => child.mount('/loop', parent)).toThrow('inside itself');
  });

  test.for([
    ['users', 'must start with "/"'],
    ['/files/*', '":name..."'],
    ['/:id?', 'whole segment'],
    ['/:id.json', 'whole segment'],
    ['/{id}', 'Write ":id"'],
    ['/:a/:a', 'two parameters'],
    ['/:a.../b', 'only the last'],
  ])('the path %s is refused', ([path, message]) => {
    expect(() => routed(path)).toThrow(message);
  });

  test('a guard in the wrong place is an error, and is never skipped', () => {
    const guard = () => false;
    expect(() => makeApp().get('/', guard, () => '')).toThrow('{ use: [guard] }');
    expect(() => makeApp().get('/', { uses: [guard] }, () => '')).toThrow('no option "uses"');
    expect(() => makeApp().use(guard, guard)).toThrow('one middleware');
    expect(() => makeApp().use('/a', makeApp())).toThrow('mount()');
  });
});
