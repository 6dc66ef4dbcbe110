// Whether a value is one of an outline's, which decides between the members of a union.
import { accepts } from './library.js';
import { type ArrayOutline, bare, type ObjectOutline, type Outline } from './outline.js';
import { type Fields, fieldOf, fieldsOf, isObject, itemOutline, itemsOf, jsonOf } from './values.js';
import { every, some, type Verdict } from './verdict.js';

export interface Rigour {
  /** Whether a strict object refuses an undeclared key. */
  strict: boolean;
  /** Gives the filtered value, which is what a library's checks see. Without it, only types and constants count. */
  filter?: (outline: Outline, value: unknown) => unknown;
  /** Collects the checks that did not pass, each with its value, in place of refusing for them. */
  missed?: [rule: unknown, value: unknown][];
}

const BY_TYPE: Rigour = { strict: false };

/** A quick look at the value's kind and its constant members. Only `false` is certain. */
export function mayFit(given: Outline, value: object): boolean {
  const outline = bare(given);
  switch (outline.kind) {
    case 'never':
    case 'scalar':
      return fits(outline, value, BY_TYPE) !== false;
    case 'array':
    case 'set':
      return itemsOf(value) !== undefined;
    case 'object':
      return fieldsOf(outline, value) !== undefined;
    case 'default':
      return mayFit(outline.inner, value);
    case 'union':
      return outline.options.some((option) => mayFit(option, value));
    default:
      return true;
  }
}

export function constantsAgree(given: Outline, value: unknown): boolean {
  const outline = bare(given);
  const fields = outline.kind === 'object' && fieldsOf(outline, value);
  if (!fields) return true;
  for (const [key, member] of outline.members) {
    const inner = bare(member);
    if (inner.kind === 'scalar' && inner.values?.includes(jsonOf(fields[key])) === false) return false;
  }
  return true;
}

function hasFields(value: unknown): boolean {
  return itemsOf(value)?.some(hasFields) ?? isObject(jsonOf(value));
}

function fitsObject(outline: ObjectOutline, fields: Fields, rigour: Rigour): Verdict {
  const fitsOther = (key: string): Verdict => {
    if (outline.members.has(key)) return true;
    const other = outline.others.find(({ test }) => test?.(key) ?? true);
    return other ? fits(other.outline, fields[key], rigour) : !(outline.strict && rigour.strict);
  };
  const declared = every(outline.members, ([key, member]) => fits(member, fieldOf(fields, key), rigour));
  return declared !== false && every(Object.keys(fields), fitsOther) && declared;
}

function fitsArray(outline: ArrayOutline, items: unknown[], rigour: Rigour): Verdict {
  const length = Math.max(items.length, outline.first.length + (outline.last?.length ?? 0));
  return every(Array(length).keys(), (index) => {
    const item = itemOutline(outline, index, length);
    return item ? fits(item, items[index], rigour) : !(outline.strict && rigour.strict);
  });
}

export function fits(outline: Outline, value: unknown, rigour: Rigour = BY_TYPE): Verdict {
  switch (outline.kind) {
    case 'any':
      return true;
    case 'never':
      return false;
    case 'opaque':
      return !hasFields(value);
    case 'scalar': {
      if (outline.values) return outline.values.includes(value) || outline.values.includes(jsonOf(value));
      if (outline.type === 'date') return value instanceof Date;
      const json = isObject(value) && !rigour.strict ? jsonOf(value) : value;
      return json !== null && typeof json === outline.type;
    }
    case 'object': {
      const fields = fieldsOf(outline, value);
      return fields !== undefined && constantsAgree(outline, fields) && fitsObject(outline, fields, rigour);
    }
    case 'array': {
      const items = rigour.strict && !Array.isArray(value) ? undefined : itemsOf(value);
      return items !== undefined && fitsArray(outline, items, rigour);
    }
    case 'set':
      return value instanceof Set && every(value, (item) => fits(outline.item, item, rigour));
    case 'map':
      return value instanceof Map && fits(outline.entries, value, rigour);
    case 'union':
      return some(outline.options, (option) => fits(option, value, rigour));
    case 'all':
    case 'chain':
      // A key that one part lacks may be another's.
      return every(outline.parts, (part) => fits(part, value, { ...rigour, strict: false }));
    case 'default':
      return outline.replaces.includes(value) || fits(outline.inner, value, rigour);
    case 'checked': {
      const verdict = fits(outline.inner, value, rigour);
      if (!verdict || !rigour.filter) return verdict;
      const passed = outline.test(rigour.filter(outline.inner, value));
      if (passed || !rigour.missed) return passed;
      rigour.missed.push([outline.rule, value]);
      return true;
    }
    case 'lazy':
    case 'chosen':
      return fits(outline.get(value), value, rigour);
    case 'foreign':
      return accepts(outline.schema, value);
  }
}

/** Whether a record declares a key. Its keys may be declared as numbers. */
export function keyTest(keys: Outline): (key: string) => Verdict {
  const rigour: Rigour = { strict: true, filter: (_, key) => key };
  return (key) => some(String(Number(key)) === key ? [key, Number(key)] : [key], (one) => fits(keys, one, rigour));
}

/** Whether the value misses no check of the first option that it does not miss in each of the others too. */
export function missesLeast(options: Outline[], value: unknown, filter: Rigour['filter']): boolean {
  const [first, ...others] = options.map((option) => {
    const missed: Rigour['missed'] = [];
    fits(option, value, { strict: false, filter, missed });
    return missed;
  });
  // Each has its misses in the order of its fields, so one pass compares them.
  return (
    first.length > 0 &&
    others.every((other) => first.every(([rule, at], i) => other[i]?.[0] === rule && other[i][1] === at))
  );
}
