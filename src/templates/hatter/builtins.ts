import { needNumber } from '../expressions/logic.js';
import {
  arrayOf,
  checkArrived,
  compare,
  defineField,
  describesItself,
  entriesOf,
  fieldOf,
  hasFields,
  isList,
  isNumber,
  isText,
  items,
  lengthOf,
  MISSING,
  range,
  showPlainly,
  type Text,
} from '../values.js';
import { join, mapText, plainText, split } from './text.js';

export function typeOf(value: unknown): string {
  if (value === undefined || value === null) return 'none';
  if (isText(value) || value instanceof Date) return 'string';
  if (typeof value === 'object') return isList(value) ? 'list' : 'map';
  return typeof value === 'boolean' ? 'bool' : typeof value === 'function' ? 'fn' : 'number';
}

export function isTrue(value: unknown): boolean {
  if (value instanceof Promise) checkArrived(value);
  return value !== false && value !== undefined && value !== null;
}

function showNumber(number: number): string {
  if (!Number.isFinite(number)) return `${number}`.replace('Infinity', 'inf');
  const text = `${number}`;
  return text.includes('e') ? number.toLocaleString('en', { useGrouping: false, maximumSignificantDigits: 17 }) : text;
}

export function toText(value: unknown): Text {
  if (isText(value)) return value;
  if (typeof value === 'number') return showNumber(value);
  if (typeof value === 'object' && value !== null) {
    if (describesItself(value)) return showPlainly(value);
    checkArrived(value);
  }
  if (!isList(value)) return { none: '', map: '(map)', fn: '{function}' }[typeOf(value)] ?? String(value);
  const item = (one: unknown): Text[] =>
    isText(one) ? ['"', one, '"'] : [typeOf(one) === 'none' ? 'None' : toText(one)];
  return join(['[', ...arrayOf(value).flatMap((one, index) => (index === 0 ? item(one) : [', ', ...item(one)])), ']']);
}

const describe = (value: unknown): string => (typeOf(value) === 'none' ? 'none' : `a ${typeOf(value)}`);

function need<T>(type: string, value: unknown): T {
  if (typeOf(value) === type) return value as T;
  throw new TypeError(`A ${type} is needed, not ${describe(value)}`);
}

const number = (value: unknown): number => needNumber(need('number', value));
const text = (value: unknown): Text => toText(need('string', value));
const string = (value: unknown): string => plainText(text(value));
const keyOf = (key: unknown): string => (isNumber(key) ? `${key}` : string(key));

/** Exact for a bigint of any size. */
function order(a: unknown, b: unknown): number {
  return a instanceof Date && b instanceof Date ? compare(a, b) : compare(need('number', a), need('number', b));
}

function changeable(list: unknown): unknown[] {
  if (Array.isArray(need('list', list))) return list as unknown[];
  throw new TypeError('Of the lists in the data, only an array can be changed');
}

function equal(a: unknown, b: unknown): boolean {
  const type = typeOf(a);
  if (type !== typeOf(b) || type === 'list' || type === 'map' || type === 'fn') return false;
  if (isNumber(a)) return compare(a, b) === 0;
  return type === 'string' ? string(a) === string(b) : type === 'none' || a === b;
}

export function index(owner: unknown, key: unknown): unknown {
  if (Array.isArray(owner)) return owner.at(number(key));
  if (isNumber(key) && isList(owner)) return arrayOf(owner).at(Number(key));
  if (owner instanceof Map && owner.has(key)) return owner.get(key);
  if (owner instanceof Promise) checkArrived(owner);
  const value = hasFields(owner) ? fieldOf(owner, keyOf(key)) : undefined;
  return value === MISSING ? undefined : value;
}

export function setIndex(owner: unknown, key: unknown, value: unknown): void {
  if (Array.isArray(owner)) {
    const at = Math.trunc(number(key)) + (number(key) < 0 ? owner.length : 0);
    if (!(at >= 0 && at <= owner.length))
      throw new RangeError(`The list has ${owner.length} items, and no place at ${key}`);
    owner[at] = value;
  } else if (owner instanceof Map) {
    owner.set(keyOf(key), value);
  } else {
    defineField(need<object>('map', owner), keyOf(key), value);
  }
}

export function loopPairs(subject: unknown): Iterable<[unknown, unknown]> {
  if (Array.isArray(subject)) return subject.slice().entries();
  if (hasFields(subject)) return entriesOf(subject);
  throw new TypeError(`A loop needs a list or a map, not ${describe(subject)}`);
}

/** For a loop with one name. It saves a pair for each item of a list. */
export function loopValues(subject: unknown): Iterable<unknown> {
  if (Array.isArray(subject)) return subject.slice();
  return isList(subject) ? items(subject) : Array.from(loopPairs(subject), ([, value]) => value);
}

function length(value: unknown): number {
  return lengthOf(isText(value) ? plainText(value) : value);
}

export function concat(...values: unknown[]): Text {
  return join(values.map(toText));
}

const push = (list: unknown, value: unknown): void => void changeable(list).push(value);

export const BUILTINS = new Map<string, (...args: unknown[]) => unknown>(
  Object.entries({
    '==': equal,
    '!=': (a, b) => !equal(a, b),
    '<': (a, b) => order(a, b) < 0,
    '<=': (a, b) => order(a, b) <= 0,
    '>': (a, b) => order(a, b) > 0,
    '>=': (a, b) => order(a, b) >= 0,
    '+': (a, b) => (isText(a) ? join([a, text(b)]) : number(a) + number(b)),
    '-': (a, b) => number(a) - number(b),
    '*': (a, b) => number(a) * number(b),
    '/': (a, b) => number(a) / number(b),
    '%': (a, b) => number(a) % number(b),
    '..': (a, b) => range(number(a), number(b)),
    '..=': (a, b) => range(number(a), number(b) + 1),
    '!': (value) => !isTrue(value),
    '<<': push,
    not: (value) => !isTrue(value),
    type: typeOf,
    when: (test, value) => (isTrue(test) ? value : undefined),
    concat,
    index,
    set_index: setIndex,
    push,
    pop: (list) => changeable(list).pop(),
    len: length,
    'empty?': (value) => length(value) === 0,
    'to-uppercase': (value) => mapText(text(value), (piece) => piece.toUpperCase()),
    'to-lowercase': (value) => mapText(text(value), (piece) => piece.toLowerCase()),
    replace: (value, old, added) =>
      join(split(text(value), string(old)).flatMap((part, at) => (at === 0 ? part : [text(added), part]))),
    'contains?': (value, part) => string(value).includes(string(part)),
    count: (value, part) => split(string(value), string(part)).length - 1,
    split: (value, separator) => split(text(value), string(separator)),
  } satisfies Record<string, (...args: unknown[]) => unknown>),
);
