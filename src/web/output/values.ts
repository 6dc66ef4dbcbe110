// How JavaScript's values become JSON's.
import { isThenable } from '../../engine/thenable.js';
import { isRecord } from '../input/json-schema.js';
import { type ArrayOutline, bare, type ObjectOutline, type Outline } from './outline.js';

export type Fields = Record<string, unknown>;

/** Since V8 13.8, JSON.stringify has a path for plain data that is twice as fast, and scans text with vector instructions. */
export const STRINGIFY_IS_FAST: boolean = Number.parseFloat(process.versions.v8) >= 13.8;

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function jsonOf(value: unknown): unknown {
  const toJSON = (value as { toJSON?: unknown } | null | undefined)?.toJSON;
  return typeof toJSON === 'function' ? toJSON.call(value) : value;
}

function entriesOf(map: Map<unknown, unknown>): Fields {
  for (const key of map.keys()) {
    if (isObject(key)) throw new TypeError('The response has a Map whose keys are objects, which JSON cannot hold');
  }
  return Object.fromEntries(map);
}

function collections(_key: string, value: unknown): unknown {
  if (value instanceof Set) return [...value];
  return value instanceof Map ? entriesOf(value) : value;
}

/** JSON.stringify, but for a Set or a Map, which that writes as `{}`. A replacer is slow, so only such text gets one. */
export function stringify(value: unknown): string | undefined {
  const text: string | undefined = JSON.stringify(value);
  return text?.includes('{}') ? JSON.stringify(value, collections) : text;
}

/** What every object inherits, such as `constructor`, is no field. */
export function fieldOf(fields: Fields, key: string): unknown {
  return key in Object.prototype && !Object.hasOwn(fields, key) ? undefined : fields[key];
}

export function itemsOf(value: unknown): unknown[] | undefined {
  const json = jsonOf(value);
  if (json instanceof Set) return [...json];
  if (Array.isArray(json)) return json;
  return Array.isArray(value) ? value : undefined;
}

export function itemOutline(
  { first, rest, last = [] }: ArrayOutline,
  index: number,
  length: number,
): Outline | undefined {
  return first[index] ?? last[index - length + last.length] ?? rest;
}

function mayBeAbsent(given: Outline): boolean {
  const outline = bare(given);
  if (outline.kind === 'union') return outline.options.some(mayBeAbsent);
  return outline.kind === 'scalar' && outline.values?.includes(undefined) === true;
}

/** A value's own toJSON() says what its fields are. For one that is required and not there, the value itself does. */
export function fieldsOf({ members }: ObjectOutline, value: unknown): Fields | undefined {
  if (!isRecord(value) || isThenable(value)) return undefined;
  const json = jsonOf(value);
  if (json instanceof Map && members.size === 0) return entriesOf(json);
  const declared = (): [string, Outline][] => [...members].filter(([key]) => fieldOf(value, key) !== undefined);
  if (!isRecord(json) || json instanceof Map || json instanceof Set) return declared().length > 0 ? value : undefined;
  if (json === value) return value;
  const missing = declared().filter(([key, outline]) => json[key] === undefined && !mayBeAbsent(outline));
  return missing.length === 0 ? json : { ...json, ...Object.fromEntries(missing.map(([key]) => [key, value[key]])) };
}

/** Joins two filtered copies of one value. */
export function merge(one: unknown, other: unknown): unknown {
  if (one === other || !isObject(one) || !isObject(other)) return one === undefined ? other : one;
  const [a, b] = [one, other].map((value) => collections('', jsonOf(value)));
  if (Array.isArray(a) && Array.isArray(b)) {
    return Array.from({ length: Math.max(a.length, b.length) }, (_, index) => merge(a[index], b[index]));
  }
  if (!isRecord(a) || !isRecord(b)) return isRecord(a) ? other : one;
  return Object.fromEntries(Object.keys({ ...a, ...b }).map((key) => [key, merge(fieldOf(a, key), fieldOf(b, key))]));
}
