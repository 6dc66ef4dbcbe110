// What a response schema declares of its output, whatever library it comes from. It may be cyclic.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Test } from './verdict.js';

export type Outline =
  | { kind: 'any' | 'never' }
  /** A transform's result, whose fields nothing declares. */
  | { kind: 'opaque' }
  /** `type` is as `typeof` gives it, or "date". */
  | { kind: 'scalar'; type?: string; values?: readonly unknown[] }
  | ObjectOutline
  | ArrayOutline
  | { kind: 'set'; item: Outline }
  | { kind: 'map'; entries: ObjectOutline }
  | UnionOutline
  /** `all` keeps what any part declares, and `chain` what every part does. */
  | { kind: 'all' | 'chain'; parts: Outline[] }
  | { kind: 'default'; inner: Outline; replaces: readonly unknown[]; fill: (absent: unknown) => unknown }
  /** The test only tells the members of a union apart. Two with the same `rule` are the same test. */
  | { kind: 'checked'; inner: Outline; test: Test; rule: unknown }
  | { kind: 'lazy'; get: () => Outline }
  /** One that depends on the value. */
  | { kind: 'chosen'; get: (value: unknown) => Outline }
  /** One that can only be run. */
  | { kind: 'foreign'; schema: StandardSchemaV1 };

export interface ObjectOutline {
  kind: 'object';
  members: Map<string, Outline>;
  /** For the other keys. The first whose test passes counts, and one without a test takes every key. */
  others: { test?: Test<string>; outline: Outline }[];
  /** Its library refuses a value with an undeclared key. */
  strict: boolean;
}

export interface ArrayOutline {
  kind: 'array';
  first: Outline[];
  rest?: Outline;
  last?: Outline[];
  /** Its library refuses a value with more items. */
  strict?: boolean;
}

export interface UnionOutline {
  kind: 'union';
  options: Outline[];
  /** The options have no order, so each one that fits counts. */
  unordered?: boolean;
}

export const ANY: Outline = { kind: 'any' };
export const NEVER: Outline = { kind: 'never' };
export const OPAQUE: Outline = { kind: 'opaque' };

export function literal(...values: unknown[]): Outline {
  return { kind: 'scalar', values };
}

export function orElse(inner: Outline, ...values: unknown[]): Outline {
  return { kind: 'union', options: [inner, literal(...values)] };
}

export function checked(inner: Outline, test: Test, rule: unknown = test): Outline {
  return { kind: 'checked', inner, test, rule };
}

export function objectOf(members: [string, Outline][], rest?: Outline, strict = false): ObjectOutline {
  return { kind: 'object', members: new Map(members), others: rest ? [{ outline: rest }] : [], strict };
}

export function recordOf(test: Test<string> | undefined, outline: Outline): ObjectOutline {
  return { kind: 'object', members: new Map(), others: [{ test, outline }], strict: true };
}

/** Without the wrappers that make no difference to what is written. */
export function bare(outline: Outline): Outline {
  if (outline.kind === 'lazy') return bare(outline.get());
  return outline.kind === 'checked' ? bare(outline.inner) : outline;
}
