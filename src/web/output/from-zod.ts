// Reads zod 4's definitions, as its `zod/v4/core` documents them for libraries.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { keyTest } from './fit.js';
import { accepts, atOnce, defaulted, reader, ruleOf } from './library.js';
import {
  ANY,
  checked,
  literal,
  NEVER,
  type ObjectOutline,
  OPAQUE,
  type Outline,
  objectOf,
  orElse,
  recordOf,
} from './outline.js';
import { every } from './verdict.js';

interface Payload {
  value: unknown;
  issues: unknown[];
}

type Child = 'innerType' | 'element' | 'keyType' | 'valueType' | 'left' | 'right' | 'in' | 'out';

interface Definition extends Record<Child, Zod> {
  type: string;
  checks?: { _zod: { def: object; check(payload: Payload): unknown } }[];
  shape: Record<string, Zod>;
  options: Zod[];
  items: Zod[];
  catchall?: Zod;
  rest?: Zod | null;
  mode?: string;
  partial?: boolean;
  transform?: unknown;
  getter?(): Zod;
}

export interface Zod extends StandardSchemaV1 {
  _zod: { def: Definition; values?: Set<unknown> };
}

const SCALARS: Record<string, string | undefined> = {
  ...{ string: 'string', template_literal: 'string', number: 'number', nan: 'number', bigint: 'bigint' },
  ...{ boolean: 'boolean', success: 'boolean', date: 'date', symbol: 'symbol', function: 'function' },
};

/** Whether a value may come out as another than went in. */
function transforms(schema: Zod, seen = new Set<Zod>()): boolean {
  if (seen.has(schema)) return false;
  seen.add(schema);
  const { def } = schema._zod;
  if (def.type === 'transform' || def.transform !== undefined) return true;
  const inner = [def.getter?.(), ...Object.values(def), ...Object.values(def.shape ?? {})].flat();
  return inner.some((one) => (one as Zod | undefined)?.['~standard'] && transforms(one as Zod, seen));
}

function record({ keyType, valueType, mode, partial, type }: Definition): ObjectOutline {
  const { def, values } = keyType._zod;
  const value = fromZod(valueType);
  const anyKey = def.type === 'string' && !def.checks?.length && !('format' in def);
  const outline =
    values && !partial && type === 'record'
      ? objectOf(
          [...values].map((key) => [String(key), value]),
          undefined,
          true,
        )
      : recordOf(anyKey ? undefined : keyTest(fromZod(keyType)), value);
  if (mode === 'loose') outline.others.push({ outline: ANY });
  return outline;
}

function structure(schema: Zod): Outline {
  const { def, values } = schema._zod;
  switch (def.type) {
    case 'any':
    case 'unknown':
      return ANY;
    case 'custom':
      return checked(ANY, (value) => accepts(schema, value));
    case 'never':
      return NEVER;
    case 'void':
      return literal(undefined);
    case 'undefined':
    case 'null':
    case 'enum':
    case 'literal':
      return literal(...(values ?? []));
    case 'object': {
      const strict = def.catchall?._zod.def.type === 'never';
      const members = Object.entries(def.shape).map(([key, member]): [string, Outline] => [key, fromZod(member)]);
      return objectOf(members, def.catchall && !strict ? fromZod(def.catchall) : undefined, strict);
    }
    case 'record':
      return record(def);
    case 'map':
      return { kind: 'map', entries: record(def) };
    case 'set':
      return { kind: 'set', item: fromZod(def.valueType) };
    case 'array':
      return { kind: 'array', first: [], rest: fromZod(def.element) };
    case 'tuple':
      return {
        kind: 'array',
        first: def.items.map(fromZod),
        rest: def.rest ? fromZod(def.rest) : undefined,
        strict: true,
      };
    case 'union':
      return { kind: 'union', options: def.options.map(fromZod) };
    case 'intersection':
      return { kind: 'all', parts: [fromZod(def.left), fromZod(def.right)] };
    case 'optional':
      return orElse(fromZod(def.innerType), undefined);
    case 'nullable':
      return orElse(fromZod(def.innerType), null);
    case 'default':
    case 'prefault':
    case 'catch':
      return defaulted(fromZod(def.innerType), schema);
    case 'nonoptional':
      return checked(fromZod(def.innerType), (value) => value !== undefined);
    case 'readonly':
    case 'promise':
      return fromZod(def.innerType);
    case 'lazy':
      // Not through zod's own cache, which stays empty for good if the getter is called too early.
      return fromZod(def.getter?.() as Zod);
    case 'pipe':
      if (def.transform !== undefined || transforms(def.in) || 'coerce' in def.out._zod.def) return fromZod(def.out);
      return def.out._zod.def.type === 'transform' ? OPAQUE : { kind: 'chain', parts: [def.in, def.out].map(fromZod) };
    default:
      return OPAQUE;
  }
}

export const fromZod: (schema: Zod) => Outline = reader((schema: Zod) => {
  const { type, checks = [] } = schema._zod.def;
  if (SCALARS[type]) {
    const rule = ruleOf(schema._zod.def, ...checks.map((check) => check._zod.def));
    return checked(
      { kind: 'scalar', type: SCALARS[type] },
      (value) => type === 'success' || accepts(schema, value),
      rule,
    );
  }
  if (checks.length === 0) return structure(schema);
  // The checks alone, since parsing would run the members' transforms on their own output.
  return checked(structure(schema), (value) =>
    every(checks, (check) => {
      const payload: Payload = { value, issues: [] };
      const result = check._zod.check(payload);
      return result instanceof Promise ? atOnce<boolean>(result) : payload.issues.length === 0;
    }),
  );
});
