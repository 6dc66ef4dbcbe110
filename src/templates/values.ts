// The one model of values: what is true, what can be looped over, and what prints. docs/templates.md has it as a table.
import { HTML, type Html, isHtml } from '../http/html.js';

/** The value of a name that the data lacks. */
export const MISSING: unique symbol = Symbol('missing');

export type Text = string | Html;

export const RANGE_LIMIT = 1_000_000;

/** The whole numbers from `start` up to, but without, `end`. */
export function range(start: unknown, end: unknown): number[] {
  const [first, last] = [start, end].map((one) => (isNumber(one) ? Math.trunc(Number(one)) : Number.NaN));
  if (!Number.isFinite(first) || !Number.isFinite(last)) throw new TypeError('A range needs two numbers');
  const length = last - first;
  if (length > RANGE_LIMIT)
    throw new RangeError(`A range may have ${RANGE_LIMIT} numbers at most, and this has ${length}`);
  return Array.from({ length }, (_, index) => first + index);
}

export function isNumber(value: unknown): value is number | bigint {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** An array, a Set, an iterator, or anything else that can be iterated and is neither a Map nor text. */
export function isList(value: unknown): value is Iterable<unknown> {
  if (Array.isArray(value)) return true;
  if (typeof value !== 'object' || value === null || !(Symbol.iterator in value)) return false;
  return !(value instanceof Map || value instanceof String || isHtml(value));
}

/** Whether a name can be looked up in it. A list of a class may have fields too, such as a page's `total`. */
export function hasFields(value: unknown): value is object {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Date) && !isHtml(value)
  );
}

/** A Map, or an object whose fields serve as one. */
export function isMap(value: unknown): value is object {
  return hasFields(value) && !isList(value);
}

/** An object that is nothing but its fields. */
function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  // By depth, so that an object from another realm counts, and so does what node:querystring makes.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isText(value: unknown): value is Text {
  return typeof value === 'string' || isHtml(value);
}

/** Markup counts as its text. */
export function plain(value: unknown): unknown {
  return typeof value !== 'string' && isHtml(value) ? value[HTML]() : value;
}

export function isAsyncList(value: unknown): value is object {
  return typeof value === 'object' && value !== null && Symbol.asyncIterator in value && !(Symbol.iterator in value);
}

const STREAM_NOTE =
  'renderStream() waits for one that the template reads, but not for one inside a value that is used whole';

/** What has not arrived yet would pass for true, or for empty. */
export function checkArrived(value: object): void {
  if (value instanceof Promise) throw new TypeError(`This is a promise. Await it before the render. ${STREAM_NOTE}`);
  if (isAsyncList(value))
    throw new TypeError(`This is an async iterable. Collect its items before the render. ${STREAM_NOTE}`);
}

/** A field of a class counts, and nothing that every object has. MISSING if there is none. */
export function fieldOf(owner: object, key: unknown): unknown {
  if (owner instanceof Map) return owner.has(key) ? owner.get(key) : MISSING;
  const name = key as string;
  const found = name in Object.prototype ? Object.hasOwn(owner, name) : name in owner;
  return found ? (owner as Record<string, unknown>)[name] : MISSING;
}

/** Defined, since assigning "__proto__" would change what the object inherits. */
export function defineField(owner: object, name: string, value: unknown): void {
  Object.defineProperty(owner, name, { value, enumerable: true, writable: true, configurable: true });
}

/** An object's own fields. One that keeps all its state private has its class's getters, and an error its message. */
function namesOf(value: object): string[] {
  checkArrived(value);
  const own = Object.keys(value);
  if (value instanceof Error) return [...new Set(['name', 'message', ...own])];
  if (own.length > 0) return own;
  const getters = new Set<string>();
  for (let from = value; !isPlain(from); ) {
    from = Object.getPrototypeOf(from);
    for (const [name, { get }] of Object.entries(Object.getOwnPropertyDescriptors(from))) if (get) getters.add(name);
  }
  return [...getters];
}

/** What each iterator has given. It runs only once, while a template may test it, count it and loop over it. */
const given = new WeakMap<object, unknown[]>();
/** Stands for the items of an iterator that a loop has left early, or that were too many to keep. */
const SPENT: unknown[] = [];

function isIterator(list: Iterable<unknown>): boolean {
  return typeof (list as Partial<Iterator<unknown>>).next === 'function';
}

/** Gives the items as they are made, and keeps them for a second use. */
function* remembering(iterator: Iterable<unknown>): Iterable<unknown> {
  const kept: unknown[] = [];
  given.set(iterator, SPENT);
  for (const item of iterator) {
    if (kept.length <= RANGE_LIMIT) kept.push(item);
    yield item;
  }
  if (kept.length <= RANGE_LIMIT) given.set(iterator, kept);
}

/** A list's items. Do not change the result: it may be the list itself. */
export function arrayOf(list: Iterable<unknown>): unknown[] {
  if (Array.isArray(list)) return list;
  const kept = given.get(list);
  if (kept === SPENT) throw new TypeError('A loop has already taken items from this iterator. Pass an array');
  if (kept) return kept;
  const all: unknown[] = [];
  for (const item of list)
    if (all.push(item) > RANGE_LIMIT) throw new RangeError(`The list has not ended after ${RANGE_LIMIT} items`);
  if (isIterator(list)) given.set(list, all);
  return all;
}

/** A map's keys and values, or a list's indexes and items. */
export function entriesOf(collection: object): [unknown, unknown][] {
  if (collection instanceof Map) return [...collection];
  if (isList(collection)) return [...arrayOf(collection).entries()];
  return namesOf(collection).map((name) => [name, (collection as Record<string, unknown>)[name]]);
}

export function sizeOf(collection: object): number {
  if (Array.isArray(collection) || collection instanceof Uint8Array) return collection.length;
  if (collection instanceof Map || collection instanceof Set) return collection.size;
  return (isList(collection) ? arrayOf(collection) : namesOf(collection)).length;
}

/** As template-d and Hatter count: a string's bytes, and 0 for what is no collection. */
export function lengthOf(value: unknown): number {
  if (typeof value === 'string') return Buffer.byteLength(value);
  return Array.isArray(value) || hasFields(value) ? sizeOf(value) : 0;
}

/** For a loop with one name: a list's items, a string's characters, or a map's values. */
export function items(value: unknown): Iterable<unknown> {
  if (Array.isArray(value) || typeof value === 'string') return value;
  if (isList(value)) return given.has(value) ? arrayOf(value) : isIterator(value) ? remembering(value) : value;
  return (pairs(value) as [unknown, unknown][]).map(([, item]) => item);
}

/** For a loop with two: the index or key first. */
export function pairs(value: unknown): Iterable<[unknown, unknown]> {
  if (Array.isArray(value)) return value.entries();
  if (typeof value === 'string') return [...value].entries();
  if (hasFields(value)) return entriesOf(value);
  const kind = value === null ? null : value instanceof Date ? 'a date' : isHtml(value) ? 'markup' : typeof value;
  throw new TypeError(`A loop needs a list or a map, not ${kind}`);
}

/** A promise would pass for unequal to what it gives. */
function checkNoPromise(a: unknown, b: unknown): void {
  if (typeof a === 'object' && a instanceof Promise) checkArrived(a);
  if (typeof b === 'object' && b instanceof Promise) checkArrived(b);
}

/** By structure, with no conversion but between a number and a bigint. */
export function equal(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  checkNoPromise(a, b);
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null)
    return isNumber(a) && isNumber(b) ? a <= b && a >= b : (a ?? null) === (b ?? null);
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (a instanceof Set && b instanceof Set) return a.size === b.size && [...a].every((item) => contains(item, b));
  if (isList(a) && isList(b)) {
    const [left, right] = [arrayOf(a), arrayOf(b)];
    return left.length === right.length && left.every((item, i) => equal(item, right[i]));
  }
  if (!isMap(a) || !isMap(b) || sizeOf(a) !== sizeOf(b)) return false;
  // Two objects that show no fields, such as ids, are not the same for that.
  if (sizeOf(a) === 0 && (truthy(a) || truthy(b))) return describesItself(a) && showPlainly(a) === showPlainly(b);
  return entriesOf(a).every(([key, item]) => equal(item, fieldOf(b, key)));
}

/** Below zero if `a` comes first. NaN for values that have no order between them, so every test of it is false. */
export function compare(a: unknown, b: unknown): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    const at = a.findIndex((item, i) => i >= b.length || !equal(item, b[i]));
    return at < 0 || at >= b.length ? a.length - b.length : compare(a[at], b[at]);
  }
  checkNoPromise(a, b);
  const alike = isNumber(a) ? isNumber(b) : typeof a === typeof b && a !== null && b !== null;
  const [left, right] = [a, b] as number[];
  return !alike ? Number.NaN : left < right ? -1 : left > right ? 1 : left <= right ? 0 : Number.NaN;
}

/** Zero, empty text and empty collections are false. A date, an error and any other object of a class are true. */
export function truthy(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return !!value;
  if (Array.isArray(value)) return value.length > 0;
  if (isHtml(value)) return value[HTML]() !== '';
  if (value instanceof Map || isList(value) || isPlain(value)) return sizeOf(value) > 0;
  if (value instanceof Promise) checkArrived(value);
  return true;
}

/** Data from JSON may have a field named toString. */
export function describesItself(value: object): boolean {
  const describe = value.toString;
  return typeof describe === 'function' && describe !== Object.prototype.toString && !Array.isArray(value);
}

/** A replacer for JSON.stringify(), which by itself writes a Set, a Map and an error as {} and refuses a bigint. */
export function forJson(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : `${value}`;
  if (!hasFields(value) || value instanceof String || value instanceof Number || value instanceof Boolean) return value;
  if (isList(value)) return arrayOf(value);
  const showsAll = !(value instanceof Map || value instanceof Error) && Object.keys(value).length > 0;
  return showsAll ? value : Object.fromEntries(entriesOf(value));
}

/** A date is ISO 8601 in UTC, so that a page does not depend on its server's zone. Collections are JSON. */
export function showPlainly(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (isHtml(value)) return value[HTML]();
  if (typeof value !== 'object') return typeof value === 'function' ? '[function]' : String(value);
  if (value instanceof Date) return value.toJSON() ?? 'Invalid Date';
  return describesItself(value) ? String(value) : JSON.stringify(value, forJson);
}

/** Shows lists as D and V do: `[1, "a"]`. */
export function listShower(quote: string, otherwise = showPlainly): (value: unknown) => string {
  const inner = (item: unknown): string => (typeof item === 'string' ? quote + item + quote : show(item));
  const show = (value: unknown): string =>
    isList(value) && !describesItself(value) ? `[${arrayOf(value).map(inner).join(', ')}]` : otherwise(value);
  return show;
}

/** An item of a list, a key of a map, or a part of a string. */
export function contains(item: unknown, collection: unknown): boolean {
  if (typeof collection === 'string') return typeof item === 'string' && collection.includes(item);
  if (isList(collection)) return arrayOf(collection).some((one) => equal(one, item));
  if (isMap(collection)) return fieldOf(collection, item) !== MISSING;
  throw new TypeError('"in" needs a list, a map or a string on its right');
}
