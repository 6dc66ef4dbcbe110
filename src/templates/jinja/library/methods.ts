// The methods of Python's strings, lists and maps that templates use.
import { isHtml } from '../../../http/html.js';
import { defineField, isList, isMap, isText, plain, type Text, truthy } from '../../values.js';
import { type Dict, describe, dictOf, entries, field, listOf, needInteger, peek, slice } from '../runtime/access.js';
import { apply, type Context, call, type Routine, type Routines, routine, variadic } from '../runtime/calls.js';
import { braceFormat, padded } from '../runtime/format.js';
import { isIn, same } from '../runtime/operators.js';
import { charactersOf, checkSize, escaped, part, rewrite, textOf } from '../runtime/text.js';
import { suggestion } from '../syntax/slips.js';
import { DATE_METHODS } from './dates.js';
import { givenEntries } from './globals.js';
import { HTML_FILTERS } from './html-filters.js';
import { sortedBy } from './list-filters.js';
import {
  capitalized,
  centered,
  cut,
  isLower,
  isUpper,
  joined,
  limitOf,
  linesOf,
  lower,
  matchesOf,
  occurrences,
  replaced,
  stripped,
  upper,
} from './strings.js';

function split(fromEnd: boolean): Routine {
  return routine('sep? maxsplit?', (value, separator = null, most = null) => {
    if (separator === '') throw new RangeError('A separator cannot be empty');
    const text = textOf(value);
    const gaps = separator === null ? matchesOf(text, /\s+/g) : occurrences(text, textOf(separator));
    // White space at the end where the cutting starts does not count.
    const free = separator === null && (fromEnd ? /\s$/ : /^\s/).test(text) ? 1 : 0;
    const count = Math.min(limitOf(most) + free, gaps.length);
    const parts = cut(value, fromEnd ? gaps.slice(gaps.length - count) : gaps.slice(0, count));
    return separator === null ? parts.filter(truthy) : parts;
  });
}

function affix(has: 'startsWith' | 'endsWith'): Routine {
  return routine('affix start? end?', (value, sought, start, end) => {
    const text = start === undefined ? textOf(value) : textOf(slice(value, start, end));
    return (isList(sought) ? listOf(sought) : [sought]).some((one) => {
      if (!isText(one)) throw new TypeError(`A string is needed, not ${describe(one)}`);
      return text[has](textOf(one));
    });
  });
}

function finder(find: 'indexOf' | 'lastIndexOf', mustFind: boolean): Routine {
  return routine('sub start? end?', (value, sought, start = 0, end = null) => {
    const text = textOf(slice(value, start, end));
    const at = text[find](textOf(sought));
    if (at < 0 && mustFind) throw new RangeError(`The string does not contain "${textOf(sought)}"`);
    return at < 0 ? at : charactersOf(textOf(slice(value, 0, start)) + text.slice(0, at)).length;
  });
}

function partition(find: 'indexOf' | 'lastIndexOf'): Routine {
  return routine('sep', (value, separator) => {
    const at = textOf(value)[find](textOf(separator));
    if (at < 0) return find === 'indexOf' ? [value, '', ''] : ['', '', value];
    return cut(value, [[at, at + textOf(separator).length]]).toSpliced(1, 0, separator as Text);
  });
}

function padding(pad: (text: string, width: number, fill: string) => string): Routine {
  return routine('width fillchar?', (value, width, fill = ' ') => {
    if (charactersOf(textOf(fill)).length !== 1) throw new TypeError('The fill must be one character');
    return rewrite(value, (text) => pad(text, needInteger(width), textOf(isHtml(value) ? escaped(fill) : fill)));
  });
}

const matching = (pattern: RegExp): Routine => routine('', (value) => pattern.test(textOf(value)));
const titled = (text: string): string => text.replace(/\p{Cased}+/gu, capitalized);

const STRING_METHODS: Routines = {
  upper: routine('', upper),
  lower: routine('', lower),
  casefold: routine('', (value) => lower(upper(value))),
  capitalize: routine('', (value) => rewrite(value, capitalized)),
  title: routine('', (value) => rewrite(value, titled)),
  swapcase: routine('', (value) =>
    rewrite(value, (text) =>
      text.replace(/\p{Cased}/gu, (one) => (isUpper(one) ? one.toLowerCase() : one.toUpperCase())),
    ),
  ),
  strip: routine('chars?', (value, characters) => stripped(value, characters, 'both')),
  lstrip: routine('chars?', (value, characters) => stripped(value, characters, 'start')),
  rstrip: routine('chars?', (value, characters) => stripped(value, characters, 'end')),
  removeprefix: routine('prefix', (value, prefix) =>
    textOf(value).startsWith(textOf(prefix)) ? part(value, textOf(prefix).length, textOf(value).length) : value,
  ),
  removesuffix: routine('suffix', (value, suffix) =>
    textOf(value).endsWith(textOf(suffix)) ? part(value, 0, textOf(value).length - textOf(suffix).length) : value,
  ),
  startswith: affix('startsWith'),
  endswith: affix('endsWith'),
  split: split(false),
  rsplit: split(true),
  splitlines: routine('', linesOf),
  partition: partition('indexOf'),
  rpartition: partition('lastIndexOf'),
  join: routine('items', (value, items) => joined(listOf(items), value, isHtml(value))),
  replace: routine('old new count?', (value, old, added, count) => replaced(value, old, added, count, isHtml(value))),
  format: variadic(braceFormat),
  find: finder('indexOf', false),
  rfind: finder('lastIndexOf', false),
  index: finder('indexOf', true),
  count: routine('sub', (value, sought) => occurrences(textOf(value), textOf(sought)).length),
  center: padding(centered),
  ljust: padding((text, width, fill) => padded(text, width, '<', fill)),
  rjust: padding((text, width, fill) => padded(text, width, '>', fill)),
  zfill: padding((text, width) =>
    text.replace(/^([+-]?)(.*)/s, (_, sign, rest) => sign + padded(rest, width - sign.length, '>', '0')),
  ),
  isdigit: matching(/^\p{Nd}+$/u),
  isdecimal: matching(/^\p{Nd}+$/u),
  isnumeric: matching(/^\p{N}+$/u),
  isalpha: matching(/^\p{L}+$/u),
  isalnum: matching(/^[\p{L}\p{N}]+$/u),
  isspace: matching(/^\s+$/),
  islower: routine('', isLower),
  isupper: routine('', isUpper),
  istitle: routine('', (value) => /\p{Cased}/u.test(textOf(value)) && titled(textOf(value)) === textOf(value)),
  striptags: HTML_FILTERS.striptags,
};

function indexIn(list: unknown, item: unknown): number {
  const index = listOf(list).findIndex((one) => same(one, item));
  if (index < 0) throw new RangeError('The list does not contain this item');
  return index;
}

/** Changes an array in place, and gives none, as in Python. */
function changing(signature: string, change: (list: unknown[], ...args: unknown[]) => unknown): Routine {
  return routine(signature, (list, ...args) => {
    if (!Array.isArray(list)) throw new TypeError('Only an array can be changed. The filter "list" makes one');
    const before = list.length;
    change(list, ...args);
    if (list.length > before) checkSize(list.length);
    return null;
  });
}

const LIST_METHODS: Routines = {
  index: routine('item', indexIn),
  count: routine('item', (list, item) => listOf(list).filter((one) => same(one, item)).length),
  copy: routine('', (list) => [...listOf(list)]),
  append: changing('item', (list, item) => list.push(item)),
  extend: changing('items', (list, items) => [...listOf(items)].map((item) => list.push(item))),
  insert: changing('index item', (list, index, item) => list.splice(needInteger(index), 0, item)),
  remove: changing('item', (list, item) => list.splice(indexIn(list, item), 1)),
  reverse: changing('', (list) => list.reverse()),
  sort: changing('reverse?', (list, reverse) => Object.assign(list, sortedBy(list, plain, reverse))),
  pop: routine('index?', (list, index = -1) => {
    const at = needInteger(index);
    if (!Array.isArray(list) || at >= list.length || at < -list.length)
      throw new RangeError(`The list has no item to take at ${at}`);
    return list.splice(at, 1)[0];
  }),
};

function put(map: unknown, key: unknown, value: unknown): void {
  if (map instanceof Map) map.set(plain(key), value);
  else defineField(map as object, textOf(key), value);
}

const MAP_METHODS: Routines = {
  items: routine('', entries),
  keys: routine('', listOf),
  values: routine('', (map) => entries(map).map(([, value]) => value)),
  copy: routine('', (map) => dictOf(entries(map))),
  get: routine('key default?', (map, key, otherwise = null) =>
    peek(map, key) === undefined ? otherwise : peek(map, key),
  ),
  update: variadic((map, args, named) => {
    for (const [key, value] of givenEntries(args, named)) put(map, key, value);
    return null;
  }),
  setdefault: routine('key default?', (map, key, otherwise = null) => {
    if (!isIn(key, map)) put(map, key, otherwise);
    return peek(map, key);
  }),
  pop: routine('key default?', (map, key, otherwise) => {
    const value = peek(map, key);
    if (value === undefined && otherwise === undefined) throw new RangeError(`The object has no key "${textOf(key)}"`);
    if (map instanceof Map) map.delete(plain(key));
    else Reflect.deleteProperty(map as object, textOf(key));
    return value === undefined ? otherwise : value;
  }),
};

function methodsOf(owner: unknown): Routines {
  if (isText(owner)) return STRING_METHODS;
  return isList(owner) ? LIST_METHODS : isMap(owner) ? MAP_METHODS : owner instanceof Date ? DATE_METHODS : {};
}

/** Of a map's methods only these three, since "copy" or "update" is more likely a key that is absent. */
const VIEWS = ['items', 'keys', 'values'];

export function isMethodName(key: unknown): boolean {
  const isOf = (methods: Routines): boolean => Object.hasOwn(methods, key as string);
  return VIEWS.includes(key as string) || [STRING_METHODS, LIST_METHODS, DATE_METHODS].some(isOf);
}

/** As field(), where a method that is not called would pass for a missing value. */
export function notMethod(owner: unknown, key: string, path: string): unknown {
  const value = field(owner, key, path);
  if (value !== undefined) return value;
  const methods = methodsOf(owner);
  if (!(methods === MAP_METHODS ? VIEWS.includes(key) && !isIn(key, owner) : Object.hasOwn(methods, key))) return value;
  throw new TypeError(
    `"${key}" is a method here. Did you mean "${path}()"? For a key that may be absent, add "|default"`,
  );
}

/** An object's own function outranks a method of the same name. */
export function callMethod(
  context: Context,
  owner: unknown,
  key: unknown,
  path: string,
  args: unknown[],
  named?: Dict,
): unknown {
  // The usual case is a macro of an imported file.
  const own = (owner instanceof Map ? owner.get(key) : undefined) ?? field(owner, key, path);
  if (typeof own === 'function') return call(own, path, args, named, owner);
  const methods = methodsOf(owner);
  const name = textOf(key);
  if (Object.hasOwn(methods, name)) return apply(methods[name], context, name, owner, args, named);
  throw new TypeError(`There is no function "${path}" on ${describe(owner)}${suggestion(name, Object.keys(methods))}`);
}
