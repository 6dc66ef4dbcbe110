import { isList, isMap, isNumber, isText, plain, sizeOf, truthy } from '../../values.js';
import { type Dict, describe, entries, field, listOf, needInteger, slice } from '../runtime/access.js';
import { apply, type Context, type Routine, type Routines, routine, variadic } from '../runtime/calls.js';
import { add, order, same } from '../runtime/operators.js';
import { charactersOf, checkSize, textOf } from '../runtime/text.js';
import { joined } from './strings.js';

type Getter = (item: unknown) => unknown;

function isAbsent(value: unknown): value is null | undefined {
  return value === null || value === undefined;
}

/** Reads an attribute such as "address.city" or 0. Without one, it gives the item. */
function getter(attribute: unknown, otherwise?: unknown): Getter {
  if (isAbsent(attribute)) return (item) => item;
  const path = textOf(attribute);
  const keys = path.split('.').map((key) => (/^\d+$/.test(key) ? Number(key) : key));
  const step = (owner: unknown, key: unknown): unknown => {
    const value = field(owner, key, path);
    return value === undefined && !isAbsent(otherwise) ? otherwise : value;
  };
  return (item) => keys.reduce(step, item);
}

function folded(get: Getter, caseSensitive: unknown): Getter {
  if (truthy(caseSensitive)) return (item) => plain(get(item));
  return (item) => {
    const key = plain(get(item));
    return typeof key === 'string' ? key.toLowerCase() : key;
  };
}

/** Values with no order between them would come out in any. */
function strictOrder(a: unknown, b: unknown): number {
  const result = order(a, b);
  if (!Number.isNaN(result)) return result;
  if (same(a, b)) return 0;
  const [left, right] = Array.isArray(a) && Array.isArray(b) && a.length === 1 ? [a[0], b[0]] : [a, b];
  throw new TypeError(`There is no order between ${describe(left)} and ${describe(right)}`);
}

export function sortedBy(items: unknown[], keyOf: Getter, reverse?: unknown): unknown[] {
  const sign = truthy(reverse) ? -1 : 1;
  return items
    .map((item) => [keyOf(item), item])
    .sort(([a], [b]) => sign * strictOrder(a, b))
    .map(([, item]) => item);
}

function extreme(sign: number): Routine {
  return routine('case_sensitive? attribute?', (value, caseSensitive, attribute) => {
    const [all, keyOf] = [listOf(value), folded(getter(attribute), caseSensitive)];
    return all.length === 0
      ? undefined
      : all.reduce((best, item) => (sign * strictOrder(keyOf(item), keyOf(best)) > 0 ? item : best));
  });
}

/** A filter or test that an argument names. */
function named(context: Context, kind: 'filter' | 'test', [given, ...args]: unknown[], keywords: Dict): Getter {
  const [name, all] = [textOf(given), context[`${kind}s`]];
  if (!Object.hasOwn(all, name)) throw new TypeError(`There is no ${kind} "${name}"`);
  return (item) => apply(all[name], context, name, item, args, keywords.size > 0 ? keywords : undefined);
}

function selecting(wanted: boolean, byAttribute: boolean): Routine {
  return variadic(function (value, args, keywords) {
    if (byAttribute && args.length === 0) throw new TypeError('The name of an attribute is needed');
    const [get, rest] = byAttribute ? [getter(args[0]), args.slice(1)] : [getter(null), args];
    const test = rest.length > 0 ? named(this, 'test', rest, keywords) : truthy;
    return listOf(value ?? []).filter((item) => truthy(test(get(item))) === wanted);
  });
}

function atLeastOne(count: unknown): number {
  if (needInteger(count) < 1) throw new RangeError(`A count of 1 or more is needed, not ${count}`);
  return checkSize(needInteger(count));
}

const length = routine('', (value) => {
  if (value === undefined || isText(value)) return charactersOf(textOf(value)).length;
  if (isList(value) || isMap(value)) return sizeOf(value);
  throw new TypeError(`There is no length of ${describe(value)}`);
});

const fallback = routine('default_value? boolean?', (value, otherwise = '', ifFalse = false) =>
  value === undefined || (truthy(ifFalse) && !truthy(value)) ? otherwise : value,
);

export const LIST_FILTERS: Routines = {
  length,
  count: length,
  default: fallback,
  d: fallback,
  attr: routine('name', (value, name) => field(value, name, textOf(name))),
  list: routine('', (value) => [...listOf(value)]),
  items: routine('', (value) => (value === undefined ? [] : entries(value))),
  first: routine('', (value) => listOf(value)[0]),
  last: routine('', (value) => listOf(value).at(-1)),
  min: extreme(-1),
  max: extreme(1),
  random: routine('', (value) => listOf(value)[Math.floor(Math.random() * listOf(value).length)]),
  reverse: routine('', (value) => (isText(value) ? slice(value, null, null, -1) : listOf(value).toReversed())),
  join: routine('d? attribute?', function (value, separator = '', attribute = null) {
    return joined(attribute === null ? listOf(value) : listOf(value).map(getter(attribute)), separator, this.escaping);
  }),
  sum: routine('attribute? start?', (value, attribute, start = 0) =>
    listOf(value)
      .map(getter(attribute))
      .reduce((sum, item) => add(sum, item), start),
  ),
  sort: routine('reverse? case_sensitive? attribute?', (value, reverse, caseSensitive, attribute) => {
    const keys = (isText(attribute) ? textOf(attribute).split(',') : [attribute]).map((one) =>
      folded(getter(one), caseSensitive),
    );
    return sortedBy(listOf(value), (item) => keys.map((keyOf) => keyOf(item)), reverse);
  }),
  dictsort: routine('case_sensitive? by? reverse?', (value, caseSensitive, by = 'key', reverse = false) => {
    if (by !== 'key' && by !== 'value') throw new TypeError('"dictsort" sorts by "key" or by "value"');
    return sortedBy(entries(value), folded(getter(by === 'key' ? 0 : 1), caseSensitive), reverse);
  }),
  unique: routine('case_sensitive? attribute?', (value, caseSensitive, attribute) => {
    const keyOf = folded(getter(attribute), caseSensitive);
    const seen = new Set<unknown>();
    return listOf(value).filter((item) => {
      const key = keyOf(item);
      // Dates and pairs are the same by what they hold.
      const mark = isNumber(key)
        ? `n${key}`
        : typeof key === 'string'
          ? `s${key}`
          : key instanceof Date || Array.isArray(key)
            ? `o${textOf(key)}`
            : key;
      return !seen.has(mark) && seen.add(mark);
    });
  }),
  groupby: routine('attribute default? case_sensitive?', (value, attribute, otherwise, caseSensitive) => {
    const get = getter(attribute, otherwise);
    const keyOf = folded(get, caseSensitive);
    const lists: unknown[][] = [];
    for (const item of sortedBy(listOf(value), keyOf)) {
      const last = lists.at(-1);
      if (last && same(keyOf(last[0]), keyOf(item))) last.push(item);
      else lists.push([item]);
    }
    return lists.map((list) => Object.assign([get(list[0]), list], { grouper: get(list[0]), list }));
  }),
  batch: routine('linecount fill_with?', (value, count, filler) => {
    const [all, size] = [listOf(value), atLeastOne(count)];
    return Array.from({ length: Math.ceil(all.length / size) }, (_, index) => {
      const row = all.slice(index * size, (index + 1) * size);
      return isAbsent(filler) ? row : row.concat(Array(size - row.length).fill(filler));
    });
  }),
  slice: routine('slices fill_with?', (value, count, filler) => {
    const [all, columns] = [listOf(value), atLeastOne(count)];
    const longer = all.length % columns;
    const startOf = (index: number): number => index * Math.floor(all.length / columns) + Math.min(index, longer);
    return Array.from({ length: columns }, (_, index) => {
      const column = all.slice(startOf(index), startOf(index + 1));
      return isAbsent(filler) || index < longer ? column : [...column, filler];
    });
  }),
  map: variadic(function (value, args, keywords) {
    if (args.length > 0) return listOf(value ?? []).map(named(this, 'filter', args, keywords));
    if (!keywords.has('attribute') || keywords.size > (keywords.has('default') ? 2 : 1))
      throw new TypeError('"map" takes the name of a filter, or attribute= and default=');
    return listOf(value ?? []).map(getter(keywords.get('attribute'), keywords.get('default')));
  }),
  select: selecting(true, false),
  reject: selecting(false, false),
  selectattr: selecting(true, true),
  rejectattr: selecting(false, true),
};
