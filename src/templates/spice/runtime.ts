import { LOGIC_RUNTIME, needNumber } from '../expressions/logic.js';
import {
  describesItself,
  entriesOf,
  fieldOf,
  hasFields,
  isList,
  isMap,
  items,
  listShower,
  MISSING,
  pairs,
  range,
  showPlainly,
  sizeOf,
} from '../values.js';

function typeOf(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (isList(value)) return 'list';
  if (isMap(value)) return 'map';
  return typeof value === 'boolean'
    ? 'bool'
    : typeof value === 'number' || typeof value === 'bigint'
      ? 'number'
      : 'string';
}

function collection(value: unknown): object {
  if (Array.isArray(value) || hasFields(value)) return value;
  throw new TypeError(`A list or a map is needed, not a ${typeOf(value)}`);
}

export const show: (value: unknown) => string = listShower('"', (value) => {
  if (!isMap(value) || describesItself(value)) return showPlainly(value);
  const inner = (item: unknown): string => show([item]).slice(1, -1);
  return `[${
    entriesOf(value)
      .map((entry) => entry.map(inner).join(': '))
      .join(', ') || ':'
  }]`;
});

export const FUNCTIONS = {
  length: (value: unknown) => (typeof value === 'string' ? [...value].length : sizeOf(collection(value))),
  empty: (value: unknown) => FUNCTIONS.length(value) === 0,
  type: typeOf,
};

export const runtime = {
  ...LOGIC_RUNTIME,
  operators: {
    ...LOGIC_RUNTIME.operators,
    '..': (first: unknown, last: unknown) => range(first, needNumber(last) + 1),
  },
  functions: FUNCTIONS,
  collection,
  items,
  pairs,
  index(owner: unknown, key: unknown): unknown {
    const indexed = collection(owner);
    const scalar = typeof key === 'number' || (typeof key === 'string' && !Array.isArray(indexed));
    const value = scalar || indexed instanceof Map ? fieldOf(indexed, key) : MISSING;
    if (value === MISSING) throw new RangeError(`The ${typeOf(owner)} has nothing at ${show([key]).slice(1, -1)}`);
    return value;
  },
};
