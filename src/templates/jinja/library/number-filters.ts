import { isNumber, isText, truthy } from '../../values.js';
import { needInteger } from '../runtime/access.js';
import { type Routines, routine } from '../runtime/calls.js';
import { fixed } from '../runtime/format.js';
import { narrowed, numberOf } from '../runtime/operators.js';
import { textOf } from '../runtime/text.js';

const PREFIXES: Record<string, number | undefined> = { '0x': 16, '0o': 8, '0b': 2 };

function tidied(value: unknown): string {
  return textOf(value)
    .trim()
    .toLowerCase()
    .replace(/(?<=\w)_(?=\w)/g, '');
}

function floatOf(value: unknown): number | undefined {
  if (isNumber(value) || typeof value === 'boolean') return Number(value);
  return isText(value) && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/.test(tidied(value))
    ? Number(tidied(value))
    : undefined;
}

function integerOf(value: unknown, given: number): number | bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (isText(value)) {
    const [, sign, prefix = '', rest] = /^([+-]?)(0[xob])?(.*)$/s.exec(tidied(value)) as string[];
    const base = given === 0 ? (PREFIXES[prefix] ?? 10) : given;
    const digits = [...(PREFIXES[prefix] === base ? rest : prefix + rest)].map((digit) => Number.parseInt(digit, base));
    // Python has the same limit, since the work grows with the square of the length.
    if (digits.length > 0 && digits.length <= 4300 && !digits.some(Number.isNaN))
      return narrowed(
        digits.reduce((sum, digit) => sum * BigInt(base) + BigInt(digit), 0n) * (sign === '-' ? -1n : 1n),
      );
  }
  const number = floatOf(value);
  return Number.isFinite(number) ? Math.trunc(number as number) : undefined;
}

function round(value: unknown, precision: unknown = 0, method: unknown = 'common'): number | bigint {
  const [number, digits] = [numberOf(value), needInteger(precision)];
  if (method !== 'common' && method !== 'ceil' && method !== 'floor')
    throw new TypeError('The method of "round" is common, ceil or floor');
  if (typeof number === 'bigint' ? digits >= 0 : !Number.isFinite(number)) return number;
  if (method !== 'common') return Math[method](Number(number) * 10 ** digits) / 10 ** digits;
  return digits >= 0
    ? Number(fixed(Number(number), digits))
    : Number(fixed(Number(number) / 10 ** -digits, 0)) * 10 ** -digits;
}

export const NUMBER_FILTERS: Routines = {
  abs: routine('', (value) => (numberOf(value) < 0 ? -numberOf(value) : numberOf(value))),
  int: routine('default? base?', (value, otherwise = 0, base = 10) => integerOf(value, needInteger(base)) ?? otherwise),
  float: routine('default?', (value, otherwise = 0) => floatOf(value) ?? otherwise),
  round: routine('precision? method?', round),
  filesizeformat: routine('binary?', (value, binary) => {
    const size = floatOf(value) ?? Number(numberOf(value));
    const base = truthy(binary) ? 1024 : 1000;
    if (size < base) return size === 1 ? '1 Byte' : `${Math.trunc(size)} Bytes`;
    let power = 1;
    while (power < 8 && size >= base ** (power + 1)) power++;
    const letter = 'KMGTPEZY'[power - 1];
    return `${fixed((base * size) / base ** (power + 1), 1)} ${truthy(binary) ? `${letter}i` : letter.replace('K', 'k')}B`;
  }),
};

function withPoint(value: unknown): unknown {
  return Number.isSafeInteger(value) ? `${value}.0` : value;
}

/** For a filter that is the last before the page. Python prints a float with its point, and these two make one. */
export const DECIMAL_PRINTERS: Routines = {
  float: routine('default?', (value, otherwise = '0.0') => withPoint(floatOf(value)) ?? otherwise),
  round: routine('precision? method?', (value, precision, method = 'common') => {
    const rounded = round(value, precision, method);
    return method === 'common' && Number.isInteger(Number(value)) ? rounded : withPoint(rounded);
  }),
};
