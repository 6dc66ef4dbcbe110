// The functions of template-d and inja. Where a filter has the same name, it is Jinja2's and may differ.
import { needNumber } from '../../expressions/logic.js';
import { arrayOf, isList, lengthOf, range, type Text } from '../../values.js';
import { describe, needInteger } from '../runtime/access.js';
import { Built, rewrite, show } from '../runtime/text.js';

function list(value: unknown): unknown[] {
  if (isList(value)) return arrayOf(value);
  throw new TypeError(`An array is needed, not ${describe(value)}`);
}

function sorted(value: unknown): unknown[] {
  return (list(value) as number[]).toSorted((a, b) => (a < b ? -1 : a > b ? 1 : 0));
}

function toNumber(value: unknown): number {
  const number =
    typeof value === 'string' && /^\s*[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?\s*$/i.test(value) ? Number(value) : value;
  return needNumber(number);
}

function recased(value: unknown, change: (text: string) => string): Text {
  return value instanceof Built ? rewrite(value, change) : change(show(value));
}

/** Jinja2's form, which stops before its end. */
function stepped(start: number, end: number, step: number): number[] {
  if (step === 0) throw new RangeError("A range's step cannot be zero");
  return range(0, Math.ceil((end - start) / step)).map((index) => start + index * step);
}

/** With Jinja2's meaning of two arguments. */
export function exclusiveRange(...args: unknown[]): unknown {
  return TEMPLATE_D.range(...(args.length === 2 ? [...args, 1] : args));
}

export const TEMPLATE_D: Record<string, (...args: unknown[]) => unknown> = {
  upper: (value) => recased(value, (text) => text.toUpperCase()),
  lower: (value) => recased(value, (text) => text.toLowerCase()),
  length: lengthOf,
  range(...args) {
    if (args.length === 3) return stepped(...(args.map(needInteger) as [number, number, number]));
    return args.length === 1 ? range(0, args[0]) : range(args[0], needNumber(args[1]) + 1);
  },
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
    const [number, scale] = [needNumber(value), 10 ** needNumber(digits)];
    return (Math.sign(number) * Math.round(Math.abs(number) * scale)) / scale;
  },
  divisibleBy: (value, divisor) => needNumber(value) % needNumber(divisor) === 0,
};
