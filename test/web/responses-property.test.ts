// Schemas from a grammar, in each library, against what the library itself keeps and against the OpenAPI document.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import Ajv from 'ajv/dist/2020.js';
import { type } from 'arktype';
import fc from 'fast-check';
import * as v from 'valibot';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { openApiDocument } from '../../src/web/index.js';
import { checkProperty, SCALE } from '../helpers/property.js';
import { makeApp, takeErrors } from '../helpers/server.js';

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([k, one]) => [k, change(one)]));
const node = (kind, parts = {}) => fc.record({ kind: fc.constant(kind), ...parts }, { noNullPrototype: true });

const { schema: SPEC } = fc.letrec((tie) => {
  const members = (...keys) => fc.dictionary(fc.constantFrom(...keys), tie('member'), { minKeys: 1, maxKeys: 3 });
  const object = (modes, ...keys) => node('object', { mode: fc.constantFrom(...modes), members: members(...keys) });
  const anyObject = object(['strip', 'strip', 'strict', 'loose'], 'a', 'b', 'c');
  const leaf = fc
    .constantFrom('string', 'number', 'prefixed', 'x', 'y', 'date', 'transformed')
    .map((kind) => ({ kind }));
  const member = fc.oneof(tie('schema'), tie('schema'), node('optional', { of: tie('schema') }), node('default'));
  const schema = fc.oneof(
    { maxDepth: 3, depthSize: 'large' },
    leaf,
    { weight: 3, arbitrary: anyObject },
    { weight: 3, arbitrary: node('union', { parts: fc.tuple(fc.oneof(anyObject, tie('schema')), anyObject) }) },
    node('both', { parts: fc.tuple(object(['strip'], 'a', 'b'), object(['strip'], 'c', 'd')) }),
    node('tuple', { parts: fc.tuple(tie('schema'), tie('schema')) }),
    ...['array', 'record', 'nullable', 'tree'].map((kind) => node(kind, { of: tie('schema') })),
  );
  return { member, schema };
});

/** A value for the schema's input, with extra fields wherever they are allowed. */
function inputOf({ kind, of, parts, members, mode }) {
  switch (kind) {
    case 'object': {
      const extra = mode === 'strict' ? [{}] : [{}, { secret: 's' }, { secret: { deep: 1 }, c: 'x', b: 1 }];
      return fc
        .tuple(fc.constantFrom(...extra), fc.record(mapValues(members, inputOf)))
        .map((both) =>
          Object.fromEntries(Object.entries(Object.assign({}, ...both)).filter(([, x]) => x !== undefined)),
        );
    }
    case 'union':
      return fc.oneof(...parts.map(inputOf));
    case 'both':
      return inputOf({ kind: 'object', members: { ...parts[0].members, ...parts[1].members } });
    case 'tuple':
      return fc.tuple(...parts.map(inputOf));
    case 'array':
      return fc.array(inputOf(of), { maxLength: 2 });
    case 'record':
      return fc.dictionary(fc.constantFrom('a', 'k'), inputOf(of), { noNullPrototype: true });
    case 'tree':
      return inputOf(of).map((item) => ({ item, secret: 1, kids: [{ item, secret: 2, kids: [] }] }));
    case 'nullable':
    case 'optional':
      return fc.option(inputOf(of), { nil: kind === 'nullable' ? null : undefined });
    default: {
      const values = { string: ['x', 'id_1', '"\n'], number: [0, 1.5], prefixed: ['id_2'], date: [new Date(0)] };
      return fc.constantFrom(
        ...({ ...values, transformed: [UNTRANSFORMED], default: [undefined, 'given'] }[kind] ?? [kind]),
      );
    }
  }
}

// Only the transform takes a bigint or gives a boolean, so its input and output belong to the same member of a union.
const UNTRANSFORMED = 7n;
const transform = (value) => value > 0n;
function outputOf(value) {
  if (value === UNTRANSFORMED) return transform(value);
  if (Array.isArray(value)) return value.map(outputOf);
  return value?.constructor === Object ? mapValues(value, outputOf) : value;
}

const LIBRARIES = {
  zod: {
    ...{ string: z.string, number: z.number, date: z.date, x: () => z.literal('x'), y: () => z.literal('y') },
    ...{ array: z.array, nullable: z.nullable, optional: z.optional, union: z.union, tuple: z.tuple },
    prefixed: () => z.string().startsWith('id_'),
    transformed: () => z.bigint().transform(transform).pipe(z.boolean()),
    default: () => z.string().default('d'),
    object: (members, mode) => ({ strip: z.object, strict: z.strictObject, loose: z.looseObject })[mode](members),
    both: ([a, b]) => z.intersection(a, b),
    record: (of) => z.record(z.string(), of),
    tree(item) {
      const Tree = z.object({ item, kids: z.array(z.lazy(() => Tree)) });
      return Tree;
    },
  },
  valibot: {
    ...{ string: v.string, number: v.number, date: v.date, x: () => v.literal('x'), y: () => v.literal('y') },
    ...{ array: v.array, nullable: v.nullable, optional: v.optional, union: v.union, tuple: v.strictTuple },
    prefixed: () => v.pipe(v.string(), v.startsWith('id_')),
    transformed: () => v.pipe(v.bigint(), v.transform(transform), v.boolean()),
    default: () => v.optional(v.string(), 'd'),
    object(members, mode) {
      const object = { strip: v.object, strict: v.strictObject, loose: v.looseObject }[mode](members);
      // valibot takes an array or a Date for an object, which its types do not.
      return { ...object, '~run': (data, config) => (isPlain(data.value) ? object : v.never())['~run'](data, config) };
    },
    both: v.intersect,
    record(of) {
      const record = v.record(v.string(), of);
      return { ...record, '~run': (data, config) => (isPlain(data.value) ? record : v.never())['~run'](data, config) };
    },
    tree(item) {
      const Tree = v.object({ item, kids: v.array(v.lazy(() => Tree)) });
      return Tree;
    },
    finish: toStandardJsonSchema,
  },
  arktype: {
    ...mapValues({ string: 'string', number: 'number', date: 'Date', x: "'x'", y: "'y'" }, (text) => () => type(text)),
    prefixed: () => type(/^id_/),
    transformed: () => type('bigint').pipe(transform, type('boolean')),
    default: () => ['string', '=', 'd'],
    optional: (of) => [of, '?'],
    array: (of) => of.array(),
    nullable: (of) => of.or('null'),
    union: ([a, b]) => a.or(b),
    tuple: (parts) => type(parts),
    object: (members, mode) =>
      type({
        ...members,
        ...{ strip: { '+': 'delete' }, strict: { '+': 'reject' }, loose: { '[string]': 'unknown' } }[mode],
      }),
    both: ([a, b]) => a.onUndeclaredKey('ignore').and(b.onUndeclaredKey('ignore')).onUndeclaredKey('delete'),
    record: (of) => type({ '[string]': of }),
    tree: (item) => type({ item, kids: 'this[]', '+': 'delete' }),
  },
};

function isPlain(value) {
  return value?.constructor === Object;
}

function build(library, { kind, of, parts, members, mode }) {
  const inner = (spec) => build(library, spec);
  if (members) return library.object(mapValues(members, inner), mode);
  return of ? library[kind](inner(of)) : parts ? library[kind](parts.map(inner)) : library[kind]();
}

const CASES = SPEC.chain((spec) =>
  fc.tuple(fc.constant(spec), fc.array(inputOf(spec), { minLength: 3, maxLength: 3 })),
);

test.for(Object.keys(LIBRARIES))(
  'a response has the fields that %s keeps, and fits the document',
  async (name) => {
    const library = LIBRARIES[name];
    let compared = 0;
    const property = fc.asyncProperty(CASES, async ([spec, inputs]) => {
      let response;
      try {
        response = (library.finish ?? ((schema) => schema))(build(library, spec));
      } catch (error) {
        // arktype refuses a union whose members overlap and change a value differently.
        fc.pre(name !== 'arktype');
        throw error;
      }
      const app = makeApp().get('/:index', { response }, (ctx) => outputOf(inputs[ctx.params.index]));
      const { paths, components } = openApiDocument(app);
      const { schema } = paths['/{index}'].get.responses[200].content['application/json'];
      const ajv = new Ajv({ strict: false, validateSchema: false, validateFormats: false, meta: false });
      const documented = ajv.compile({ ...schema, components });
      for (const [index, input] of inputs.entries()) {
        const { issues, value } = await response['~standard'].validate(structuredClone(input));
        if (issues) continue;
        const sent = await (await app.fetch(`/${index}`)).json();
        expect([sent, takeErrors(app)]).toEqual([JSON.parse(JSON.stringify(outputOf(value))), []]);
        expect(documented(sent) || documented.errors).toBe(true);
        compared++;
      }
    });
    await checkProperty(property, 200);
    expect(compared).toBeGreaterThan(500 * SCALE);
  },
  120_000,
);
