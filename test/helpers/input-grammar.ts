// Schemas in the three libraries from one grammar, each with values and the fields that a form would send for them.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { scope, type } from 'arktype';
import fc from 'fast-check';
import * as v from 'valibot';
import { z } from 'zod';

const VALIBOT = { ...v };

// A rule has a maker for each library, and `sample`: an arbitrary of { value, sent }, where `sent` lists [path, text].
const scalar = (values, makers, spell = String) => ({
  ...makers,
  sample: values.map((value) => ({ value, sent: [[[], spell(value)]] })),
});
const named = (name, values, spell) =>
  scalar(values, { name, zod: z[name], valibot: VALIBOT[name], arktype: () => type(name) }, spell);
const number = named('number', fc.oneof(fc.integer({ min: -2, max: 20 }), fc.constantFrom(0.5, -1e21)));
const boolean = named('boolean', fc.boolean(), (flag) => (flag ? 'on' : 'false'));
const text = named('string', fc.constantFrom('007', 'on', '1', ' a&b=c ', 'Zoë €'));
// In a union, text that spells a number or a boolean would be ambiguous.
const word = named('string', fc.constantFrom('usr_7', 'x y')).sample;
const prefixed = {
  name: 'prefixed',
  zod: () => z.string().regex(/^[ux]/),
  valibot: () => v.pipe(v.string(), v.regex(/^[ux]/)),
  arktype: () => type(/^[ux]/),
  sample: word,
};
const literal = (value) =>
  scalar(fc.constant(value), {
    name: JSON.stringify(value),
    zod: () => z.literal(value),
    valibot: () => v.literal(value),
    arktype: () => type.unit(value),
  });
const choice = scalar(fc.constantFrom('S', '2'), {
  name: 'enum',
  zod: () => z.enum(['S', '2']),
  valibot: () => v.picklist(['S', '2']),
  arktype: () => type("'S'|'2'"),
});
const date = scalar(fc.constant('2024-02-29T12:00:00.000Z'), {
  name: 'date',
  zod: () => z.coerce.date(),
  valibot: () => v.pipe(v.string(), v.toDate()),
  arktype: () => type('string.date.parse'),
});
const double = (n) => n * 2;
const doubled = {
  name: 'transform',
  zod: () => z.number().transform(double),
  valibot: () => v.pipe(v.number(), v.transform(double)),
  arktype: () => type('number').pipe(double),
  sample: number.sample,
};
const comma = (value) => (typeof value === 'string' ? Number(value.replace(',', '.')) : value);
const preprocessed = scalar(fc.constantFrom('1,5', '2'), {
  name: 'preprocess',
  zod: () => z.preprocess(comma, z.number()),
  valibot: () => v.pipe(v.unknown(), v.transform(comma), v.number()),
  arktype: () => type('unknown').pipe(comma).to('number'),
});
const caught = scalar(fc.constantFrom(3, 'many'), {
  name: 'fallback',
  zod: () => z.number().catch(1),
  valibot: () => v.fallback(v.number(), 1),
  arktype: () => type('number|string').pipe((value) => (value === 'many' ? 1 : Number(value))),
});

const nest = (entries) => entries.flatMap(([key, { sent }]) => sent.map(([path, one]) => [[key, ...path], one]));
const asList = (items) => ({ value: items.map(({ value }) => value), sent: nest([...items.entries()]) });
const asObject = (entries) => ({
  value: Object.fromEntries(entries.map(([key, { value }]) => [key, value])),
  sent: nest(entries),
});
const each = (rules, library) => rules.map((rule) => rule[library]());
const names = (rules, between) => `(${rules.map(({ name }) => name).join(between)})`;

const array = (item) => ({
  name: `${item.name}[]`,
  zod: () => z.array(item.zod()),
  valibot: () => v.array(item.valibot()),
  arktype: () => item.arktype().array(),
  sample: fc.array(item.sample, { minLength: 1, maxLength: 3 }).map(asList),
});
const tuple = (items) => ({
  name: `tuple${names(items, ', ')}`,
  zod: () => z.tuple(each(items, 'zod')),
  valibot: () => v.strictTuple(each(items, 'valibot')),
  arktype: () => type(each(items, 'arktype')),
  sample: fc.tuple(...items.map(({ sample }) => sample)).map(asList),
});
const record = (item) => ({
  name: `record(${item.name})`,
  zod: () => z.record(z.string(), item.zod()),
  valibot: () => v.record(v.string(), item.valibot()),
  arktype: () => type({ '[string]': item.arktype() }),
  sample: fc.array(item.sample, { minLength: 1, maxLength: 2 }).map((all) => asObject(all.map((s, i) => [`r${i}`, s]))),
});
const union = (members) => ({
  name: names(members, ' | '),
  zod: () => z.union(each(members, 'zod')),
  valibot: () => v.union(each(members, 'valibot')),
  arktype: () => each(members, 'arktype').reduce((a, b) => a.or(b)),
  sample: fc.oneof(...members.map(({ sample }) => sample)),
});
const intersection = (both) => ({
  name: names(both, ' & '),
  zod: () => z.intersection(...each(both, 'zod')),
  valibot: () => v.intersect(each(both, 'valibot')),
  arktype: () => both[0].arktype().and(both[1].arktype()),
  sample: fc
    .tuple(...both.map(({ sample }) => sample))
    .map(([a, b]) => ({ value: { ...a.value, ...b.value }, sent: [...a.sent, ...b.sent] })),
});

// Members of an object, which may send nothing or a blank.
const orElse = (rule, ...others) => fc.oneof(rule.sample, fc.constantFrom(...others));
const optional = (rule) => ({
  name: `${rule.name}?`,
  zod: () => rule.zod().optional(),
  valibot: () => v.optional(rule.valibot()),
  arktype: () => rule.arktype().optional(),
  sample: orElse(rule, { sent: [] }, { sent: [[[], '']] }),
});
const nullable = (rule) => ({
  name: `nullable(${rule.name})`,
  zod: () => rule.zod().nullable(),
  valibot: () => v.nullable(rule.valibot()),
  arktype: () => rule.arktype().or('null'),
  sample: orElse(rule, { value: null, sent: [] }, { value: null, sent: [[[], '']] }),
});
const defaulted = {
  ...optional(number),
  name: 'default',
  zod: () => z.number().default(5),
  valibot: () => v.optional(v.number(), 5),
  arktype: () => 'number = 5',
};
const checkbox = { ...boolean, name: 'checkbox', sample: orElse(boolean, { value: false, sent: [] }) };
const repeated = {
  ...array(number),
  name: 'repeated',
  sample: fc
    .array(number.sample, { maxLength: 2 })
    .map((all) => ({ ...asList(all), sent: all.flatMap((s) => s.sent) })),
};

function object(members, mode = 'object') {
  const entries = Object.entries(members);
  const made = (library) => Object.fromEntries(entries.map(([key, rule]) => [key, rule[library]()]));
  const extra = mode === 'looseObject' ? [['extra', text]] : [];
  return {
    name: `${mode}{${entries.map(([key, { name }]) => `${key}: ${name}`).join(', ')}}`,
    zod: () => z[mode](made('zod')),
    valibot: () => VALIBOT[mode](made('valibot')),
    arktype: () => type({ ...made('arktype'), ...(mode === 'strictObject' && { '+': 'reject' }) }),
    sample: fc.tuple(...[...entries, ...extra].map(([key, { sample }]) => sample.map((s) => [key, s]))).map(asObject),
  };
}

const branch = (depth) => object({ n: number, on: checkbox, ...(depth > 0 && { kids: array(branch(depth - 1)) }) });
const ZodTree = z.lazy(() => z.object({ n: z.number(), on: z.boolean(), kids: z.array(ZodTree).optional() }));
const ValibotTree = v.object({ n: v.number(), on: v.boolean(), kids: v.optional(v.array(v.lazy(() => ValibotTree))) });
const ArkTree = scope({ tree: { n: 'number', on: 'boolean', 'kids?': 'tree[]' } }).export().tree;
const tree = {
  name: 'tree',
  zod: () => ZodTree,
  valibot: () => ValibotTree,
  arktype: () => ArkTree,
  sample: fc.oneof(branch(0).sample, branch(2).sample),
};

const modes = fc.constantFrom('object', 'strictObject', 'looseObject');
const some = (rules) => fc.shuffledSubarray(rules, { minLength: 2 });
const plain = fc.constantFrom(number, boolean, text, choice, literal(3), date, doubled);

function objects(inner) {
  const member = fc.oneof(
    inner,
    inner.map(optional),
    plain.map(nullable),
    fc.constantFrom(defaulted, checkbox, repeated, preprocessed, caught),
  );
  // Each has a member that is always sent, since a form cannot spell an empty object.
  const one = (key, first, other = 'b', mode = modes) =>
    fc.tuple(first, member, mode).map(([a, b, how]) => object({ [key]: a, [other]: b }, how));
  const fixed = fc.constant;
  return fc.oneof(
    one('a', inner),
    fc.tuple(one('kind', fixed(literal(1))), one('kind', fixed(literal('b')))).map(union),
    fc.tuple(one('id', fixed(number)), one('id', fixed(prefixed))).map(union),
    fc.tuple(one('p', plain, 'b'), one('q', plain, 'c')).map(union),
    fc.tuple(one('a', inner, 'b', fixed('object')), one('c', inner, 'd', fixed('object'))).map(intersection),
    inner.map(record),
  );
}

function rules(depth) {
  const leaves = fc.oneof(plain, some([number, boolean, prefixed, literal('S')]).map(union));
  if (depth === 0) return leaves;
  const inner = rules(depth - 1);
  const lists = some([array(number), array(prefixed), boolean]).map(union);
  const containers = [inner.map(array), fc.tuple(inner, inner).map(tuple), objects(inner), lists, fc.constant(tree)];
  return fc.oneof(leaves, ...containers);
}

const spell = ([first, ...rest], dots) =>
  first + rest.map((key) => (dots && typeof key === 'string' ? `.${key}` : `[${key}]`)).join('');

/** A schema of `library`, and some values for it, each with its fields. */
export function inputCases(library) {
  return fc.tuple(objects(rules(2)), fc.boolean()).chain(([rule, dots]) =>
    fc.array(rule.sample, { minLength: 3, maxLength: 3 }).map((samples) => ({
      name: rule.name,
      schema: () => (library === 'valibot' ? toStandardJsonSchema(rule.valibot()) : rule[library]()),
      samples: samples.map(({ value, sent }) => ({
        value,
        fields: sent.map(([path, one]) => [spell(path, dots), one]),
      })),
    })),
  );
}

/** What a route with this schema answers to the fields as a query and as each kind of form. */
export async function sendFields(app, fields) {
  const [query, multipart] = [new URLSearchParams(fields), new FormData()];
  for (const [name, value] of fields) multipart.append(name, value);
  const post = (body) => app.fetch('/', { method: 'POST', body });
  return [await app.fetch(`/?${query}`), await post(query), await post(multipart)];
}

/** It answers with the input that it was given. */
export function echoing(app, schema) {
  app.get('/', { query: schema }, (_, { query }) => ({ value: query }));
  return app.post('/', { body: schema }, (_, { body }) => ({ value: body }));
}
