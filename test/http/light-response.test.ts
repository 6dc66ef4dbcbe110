// The global Response of fastGlobals, with the real one as the oracle. Each test file has globals of its own.
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { App } from '../../src/index.js';
import { ask } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, serve, takeErrors } from '../helpers/server.js';
import { outcomeOf, RealResponse, stepsFor } from '../helpers/web-objects.js';

const FAST = { fastGlobals: true };
const globals = () => ({ Request, Response, Headers, fetch, ReadableStream });
const before = globals();
const seenGlobals = [];

beforeAll(async () => {
  const handler = () => new Response('a');
  await new App().mount('/a', handler).mount('/b', handler, { fastGlobals: false }).fetch('/a');
  expect(() => new App().mount('/', handler, { fastGlobal: true })).toThrow('It takes host, fastGlobals');
  expect(() => new App().mount('/', handler, { fastGlobals: 'no' })).toThrow('true or false');
  expect(() => new App().mount('/', new App(), FAST)).toThrow('not for an App');
  expect(() => new App().mount('/', handler).mount('/', handler, FAST)).toThrow('duplicate');
  seenGlobals.push(globals());
  for (const _ of [1, 2]) seenGlobals.push(new App().mount('/', handler, FAST) && globals());
});

test('only a mount that asks for it replaces a global, only Response, and only once', () => {
  const [unasked, first, second] = seenGlobals;
  expect(unasked).toEqual(before);
  expect(Object.keys(first).filter((name) => first[name] !== before[name])).toEqual(['Response']);
  expect(second.Response).toBe(first.Response);
});

const BODIES = [
  ...[undefined, null, '', 'a=1', '{"é":"😀"}', '\ufeff[1]', 'lone \ud800', 7, {}].map((body) => () => body),
  () => Buffer.from('"pooled"'),
  () => new Uint8Array([0, 49, 255, 0]).subarray(1, 3),
  () => new Uint8Array(0),
  () => new Uint16Array([0x3231]),
  () => new Uint8Array([49, 50]).buffer,
  () => new Uint8Array(new SharedArrayBuffer(2)),
  () => new URLSearchParams('a=1'),
  () => new Blob(['blob'], { type: 'a/b' }),
  () => new Blob(['stream']).stream(),
  (Type) => new Type('borrowed').body,
];
const COOKIES = [
  ['Set-Cookie', 'a=1'],
  ['set-cookie', 'b=2'],
];
const HEADERS = [
  ...[undefined, null, 'text', {}, COOKIES, [['a']], { 'a b': '1' }, { a: 'line\nbreak' }, { a: '€' }].map(
    (h) => () => h,
  ),
  () => ({ 'X-B': '1', 'Content-Type': 'a/b', 'x-a': '', 'Set-Cookie': 'a=1' }),
  () => ({ 'X-A': '1', 'x-a': '2' }),
  () => ({ 'X-A': ' padded\t', n: 5, list: ['1', '2'], none: undefined, latin: 'é' }),
  () => ({ [Symbol('key')]: '1' }),
  () => ({ 'Content-Length': '3' }),
  () => ({ 'Transfer-Encoding': 'chunked', Connection: 'keep-alive' }),
  () => new Headers(COOKIES),
  () => new Map(COOKIES).entries(),
];
const INITS = fc.oneof(
  { weight: 1, arbitrary: fc.constantFrom(undefined, null, 5).map((init) => () => init) },
  { weight: 1, arbitrary: fc.constant((Type) => new Type('other', { status: 404, headers: COOKIES })) },
  {
    weight: 12,
    arbitrary: fc
      .tuple(
        fc.oneof(fc.constantFrom(undefined, 201), fc.constantFrom(204, 205, 304, 599, 600, 101, '404', 200.5, null)),
        fc.oneof(fc.constant(undefined), fc.constantFrom('', 'Fine', 'é', 'a\n', 5)),
        fc.constantFrom(...HEADERS),
      )
      .map(([status, statusText, headers]) => () => ({ status, statusText, headers: headers() })),
  },
);
const WAYS = [
  (Type, body, init) => new Type(body, init),
  (Type, body, init) => new Type(body, init),
  (Type, body, init) => Type.json(body, init),
  (Type, body, init) => new (class Response extends Type {})(body, init),
  (Type, body, init) => new Type(body, init).clone(),
  (Type, body, init) => ((first) => new Type(first.body, first))(new Type(body, init)),
];
const MAKERS = fc.tuple(fc.constantFrom(...WAYS), fc.constantFrom(...BODIES), INITS).map(
  ([way, body, init]) =>
    (Type) =>
      way(Type, body(Type), init(Type)),
);
const steps = stepsFor(RealResponse, { 'serve as init': (one) => new Response(null, one) });

test('any arguments and any steps give what the real class gives', () =>
  checkProperty(
    fc.asyncProperty(MAKERS, steps.names, async (make, names) => {
      const run = (Type) => outcomeOf(() => steps.run(make(Type), names));
      expect(await run(Response)).toEqual(await run(RealResponse));
    }),
    1500,
  ));

test('what is sent, and what is left of the Response, is the same as through a stream', async () => {
  let response;
  const app = makeApp().mount('/', () => response, FAST);
  // A subclass is never taken apart.
  class Streamed extends RealResponse {}
  await checkProperty(
    fc.asyncProperty(MAKERS, steps.names, fc.constantFrom('GET', 'HEAD'), async (make, names, method) => {
      const send = async (Type, prototype) => {
        response = make(Type);
        if (prototype) Object.setPrototypeOf(response, prototype);
        await steps.run(response, names);
        const answers = [await outcomeOf(() => app.fetch('/', { method }))];
        answers.push(await outcomeOf(() => response.text()), (await app.fetch('/', { method })).status);
        return [answers, takeErrors(app).length];
      };
      const expected = await outcomeOf(send, RealResponse, Streamed.prototype);
      expect(await outcomeOf(send, Response)).toEqual(expected);
      expect(await outcomeOf(send, RealResponse)).toEqual(expected);
    }),
    500,
  );
});

test.each([
  ['redirect', (Type) => Type.redirect('http://localhost/a', 301)],
  ['a bad redirect', (Type) => Type.redirect('/a')],
  ['a change to a redirect', (Type) => Type.redirect('http://localhost/a').headers.set('a', '1')],
  ['error', (Type) => Type.error()],
  ['json of a BigInt', (Type) => Type.json(1n)],
  ['json, passed as a value', (Type) => Promise.resolve(1).then(Type.json)],
  ['the class', (Type) => [Type.name, Type.length, Type.json.length, Object.keys(Type).sort()]],
  ['its methods on a real one', (Type) => Type.prototype.text.call(new RealResponse('a'))],
  ['a proxy of its class', (Type) => new new Proxy(Type, {})('a')],
])('%s is as the real one', async (_, step) => {
  expect(await outcomeOf(step, Response)).toEqual(await outcomeOf(step, RealResponse));
});

test('instanceof holds both ways, and a subclass knows only its own', async () => {
  class Own extends Response {
    #mark = 'own';
    get mark() {
      return this.#mark;
    }
  }
  const all = [new Response('a'), new Response(new Blob([])), await fetch('data:,a'), new Own('a'), {}, null];
  expect(all.map((one) => one instanceof Response)).toEqual([true, true, true, true, false, false]);
  expect(all.map((one) => one instanceof RealResponse)).toEqual([true, true, true, true, false, false]);
  expect(all.map((one) => one instanceof Own)).toEqual([false, false, false, true, false, false]);
  expect([all[0].constructor, all[3].mark]).toEqual([Response, 'own']);
});

test.each([
  ['light', () => Response],
  ['real', () => RealResponse],
])('a %s one keeps what it was given, whatever becomes of that, and of its clones', async (_, type) => {
  const [bytes, record, headers] = [Buffer.from('abc'), { a: '1' }, new Headers({ a: '1' })];
  const kept = [record, headers].map((given) => new (type())(bytes, { headers: given }));
  bytes.fill('x');
  record.a = '2';
  headers.set('a', '2');
  const app = makeApp()
    .get('/:n', (ctx) => kept[ctx.params.n].clone())
    .after((ctx) => void ctx.res.body[0]++);
  const server = await serve(app);
  for (const path of ['/0', '/1', '/0', '/1']) {
    expect(await ask(server, path)).toMatchObject({ body: 'bbc', headers: { a: '1' } });
  }
});

test('members that are overridden on one Response are the ones that are sent', async () => {
  const overrides = { status: 202, headers: new Headers({ a: '1' }), body: new Blob(['other']).stream() };
  const response = new Response('first');
  for (const [name, value] of Object.entries(overrides)) Object.defineProperty(response, name, { value });
  const server = await serve(makeApp().get('/', () => response));
  expect(await ask(server, '/')).toMatchObject({ status: 202, headers: { a: '1' }, body: 'other' });
});
