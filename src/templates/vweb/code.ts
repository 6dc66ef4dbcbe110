// The V that a vweb template may use beside JavaScript: `.len`, `in`, and the headers of `for`.
import { isHtml } from '../../http/html.js';
import {
  applyEdits,
  type Edit,
  findOutside,
  loopHead,
  loopSubject,
  walker,
  wholeExpression,
  withoutStrings,
} from '../compiler/javascript.js';
import { escapeCss, raw } from '../escape.js';
import type { Position } from '../source.js';
import { contains, describesItself, items, listShower, pairs, range, sizeOf } from '../values.js';

export function explain(line: string): string | undefined {
  const code = withoutStrings(line);
  if (/!in\b/.test(code)) return '"!in" is V. Write !(x in xs)';
  if (/@for\b.*\sof\s/.test(code)) return '"of" is JavaScript. Write @for x in xs';
  return /\bor\s*\{/.test(code) ? '"or { }" is V. Write x ?? fallback' : undefined;
}

export function translate(code: string, at: Position): string {
  const expression = wholeExpression(code, at, explain);
  const [opening, closing]: Edit[][] = [[], []];
  const open = (start: number, text: string): number => opening.unshift({ start, end: start, text });
  walker().simple(expression, {
    MemberExpression({ start, end, object, property, computed, optional }) {
      if (computed || property.type !== 'Identifier' || property.name !== 'len') return;
      open(start, '$$.len(');
      closing.push({ start: object.end, end, text: `, ${optional})` });
    },
    // JavaScript's own would test a list's indexes, without a word.
    BinaryExpression({ start, end, operator, left, right }) {
      if (operator !== 'in') return;
      open(start, '$$.contains(');
      closing.push({ start: left.end, end: right.start, text: ', ' }, { start: end, end, text: ')' });
    },
  });
  return applyEdits(code.slice(0, expression.end), [...closing, ...opening]);
}

const NAME = '[\\p{L}_$][\\p{L}\\p{N}_$]*';
const EACH = new RegExp(`^\\s*(?:mut\\s+)?(${NAME})(?:\\s*,\\s*(?:mut\\s+)?(${NAME}))?\\s+in\\s+`, 'u');
const START = new RegExp(`^\\s*(?:(?:mut|let)\\s+)?(${NAME})\\s*:?=`, 'u');

export function loopOf(header: string, at: Position): string {
  const from = (offset: number): Position => at.source.at(at.offset + offset);
  const open = /^\s*\(/.test(header) ? header.indexOf('(') : -1;
  const close = open < 0 ? -1 : findOutside(header, open + 1, /\)/);
  if (close >= 0 && header.slice(close + 1).trim() === '') return loopOf(header.slice(open + 1, close), from(open + 1));
  const part = (start: number, end?: number): string =>
    header.slice(start, end).trim() === '' ? '' : translate(header.slice(start, end), from(start));
  const first = findOutside(header, 0, /;/);
  const second = first < 0 ? -1 : findOutside(header, first + 1, /;/);
  if (second >= 0) {
    const declared = START.exec(header);
    const start = declared ? `let ${declared[1]} = ${part(declared[0].length, first)}` : part(0, first);
    return `for (${start}; ${part(first + 1, second)}; ${part(second + 1)})`;
  }
  const [prefix, key, value] = EACH.exec(header) ?? [];
  if (prefix === undefined) return `while (${translate(header, at)})`;
  return loopHead(
    key,
    value === key ? `$$${value}` : value,
    loopSubject(header.slice(prefix.length), from(prefix.length), translate),
  );
}

export const show = listShower("'");

export const runtime = {
  items,
  pairs,
  range,
  contains,
  css: (value: unknown, escaping: boolean): unknown =>
    escaping && !isHtml(value) ? raw(escapeCss(show(value))) : value,
  isSingle: (value: unknown): boolean =>
    typeof value === 'object'
      ? value === null || describesItself(value)
      : value !== undefined && typeof value !== 'function',
  refuse(message: string): never {
    throw new SyntaxError(message);
  },
  len(value: unknown, optional: boolean): unknown {
    if (typeof value === 'string') return value.length;
    if (typeof value === 'object' && value !== null) return 'len' in value ? value.len : sizeOf(value);
    if (!optional) throw new TypeError(`${value} has no .len`);
    return undefined;
  },
};
