// Asks a schema about a request's input.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { whenKnown } from '../../engine/thenable.js';

type Result<Out> = StandardSchemaV1.Result<Out>;
type Answer<Out> = Result<Out> | Promise<Result<Out>>;

interface ZodPart {
  _zod?: { def: { check?: string; fn?: unknown; shape?: object; getter?(): unknown } };
}

interface Zod<Out> extends StandardSchemaV1<unknown, Out>, ZodPart {
  safeParseAsync(value: unknown): Promise<{ data: Out; error?: { issues: StandardSchemaV1.Issue[] } }>;
}

/** Whether a check gives a promise. superRefine() does not show its function. */
type Waiting = 'no' | 'perhaps' | 'yes';

/** A schema that makes a new one at each level has no end. */
const MOST_PARTS = 5000;

function isAsyncFunction(value: unknown): boolean {
  return typeof value === 'function' && Reflect.get(value, Symbol.toStringTag) === 'AsyncFunction';
}

function waitingOf(schema: ZodPart): Waiting {
  let waiting: Waiting = 'no';
  const parts = new Set([schema]);
  for (const part of parts) {
    const def = part._zod?.def;
    if (def === undefined || parts.size > MOST_PARTS) break;
    const members = [def.getter?.(), ...Object.values(def), ...Object.values(def.shape ?? {})].flat();
    if (members.some(isAsyncFunction)) return 'yes';
    if (def.check === 'custom' && def.fn === undefined) waiting = 'perhaps';
    for (const member of members) if ((member as ZodPart | undefined)?._zod) parts.add(member as ZodPart);
  }
  return waiting;
}

const known = new WeakMap<object, Waiting>();

/**
 * zod's validate() tries a schema synchronously, and starts again when a check gives a promise. So that check runs twice,
 * and nobody hears the first promise, whose failure ends the process. Where that is foreseen, the attempt is skipped.
 */
function runZod<Out>(schema: Zod<Out>, value: unknown, canWait: boolean): Answer<Out> {
  let waiting = known.get(schema);
  if (waiting === undefined) {
    waiting = waitingOf(schema);
    known.set(schema, waiting);
  }
  if (waiting === 'yes' || (waiting === 'perhaps' && canWait)) {
    return schema.safeParseAsync(value).then(({ data, error }) => (error ? { issues: error.issues } : { value: data }));
  }
  const result = schema['~standard'].validate(value);
  // One that rejects may stand for a check that threw at once.
  if (result instanceof Promise)
    result.then(
      () => known.set(schema, 'yes'),
      () => {},
    );
  return result;
}

/** A refusal that names no issue is still one. */
function withIssue(given: unknown): Result<never> {
  const result = given as Result<never>;
  return result.issues?.length === 0 ? { issues: [{ message: 'is not valid' }] } : result;
}

/**
 * Any promise that it gives is a native one, so `instanceof` cannot take one for a result with no issues. Without
 * `canWait`, a schema that is synchronous answers at once.
 */
export function runSchema<Out>(schema: StandardSchemaV1<unknown, Out>, value: unknown, canWait = false): Answer<Out> {
  const standard = schema['~standard'];
  const isZod = standard.vendor === 'zod' && 'safeParseAsync' in schema;
  return whenKnown(isZod ? runZod(schema as Zod<Out>, value, canWait) : standard.validate(value), withIssue);
}
