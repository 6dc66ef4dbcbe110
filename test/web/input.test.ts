import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { ObjectId } from 'bson';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { confirms, fields, objectId, optional, validEmail, validPassword, validUsername } from '../../src/web/index.js';
import { makeApp, takeErrors, textOf } from '../helpers/server.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

async function bind(body, init) {
  const app = makeApp().post('/', { body }, (_, input) => ({ value: input.body }));
  const response = await app.fetch('/', { method: 'POST', ...init });
  const { value, errors, status } = await response.json();
  return response.ok ? value : (errors?.map(({ field, message }) => `${field}: ${message}`) ?? status);
}
const form = (schema, text) => bind(schema, { body: text, headers: FORM });
const json = (schema, value) =>
  bind(schema, {
    body: typeof value === 'string' ? value : JSON.stringify(value),
    headers: { 'content-type': 'Application/JSON' },
  });

const ORDERS = {
  zod: z.object({
    name: z.string(),
    count: z.number().int(),
    price: z.number().optional(),
    gift: z.boolean(),
    tags: z.array(z.string()),
    size: z.enum(['S', 'L']).optional(),
    lines: z.array(z.object({ id: z.number() })).optional(),
    to: z.object({ zip: z.string() }).optional(),
  }),
  valibot: toStandardJsonSchema(
    v.object({
      name: v.string(),
      count: v.pipe(v.number(), v.integer()),
      price: v.optional(v.number()),
      gift: v.boolean(),
      tags: v.array(v.string()),
      size: v.optional(v.picklist(['S', 'L'])),
      lines: v.optional(v.array(v.object({ id: v.number() }))),
      to: v.optional(v.object({ zip: v.string() })),
    }),
  ),
  arktype: type({
    name: 'string',
    count: 'number.integer',
    'price?': 'number',
    gift: 'boolean',
    tags: 'string[]',
    'size?': "'S'|'L'",
    'lines?': type({ id: 'number' }).array(),
    'to?': { zip: 'string' },
  }),
};

describe.for(Object.keys(ORDERS))('%s', (library) => {
  const Order = ORDERS[library];
  const base = { name: '007', count: 2, gift: false, tags: [] };

  test.for([
    ['', {}],
    ['&price=&size=&to.zip=&lines[0][id]=', {}],
    ['&price=+1.50+&size=l', { price: 1.5, size: 'L' }],
    ['&gift', { gift: true }],
    ['&gift=', {}],
    ['&gift=on', { gift: true }],
    ['&gift=False', {}],
    ['&gift=false&gift=on', { gift: true }],
    ['&tags=a', { tags: ['a'] }],
    ['&tags=a&tags=b', { tags: ['a', 'b'] }],
    ['&tags[]=a&tags[]=b', { tags: ['a', 'b'] }],
    ['&tags[7]=b&tags[0]=a', { tags: ['a', 'b'] }],
    ['&lines[0].id=1&lines[1][id]=2&to.zip=01234', { lines: [{ id: 1 }, { id: 2 }], to: { zip: '01234' } }],
  ])('the form "%s" gives what clean JSON gives', async ([rest, differences]) => {
    const expected = { ...base, ...differences };
    const text = `name=007&count=2${rest}`;
    const multipart = new FormData();
    // Multipart has no bare names.
    for (const [name, value] of new URLSearchParams(text.replace(/&gift$/, '&gift=on'))) multipart.append(name, value);
    expect([await json(Order, expected), await form(Order, text), await bind(Order, { body: multipart })]).toEqual([
      expected,
      expected,
      expected,
    ]);
  });

  test.for([
    ['count=two', 'count: must be a number'],
    ['count=1&count=2', 'count: takes one value, but was sent 2 times'],
    ['count=1&price=1,5', 'price: is ambiguous as a number'],
    ['count=0x10', 'count: must be a number'],
    ['count=9007199254740993', 'count: is too large'],
    ['count=1&gift=maybe', 'gift: must be true or false'],
    ['count=1&to=x&to.zip=1', 'to: was sent both'],
    ['count=1&lines[][id]=1', 'lines[][id]: does not say which item'],
    ['count=1&lines[4].id=1.x', 'lines[4].id: must be a number'],
    ['count=1&tags[10001]=a', 'tags: has an index above 10000'],
    ['count=1&to.__proto__.x=1', 'to.__proto__.x: is not allowed'],
    [`count=1&to${'.a'.repeat(40)}=1`, 'to: is nested more than 32'],
    [`count=1${'&tags=a'.repeat(1000)}`, ': has more than 1000 fields'],
    ['count=', 'count: '],
  ])('the form %#, with a fault, names its field', async ([text, message]) => {
    expect(await form(Order, `name=a&${text}`)).toEqual([expect.stringContaining(message)]);
  });

  test('JSON is not converted, and every faulty field is named', async () => {
    const errors = await json(Order, { ...base, count: '2', lines: [{ id: 1 }, {}] });
    expect(errors.map((error) => error.split(':')[0]).sort()).toEqual(['count', 'lines[1].id']);
  });

  test('a response keeps only what its schema declares', async () => {
    const order = { ...base, name: '"\n\u2028', secret: 1, lines: [{ id: 1, secret: 2 }], to: undefined };
    const app = makeApp()
      .get('/', { response: Order }, async () => order)
      .get('/json', { response: Order }, (ctx) => ctx.json(order, 201));
    for (const path of ['/', '/json'])
      expect(await (await app.fetch(path)).json()).toEqual({ ...base, name: order.name, lines: [{ id: 1 }] });
  });
});

test('path and query are converted, and their faults come together', async () => {
  const options = {
    params: z.object({ id: z.number() }),
    query: z.object({ page: z.number().default(1), flag: z.boolean().optional(), 'hub.mode': z.string().optional() }),
  };
  const app = makeApp().get('/:id', options, (_, input) => input);
  expect(await (await app.fetch('/7?flag&hub.mode=a&utm[x]=1')).json()).toEqual({
    params: { id: 7 },
    query: { page: 1, flag: true, 'hub.mode': 'a' },
  });
  expect(await (await app.fetch('/x?page=y')).json()).toMatchObject({
    status: 400,
    errors: [
      { in: 'params', field: 'id' },
      { in: 'query', field: 'page' },
    ],
  });
});

test('files pass through, and an empty file input is absent', async () => {
  const body = z.object({
    n: z.number(),
    photos: z.array(z.file().transform((file) => file.name)),
    cv: z.instanceof(File).optional(),
  });
  const data = new FormData();
  data.append('n', '1');
  data.append('photos', new File(['x'], 'a.png'));
  expect(await bind(body, { body: data })).toEqual({ n: 1, photos: ['a.png'] });
  const part = (disposition, value) => `--b\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n${value}\r\n`;
  const browser = `${part('name="n"', 1)}${part('name="cv"; filename=""', '')}--b--`;
  expect(await bind(body, { body: browser, headers: { 'content-type': 'multipart/form-data; boundary=b' } })).toEqual({
    n: 1,
    photos: [],
  });
});

test('a schema without JSON Schema gets the text as it is, and may be async', async () => {
  expect(await form(v.object({ n: v.string(), list: v.array(v.string()) }), 'n=1&list=a&list=b')).toEqual({
    n: '1',
    list: ['a', 'b'],
  });
  const free = z.object({ name: z.string().refine(async (name) => name !== 'taken', 'is taken') });
  expect(await form(free, 'name=taken')).toEqual(['name: is taken']);
});

test('JSON reaches no prototype and no great depth; other types and no body are refused', async () => {
  expect(await json(z.any(), '{"a":{"__proto__":{"x":1}}}')).toEqual(['a.__proto__: is not allowed as a name']);
  expect(await json(z.any(), `${'['.repeat(50_000)}${']'.repeat(50_000)}`)).toEqual([
    '[0]: is nested more than 32 levels deep',
  ]);
  expect(await bind(z.any(), { body: '<a/>', headers: { 'content-type': 'text/xml' } })).toBe(415);
  expect(await bind(z.object({ a: z.string() }))).toEqual([expect.stringMatching(/^a: /)]);
  expect(await bind(z.object({ a: z.string() }).optional())).toBeUndefined();
});

describe('response schemas', () => {
  const written = (response, value) =>
    textOf(
      makeApp()
        .get('/', { response }, () => value)
        .fetch('/'),
    );

  test('unions, records, recursion and dates are written', async () => {
    const Shape = z.discriminatedUnion('kind', [
      z.object({ kind: z.literal('a'), x: z.number() }),
      z.object({ kind: z.literal('b'), y: z.number() }),
    ]);
    expect(await written(z.array(Shape), [{ kind: 'b', x: 1, y: 2 }])).toBe('200 [{"kind":"b","y":2}]');
    const Tree = z.object({
      at: z.date(),
      get children() {
        return z.record(z.string(), Tree).nullable();
      },
    });
    const leaf = { at: new Date(0), children: null, secret: 1 };
    expect(await written(Tree, { at: new Date(0), children: { k: leaf } })).not.toContain('secret');
    expect(await written(z.string(), 'text')).toBe('200 "text"');
    expect(await written(v.object({ a: v.number() }), { a: 1, secret: 2 })).toBe('200 {"a":1}');
  });

  test("they leave errors and middleware's answers alone, and let no object through in a scalar's place", async () => {
    const response = z.object({ name: z.string() });
    const app = makeApp()
      .get('/error', { response }, (ctx) => ctx.json({ why: 1 }, 404))
      .get('/leak', { response }, () => ({ name: { secret: 1 } }));
    app.get(
      '/wrapped',
      { response, status: 201, use: { after: (ctx) => ctx.json({ wrapped: ctx.res.body }) } },
      () => ({ name: 'n', x: 1 }),
    );
    expect([await textOf(app.fetch('/error')), await textOf(app.fetch('/wrapped'))]).toEqual([
      '404 {"why":1}',
      '201 {"wrapped":"{\\"name\\":\\"n\\"}"}',
    ]);
    expect([(await app.fetch('/leak')).status, takeErrors(app)]).toEqual([
      500,
      [expect.stringContaining('response.name is an object')],
    ]);
  });
});

describe('checks', () => {
  const check = (schema, value) => schema['~standard'].validate(value).value;

  test.for([
    ['a@b.c', 'a@b.c'],
    [' Al+x@Bücher.DE ', 'Al+x@xn--bcher-kva.de'],
    ['0a0@b.com', '0a0@b.com'],
    ['a@b'],
    ['§@b.com'],
    ['a..b@c.de'],
    ['a@b.c\nBcc: x@y.z'],
    [7],
  ])('the address %j', ([text, expected]) => expect(check(validEmail(), text)).toBe(expected));

  test('user names, passwords and ids', () => {
    expect(['ab', '1ab', 'a b c', 'a'.repeat(33), ' al_1 '].map((text) => check(validUsername(), text))).toEqual([
      undefined,
      undefined,
      undefined,
      undefined,
      'al_1',
    ]);
    expect(['seven77', '😀'.repeat(7), ' eight8 '].map((text) => check(validPassword(), text))).toEqual([
      undefined,
      undefined,
      ' eight8 ',
    ]);
    expect([check(objectId(), 'A'.repeat(24)).toHexString(), check(objectId(), 'twelve bytes')]).toEqual([
      'a'.repeat(24),
      undefined,
    ]);
    expect(check(objectId(ObjectId), '0'.repeat(24))).toBeInstanceOf(ObjectId);
  });

  test("fields() mixes them with a library's schemas, and checks a confirmation", async () => {
    const SignUp = fields({
      password: validPassword(),
      again: confirms('password'),
      email: optional(validEmail()),
      age: z.number(),
    });
    expect(await form(SignUp, 'password=12345678&again=12345678&email=&age=30')).toEqual({
      password: '12345678',
      again: '12345678',
      age: 30,
    });
    expect(await form(SignUp, 'password=12345678&again=x&age=1')).toEqual(['again: must be the same as password']);
    expect(() => fields({ email: validEmail })).toThrow('is a call missing?');
  });
});
