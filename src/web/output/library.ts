// Questions that a schema's own library answers.

import type { StandardSchemaV1 } from '@standard-schema/spec';
import { trySchema } from '../input/run-schema.js';
import type { Outline } from './outline.js';
import type { Verdict } from './verdict.js';

const INCIDENTAL = /^(~run|reference|message|error|when|checks)$/;

/** Gives `undefined` in place of a promise, since ctx.json() cannot wait. */
export function atOnce<T>(result: T | Promise<T>): T | undefined {
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  return undefined;
}

export function accepts(schema: StandardSchemaV1, value: unknown): Verdict {
  const result = atOnce(trySchema(schema, value));
  return result && !result.issues;
}

/** The library itself works out a default, which may be a function's result or pass through a transform. */
export function defaulted(inner: Outline, schema: StandardSchemaV1, replaces: unknown[] = [undefined]): Outline {
  const fill = (absent: unknown): unknown => {
    const result = atOnce(trySchema(schema, absent));
    if (!result)
      throw new TypeError('The response lacks a value whose default is async; give the value in the handler');
    return result.issues ? absent : result.value;
  };
  return { kind: 'default', inner, replaces, fill };
}

/** Reads each schema once, and only when it is needed, so that it can contain itself or one that is defined later. */
export function reader<S extends object>(read: (schema: S) => Outline): (schema: S) => Outline {
  const known = new WeakMap<S, Outline>();
  return (schema) => {
    let outline = known.get(schema);
    if (!outline) {
      let inner: Outline | undefined;
      outline = { kind: 'lazy', get: () => (inner ??= read(schema)) };
      known.set(schema, outline);
    }
    return outline;
  };
}

/** Spells a check's settings, unless they hold a function, whose text does not say what it captured. */
export function ruleOf(...settings: unknown[]): string | undefined {
  const parts = settings.flatMap((one) => Object.entries(one as object)).filter(([key]) => !INCIDENTAL.test(key));
  return parts.some(([, value]) => typeof value === 'function') ? undefined : parts.join(';');
}
