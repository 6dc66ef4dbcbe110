// Which schema a route's response has, by its status.
import { checkSchema } from '../input/binding.js';
import { isRecord, isSchema } from '../input/json-schema.js';
import type { RouteOptions, Schema } from '../route-options.js';

export interface ResponseSchemas {
  byStatus: Map<number, Schema>;
  /** For a success whose status is not listed: `response`, or else the only 2xx schema. */
  success: Schema | undefined;
}

export function responseSchemasOf({ response, responses = {}, status = 200 }: RouteOptions): ResponseSchemas {
  if (!isRecord(responses) || isSchema(responses)) {
    throw new TypeError('responses takes a schema for each status, as in { 200: User, 404: Missing }');
  }
  const byStatus = new Map<number, Schema>();
  for (const [key, schema] of Object.entries(responses)) {
    if (!/^[2-5]\d\d$/.test(key)) throw new TypeError(`responses: "${key}" is not a status from 200 to 599`);
    byStatus.set(Number(key), checkSchema(`responses[${key}]`, schema));
  }
  if (response === undefined) {
    const successes = new Set([...byStatus].filter(([code]) => code < 300).map(([, schema]) => schema));
    return { byStatus, success: successes.size === 1 ? [...successes][0] : undefined };
  }
  if (byStatus.has(status)) throw new TypeError(`response and responses[${status}] describe the same answer; keep one`);
  return { byStatus, success: checkSchema('response', response) };
}
