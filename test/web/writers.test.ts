// The compiled writers, against JSON.stringify and against the filter that they stand in for.
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { compress, etag } from '../../src/middleware/index.js';
import { compileWriter } from '../../src/web/output/fast-writer.js';
import { filter } from '../../src/web/output/filter.js';
import { fromZod } from '../../src/web/output/from-zod.js';
import { stringify } from '../../src/web/output/values.js';
import { ask } from '../helpers/client.js';
import { ROOT, run } from '../helpers/processes.js';
import { checkProperty, SCALE } from '../helpers/property.js';
import { makeApp, serve, takeErrors } from '../helpers/server.js';

/** One character a byte, so that a wrong byte cannot pass for U+FFFD. */
const bytesOf = (body) => Buffer.from(body).toString('latin1');
const outcome = (write) => {
  try {
    return bytesOf(write());
  } catch (error) {
    // Of two faults in a value, either may be the one that is told.
    return error.name;
  }
};

const UNITS = [...'ab "\\/\n\t\b\f\r\0\x1f\x7f\x80é\u07ff\u0800李\u2028\u2222\u015c\uffff😀', '\ud83d', '\ude00'];
const TEXT = fc.oneof(fc.string({ size: 'medium' }), fc.string({ unit: fc.constantFrom(...UNITS) }));
const NUMBER = fc.oneof(
  fc.double(),
  fc.integer(),
  fc.maxSafeInteger(),
  fc.tuple(fc.maxSafeInteger(), fc.nat(16), fc.nat(8)).map(([n, size, places]) => (n % 10 ** size) / 10 ** places),
  fc.constantFrom(-0, 1e-6, 1e-7, 1e9, 999_999_999.999_999, 2 ** 31, -(2 ** 31), 0.1 + 0.2, 1e21),
);
const DATE = fc.oneof(fc.date(), fc.date({ min: new Date(-1), max: new Date('+010000-01-01T00:00:00Z') }));

class Entity {
  secret = 's';
  constructor(fields) {
    Object.defineProperties(this, Object.getOwnPropertyDescriptors(fields));
  }
}
const DISGUISES = [
  ...Array(4).fill((fields) => ({ secret: 's', ...fields })),
  (fields) => new Entity(fields),
  (fields) => Object.assign(Object.create(null), fields),
  (fields) => Object.create({ secret: 's', ...fields }),
  (fields) => ({ toJSON: () => ({ ...fields, secret: 's' }) }),
];
const ODD = [
  undefined,
  null,
  1n,
  'text',
  1,
  () => 1,
  Symbol('s'),
  Array(2),
  {},
  { secret: 's' },
  new Date(0),
  new Set([1]),
];
const KEYS = [
  'a',
  'b',
  'é"\\\n',
  '\ud800',
  '`); throw 1; //',
  'k'.repeat(100),
  'constructor',
  '__proto__',
  '10',
  '2',
  '',
];

/** Pairs of a schema and the arbitrary for its values, a few of which are of another type. */
const { pair: PAIR } = fc.letrec((tie) => {
  const members = fc.uniqueArray(fc.tuple(fc.constantFrom('a', 'b', 'c', ...KEYS), tie('pair')), {
    selector: ([key]) => key,
    maxLength: 4,
  });
  const objectOf = (all, make = z.object) => [
    make(Object.fromEntries(all.map(([key, [schema]]) => [key, schema]))),
    fc
      .tuple(fc.constantFrom(...DISGUISES), ...all.map(([, [, value]]) => value))
      .map(([disguise, ...values]) => disguise(Object.fromEntries(all.map(([key], at) => [key, values[at]])))),
  ];
  const tagged = (all, tag) => objectOf([['tag', [z.literal(tag), fc.constant(tag)]], ...all]);
  const pair = fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    fc.constantFrom(
      [z.string(), TEXT],
      [z.number(), NUMBER],
      [z.boolean(), fc.boolean()],
      [z.string().default('d'), fc.option(TEXT, { nil: undefined })],
      [z.date(), DATE],
      [z.any(), fc.jsonValue({ maxDepth: 1 })],
      [z.never(), TEXT],
    ),
    { weight: 4, arbitrary: members.map((all) => objectOf(all)) },
    members.map((all) => objectOf(all, z.looseObject)),
    tie('pair').map(([schema, value]) => [z.array(schema), fc.array(value, { maxLength: 3 })]),
    tie('pair').map(([schema, value]) => [schema.nullish(), fc.option(value)]),
    tie('pair').map(([schema, value]) => [
      z.record(z.string(), schema),
      fc.dictionary(fc.constantFrom(...KEYS), value),
    ]),
    fc.tuple(members, members).map(([one, other]) => {
      const both = [tagged(one, 'one'), tagged(other, 2)];
      return [z.union(both.map(([schema]) => schema)), fc.oneof(...both.map(([, value]) => value))];
    }),
  );
  return {
    pair: pair.map(([schema, value]) => [schema, fc.oneof({ weight: 20, arbitrary: value }, fc.constantFrom(...ODD))]),
  };
});

describe.for([
  ['the tape', false],
  ['a copy', true],
])('by %s', ([, prefersCopy]) => {
  const writerOf = (schema) => compileWriter(fromZod(schema), prefersCopy);

  test('any value gives the bytes or the error that the filter gives', () => {
    const cases = PAIR.chain(([schema, value]) => fc.tuple(fc.constant(schema), fc.array(value, { minLength: 3 })));
    let written = 0;
    const property = fc.property(cases, ([schema, values]) => {
      const write = writerOf(schema);
      for (const value of values) {
        const expected = outcome(() => stringify(filter(fromZod(schema), value, 'response')) ?? 'null');
        expect(outcome(() => write(value))).toBe(expected);
        if (/^[[{]./.test(expected)) written++;
      }
    });
    checkProperty(property, 600);
    expect(written).toBeGreaterThan(1000 * SCALE);
  }, 120_000);

  test.for([
    ['texts', z.string(), TEXT],
    ['numbers', z.number(), NUMBER],
    ['dates', z.date(), DATE],
  ])('%s are spelled as JSON.stringify spells them', ([, schema, value]) => {
    const write = writerOf(z.array(schema));
    const property = fc.property(fc.array(value, { size: 'medium' }), (list) => {
      expect(bytesOf(write(list))).toBe(bytesOf(JSON.stringify(list)));
    });
    checkProperty(property, 500);
  });

  test.for([
    ['every unit', Array.from({ length: 0x10000 }, (_, unit) => `abc${String.fromCharCode(unit)}`)],
    ['every day from 1999 to 2101', Array.from({ length: 37_500 }, (_, day) => new Date(Date.UTC(1999, 0, day)))],
    ['the halves of a pair', ['\ud83d', '\ude00', 'abc\ud83d', '\ude00abc']],
    ['texts that grow sixfold', Array.from({ length: 2100 }, (_, length) => '\0'.repeat(length))],
    ['long texts among short ones', [1, 50_000, 2, 90_000, 3, 400_000, 4].map((length) => '李'.repeat(length))],
    ['bodies of each small size', Array.from({ length: 1100 }, () => 1), true],
  ])('a list of %s', ([, list, prefixes]) => {
    const write = writerOf(z.array(z.string()));
    const lists = prefixes ? list.map((_, end) => list.slice(0, end)) : [list];
    // All are written before any is read, so none may lie in memory that is used again.
    const bodies = lists.map((one) => write(one));
    expect(bodies.every((body, at) => bytesOf(body) === bytesOf(JSON.stringify(lists[at])))).toBe(true);
  });

  test('the longest keys with the longest values', () => {
    const row = Object.fromEntries(Array.from({ length: 60 }, (_, at) => ['k'.repeat(60 + at), '\0'.repeat(30)]));
    const rows = Array(200).fill(row);
    const Row = z.object(Object.fromEntries(Object.keys(row).map((key) => [key, z.string()])));
    expect(bytesOf(writerOf(z.array(Row))(rows)) === JSON.stringify(rows)).toBe(true);
  });

  test('a getter is read once, and may have other responses written, or fail to', () => {
    const write = writerOf(z.array(z.object({ a: z.string(), b: z.object({ c: z.string() }) })));
    const plain = { a: 'é', b: { c: 'x' } };
    const inner = [];
    const row = {
      a: 'first',
      get b() {
        inner.push(
          outcome(() => write([plain])),
          outcome(() => write([plain, { a: 1n }])),
        );
        return { toJSON: () => ({ c: 'last' }) };
      },
    };
    const rows = Array(3000).fill(plain);
    const expected = JSON.stringify([...rows, { a: 'first', b: { c: 'last' } }, plain]);
    expect(bytesOf(write([...rows, row, plain]))).toBe(bytesOf(expected));
    expect(inner).toEqual([bytesOf(JSON.stringify([plain])), 'TypeError']);
  });

  test('a response that fails leaves nothing for the next', () => {
    const Tree = z.object({ name: z.string(), kids: z.array(z.lazy(() => Tree)) });
    const write = writerOf(Tree);
    const circle = { name: 'secret'.repeat(100), kids: [] };
    circle.kids.push(circle);
    expect(() => write(circle)).toThrow(RangeError);
    expect(bytesOf(write({ name: 'a', kids: [{ name: 'b', kids: [] }] }))).toBe(
      '{"name":"a","kids":[{"name":"b","kids":[]}]}',
    );
  });

  test('a date of a class of its own is written by its own methods', () => {
    class Day extends Date {
      toISOString() {
        return super.toISOString().slice(0, 10);
      }
    }
    const dates = [new Day(0), Object.assign(new Date(0), { toJSON: () => 7 })];
    expect(bytesOf(writerOf(z.array(z.date()))(dates))).toBe('["1970-01-01",7]');
  });

  test('schemas that are shared at each of 60 levels are read once', () => {
    let [object, union] = [z.string(), z.string()];
    for (let level = 0; level < 60; level++) {
      object = z.object({ a: object.optional(), b: object.optional() });
      union = z.union([union, union]);
    }
    const write = writerOf(z.object({ object, union }));
    expect(bytesOf(write({ object: { b: { secret: 1 } }, union: 'u' }))).toBe('{"object":{"b":{}},"union":"u"}');
  });
});

const Rows = z.array(z.object({ city: z.string(), at: z.date() }));
const rowsOf = (length) => Array.from({ length }, (_, at) => ({ city: 'Łódź', at: new Date(at) }));

test.for([1, 100, 20_000])('to middleware and to the client, %i rows are text', async (length) => {
  const [rows, seen] = [rowsOf(length), []];
  const text = JSON.stringify(rows);
  const app = makeApp()
    .use(etag())
    .use({ after: ({ res }) => void seen.push(res.body) })
    .use(compress({ threshold: 0 }))
    .get('/typed', { response: Rows }, () => rows)
    .get('/json', { response: Rows }, (ctx) => ctx.json(rows))
    .get('/plain', () => rows);
  const server = await serve(app);
  const { headers } = await ask(server, '/plain');
  for (const path of ['/typed', '/json']) {
    const reply = await ask(server, path);
    expect([reply.body === text, { ...reply.headers, date: 0 }]).toEqual([true, { ...headers, date: 0 }]);
    expect(`${gunzipSync((await ask(server, path, { 'Accept-Encoding': 'gzip' })).bytes)}` === text).toBe(true);
    expect((await (await app.fetch(path)).text()) === text).toBe(true);
    expect((await app.fetch(path, { method: 'HEAD' })).headers.get('content-length')).toBe(headers['content-length']);
  }
  expect(seen.map((body) => body === text)).toEqual(Array(9).fill(true));
});

test('an error far down a list names the route and the field, and none of the list is sent', async () => {
  const app = makeApp().get('/rows/:id', { response: Rows }, () => [...rowsOf(9000), { city: { secret: 1 } }]);
  const reply = await app.fetch('/rows/1');
  expect([reply.status, (await reply.text()).includes('Łódź')]).toEqual([500, false]);
  expect(takeErrors(app).join()).toContain('GET /rows/:id: response[].city is an object');
});

test.for([
  ['code generation is forbidden', ['--disallow-code-generation-from-strings'], '', '"1970-01-01T00:00:00.000Z"'],
  ['dates are given another form before the import', [], 'Date.prototype.toJSON = () => 1;', '1'],
])('responses are filtered where %s', async ([, flags, first, date]) => {
  const script = `${first}
    const { App } = await import('./dist/index.js');
    const { z } = await import('zod');
    const rows = [{ city: 'Łódź', at: new Date(0), secret: 1 }];
    const app = new App()
      .get('/dated', { response: z.array(z.object({ city: z.string(), at: z.date() })) }, () => rows)
      .get('/plain', { response: z.array(z.object({ city: z.string() })) }, () => rows);
    for (const path of ['/dated', '/plain']) console.log(await (await app.fetch(path)).text());`;
  const { stdout } = await run(process.execPath, [...flags, '--input-type=module', '-e', script], { cwd: ROOT });
  expect(stdout).toBe(`[{"city":"Łódź","at":${date}}]\n[{"city":"Łódź"}]\n`);
});
