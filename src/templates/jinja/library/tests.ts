import { isHtml } from '../../../http/html.js';
import { isList, isMap, isNumber, isText } from '../../values.js';
import { type Routines, routine } from '../runtime/calls.js';
import { isIn, modulo, ordered, same } from '../runtime/operators.js';
import { textOf } from '../runtime/text.js';
import { isLower, isUpper } from './strings.js';

const isCollection = (value: unknown): boolean => value === undefined || isText(value) || isList(value) || isMap(value);

const PLAIN: Record<string, (value: unknown) => boolean> = {
  defined: (value) => value !== undefined,
  undefined: (value) => value === undefined,
  none: (value) => value === null,
  boolean: (value) => typeof value === 'boolean',
  true: (value) => value === true,
  false: (value) => value === false,
  number: (value) => isNumber(value) || typeof value === 'boolean',
  integer: (value) => typeof value === 'bigint' || Number.isInteger(value),
  float: (value) => typeof value === 'number' && !Number.isInteger(value),
  odd: (value) => modulo(value, 2) === 1,
  even: (value) => modulo(value, 2) === 0,
  string: isText,
  lower: isLower,
  upper: isUpper,
  escaped: isHtml,
  mapping: isMap,
  sequence: isCollection,
  iterable: isCollection,
  callable: (value) => typeof value === 'function',
};

/** Each under all its names. */
const COMPARISONS: Record<string, (a: unknown, b: unknown) => boolean> = {
  '== eq equalto': same,
  '!= ne': (a, b) => !same(a, b),
  '< lt lessthan': (a, b) => ordered(a, b) < 0,
  '<= le': (a, b) => ordered(a, b) <= 0,
  '> gt greaterthan': (a, b) => ordered(a, b) > 0,
  '>= ge': (a, b) => ordered(a, b) >= 0,
  sameas: (a, b) => a === b,
};

export const TESTS: Routines = {
  ...Object.fromEntries(Object.entries(PLAIN).map(([name, run]) => [name, routine('', run)])),
  ...Object.fromEntries(
    Object.entries(COMPARISONS).flatMap(([names, run]) =>
      names.split(' ').map((name) => [name, routine('other', run)]),
    ),
  ),
  in: routine('seq', isIn),
  divisibleby: routine('num', (value, divisor) => modulo(value, divisor) === 0),
  filter: routine('', function (name) {
    return Object.hasOwn(this.filters, textOf(name));
  }),
  test: routine('', function (name) {
    return Object.hasOwn(this.tests, textOf(name));
  }),
};
