// Copies of a value what its outline declares. It is right for every outline, and the fast writer falls back on it.
import { isThenable } from '../../engine/thenable.js';
import { constantsAgree, fits, mayFit, missesLeast, type Rigour } from './fit.js';
import { runForeign } from './foreign.js';
import { type ArrayOutline, bare, type ObjectOutline, OPAQUE, type Outline, type UnionOutline } from './outline.js';
import { type Fields, fieldOf, fieldsOf, isObject, itemOutline, itemsOf, jsonOf, merge, stringify } from './values.js';

function kindOf(value: unknown): string {
  if (isThenable(value)) return 'a promise';
  if (typeof value === 'string') return 'text';
  return Array.isArray(value) ? 'an array' : 'an object';
}

function undeclared(value: unknown, place: string): never {
  throw new TypeError(
    `${place} is ${kindOf(value)} that the route's response schema does not declare; mend one of the two`,
  );
}

function scalar(value: unknown, place: string): unknown {
  const json = jsonOf(value);
  if (typeof json === 'bigint') throw new TypeError(`${place} is a bigint, which JSON cannot hold; send it as text`);
  if (isObject(json)) undeclared(json, place);
  return value instanceof Date ? value : json;
}

/** In the place of an object or an array. Text may hold a whole row, as a JSON column's does. */
function misfit(value: unknown, place: string): unknown {
  return isObject(value) || typeof value === 'string' ? undeclared(value, place) : scalar(value, place);
}

function filterObject(outline: ObjectOutline, value: unknown, place: string): unknown {
  const fields = fieldsOf(outline, value);
  if (!fields) return misfit(value, place);
  const copy: Fields = {};
  const keep = (key: string, kept: unknown): void => {
    if (kept === undefined) return;
    if (key === '__proto__') Object.defineProperty(copy, key, { value: kept, enumerable: true });
    else copy[key] = kept;
  };
  for (const [key, member] of outline.members) keep(key, filter(member, fieldOf(fields, key), `${place}.${key}`));
  if (outline.others.length === 0) return copy;
  for (const key of Object.keys(fields)) {
    // A function is no field, and as `toJSON` it would replace the copy.
    if (outline.members.has(key) || typeof fields[key] === 'function') continue;
    const other = outline.others.find(({ test }) => {
      const verdict = test ? test(key) : true;
      if (verdict === undefined) throw new TypeError(`${place} has keys that only an async check can tell apart`);
      return verdict;
    });
    if (other) keep(key, filter(other.outline, fields[key], `${place}.*`));
  }
  return copy;
}

function filterArray(outline: ArrayOutline, value: unknown, place: string): unknown {
  const items = itemsOf(value);
  if (!items) return misfit(value, place);
  const copy: unknown[] = [];
  for (let index = 0; index < Math.max(items.length, outline.first.length); index++) {
    const item = itemOutline(outline, index, items.length);
    const kept = item && filter(item, items[index], `${place}[]`);
    if (!item || (kept === undefined && index >= items.length)) break;
    copy.push(kept);
  }
  return copy;
}

function filterScalarOfUnion({ options }: UnionOutline, value: unknown, place: string): unknown {
  const option = options.find((one) => fits(one, value) !== false);
  if (option) return filter(option, value, place);
  const takesScalars = options.map(bare).some((one) => one.kind === 'scalar' && !one.values?.every((v) => v == null));
  return takesScalars || options.length === 0 ? scalar(value, place) : filter(options[0], value, place);
}

function filterUnion(union: UnionOutline, value: unknown, place: string): unknown {
  if (!isObject(value)) return filterScalarOfUnion(union, value, place);
  let options = union.options.filter((option) => mayFit(option, value));
  if (options.length === 0) return filterScalarOfUnion(union, scalar(value, place), place);
  if (options.length > 1) options = options.filter((option) => constantsAgree(option, value));
  const by = (option: Outline): unknown => filter(option, value, place);
  if (options.length === 1) return by(options[0]);

  // As the library would; then forgiving undeclared keys; then also failed checks, since a response is not validated.
  const seen: Rigour['filter'] = (outline, inner) => (isObject(inner) ? filter(outline, inner, place) : inner);
  for (const rigour of [{ strict: true, filter: seen }, { strict: false, filter: seen }, { strict: false }]) {
    const fitting: Outline[] = [];
    let certain = rigour.filter !== undefined;
    for (const option of options) {
      const verdict = fits(option, value, rigour);
      if (verdict !== false) fitting.push(option);
      if (verdict === undefined) certain = false;
      if (verdict && rigour.strict && !union.unordered) break;
    }
    if (fitting.length === 0) continue;
    const copies = fitting.map(by);
    if (copies.length === 1) return copies[0];
    if (certain && union.unordered) return copies.reduce(merge);
    const texts = copies.map((copy) => stringify(copy) ?? '');
    if (certain) return copies[texts.indexOf(texts.reduce((a, b) => (b.length > a.length ? b : a)))];
    if (texts.every((text) => text === texts[0]) || missesLeast(fitting, value, seen)) return copies[0];
    throw new TypeError(
      `${place} could be several members of its union, with different fields; give each a constant field`,
    );
  }
  throw new TypeError(`${place} fits no member of its union in the route's response schema; mend one of the two`);
}

/** `place` names the value in an error. */
export function filter(outline: Outline, value: unknown, place: string): unknown {
  switch (outline.kind) {
    case 'any':
      return value;
    case 'never':
      return undefined;
    case 'scalar':
      return outline.values?.every((one) => one === undefined) ? undefined : scalar(value, place);
    case 'opaque': {
      const items = itemsOf(value);
      if (items) return items.map((item) => filter(OPAQUE, item, `${place}[]`));
      if (!isObject(jsonOf(value))) return scalar(value, place);
      throw new TypeError(`${place} comes from a transform, so nothing declares its fields; pipe that into a schema`);
    }
    case 'object':
      return filterObject(outline, value, place);
    case 'array':
      return filterArray(outline, value, place);
    case 'set': {
      const items = filterArray({ kind: 'array', first: [], rest: outline.item }, value, place);
      return Array.isArray(items) ? new Set(items) : items;
    }
    case 'map': {
      const fields = filterObject(outline.entries, value, place);
      return isObject(fields) ? new Map(Object.entries(fields)) : fields;
    }
    case 'union':
      return filterUnion(outline, value, place);
    case 'all':
      return outline.parts.map((part) => filter(part, value, place)).reduce(merge, undefined);
    case 'chain':
      return outline.parts.reduce((kept, part) => filter(part, kept, place), value);
    case 'default':
      return filter(outline.inner, outline.replaces.includes(value) ? outline.fill(value) : value, place);
    case 'checked':
      return filter(outline.inner, value, place);
    case 'lazy':
    case 'chosen':
      return filter(outline.get(value), value, place);
    case 'foreign':
      return runForeign(outline.schema, value, place);
  }
}
