// A guard, a refusal or a value that is written in an unusual way takes effect, or says why it cannot.

import { expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { defaultLogger } from '../../src/http/logger.js';
import { App, HttpError } from '../../src/index.js';
import { bearerAuth, derive } from '../../src/middleware/index.js';
import { guarded, registerWebRpc } from '../../src/rpc/index.js';
import { p } from '../../src/templates/tags/index.js';
import { fields, openApiDocument, optional } from '../../src/web/index.js';
import { makeApp, serve, sleep, takeErrors, tempFolder, textOf } from '../helpers/server.js';
import { failure, linked } from '../rpc/linked.js';

const ok = () => 'secret';
const deny = () => false;

class Later {
  constructor(value) {
    this.value = value;
  }
  // biome-ignore lint/suspicious/noThenProperty: it stands for a query builder, or another realm's promise
  then(resolve) {
    resolve(this.value);
  }
}

class Guard {
  around() {
    return false;
  }
}

class Refusal {
  why = 'no';
}

function spyOn(object, method) {
  const spy = vi.spyOn(object, method).mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

const withStatus = (status, answer) => (ctx) => {
  ctx.res.status = status;
  return answer(ctx);
};
const service = (app, authenticate, index = { auth: true }) =>
  app.register({ authenticate, index: ok }, { requiresAuth: true, routes: { index } });

const GUARDS = {
  use: (guard) => makeApp().use(guard).get('/', ok),
  'async use': (guard) => makeApp().get('/', { use: async (ctx) => guard(ctx) }, ok),
  around: (guard) => makeApp().around(guard).get('/', ok),
  authenticate: (guard) => service(makeApp(), guard),
  derive: (guard) => makeApp().use(derive(guard)).get('/', ok),
  verify: (guard) =>
    makeApp()
      .use(bearerAuth({ verify: (_, ctx) => guard(ctx) }))
      .get('/', ok),
};

test.for([
  ['ctx.res', 401, (ctx) => ctx.res, ''],
  ['ctx.res', 302, (ctx) => ctx.res, ''],
  ['a Response', 401, () => new Response('no', { status: 401 }), 'no'],
  ['a record', 401, () => ({ why: 'no' }), '{"why":"no"}'],
  ['an instance', 403, () => new Refusal(), '{"why":"no"}'],
  ['a list', 422, () => ['no'], '["no"]'],
  ['a tag', 403, () => p('no'), '<p>no</p>'],
  ['bytes', 429, () => Buffer.from('no'), 'no'],
])('a guard that returns %s under the status %i has answered', async ([, status, answer, body]) => {
  for (const [name, guardedBy] of Object.entries(GUARDS)) {
    const text = await textOf(
      guardedBy(withStatus(status, answer)).fetch('/', { headers: { authorization: 'Bearer a' } }),
    );
    expect([name, text]).toEqual([name, `${status} ${body}`]);
  }
});

test('a middleware that only sets 401 leaves the body to the handler, with one warning', async () => {
  const warn = spyOn(process, 'emitWarning');
  const app = GUARDS.use(withStatus(401, () => {}));
  for (const _again of [1, 2]) expect(await textOf(app.fetch('/'))).toBe('401 secret');
  expect(warn.mock.calls).toEqual([[expect.stringContaining('status 401'), { code: 'PICOVEB_STATUS_ALONE' }]]);
});

test('a method that no client can send gets a warning', () => {
  const warn = spyOn(process, 'emitWarning');
  makeApp().use(deny, { methods: ['delete', 'PROPFIND', 'DELTE'] });
  expect(warn.mock.calls).toEqual([[expect.stringContaining('"DELTE"'), { code: 'PICOVEB_UNKNOWN_METHOD' }]]);
});

test('a root that is undefined gets a warning, and no root gets none', async () => {
  const [warn, file] = [spyOn(process, 'emitWarning'), `${tempFolder({ a: 'text' })}/a`];
  const app = makeApp().get('/', (ctx) => ctx.file(file, ctx.query.has('root') ? { root: undefined } : {}));
  expect([await textOf(app.fetch('/')), warn.mock.calls]).toEqual(['200 text', []]);
  await app.fetch('/?root');
  expect(warn.mock.calls).toEqual([[expect.stringContaining('root'), { code: 'PICOVEB_NO_ROOT' }]]);
});

test.for([
  ['as the options of static', (app) => app.static('/', '.', deny), 'app.use(path, guard)'],
  ['as the options of register', (app) => app.register({ index: ok }, deny), 'app.use(path, guard)'],
  ['as the options of mount', (app) => app.mount('/', new App(), new Guard()), 'app.use(path, guard)'],
  ['as the options of use', (app) => app.use(ok, new Guard()), 'app.use(path, guard)'],
  ["as a route's options", (app) => app.get('/', new Guard(), ok), '{ use: [guard] }'],
  [
    'in options that were not awaited',
    (app) => app.get('/', Promise.resolve({ use: deny }), ok),
    'Is an await missing',
  ],
  ["as a method's options", (app) => app.register({ index: ok }, { routes: { index: deny } }), '{ use: guard }'],
  ['as a nameless before', (app) => service(app, ok, { auth: false, before: deny }), '{ use: guard }'],
  ['as a second callback of a link', (app) => registerWebRpc(app, '/', {}, ok, deny), '{ use: guard }'],
  ['in the first of two options', (app) => registerWebRpc(app, '/', {}, { use: deny }, {}), 'one object'],
  [
    'in a spread, with no authenticate',
    (app) => registerWebRpc(app, '/', { ...guarded({ auth: true }, { ok }) }),
    '"ok"',
  ],
  ['as trustProxy', () => new App({ trustProxy: deny }), 'trustProxy takes'],
])('a guard %s is refused at start-up', ([, add, message]) => {
  expect(() => add(new App())).toThrow(message);
});

const schemaOf = (validate) => ({ '~standard': { version: 1, vendor: 'other', validate } });
const late = schemaOf(() => new Later({ issues: [{ message: 'no' }] }));
const silent = schemaOf(() => ({ issues: [] }));
const member = () => ({ roles: ['a'] });

test.for([
  ['methods: ["*"]', (app) => app.use(deny, { methods: ['*'] }).get('/', ok), 403],
  ['methods: ["all"]', (app) => app.use(deny, { methods: ['all'] }).get('/', ok), 403],
  ['a user who is NaN', (app) => service(app, (ctx) => Number(ctx.cookie('id'))), 401],
  ['a user who is 0', (app) => service(app, () => 0), 200],
  ['a role of { any: undefined, all }', (app) => service(app, member, { auth: { any: undefined, all: ['a'] } }), 200],
  ['one that is not met', (app) => service(app, member, { auth: { any: undefined, all: ['a', 'b'] } }), 403],
  ['false for a method', (app) => app.register({ index: ok, getA: ok }, { routes: { index: false, getA: {} } }), 404],
  ['a refusal in a thenable', (app) => app.get('/', { query: late }, ok), 400],
  ['such a member', (app) => app.get('/', { query: fields({ a: optional(late) }) }, ok), 400],
  ['a refusal with no issue', (app) => app.get('/', { query: silent }, ok), 400],
  ['such a member too', (app) => app.get('/', { query: fields({ a: silent }) }, ok), 400],
  ['query.has() with another value', (app) => app.use((ctx) => ctx.query.has('a', '2')).get('/', ok), 403],
  ['query.has() with its value', (app) => app.use((ctx) => ctx.query.has('a', '1')).get('/', ok), 200],
  ['no result under the status 204', (app) => app.get('/', { status: 204 }, async () => {}), 204],
])('%s', async ([, add, status]) => {
  expect((await add(makeApp()).fetch('/?a=1')).status).toBe(status);
});

test.for(['a/admin', 'a\\admin', 'a?', 'a#'])("the Host %s does not change a mounted handler's path", async (host) => {
  const app = makeApp().mount('/', ({ url }) => new Response(url));
  expect((await app.fetch('/x', { headers: { host } })).status).toBe(400);
});

test('a sub-interface keeps its rule when it is spread', async () => {
  const admin = guarded({ auth: 'admin' }, { drop: ok, users: { list: ok }, replaced: ok });
  const implementation = { ...admin, replaced: () => 'own', again: guarded({ auth: false }, { ...admin }) };
  const { peer } = await linked(implementation, { server: { authenticate: member } });
  const calls = [peer.drop(), peer.users.list(), peer.again.drop()];
  expect(await Promise.all(calls.map(failure))).toEqual(Array(3).fill('remote: Not allowed to access this resource.'));
  expect(await peer.replaced()).toBe('own');
});

test("a link's options count before its callback too", async () => {
  const onPeer = vi.fn();
  const { peer } = await linked({ ok }, { callback: { authenticate: deny }, server: onPeer });
  expect([await failure(peer.ok()), onPeer.mock.calls.length]).toEqual(['remote: Not authenticated', 1]);
});

const down = () => {
  throw new Error('down');
};

test('a call that fails is answered, though its logger or onError fails too', async () => {
  const printed = spyOn(console, 'error');
  const { peer } = await linked(
    { fail: async () => down(), ask: (_, link) => failure(link.peer.fail()) },
    { settings: { logger: { info() {}, warn() {}, error: down } }, local: { fail: down }, client: { onError: down } },
  );
  expect([await failure(peer.fail()), await peer.ask()]).toEqual(Array(2).fill('remote: Internal error'));
  expect(printed).toHaveBeenCalledTimes(2);
});

// A second run is one whose promise nobody hears, and Vitest fails on that rejection too.
test.for([
  ['refine', (check) => z.object({ a: z.string().refine(async () => check()) })],
  ['superRefine', (check) => z.object({ a: z.string() }).superRefine(async () => check())],
  ['transform', (check) => z.object({ a: z.lazy(() => z.string().transform(async () => check())).optional() })],
  ['refine of zod/mini', (check) => mini.object({ a: mini.string().check(mini.refine(async () => check())) })],
  ['member of fields', (check) => fields({ a: z.string().refine(async () => check()) })],
])('an async %s that fails runs once, and is a 500', async ([, schemaWith]) => {
  const check = vi.fn(down);
  const app = makeApp().get('/', { query: schemaWith(check) }, ok);
  expect([(await app.fetch('/?a=1')).status, takeErrors(app), check.mock.calls.length]).toEqual([500, ['down'], 1]);
});

const downAfter = (ms) => sleep(ms).then(down);

test.for([
  [
    'the second of two',
    {
      query: z.object({
        a: z
          .string()
          .refine(async () => downAfter(20))
          .refine(async () => down()),
      }),
    },
    500,
  ],
  ['a check that is not declared async', { query: z.object({ a: z.string().refine(() => downAfter(1)) }) }, 500],
  ['a transform that is not declared async', { query: z.object({ a: z.string().transform(() => downAfter(1)) }) }, 500],
  ['a superRefine in fields', { query: fields({ a: z.string().superRefine(async () => down()) }) }, 500],
  [
    "a check in a response's union",
    { response: z.union([z.object({ a: z.string().refine(async () => down()) }), z.object({ b: z.string() })]) },
    200,
  ],
])('the failure of %s is never left unheard', async ([, options, status]) => {
  const app = makeApp().get('/', options, () => ({ a: 'text' }));
  expect([(await app.fetch('/?a=1')).status, takeErrors(app)]).toEqual([status, status === 500 ? ['down'] : []]);
  // Vitest fails on a rejection that nobody has handled by now.
  await sleep(30);
});

test('a check that gives a promise without being async runs once from its second request on', async () => {
  const check = vi.fn(() => Promise.resolve(false));
  const app = makeApp().get('/', { query: z.object({ a: z.string().refine((a) => check(a), 'is taken') }) }, ok);
  const first = await textOf(app.fetch('/?a=1'));
  check.mockClear();
  expect([await textOf(app.fetch('/?a=1')), check.mock.calls.length]).toEqual([first, 1]);
  expect(first).toMatch(/^400 .*a: is taken/);
});

test('superRefine leaves fields synchronous, and an optional body optional', () => {
  const text = z.string().superRefine(() => {});
  expect(fields({ a: text })['~standard'].validate({ a: 'x' })).toEqual({ value: { a: 'x' } });
  const { paths } = openApiDocument(makeApp().post('/', { body: text.optional() }, ok));
  expect(paths['/'].post.requestBody.required).toBe(false);
});

test.for([
  [(ctx) => ctx.json(new Later(1)), 'Is an await missing'],
  [(ctx) => ctx.text(new Later(1)), 'Is an await missing'],
  [(ctx) => ctx.render('page', Promise.resolve({})), 'Is an await missing'],
  [(ctx) => ctx.render('page'), 'cannot be async'],
  [(ctx) => ctx.setCookie('a', Promise.resolve('token')), 'Is an await'],
  [(ctx) => ctx.setCookie('a', { id: 1 }), 'JSON.stringify'],
  [(ctx) => ctx.setHeader('Expires', new Date()), 'Expires needs a string'],
  [() => ({ user: new Later({}) }), 'response.user is a promise'],
])('%s is a 500 that says why', async ([handler, message]) => {
  const app = makeApp({ views: { render: async () => 'page' } });
  app.get('/', { response: z.object({ user: z.object({}) }) }, handler);
  expect([(await app.fetch('/')).status, takeErrors(app)]).toEqual([500, [expect.stringContaining(message)]]);
});

test.for([
  [(ctx) => ctx.setCookie('a', 'b', { maxAge: null }), ['a=b; Path=/']],
  [(ctx) => ctx.setCookie('a', 'b', { sameSite: true }), ['a=b; Path=/; SameSite=Strict']],
  [(ctx) => ctx.deleteCookie('a', { 'max-age': 60 }), ['a=; Max-Age=0; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT']],
  [() => new HttpError(401, 'no', { headers: new Headers({ 'Set-Cookie': 'a=' }) }), ['a=']],
  [() => new HttpError(401, 'no', { headers: { 'Set-Cookie': ['a=', 'b='] } }), ['a=', 'b=']],
])('%s sets its cookies', async ([handler, lines]) => {
  const app = makeApp().get('/', (ctx) => handler(ctx) ?? 'set');
  expect((await app.fetch('/')).headers.getSetCookie()).toEqual(lines);
});

test.for([
  ['"v1"', 206],
  ['W/"v1"', 200],
])('If-Range with the tag %s gives %i', async ([etag, status]) => {
  const file = `${tempFolder({ a: 'text' })}/a`;
  const app = makeApp().get('/', (ctx) => ctx.setHeader('ETag', etag) ?? ctx.file(file));
  expect((await app.fetch('/', { headers: { Range: 'bytes=1-', 'If-Range': etag } })).status).toBe(status);
});

test.for(['/mounted', '/parts'])('a body that %s gathers counts against limits.buffered', async (path) => {
  const app = makeApp({ limits: { buffered: 1 << 20 } });
  app.mount('/mounted', async (request) => new Response(await request.text().then(ok)));
  app.post('/parts', async (ctx) => (await ctx.req.parts().next()).value.bytes().then(ok));
  const { url } = await serve(app);
  for (const [size, status] of [
    [1 << 18, 200],
    [2 << 20, 503],
  ]) {
    const body = new FormData();
    body.set('a', 'x'.repeat(size));
    expect((await fetch(url + path, { method: 'POST', body })).status).toBe(status);
  }
  takeErrors(app);
});

test('the default logger shows the members of an AggregateError', () => {
  const printed = spyOn(console, 'error');
  defaultLogger.error({ err: new AggregateError([new Error('first'), new Error('second')]) }, 'Failed');
  expect(printed.mock.calls[0][0]).toMatch(/including Error: first.*including Error: second/s);
});
