import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import { ObjectId } from 'bson';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { HttpError } from '../../src/index.js';
import { fields, objectId, optional } from '../../src/web/index.js';
import { makeApp, serve, takeErrors, textOf } from '../helpers/server.js';

const [name, row] = [{ name: 'a' }, { name: 'a', hash: 'secret' }];
const [Z, V, A] = [z.object({ name: z.string() }), v.object({ name: v.string() }), type({ name: 'string' })];
const same = (value) => value;
const later = async () => true;
const id = 'a'.repeat(24);

function foreign(validate, json?) {
  return { '~standard': { version: 1, vendor: 'other', validate, jsonSchema: json && { output: () => json } } };
}
/** Only what the standard shows of a zod schema. */
const described = (schema) => foreign(schema['~standard'].validate, z.toJSONSchema(schema));
const blind = (schema) => foreign(schema['~standard'].validate);

const Keyed = z.object({ id: z.string().startsWith('service_'), key: z.string() });
const ById = z.union([Keyed, z.object({ id: z.string() })]);
const user = { id: 'user_1', key: 'secret' };
const deep = (access) => z.object({ a: z.object({ b: z.object({ c: z.object({ d: z.literal(access) }) }) }) });
const guest = { a: { b: { c: { d: 'guest' } } } };

class Account {
  hash = 'secret';
  get name() {
    return 'a';
  }
}

async function answer(response, value) {
  const app = makeApp().get('/it', { response }, () => value);
  const reply = await app.fetch('/it');
  return reply.ok ? reply.json() : takeErrors(app).join();
}

// biome-ignore format: a table
test.for([
  ['wrappers', Z.brand('b').readonly().optional().nonoptional().catch(name), row, name],
  ['zod/mini', mini.object({ name: mini.string() }), row, name],
  ['a failed check', z.object({ name: z.email() }), row, name],
  ['a strict object', z.strictObject({ name: z.string() }), row, name],
  ['a catch-all', z.object({}).catchall(Z), { k: row }, { k: name }],
  ['a forbidden field', Z.extend({ hash: z.never().optional() }), row, name],
  ['an undefined field', Z.extend({ hash: z.undefined() }), row, name],
  ['defaults', z.object({ a: z.number().default(1), b: z.string().transform(Number).prefault('2') }), {}, { a: 1, b: 2 }],
  ['a transform into a schema', z.string().transform(JSON.parse).pipe(Z), row, name],
  ['a preprocess', z.preprocess(same, Z), row, name],
  ['a pipe into anything', Z.pipe(z.any()), row, name],
  ['a transform to scalars', z.object({ a: z.string().transform((text) => [text]) }), { a: ['x'] }, { a: ['x'] }],
  ['an async check', Z.refine(later), row, name],
  ['a Set', z.set(Z), new Set([row]), [name]],
  ['a Map', z.map(z.string(), Z), new Map([['k', row]]), { k: name }],
  ['collections under any', z.any(), { a: new Set([1]), b: new Map([['k', {}]]) }, { a: [1], b: { k: {} } }],
  ['an instance', Z, new Account(), name],
  ['toJSON', Z, { toJSON: () => row }, name],
  ['a toJSON that gives text', z.object({ host: z.string() }), new URL('http://u:secret@h/'), { host: 'h' }],
  ['an ObjectId as text', z.object({ id: z.string().nullable() }), { id: new ObjectId(id) }, { id }],
  ['inherited names', z.object({ constructor: z.any(), ['__proto__']: z.any() }), {}, {}],
  ['literal keys', z.record(z.union([z.literal('name'), z.literal('b')]), z.string()), row, name],
  ['checked keys', z.record(z.string().regex(/^N/i), z.string()), row, name],
  ['numeric keys', z.record(z.number(), z.string()), { 1: 'a', hash: 'secret' }, { 1: 'a' }],
  ['a loose record', z.looseRecord(z.string().regex(/^x/), Z), { x: row, y: 1 }, { x: name, y: 1 }],
  ['an object and a record', Z.and(z.record(z.string(), z.string())), row, row],
  ['a union by a tag', z.array(z.union([z.object({ name: z.enum(['b', 'c']), hash: z.string() }), z.object({ name: z.literal('a') })])), [row, { toJSON: () => row }], [name, name]],
  ['one failed check in each member', z.union([z.object({ name: z.email(), n: z.number() }), z.object({ name: z.email() })]), { ...row, n: 1 }, { ...name, n: 1 }],
  ['a union by a check', ById, user, { id: 'user_1' }],
  ['a union by a refinement', z.union([z.object({ hash: z.string() }).refine(() => false), Z]), row, name],
  ['a union by a deep constant', z.union([deep('owner').extend({ key: z.string() }), deep('guest')]), { ...guest, key: 'k' }, guest],
  ['a union with a record', z.union([z.record(z.string(), z.number()), Z]), row, name],
  ['a union of strict objects', z.union([z.strictObject({}), Z.strict()]), row, name],
  ['a union with a failed check', z.union([z.object({ name: z.email() }), z.object({ n: z.number() })]), row, name],
  ['valibot: required', toStandardJsonSchema(v.required(v.object({ a: v.optional(V) }))), { a: row }, { a: name }],
  ['valibot: no transform runs', v.object({ n: v.pipe(v.number(), v.transform((n) => n * 100)) }), { n: 5 }, { n: 5 }],
  ['valibot: a wrapped pipe', toStandardJsonSchema(v.pipe(v.string(), v.parseJson(), V, v.readonly())), row, name],
  ['valibot: async', v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(later)) }), row, name],
  ['valibot: lazy by value', v.lazy((value) => (value.name ? V : v.any())), row, name],
  ['valibot: defaults', v.object({ a: v.nullable(v.number(), 1), b: v.exactOptional(v.number(), 2), c: v.fallback(v.number(), 3) }), { a: null }, { a: 1, b: 2, c: 3 }],
  ['valibot: a rest', v.objectWithRest({}, v.tupleWithRest([V], V)), { k: [row, row] }, { k: [name, name] }],
  ['valibot: a variant', v.variant('name', [v.looseObject({ name: v.literal('b') }), v.object({ name: v.literal('a') })]), row, name],
  ['arktype: an object', A, row, name],
  ['arktype: a narrow', type({ hash: 'string' }).narrow(() => false).or(A), row, name],
  ['arktype: a morph into a type', type('string').pipe(same, A), row, name],
  ['arktype: defaults', type({ a: 'number = 1', b: ['string.numeric.parse', '=', '2'] }), {}, { a: 1, b: 2 }],
  ['arktype: a variadic tuple', type(['number', '...', A.array(), 'string']), [1, row, 'z'], [1, name, 'z']],
  ['arktype: a cycle', scope({ n: { name: 'string', 'n?': 'n' } }).export().n, { ...row, n: row }, { ...name, n: name }],
  ['fields', fields({ a: V, b: optional(A), c: blind(Z), id: objectId() }), { a: row, b: row, c: row, d: 1, id: new ObjectId(id) }, { a: name, b: name, c: name, id }],
  ['foreign: run', blind(Z), row, name],
  ['foreign: a union', described(ById), user, { id: 'user_1' }],
  ['foreign: keys', described(z.record(z.string().regex(/^n/), z.string())), row, name],
  ['foreign: never', described(Z.extend({ hash: z.never().optional() })), row, name],
])('filtered: %s', async ([, response, value, expected]) => {
  expect(await answer(response, value)).toEqual(expected);
});

// biome-ignore format: a table
test.for([
  ['a transform', z.object({ a: Z.transform(same).nullable() }), { a: row }, 'response.a comes from a transform'],
  ['a list from a transform', z.array(Z).transform(same), [row], 'response[] comes from a transform'],
  ["valibot's transform", toStandardJsonSchema(v.pipe(V, v.transform(same))), row, 'response comes from a transform'],
  ["arktype's morph", A.pipe(same), row, 'response comes from a transform'],
  ['a row as text', z.object({ a: Z }), { a: JSON.stringify(row) }, 'response.a is text'],
  ['a promise', z.object({ a: Z }), { a: Promise.resolve(row) }, 'response.a is a promise'],
  ['a Set for an object', Z, new Set([1]), 'response is an object'],
  ['a bigint', z.object({ n: z.bigint() }), { n: 1n }, 'response.n is a bigint'],
  ['no member', ById, row, 'response fits no member'],
  ['failed checks in each member', z.union([Keyed, z.object({ id: z.uuid() })]), user, 'response could be several'],
  ['an async choice', z.union([z.object({ hash: z.string().refine(later) }), Z]), row, 'response could be several'],
  ['a foreign transform', blind(z.number().transform((n) => n * 100)), 5, 'response has a schema that would change it'],
  ['a foreign async schema', blind(Z.refine(later)), row, 'response has a schema with no JSON Schema'],
  ['a generator', z.array(Z), (function* () { yield row; })(), 'a response schema cannot filter a stream'],
])('an error names the route: %s', async ([, response, value, message]) => {
  expect(await answer(response, value)).toContain(`GET /it: ${message}`);
});

test('a lazy schema may name one that is defined after the route', async () => {
  const app = makeApp().get('/', { response: z.object({ a: z.lazy(() => Late) }) }, () => ({ a: row }));
  const Late = Z;
  expect(await (await app.fetch('/')).json()).toEqual({ a: name });
});

describe('by status', () => {
  const both = { ...row, why: 'w' };
  const responses = { 200: Z, 404: z.object({ why: z.string() }) };
  const [NAME, WHY] = ['{"name":"a"}', '{"why":"w"}'];
  const withStatus = (status) => (ctx) => {
    ctx.res.status = status;
    return both;
  };
  const instead = (first) => (ctx) => first(ctx) && ctx.json(both, ctx.res.status === 404 ? 200 : undefined);

  test.for([
    ['a value', {}, () => both, `200 ${NAME}`],
    ['ctx.json', {}, async (ctx) => ctx.json(both, 404), `404 ${WHY}`],
    ['ctx.res.status', {}, withStatus(404), `404 ${WHY}`],
    ['the status option', { status: 404 }, () => both, `404 ${WHY}`],
    ['an unlisted success', {}, withStatus(201), `201 ${NAME}`],
    ['an unlisted error', {}, (ctx) => ctx.json(name, 409), `409 ${NAME}`],
    ['beside response', { response: Z, responses: { 404: responses[404] } }, () => both, `200 ${NAME}`],
    ['in place of a redirect', {}, instead((ctx) => ctx.redirect('/')), `200 ${NAME}`],
    ['in place of notFound', {}, instead((ctx) => ctx.notFound()), `200 ${NAME}`],
  ])('%s', async ([, options, handler, expected]) => {
    const app = makeApp().get('/', { responses, ...options }, handler);
    app.register({ getIt: handler }, { routes: { getIt: { responses, ...options, after: same } } });
    expect([await textOf(app.fetch('/')), await textOf(app.fetch('/it'))]).toEqual([expected, expected]);
  });

  test('a success that could take several schemas is an error', async () => {
    const app = makeApp().get('/', { responses: { 200: Z, 201: V } }, withStatus(202));
    expect([(await app.fetch('/')).status, takeErrors(app)]).toEqual([500, [expect.stringContaining('no schema')]]);
  });

  test.for([
    [{ responses: Z }, 'a schema for each status'],
    [{ responses: { ok: Z } }, '"ok" is not a status'],
    [{ responses: { 200: {} } }, 'responses[200] must be a Standard Schema'],
    [{ responses, response: Z }, 'keep one'],
  ])('wrong options %# are refused', ([options, message]) => {
    expect(() => makeApp().get('/', options, same)).toThrow(message);
  });

  test('after a takeover', async () => {
    const app = makeApp().get('/', { responses }, (ctx) => {
      const connection = ctx.takeoverConn();
      setImmediate(() => ctx.json(both) && connection.end());
    });
    expect(await textOf(fetch((await serve(app)).url))).toBe(`200 ${NAME}`);
  });

  test("a form's page keeps its own route's schema, or has the error's", async () => {
    const refuse = () => Promise.reject(new HttpError(404));
    const page = () => both;
    const app = makeApp().get('/page', { response: Z }, page).post('/a', { errorDisplay: page }, refuse);
    app.post('/b', { responses, errorDisplay: () => both }, refuse);
    const routes = { getC: { response: Z }, postC: { errorDisplay: 'getC' } };
    app.register({ getC: () => both, postC: refuse }, { routes });
    const shown = ['/a', '/b', '/c'].map((path) => textOf(app.fetch(path, { method: 'POST' })));
    expect(await Promise.all(shown)).toEqual([`404 ${NAME}`, `404 ${WHY}`, `404 ${NAME}`]);
  });

  test.for([
    ['application/hal+json', Z, () => row, 'application/hal+json', NAME],
    ['application/hal+json', Z, (ctx) => ctx.json(row), 'application/hal+json', NAME],
    ['application/hal+json', Z, (ctx) => ctx.json(name, 404), 'application/json; charset=utf-8', NAME],
    ['text/csv', z.string(), () => 'a,b', 'text/csv', 'a,b'],
  ])('contentType %#', async ([contentType, response, handler, ...expected]) => {
    const reply = await makeApp().get('/', { contentType, response }, handler).fetch('/');
    expect([reply.headers.get('content-type'), await reply.text()]).toEqual(expected);
  });
});

test("an array's own toJSON() says what its items are", async () => {
  class Tags extends Array {
    toJSON() {
      return [...this].filter((tag) => !tag.startsWith('_'));
    }
  }
  const app = makeApp().get('/', { response: z.object({ tags: z.array(z.string()) }) }, () => ({
    tags: Tags.from(['a', '_private']),
  }));
  expect(await (await app.fetch('/')).text()).toBe('{"tags":["a"]}');
});
