import { isHtml } from '../../http/html.js';
import { LOGIC_RUNTIME, needNumber } from '../expressions/logic.js';
import { entriesOf, fieldOf, hasFields, MISSING, range, showPlainly, sizeOf } from '../values.js';

/** Everything but a string is compact JSON. */
export function show(value: unknown): string {
  if (value === undefined || value === null) return 'null';
  return value instanceof Date ? value.toJSON() : showPlainly(value);
}

function list(value: unknown): unknown[] {
  if (Array.isArray(value)) return value;
  throw new TypeError(`An array is needed, not ${hasFields(value) ? 'an object' : show(value).slice(0, 40)}`);
}

function sorted(value: unknown): unknown[] {
  return (list(value) as number[]).toSorted((a, b) => (a < b ? -1 : a > b ? 1 : 0));
}

function toNumber(value: unknown): number {
  const number =
    typeof value === 'string' && /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i.test(value) ? Number(value) : value;
  return needNumber(number);
}

export const FUNCTIONS: Record<string, (...args: unknown[]) => unknown> = {
  upper: (value) => show(value).toUpperCase(),
  lower: (value) => show(value).toLowerCase(),
  length: (value) =>
    typeof value === 'string' ? Buffer.byteLength(value) : Array.isArray(value) || hasFields(value) ? sizeOf(value) : 0,
  range: (...args) => (args.length === 1 ? range(0, args[0]) : range(args[0], needNumber(args[1]) + 1)),
  sort: sorted,
  first: (value) => list(value)[0],
  last: (value) => list(value).at(-1),
  min: (value) => sorted(value)[0],
  max: (value) => sorted(value).at(-1),
  odd: (value) => needNumber(value) % 2 !== 0,
  even: (value) => needNumber(value) % 2 === 0,
  int: (value) => Math.trunc(toNumber(value)),
  float: toNumber,
  round(value, digits = 0) {
    // Halves go away from zero.
    const scale = 10 ** needNumber(digits);
    return (Math.sign(needNumber(value)) * Math.round(Math.abs(value as number) * scale)) / scale;
  },
  divisibleBy: (value, divisor) => needNumber(value) % needNumber(divisor) === 0,
};

type Key = string | number;

/** The rest of a path is tried as one key before it is split. MISSING if a key before the last is. */
function follow(start: unknown, keys: Key[]): unknown {
  let value = start;
  for (let i = 0; i < keys.length && value !== MISSING; i++) {
    if (value === null || value === undefined) return MISSING;
    // A path that goes on through a scalar gives that scalar.
    if (typeof value !== 'object' || isHtml(value)) return value;
    if (Array.isArray(value)) {
      value = typeof keys[i] === 'number' ? fieldOf(value, keys[i]) : MISSING;
      continue;
    }
    const whole = fieldOf(value, keys.slice(i).join('.'));
    if (whole !== MISSING || i === keys.length - 1) return whole === MISSING ? null : whole;
    value = fieldOf(value, keys[i]);
  }
  return value;
}

export const runtime = {
  ...LOGIC_RUNTIME,
  functions: FUNCTIONS,
  list,
  follow,
  found(value: unknown, path: string): unknown {
    if (value === MISSING) throw new ReferenceError(`The variable "${path}" is not in the data`);
    return value;
  },
  orElse: (value: unknown, other: () => unknown) =>
    value === MISSING || value === null || value === undefined ? other() : value,
  entries(value: unknown): [unknown, unknown][] {
    if (hasFields(value)) return entriesOf(value);
    throw new TypeError('A loop with a key and a value needs an object');
  },
};
