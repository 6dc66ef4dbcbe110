// All that generated code reaches as `$$`.
import { Markup } from '../../escape.js';
import { isList, isNumber, truthy } from '../../values.js';
import {
  describe,
  dictOf,
  entries,
  field,
  found,
  iterate,
  listOf,
  pairsOrItems,
  peek,
  setField,
  slice,
  unpack,
} from '../runtime/access.js';
import { apply, call, callable, macro, type Routines, variadic } from '../runtime/calls.js';
import { Loop } from '../runtime/loop.js';
import { isIn, OPERATORS, ordered, same, signed } from '../runtime/operators.js';
import { Built, escaped, refit } from '../runtime/text.js';
import { GLOBALS } from './globals.js';
import { HTML_FILTERS } from './html-filters.js';
import { LIST_FILTERS } from './list-filters.js';
import { callMethod, notMethod } from './methods.js';
import { DECIMAL_PRINTERS, NUMBER_FILTERS } from './number-filters.js';
import { exclusiveRange, TEMPLATE_D } from './template-d.js';
import { TESTS } from './tests.js';
import { TEXT_FILTERS } from './text-filters.js';

type Functions = Record<string, (...args: never[]) => unknown>;

export interface LibraryOptions {
  /** Your own, which outrank those built in. Each gets the value first, and named arguments as a last object. */
  filters?: Functions;
  tests?: Functions;
  /** What a path that the data lacks prints as: "null" by default, and "" in Jinja2. */
  missing?: string;
  /** Whether `range(1, 3)` has its end. It has by default, and is "exclusive" in Jinja2. */
  range?: 'inclusive' | 'exclusive';
}

export interface Library {
  filters: Routines;
  tests: Routines;
  missing: string;
  range: (...args: unknown[]) => unknown;
}

export const FILTERS: Routines = { ...TEXT_FILTERS, ...HTML_FILTERS, ...NUMBER_FILTERS, ...LIST_FILTERS };

function routinesOf(option: string, functions: Functions = {}): Routines {
  return Object.fromEntries(
    Object.entries(functions).map(([name, run]) => {
      if (typeof run !== 'function') throw new TypeError(`jinja.${option}.${name} must be a function`);
      return [name, variadic((value, args, named) => call(run, name, [value, ...args], named))];
    }),
  );
}

export function libraryOf({ filters, tests, missing = 'null', range = 'inclusive' }: LibraryOptions): Library {
  if (typeof missing !== 'string') throw new TypeError('jinja.missing must be a string');
  if (range !== 'inclusive' && range !== 'exclusive')
    throw new TypeError('jinja.range must be "inclusive" or "exclusive"');
  return {
    filters: { ...FILTERS, ...routinesOf('filters', filters) },
    tests: { ...TESTS, ...routinesOf('tests', tests) },
    missing,
    range: range === 'inclusive' ? TEMPLATE_D.range : exclusiveRange,
  };
}

function refuse(message: string): never {
  throw new Error(message);
}

/** Whether `a-b` is a subtraction, given its value as one name and those of its two sides. */
function subtracts(whole: unknown, left: unknown, right: unknown): boolean {
  if (whole !== undefined || right === undefined) return false;
  return isNumber(left) || left instanceof Date || (isList(left) && isList(right));
}

/** A name that is missing would count as false, where what it nearly spells may be true. */
function unlessSlip(value: unknown, meant: unknown, name: string, spelling: string): unknown {
  return value === undefined && meant !== undefined
    ? refuse(`"${name}" is not in the data. Did you mean "${spelling}"?`)
    : value;
}

function parentOf(earlier: unknown, name: unknown): unknown {
  if (earlier !== undefined) refuse('A template extends only one other');
  return name ?? refuse(`A template's name must be a string, not ${describe(name)}`);
}

export function runtimeOf({ filters, tests, range }: Library): object {
  return {
    ...{ dictOf, entries, field, found, iterate, listOf, pairsOrItems, peek, setField, slice, unpack },
    ...{ apply, call, callMethod, notMethod, macro, Loop, Array, Map, Markup, Built, escaped, refit },
    ...{ truthy, isIn, ordered, same, signed, refuse, subtracts, unlessSlip, parentOf, filters, tests },
    operators: OPERATORS,
    functions: { ...TEMPLATE_D, range },
    globals: new Map(GLOBALS).set(
      'range',
      callable((args) => range(...args)),
    ),
    printers: DECIMAL_PRINTERS,
    NO_DATA: Object.freeze({}),
    contexts: [false, true].map((escaping) => ({ escaping, filters, tests })),
  };
}
