// A schema that does not describe itself. Only running it shows which fields it declares.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { trySchema } from '../input/run-schema.js';
import { atOnce } from './library.js';
import { type Fields, isObject, jsonOf } from './values.js';

/** Whether `kept` differs from `given` only by fields that were dropped or filled in. */
function unchanged(given: unknown, kept: unknown): boolean {
  if (given === undefined || Object.is(given, kept)) return true;
  if (!isObject(given) || !isObject(jsonOf(kept))) return Object.is(jsonOf(given), jsonOf(kept));
  return Object.entries(kept as Fields).every(([key, value]) => unchanged((given as Fields)[key], value));
}

export function runForeign(schema: StandardSchemaV1, value: unknown, place: string): unknown {
  const result = atOnce(trySchema(schema, value));
  if (!result) throw new TypeError(`${place} has a schema with no JSON Schema, which must be synchronous`);
  if (result.issues && value === undefined) return undefined;
  if (result.issues) throw new TypeError(`${place} does not fit its schema: ${result.issues[0]?.message}`);
  if (unchanged(value, result.value)) return result.value;
  throw new TypeError(`${place} has a schema that would change it; declare the response without a transform`);
}
