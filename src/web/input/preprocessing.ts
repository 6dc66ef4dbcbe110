// A schema that preprocesses gets the text as it came. What its function would leave as text is converted for it.
import { isDeepStrictEqual } from 'node:util';
import type { Preprocess } from './hints.js';
import { isRecord } from './json-schema.js';
import { type Reading, readingOf } from './reading.js';
import { fits } from './scalar.js';
import { allows, type Shape } from './shape.js';

/** Stands for the result of a function that threw. */
const THREW = Symbol('threw');

/** What the functions make of one request's text. Each is asked once for a field. */
export class Trials {
  /** The answers of async functions. Until they have come, a reading is only a draft. */
  readonly pending: Promise<unknown>[] = [];
  readonly #results = new Map<Preprocess, Map<string, unknown>>();

  /** `text` makes a fresh copy, since a function may change its argument. */
  resultOf(preprocess: Preprocess, field: string, text: () => unknown): unknown {
    const results = this.#results.get(preprocess) ?? new Map<string, unknown>();
    this.#results.set(preprocess, results);
    if (results.has(field)) return results.get(field);
    results.set(field, THREW);
    try {
      const result = preprocess.run(text());
      const keep = (value: unknown): unknown => results.set(field, value);
      if (result instanceof Promise) this.pending.push(result.then(keep, () => {}));
      else keep(result);
    } catch {
      // It was written for the converted value. If it throws for that too, the schema's own run reports it.
    }
    return results.get(field);
  }

  chokes(preprocess: Preprocess, empty: unknown): boolean {
    return this.resultOf(preprocess, 'empty', () => structuredClone(empty)) === THREW;
  }
}

function isSameText(a: unknown, b: unknown): boolean {
  if (typeof a !== 'string' || typeof b !== 'string') return a === b;
  return a.trim().toLowerCase() === b.trim().toLowerCase();
}

/** The function wrapped the text in a list, or took it for one and went through its characters. */
function isMadeList(text: unknown, result: unknown[]): boolean {
  if (result.length === 1 && isSameText(text, result[0])) return true;
  return typeof text === 'string' && isDeepStrictEqual(new Set(text), new Set(result));
}

/** The `text` wherever a function's `result` shows that it reads it, and the `converted` value everywhere else. */
export function blend(text: unknown, result: unknown, converted: unknown): unknown {
  if (result === THREW || isSameText(text, result)) return converted;
  if (Array.isArray(result) && Array.isArray(converted)) {
    if (!Array.isArray(text)) return isMadeList(text, result) ? converted : text;
    // A function that sorts or filters a list reads none of its items.
    const sent = new Set(text);
    if (result.every((item) => sent.has(item))) return converted;
    if (result.length !== text.length || converted.length !== text.length) return text;
    return text.map((item, index) => blend(item, result[index], converted[index]));
  }
  if (!isRecord(text) || !isRecord(result) || !isRecord(converted)) return text;
  const own = (record: Record<string, unknown>, key: string): unknown =>
    Object.hasOwn(record, key) ? record[key] : undefined;
  const members = Object.keys({ ...text, ...converted }).map((key) => [
    key,
    blend(own(text, key), own(result, key), own(converted, key)),
  ]);
  return Object.fromEntries(members.filter(([, value]) => value !== undefined));
}

/** Amends the `plain` reading of a field by what the function in front of `shape` made of its text. */
export function preprocessedReading(plain: Reading, text: unknown, result: unknown, shape: Shape): Reading {
  if (result === THREW) return { ...plain, doubts: plain.doubts.map((doubt) => ({ ...doubt, waivedBy: 'nobody' })) };
  if (typeof result === 'string' && !allows(shape, 'string') && !allows(shape, 'any')) return plain;
  const value = blend(text, result, plain.value);
  if (value === plain.value && (typeof value !== 'string' || result === value)) return plain;
  const misfits = result === undefined || typeof result === 'object' || fits(result, shape) ? 0 : 1;
  const doubts = plain.doubts.filter(({ waivedBy }) => waivedBy === 'nobody');
  return { ...readingOf(value, plain.filled || typeof text === 'string', misfits), doubts, choices: plain.choices };
}
