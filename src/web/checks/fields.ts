import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord, isSchema, jsonSchemaOf, mapRefs, pointerTo, type Side } from '../input/json-schema.js';
import { runSchema, trySchema } from '../input/run-schema.js';
import { type Check, defineCheck, type Outcome, refusal } from './check.js';

type Members = Record<string, StandardSchemaV1>;
type Value<S extends StandardSchemaV1, T extends Side> = NonNullable<S['~standard']['types']>[T];
type Flat<T> = { [K in keyof T]: T[K] } & {};
type Values<M extends Members, T extends Side> = Flat<
  { -readonly [K in keyof M as undefined extends Value<M[K], T> ? never : K]: Value<M[K], T> } & {
    -readonly [K in keyof M as undefined extends Value<M[K], T> ? K : never]?: Value<M[K], T>;
  }
>;

/** The member that each confirmation repeats. */
const confirmed = new WeakMap<StandardSchemaV1, string>();
const optionals = new WeakMap<StandardSchemaV1, StandardSchemaV1>();
const objects = new WeakMap<StandardSchemaV1, [string, StandardSchemaV1][]>();

/** What `fields` or `optional` made a schema of. */
export function partsOfCheck(schema: StandardSchemaV1): {
  members?: [string, StandardSchemaV1][];
  optional?: StandardSchemaV1;
} {
  return { members: objects.get(schema), optional: optionals.get(schema) };
}

/** An object whose members may come from any mix of schema libraries. Undeclared members are dropped. */
export function fields<M extends Members>(members: M): Check<Values<M, 'input'>, Values<M, 'output'>> {
  const entries = Object.entries(members);
  for (const [key, schema] of entries) {
    if (!isSchema(schema)) throw new TypeError(`fields: "${key}" is not a Standard Schema; is a call missing?`);
    const other = confirmed.get(schema);
    if (other !== undefined && (other === key || !Object.hasOwn(members, other))) {
      throw new TypeError(`fields: "${key}" confirms "${other}", which is not another of the fields`);
    }
  }
  const checkerOf = (schema: StandardSchemaV1) => members[confirmed.get(schema) ?? ''] ?? schema;

  function gather(outcomes: Outcome<unknown>[]): Outcome<Values<M, 'output'>> {
    const value: Record<string, unknown> = {};
    const issues: StandardSchemaV1.Issue[] = [];
    for (const [i, [key]] of entries.entries()) {
      const outcome = outcomes[i];
      if (!outcome.issues && outcome.value !== undefined) value[key] = outcome.value;
      for (const { message, path = [] } of outcome.issues ?? []) issues.push({ message, path: [key, ...path] });
    }
    return issues.length > 0 ? { issues } : { value: value as Values<M, 'output'> };
  }

  const check = defineCheck<Values<M, 'input'>, Values<M, 'output'>>(
    (input) => {
      if (!isRecord(input)) return refusal('must be an object');
      const outcomes = entries.map(([key, schema]) =>
        confirmed.has(schema) ? confirm(input, key, members) : runSchema(schema, member(input, key)),
      );
      const waiting = outcomes.some((outcome) => outcome instanceof Promise);
      return waiting ? Promise.all(outcomes).then(gather) : gather(outcomes as Outcome<unknown>[]);
    },
    (side, hints) => {
      const properties = entries.map(([key, schema]) => {
        const rebase = (ref: string) => ref.replace(/^#/, () => `#/properties/${pointerTo(key)}`);
        return [key, mapRefs(jsonSchemaOf(schema, side, hints) ?? {}, rebase)];
      });
      const required = entries.filter(([, schema]) => isRequired(checkerOf(schema), side)).map(([key]) => key);
      return { type: 'object', properties: Object.fromEntries(properties), required };
    },
  );
  objects.set(check, entries);
  return check;
}

/** Lets a member of `fields` be absent. */
export function optional<In, Out>(schema: StandardSchemaV1<In, Out>): Check<In | undefined, Out | undefined> {
  const check = defineCheck<In | undefined, Out | undefined>(
    (value) => (value === undefined ? { value } : runSchema(schema, value)),
    (side, hints) => jsonSchemaOf(schema, side, hints) ?? {},
  );
  const other = confirmed.get(schema);
  if (other !== undefined) confirmed.set(check, other);
  optionals.set(check, schema);
  return check;
}

/** A member of `fields` that must repeat the member `other`. */
export function confirms(other: string): Check<string> {
  const check = defineCheck<string, string>(
    () => {
      throw new TypeError(`confirms('${other}') works only as a member of fields({ … })`);
    },
    () => ({ type: 'string' }),
  );
  confirmed.set(check, other);
  return check;
}

function member(input: Record<string, unknown>, key: string): unknown {
  return Object.hasOwn(input, key) ? input[key] : undefined;
}

/** Two spellings confirm each other if the confirmed member's own check makes one value of them, as for an address. */
function confirm(input: Record<string, unknown>, key: string, members: Members) {
  const other = confirmed.get(members[key]) as string;
  const [copy, original] = [member(input, key), member(input, other)];
  const mismatch = refusal(`must be the same as ${other}`);
  if (copy === original) return { value: copy };
  if (copy === undefined || original === undefined) return mismatch;
  const compare = ([a, b]: Outcome<unknown>[]) => (!a.issues && !b.issues && a.value === b.value ? a : mismatch);
  const outcomes = [copy, original].map((value) => runSchema(members[other], value));
  const waiting = outcomes.some((outcome) => outcome instanceof Promise);
  return waiting ? Promise.all(outcomes).then(compare) : compare(outcomes as Outcome<unknown>[]);
}

/** Standard Schema has no word for "optional", so the schema is asked what it makes of an absent value. */
function isRequired(schema: StandardSchemaV1, side: Side): boolean {
  if (optionals.has(schema)) return false;
  const outcome = trySchema(schema, undefined);
  if (outcome instanceof Promise) {
    outcome.catch(() => {});
    return true;
  }
  return outcome.issues !== undefined || (side === 'output' && outcome.value !== undefined);
}
