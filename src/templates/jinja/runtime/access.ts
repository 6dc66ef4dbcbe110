// Fields, items and slices. Every read of a template goes through here or quickField(), and neither gives a prototype's own names.
import {
  arrayOf,
  checkArrived,
  entriesOf,
  fieldOf,
  isList,
  isMap,
  isNumber,
  isText,
  items,
  MISSING,
  plain,
} from '../../values.js';
import type { Target } from '../syntax/tree.js';
import { charactersOf, rewrite, textOf } from './text.js';

/** A map that a template made. Its keys keep their type and their order. */
export class Dict extends Map<unknown, unknown> {}

/** The one thing whose fields `set` can change. */
export class Namespace extends Dict {}

export function dictOf(entries: Iterable<unknown[]>, dict = new Dict()): Dict {
  for (const [key, value] of entries) dict.set(plain(key), value);
  return dict;
}

/** For an error's message. */
export function describe(value: unknown): string {
  if (value === undefined) return 'a value that is missing';
  if (value === null) return 'null';
  if (value instanceof Date) return 'a date';
  return isText(value) ? 'a string' : isList(value) ? 'a list' : isMap(value) ? 'an object' : `a ${typeof value}`;
}

export function needInteger(value: unknown): number {
  if (isNumber(value) && Number.isSafeInteger(Number(value))) return Number(value);
  if (typeof value === 'boolean') return +value;
  throw new TypeError(`A whole number is needed, not ${isNumber(value) ? value : describe(value)}`);
}

export function found(value: unknown): unknown {
  return value === MISSING ? undefined : value;
}

const DATE_FIELDS = new Map<unknown, (date: Date) => number>(
  Object.entries({
    year: (date: Date) => date.getUTCFullYear(),
    month: (date: Date) => date.getUTCMonth() + 1,
    day: (date: Date) => date.getUTCDate(),
    hour: (date: Date) => date.getUTCHours(),
    minute: (date: Date) => date.getUTCMinutes(),
    second: (date: Date) => date.getUTCSeconds(),
  }),
);

/** Undefined if there is none. */
export function peek(owner: unknown, given: unknown): unknown {
  const key = plain(given);
  if (owner instanceof Map) return owner.has(key) ? owner.get(key) : byNumber(owner, key);
  if (owner === null || owner === undefined || (typeof key !== 'string' && !isNumber(key))) return undefined;
  if (isText(owner) || Array.isArray(owner)) {
    const all = Array.isArray(owner) ? owner : charactersOf(textOf(owner));
    if (isNumber(key)) return Number.isInteger(Number(key)) ? all.at(Number(key)) : undefined;
    // An array's own fields are its length, and what a group has.
    return Object.hasOwn(all as object, key) && !/^\d/.test(key) ? all[key as 'length'] : undefined;
  }
  // A function's "prototype" and "caller" are its own, but not enumerable.
  if (typeof owner === 'function') return Object.keys(owner).includes(`${key}`) ? fieldOf(owner, key) : undefined;
  if (typeof owner !== 'object') return undefined;
  if (owner instanceof Promise) checkArrived(owner);
  if (isNumber(key) && isList(owner)) return peek(arrayOf(owner), key);
  return owner instanceof Date && DATE_FIELDS.has(key) ? DATE_FIELDS.get(key)?.(owner) : found(fieldOf(owner, key));
}

/** A driver's bigint finds what a literal number keyed, and the other way round. */
function byNumber(map: Map<unknown, unknown>, key: unknown): unknown {
  if (!isNumber(key) || !Number.isSafeInteger(Number(key))) return undefined;
  return map.get(typeof key === 'bigint' ? Number(key) : BigInt(key));
}

export function field(owner: unknown, key: unknown, path: string): unknown {
  if (owner === undefined) throw new ReferenceError(`The variable "${path}" is not in the data`);
  return peek(owner, key);
}

export function setField(owner: unknown, name: string, value: unknown): void {
  if (!(owner instanceof Namespace)) throw new TypeError('"set" can change a field only of a namespace()');
  owner.set(name, value);
}

/** A list's items, a string's characters or a map's keys. What is missing has none. */
export function iterate(value: unknown): Iterable<unknown> {
  if (isList(value)) return items(value);
  if (value === undefined || isText(value)) return [...textOf(value)];
  if (isMap(value)) return entriesOf(value).map(([key]) => key);
  throw new TypeError(`A list is needed, not ${describe(value)}`);
}

/** Do not change the result: it may be the value itself. */
export function listOf(value: unknown): unknown[] {
  return arrayOf(isList(value) ? value : iterate(value));
}

export function entries(value: unknown): [unknown, unknown][] {
  if (isMap(value)) return entriesOf(value);
  throw new TypeError(`An object is needed, not ${describe(value)}`);
}

/** For a loop with two names, which template-d gives a map's keys and values. */
export function pairsOrItems(value: unknown): Iterable<unknown> {
  return isMap(value) ? entriesOf(value) : iterate(value);
}

export function unpack(value: unknown, names: Target[]): unknown[] {
  const all = isList(value) || isText(value) || isMap(value) ? listOf(value) : undefined;
  if (all?.length !== names.length)
    throw new TypeError(
      `${names.length} names need a list of as many items, not ${all ? `of ${all.length}` : describe(value)}`,
    );
  return names.map((name, index) => (typeof name === 'string' ? all[index] : unpack(all[index], name)));
}

function sliceOf<T>(all: T[], bounds: unknown[]): T[] {
  const [start, stop, given] = bounds.map((bound) =>
    bound === null || bound === undefined ? undefined : needInteger(bound),
  );
  const step = given ?? 1;
  if (step === 0) throw new RangeError("A slice's step cannot be zero");
  if (step > 0)
    return step === 1 ? all.slice(start, stop) : all.slice(start, stop).filter((_, index) => index % step === 0);
  // Backwards, the item at an index i is at -i - 1.
  const mirrored = [start, stop].map((bound) => (bound === undefined ? bound : -bound - 1));
  return sliceOf(all.toReversed(), [...mirrored, -step]);
}

export function slice(owner: unknown, ...bounds: unknown[]): unknown {
  if (isText(owner)) return rewrite(owner, (text) => sliceOf([...text], bounds).join(''));
  if (isList(owner)) return sliceOf(arrayOf(owner), bounds);
  throw new TypeError(`A slice needs a list or a string, not ${describe(owner)}`);
}
