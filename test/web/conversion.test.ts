import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { csrf } from '../../src/middleware/index.js';
import { fields, optional } from '../../src/web/index.js';
import { echoing, sendFields } from '../helpers/input-grammar.js';
import { makeApp } from '../helpers/server.js';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const za = (a) => z.object({ a });
const va = (a) => toStandardJsonSchema(v.object({ a }));
const refused = (message) => ({ refused: expect.stringContaining(message) });

async function outcome(response) {
  const { value, errors } = await response.json();
  return response.ok ? value : { refused: errors?.map(({ field, message }) => `${field}: ${message}`).join('; ') };
}

function table(rows) {
  test.for(rows.map(([schema, text, expected]) => [text, expected, schema]))(
    '%#: "%s"',
    async ([text, expected, schema]) => {
      const responses = await sendFields(echoing(makeApp(), schema), [...new URLSearchParams(text)]);
      expect(await Promise.all(responses.map(outcome))).toEqual([expected, expected, expected]);
    },
  );
}

describe('a blank is never true', () => {
  table([
    [za(z.boolean().optional()), 'a=', {}],
    [za(z.boolean().optional()), 'a=+', {}],
    [za(z.boolean()), 'a=', { a: false }],
    [za(z.boolean().nullable()), 'a=', { a: null }],
    [za(z.boolean().default(false)), 'a=', { a: false }],
    [za(z.array(z.boolean().nullable())), 'a=&a=on', { a: [null, true] }],
    [za(z.literal(true)), 'a=', refused('a: ')],
    [za(z.coerce.boolean().optional()), 'a=', {}],
    [za(z.array(z.boolean())), 'a=on&a=', refused('a[1]: is blank')],
    [z.record(z.string(), z.boolean()), 'a=&b=on', { b: true }],
    [va(v.optional(v.boolean())), 'a=', {}],
    [type({ 'a?': 'boolean|number' }), 'a=', {}],
  ]);

  test.for([
    ['a', { a: true }],
    ['&&x=1&%61&y', { a: true }],
    ['b&a=', {}],
  ])('but a bare name is: "%s"', async ([text, expected]) => {
    const app = echoing(makeApp(), za(z.boolean().optional()));
    const responses = [
      await app.fetch(`/?${text}`),
      await app.fetch('/', { method: 'POST', headers: FORM, body: text }),
    ];
    expect(await Promise.all(responses.map(outcome))).toEqual([expected, expected]);
  });

  test('a ticked box outranks a blank hidden field', async () => {
    const app = echoing(makeApp(), za(z.boolean()));
    expect(await outcome(await app.fetch('/', { method: 'POST', headers: FORM, body: 'a=&a=on' }))).toEqual({
      a: true,
    });
  });
});

describe('a fallback sees what cannot be converted', () => {
  const page = z.coerce.number().int().catch(1);
  const bounded = v.fallback(v.pipe(v.number(), v.minValue(1)), 1);
  table([
    ...['a=x', 'a=1,5', 'a=2&a=3', 'a.b=2', 'a=', 'a=99999999999999999999'].flatMap((text) => [
      [za(page), text, { a: 1 }],
      [va(bounded), text, { a: 1 }],
      [fields({ a: optional(z.number().optional().catch(1)), b: z.any().optional() }), `${text}x`, { a: 1 }],
    ]),
    [za(z.boolean().catch(false)), 'a=maybe', { a: false }],
    [za(z.array(z.number().catch(0))), 'a=1&a=x&a=', { a: [1, 0, 0] }],
    [za(z.array(z.number()).catch([])), 'a=1&a=', { a: [] }],
    [za(z.object({ b: z.number().optional() }).catch({ b: 0 })), 'a.b=1&a.b=2', { a: { b: 0 } }],
    [z.object({ a: page, b: z.number() }), 'a=x&b=y', { refused: 'b: must be a number' }],
    [za(z.coerce.number()), 'a=9007199254740993', refused('a: is too large')],
    [za(z.coerce.string()), 'a=1&a=2', refused('a: takes one value')],
    [za(z.array(z.number()).catch([])), 'a[10001]=1', refused('a: has an index above')],
  ]);
});

describe('a function that preprocesses gets the text', () => {
  const ticked = z.preprocess((value) => value === 'on', z.boolean());
  const cents = z.preprocess((value) => (typeof value === 'string' ? value * 100 : value), z.number().max(500));
  const split = (value) => (typeof value === 'string' ? value.split(',') : value);
  const whole = z.object({ a: z.boolean(), n: z.number(), list: z.array(z.number()) });
  table([
    [za(ticked), 'a=on', { a: true }],
    [za(ticked), 'a=true', { a: false }],
    [za(ticked), 'b=1', { a: false }],
    [za(ticked.optional().describe('a box')), 'a=on', { a: true }],
    [za(z.array(ticked)), 'a=on&a=1', { a: [true, false] }],
    [fields({ a: optional(ticked) }), 'a=on', { a: true }],
    [za(z.union([z.literal('x'), ticked])), 'a=on', { a: true }],
    [za(z.transform((value) => value === 'on').pipe(z.boolean())), 'a=on', { a: true }],
    [za(z.preprocess(async (value) => value === 'on', z.boolean())), 'a=on', { a: true }],
    [za(z.preprocess((value) => value, ticked)), 'a=on', { a: true }],
    [za(cents), 'a=2', { a: 200 }],
    [za(cents), 'a=7', refused('a: Too big')],
    [za(z.preprocess((value) => (value === '' ? 0 : value), z.number())), 'a=', { a: 0 }],
    [za(z.preprocess((value) => value ?? true, z.boolean())), 'b=1', { a: true }],
    [za(z.preprocess(split, z.array(z.string()))), 'a=x,y', { a: ['x', 'y'] }],
    [za(z.preprocess((value) => JSON.parse(value), za(z.number()))), 'a={"a":1}', { a: { a: 1 } }],
    [za(z.preprocess((value) => JSON.parse(value), z.number())), 'a={', refused('a: must be a number')],
    [z.preprocess((all) => ({ ...all, a: all.a === 'Y' }), whole), 'a=Y&n=1', { a: true, n: 1, list: [] }],
    [za(z.stringbool()), 'a=enabled', { a: true }],
    [va(v.pipe(v.string(), v.toNumber())), 'a=0x10', { a: 16 }],
    [type({ a: type('unknown').pipe((value) => value === 'on') }), 'a=on', { a: true }],
  ]);

  describe('and what it leaves as text is converted', () => {
    const unblank = (value) => (value === '' ? undefined : value);
    table([
      [za(z.preprocess(unblank, z.number().optional())), 'a=5', { a: 5 }],
      [za(z.preprocess(unblank, z.number().optional())), 'a=', {}],
      [za(z.preprocess(unblank, z.number())), 'a=x', refused('a: must be a number')],
      [za(z.preprocess(unblank, z.number()).catch(0)), 'a=5', { a: 5 }],
      [za(z.preprocess(unblank, z.boolean())), 'b=1', { a: false }],
      [za(z.preprocess(async (value) => value, z.number())), 'a=5', { a: 5 }],
      [za(z.preprocess(Number, z.number()).optional()), 'a=', {}],
      [za(z.preprocess((value) => value.toFixed(1) * 1, z.number())), 'a=1.26', { a: 1.3 }],
      [za(z.preprocess((value) => [value].flat(), z.array(z.number()))), 'a=5', { a: [5] }],
      [za(z.preprocess(split, z.array(z.number()))), 'a=5&a=6', { a: [5, 6] }],
      [za(z.preprocess((list) => [...new Set(list)], z.array(z.number()))), 'a=5&a=5', { a: [5] }],
      [za(z.preprocess((list) => [...new Set(list)], z.array(z.number()))), 'a=12', { a: [12] }],
      [za(z.preprocess(unblank, z.string())), 'a=x%0D%0Ay', { a: expect.stringMatching(/^x\r?\ny$/) }],
    ]);
  });
});

describe('every member of a union is tried', () => {
  const even = (n) => n % 2 === 0;
  const login = { email: z.string(), remember: z.boolean() };
  table([
    [z.union([za(z.number()), za(z.string())]), 'a=7', { a: 7 }],
    [z.union([za(z.number()), za(z.string())]), 'a=usr_7', { a: 'usr_7' }],
    [z.union([za(z.number().min(10)), za(z.string())]), 'a=7', { a: '7' }],
    [z.union([za(z.number().refine(even)), za(z.string())]), 'a=7', { a: '7' }],
    [z.union([za(z.number()), z.object(login)]), 'email=x', { email: 'x', remember: false }],
    [z.union([za(z.string()), z.object(login)]), 'a=&email=x', { email: 'x', remember: false }],
    [z.union([za(z.number()), za(z.boolean())]), 'a=x', refused('a: must be a number')],
    [za(z.union([z.literal(1), z.boolean()])), 'a=0', { a: false }],
    [za(z.union([z.string().min(5), z.number()])), 'a=7', { a: 7 }],
    [za(z.union([z.number(), z.array(z.string())])), 'a=x', { a: ['x'] }],
    [za(z.union([z.array(z.number()), z.array(z.boolean())])), 'a=on&a=off', { a: [true, false] }],
    [za(z.array(z.union([z.string().refine((s) => s > 5), z.number()]))), 'a=1&a=7&a=2', { a: [1, '7', 2] }],
    [
      va(
        v.union([
          v.pipe(
            v.string(),
            v.check((s) => s > 5),
          ),
          v.number(),
        ]),
      ),
      'a=1',
      { a: 1 },
    ],
    [
      type({ a: 'number' }).or({ a: 'number', b: 'boolean' }).or({ c: 'boolean', d: 'number' }),
      'd=1',
      { c: false, d: 1 },
    ],
  ]);

  test('unions that nest are read in linear time, and the schema is asked a bounded number of times', async () => {
    const next = z.lazy(() => Chain).optional();
    const Chain = z.discriminatedUnion(
      'k',
      [1, 2, 3].map((k) => z.object({ k: z.literal(k), next })),
    );
    const text = Array.from({ length: 30 }, (_, depth) => `${'next.'.repeat(depth)}k=3`).join('&');
    expect((await echoing(makeApp(), Chain).fetch(`/?${text}`)).status).toBe(200);

    let asked = 0;
    const never = za(z.array(z.union([z.string(), z.number()]))).refine(() => ++asked < 0);
    expect([(await echoing(makeApp(), never).fetch(`/?${'a=1&'.repeat(50)}`)).status, asked]).toEqual([400, 8]);
  });
});

test('a path is read by the same rules', async () => {
  const params = z.object({ a: z.number().catch(1), b: z.preprocess((text) => text === 'on', z.boolean()) });
  const app = makeApp().get('/:a/:b', { params }, (_, input) => input.params);
  expect(await (await app.fetch('/x/on')).json()).toEqual({ a: 1, b: true });
});

describe("csrf()'s field and the browser's charset field are no part of the input", () => {
  const post = async (app, schema) => {
    const headers = { ...FORM, 'sec-fetch-site': 'same-origin' };
    return outcome(
      await echoing(app, schema).fetch('/', { method: 'POST', headers, body: 'a=1&_csrf=t&_charset_=UTF-8' }),
    );
  };
  test.for([
    [z.strictObject({ a: z.number() }), { a: 1 }],
    [z.record(z.string(), z.number()), { a: 1 }],
    [type({ a: 'number' }), { a: 1 }],
    [v.strictObject({ a: v.string() }), { a: '1' }],
    [z.strictObject({ a: z.number(), _csrf: z.string() }), { a: 1, _csrf: 't' }],
    [v.object({ _csrf: v.optional(v.string()) }), { _csrf: 't' }],
    [v.union([v.object({ _csrf: v.string() })]), { _csrf: 't' }],
  ])('unless the schema declares them: %#', async ([schema, expected]) => {
    expect(await post(makeApp().use(csrf({ secret: 'a secret' })), schema)).toEqual(expected);
  });

  test('without the middleware, the field is like any other', async () => {
    expect(await post(makeApp(), z.strictObject({ a: z.number() }))).toEqual(refused('_csrf'));
  });
});
