// Embedded JavaScript, by way of acorn.
import type * as Acorn from 'acorn';
import { lazily } from '../../http/lazy.js';
import { fail, type Position } from '../source.js';

export const acorn = lazily<typeof import('acorn')>('acorn');
export const walker = lazily<typeof import('acorn-walk')>('acorn-walk');

export const PARSE_OPTIONS: Acorn.Options = {
  ecmaVersion: 2023,
  sourceType: 'script',
  allowReturnOutsideFunction: true,
};

export type Explain = (line: string) => string | undefined;

export interface Edit {
  start: number;
  end: number;
  text: string;
}

/** Insertions at one place keep the order in which they are listed. */
export function applyEdits(code: string, edits: Edit[]): string {
  let result = '';
  let done = 0;
  for (const { start, end, text } of edits.sort((a, b) => a.start - b.start || a.end - b.end)) {
    result += code.slice(done, start) + text;
    done = end;
  }
  return result + code.slice(done);
}

export function failSyntax(error: unknown, locate: (offset: number) => Position, explain?: Explain): never {
  if (!(error instanceof SyntaxError && 'pos' in error)) throw error;
  const at = locate(error.pos as number);
  const { text } = at.source;
  const [line] = text.slice(at.offset === 0 ? 0 : text.lastIndexOf('\n', at.offset - 1) + 1).split('\n', 1);
  fail(at, explain?.(line) ?? `The JavaScript is not valid: ${error.message.replace(/ \(\d+:\d+\)$/, '')}`);
}

/** The expression that `code` starts with. `at` is where `code` starts. */
export function leadingExpression(code: string, at: Position, explain?: Explain): Acorn.Expression {
  try {
    return acorn().parseExpressionAt(code, 0, { ...PARSE_OPTIONS, preserveParens: true });
  } catch (error) {
    failSyntax(error, (offset) => at.source.at(at.offset + offset), explain);
  }
}

export function wholeExpression(code: string, at: Position, explain?: Explain): Acorn.Expression {
  const expression = leadingExpression(code, at, explain);
  const rest = code.slice(expression.end);
  if (/^\s*(;\s*)?(\/\/.*)?$/.test(rest)) return expression;
  const unexpected = Object.assign(new SyntaxError('Unexpected token'), { pos: expression.end + rest.search(/\S/) });
  failSyntax(unexpected, (offset) => at.source.at(at.offset + offset), explain);
}

const STRING = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`(?:[^`\\]|\\[\s\S])*`/y;

/** For what surrounds JavaScript and is none itself: the first place outside brackets and strings where `stop` matches. */
export function findOutside(text: string, from: number, stop: RegExp): number {
  const sticky = new RegExp(stop.source, 'y');
  for (let at = from, depth = 0; at < text.length; at++) {
    sticky.lastIndex = STRING.lastIndex = at;
    if (depth === 0 && sticky.test(text)) return at;
    if (STRING.test(text)) at = STRING.lastIndex - 1;
    else if ('([{'.includes(text[at])) depth++;
    else if (')]}'.includes(text[at]) && --depth < 0) break;
  }
  return -1;
}

/** The same text with its strings blanked, so that a search finds only code. */
export function withoutStrings(code: string): string {
  return code.replace(new RegExp(STRING.source, 'g'), (string) => `"${' '.repeat(string.length - 2)}"`);
}

/** `a .. b`, or else any expression, as JavaScript for the things to loop over. */
export function loopSubject(code: string, at: Position, translate: (code: string, at: Position) => string): string {
  const dots = findOutside(code, 0, /(?<!\.)\.\.(?!\.)/);
  if (dots < 0) return translate(code, at);
  return `$$.range(${translate(code.slice(0, dots), at)}, ${translate(code.slice(dots + 2), at.source.at(at.offset + dots + 2))})`;
}

/** The head of a loop over values, or over keys and values. The dialect's runtime has `items`, `pairs` and `range`. */
export function loopHead(first: string, second: string | undefined, subject: string): string {
  return second === undefined
    ? `for (let ${first} of $$.items(${subject}))`
    : `for (let [${first}, ${second}] of $$.pairs(${subject}))`;
}

/** The `passes` of a dialect that uses loopHead(). */
export const LOOP_PASSES = { items: 'as is', pairs: 'numbered' } as const;

/** What embedded JavaScript has beside the data. */
export const JAVASCRIPT_GLOBALS: Record<string, unknown> = Object.fromEntries(
  `undefined NaN Infinity Array BigInt Boolean Date Error Intl JSON Map Math Number Object RegExp Set String Symbol URL
  URLSearchParams console decodeURI decodeURIComponent encodeURI encodeURIComponent isFinite isNaN parseFloat parseInt`
    .split(/\s+/)
    .map((name) => [name, (globalThis as Record<string, unknown>)[name]]),
);
