import { arrayOf, compare, contains, equal, isList, isMap, isNumber, isText, plain } from '../../values.js';
import { describe, needInteger } from './access.js';
import { Duration } from './duration.js';
import { percentFormat } from './format.js';
import { checkSize, concat, rewrite } from './text.js';

export function same(a: unknown, b: unknown): boolean {
  return a === b || equal(plain(a), plain(b));
}

export function order(a: unknown, b: unknown): number {
  return typeof a === 'number' && typeof b === 'number' && a !== b ? a - b : compare(plain(a), plain(b));
}

/** For `<` and its like. What is absent is neither less nor greater, while a driver's "5" must not pass for less than 1. */
export function ordered(a: unknown, b: unknown): number {
  const result = order(a, b);
  if (!Number.isNaN(result) || a === undefined || a === null || b === undefined || b === null) return result;
  if (isNumber(a) ? isNumber(b) : describe(a) === describe(b)) return result;
  if (a instanceof Duration || b instanceof Duration)
    throw new TypeError('The difference of two dates has no order with this. Compare its "days" or "total_seconds()"');
  throw new TypeError(
    `There is no order between ${describe(a)} and ${describe(b)}. The filters "int" and "float" convert`,
  );
}

export function isIn(item: unknown, collection: unknown): boolean {
  if (collection === undefined) return false;
  if (isList(collection)) return arrayOf(collection).some((one) => same(one, item));
  // Only a name can be a field's name: a list would be read as its text.
  const key = plain(item);
  if (isMap(collection) && !(collection instanceof Map) && typeof key !== 'string' && !isNumber(key)) return false;
  return contains(key, plain(collection));
}

export function numberOf(value: unknown): number | bigint {
  if (isNumber(value)) return value;
  if (typeof value === 'boolean') return +value;
  throw new TypeError(`A number is needed, not ${describe(value)}`);
}

function isWhole(value: number | bigint): boolean {
  return typeof value === 'bigint' || Number.isSafeInteger(value);
}

/** A number if one can hold it. */
export function narrowed(value: bigint): number | bigint {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

type Arithmetic = (a: unknown, b: unknown) => number | bigint;

/** `run` must do for two bigints what it does for two numbers. Whole numbers stay exact at any size. */
function arithmetic(run: (a: number, b: number) => number): Arithmetic {
  return (left, right) => {
    const [a, b] = [numberOf(left), numberOf(right)];
    const result = run(Number(a), Number(b));
    const isSmall = typeof a === 'number' && typeof b === 'number' && Math.abs(result) <= Number.MAX_SAFE_INTEGER;
    if (isSmall || !Number.isFinite(result) || !isWhole(a) || !isWhole(b)) return result;
    return narrowed(run(BigInt(a) as never, BigInt(b) as never) as never);
  };
}

/** With the divisor's sign, as in Python. */
function remainder(a: number, b: number): number {
  const rest = a % b;
  return rest && rest < 0 !== b < 0 ? rest + b : rest;
}

const sum = arithmetic((a, b) => a + b);
const difference = arithmetic((a, b) => a - b);
const product = arithmetic((a, b) => a * b);
const power = arithmetic((a, b) => a ** b);
const quotient = arithmetic((a, b) => (a - remainder(a, b)) / b);
export const modulo = arithmetic(remainder);

export function add(a: unknown, b: unknown): unknown {
  if (typeof a === 'string' && typeof b === 'string') return a + b;
  if (isText(a) && isText(b)) return concat([a, b], true);
  if (isList(a) && isList(b)) {
    const [left, right] = [arrayOf(a), arrayOf(b)];
    checkSize(left.length + right.length);
    return left.concat(right);
  }
  if (isText(a) !== isText(b)) throw new TypeError(`"+" cannot add ${describe(a)} and ${describe(b)}. "~" joins text`);
  return sum(a, b);
}

function subtract(a: unknown, b: unknown): unknown {
  if (typeof a !== 'object') return difference(a, b);
  if (a instanceof Date && b instanceof Date) return new Duration(a.getTime() - b.getTime());
  if (a instanceof Set && b instanceof Set)
    return new Set([...a].filter((item) => !b.has(item) && (typeof item !== 'object' || !isIn(item, b))));
  return difference(a, b);
}

function repeated(value: unknown, count: unknown): unknown {
  const times = checkSize(needInteger(count));
  if (!isList(value)) return rewrite(value, (text) => text.repeat(checkSize(text.length * times) && times));
  const all = arrayOf(value);
  return Array.from({ length: checkSize(all.length * times) }, (_, index) => all[index % all.length]);
}

export const OPERATORS: Record<string, (a: unknown, b: unknown, escaping: boolean) => unknown> = {
  '+': add,
  '-': subtract,
  '*': (a, b) => (isText(a) || isList(a) ? repeated(a, b) : isText(b) || isList(b) ? repeated(b, a) : product(a, b)),
  '/': (a, b) => Number(numberOf(a)) / Number(numberOf(b)),
  '//'(a, b) {
    if (!numberOf(b)) throw new RangeError('Division by zero');
    const result = quotient(a, b);
    return typeof result === 'number' ? Math.round(result) : result;
  },
  '%': (a, b) => (isText(a) ? percentFormat(a, b) : modulo(a, b)),
  '**': (a, b) => (numberOf(b) < 0 ? Number(numberOf(a)) ** Number(b) : power(a, b)),
  '~': (a, b, escaping) => (typeof a === 'string' && typeof b === 'string' ? a + b : concat([a, b], escaping)),
};

export function signed(value: unknown, sign: number): number | bigint {
  if (typeof value === 'boolean') throw new TypeError('A sign needs a number, not a boolean');
  return sign < 0 ? -numberOf(value) : numberOf(value);
}
