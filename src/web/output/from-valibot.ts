// Reads valibot's schemas, which are plain objects.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { keyTest } from './fit.js';
import { accepts, atOnce, defaulted, reader, ruleOf } from './library.js';
import { ANY, checked, literal, NEVER, OPAQUE, type Outline, objectOf, orElse, recordOf } from './outline.js';
import type { Verdict } from './verdict.js';

/** A schema, or an action in a pipe. */
export interface Valibot extends StandardSchemaV1, Record<'wrapped' | 'item' | 'key' | 'value', Valibot> {
  kind: string;
  type: string;
  pipe?: Valibot[];
  entries: Record<string, Valibot>;
  items: Valibot[];
  options: Valibot[];
  rest?: Valibot;
  literal: unknown;
  default?: unknown;
  fallback?: unknown;
  getter(value: unknown): Valibot | Promise<Valibot>;
  '~run'(dataset: object, config: object): { issues?: unknown } | Promise<{ issues?: unknown }>;
}

const ABSENT: Record<string, unknown[] | undefined> = {
  ...{ optional: [undefined], exact_optional: [undefined], undefinedable: [undefined] },
  ...{ nullable: [null], nullish: [undefined, null] },
};
const FORBIDDEN: Record<string, unknown[] | undefined> = {
  non_optional: [undefined],
  non_nullable: [null],
  non_nullish: [undefined, null],
};
const SCALARS = ['string', 'number', 'boolean', 'bigint', 'date', 'symbol', 'function'];
const KEEPS_SHAPE =
  /^(brand|flavor|readonly|guard|normalize|trim.*|(filter|sort)_items|to_(lower|upper)_case|to_m.._value)$/;

export function reshapes({ kind, type }: Valibot): boolean {
  return kind === 'transformation' && !KEEPS_SHAPE.test(type);
}

/** Whether a value may come out as another than went in. */
function transforms(node: unknown): boolean {
  if (typeof node !== 'object' || node === null) return false;
  const { pipe, entries, items, options, wrapped, item, value, rest, type } = node as Valibot;
  const inner = pipe ?? [...Object.values(entries ?? {}), items, options, wrapped, item, value, rest].flat();
  return reshapes(node as Valibot) || type === 'lazy' || inner.some(transforms);
}

function passes(action: Valibot, value: unknown): Verdict {
  const result = atOnce(action['~run']({ typed: true, value }, {}));
  return result && !result.issues;
}

function flatten(item: Valibot): Valibot[] {
  return item.pipe ? item.pipe.flatMap(flatten) : [item];
}

function piped([first, ...items]: Valibot[]): Outline {
  let outline = fromValibot(first);
  let changed = transforms(first);
  for (const item of items.flatMap(flatten)) {
    if (reshapes(item)) outline = OPAQUE;
    else if (item.kind === 'validation')
      outline = checked(outline, (value) => passes(item, value), ruleOf(item) ?? item);
    else if (item.kind === 'schema') {
      outline = changed ? fromValibot(item) : { kind: 'chain', parts: [outline, fromValibot(item)] };
    }
    changed ||= transforms(item);
  }
  return outline;
}

function structure(schema: Valibot): Outline {
  const { type } = schema;
  const [absent, forbidden] = [ABSENT[type], FORBIDDEN[type]];
  if (absent) {
    const outline = orElse(fromValibot(schema.wrapped), ...absent);
    return schema.default === undefined ? outline : defaulted(outline, filling(schema), absent);
  }
  if (forbidden) return checked(fromValibot(schema.wrapped), (value) => !forbidden.includes(value));
  if (SCALARS.includes(type)) return { kind: 'scalar', type };
  const rest = type.startsWith('loose_') ? ANY : schema.rest && fromValibot(schema.rest);
  const strict = type.startsWith('strict_');
  if (type.includes('object')) {
    return objectOf(
      Object.entries(schema.entries).map(([key, member]) => [key, fromValibot(member)]),
      rest,
      strict,
    );
  }
  if (type.includes('tuple')) return { kind: 'array', first: schema.items.map(fromValibot), rest, strict };
  switch (type) {
    case 'any':
    case 'unknown':
      return ANY;
    case 'custom':
    case 'instance':
      return checked(ANY, (value) => accepts(schema, value));
    case 'never':
      return NEVER;
    case 'void':
    case 'undefined':
      return literal(undefined);
    case 'null':
      return literal(null);
    case 'nan':
      return literal(Number.NaN);
    case 'literal':
      return literal(schema.literal);
    case 'enum':
    case 'picklist':
      return literal(...schema.options);
    case 'array':
      return { kind: 'array', first: [], rest: fromValibot(schema.item) };
    case 'set':
      return { kind: 'set', item: fromValibot(schema.value) };
    case 'record':
    case 'map': {
      const { key, value } = schema;
      const anyKey = key.type === 'string' && !key.pipe;
      const entries = recordOf(anyKey ? undefined : keyTest(fromValibot(key)), fromValibot(value));
      return type === 'map' ? { kind: 'map', entries } : entries;
    }
    case 'union':
    case 'variant':
      return { kind: 'union', options: schema.options.map(fromValibot) };
    case 'intersect':
      return { kind: 'all', parts: schema.options.map(fromValibot) };
    case 'lazy': {
      const get = (value: unknown): Outline => {
        const inner = atOnce(schema.getter(value));
        if (!inner) throw new TypeError('A lazy response schema must give its schema at once, not a promise');
        return fromValibot(inner);
      };
      return schema.getter.length === 0 ? get(undefined) : { kind: 'chosen', get };
    }
    default:
      return OPAQUE;
  }
}

/** An exact optional has its default only from the object that it is in. */
function filling(schema: Valibot): StandardSchemaV1 {
  if (schema.type !== 'exact_optional') return schema;
  const { default: given, '~standard': standard } = schema;
  return {
    '~standard': { ...standard, validate: () => standard.validate(typeof given === 'function' ? given() : given) },
  };
}

export const fromValibot: (schema: Valibot) => Outline = reader((schema: Valibot) => {
  const outline = schema.pipe ? piped(schema.pipe) : structure(schema);
  return schema.fallback === undefined ? outline : defaulted(outline, schema);
});

/** toStandardJsonSchema() hides the schema, but its converter shows each part to a hook, and the outermost ones last. */
export function unwrapValibot(wrapped: StandardSchemaV1): Outline | undefined {
  const parts: [unknown, Valibot][] = [];
  const note = (part: { jsonSchema: unknown; valibotSchema?: Valibot; valibotAction?: Valibot }): undefined =>
    void parts.push([part.jsonSchema, (part.valibotAction ?? part.valibotSchema) as Valibot]);
  const hooks = { overrideSchema: note, overrideAction: note, overrideRef: note };
  const libraryOptions = { ...hooks, errorMode: 'ignore', typeMode: 'ignore', definitions: {} };
  try {
    (wrapped as unknown as StandardJSONSchemaV1)['~standard'].jsonSchema.output({
      target: 'draft-2020-12',
      libraryOptions,
    });
  } catch {
    // It calls the getters of lazy schemas without a value.
    return undefined;
  }
  const pipe = parts.filter(([json]) => json === parts.at(-1)?.[0]).map(([, part]) => part);
  return pipe[0]?.kind === 'schema' ? piped(pipe) : undefined;
}
