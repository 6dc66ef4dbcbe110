// Asks a schema about a request's input.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { whenKnown } from '../../engine/thenable.js';
import { noteWaiting, waitingOf, type ZodPart } from './zod-checks.js';

type Result<Out> = StandardSchemaV1.Result<Out>;
type Answer<Out> = Result<Out> | Promise<Result<Out>>;

interface Zod<Out> extends StandardSchemaV1<unknown, Out>, ZodPart {
  safeParseAsync(value: unknown): Promise<{ data: Out; error?: { issues: StandardSchemaV1.Issue[] } }>;
}

/**
 * zod's validate() tries a schema synchronously, and starts again when a check gives a promise. So that check runs twice.
 * Where that is foreseen, the attempt is skipped.
 */
function runZod<Out>(schema: Zod<Out>, value: unknown, canWait: boolean): Answer<Out> {
  const waiting = waitingOf(schema);
  if (waiting === 'yes' || (waiting === 'perhaps' && canWait)) {
    return schema.safeParseAsync(value).then(({ data, error }) => (error ? { issues: error.issues } : { value: data }));
  }
  const result = schema['~standard'].validate(value);
  // One that rejects may stand for a check that threw at once.
  if (result instanceof Promise)
    result.then(
      () => noteWaiting(schema),
      () => {},
    );
  return result;
}

function isZod<Out>(schema: StandardSchemaV1<unknown, Out>): schema is Zod<Out> {
  return schema['~standard'].vendor === 'zod' && 'safeParseAsync' in schema;
}

/** For a caller that wants an answer at once wherever this value allows one. It must catch a promise's failure. */
export function trySchema<Out>(schema: StandardSchemaV1<unknown, Out>, value: unknown): Answer<Out> {
  if (isZod(schema)) waitingOf(schema);
  return schema['~standard'].validate(value);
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
  return whenKnown(isZod(schema) ? runZod(schema, value, canWait) : schema['~standard'].validate(value), withIssue);
}
