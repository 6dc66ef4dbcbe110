// What the filters and the methods of text share.

import { isHtml } from '../../../http/html.js';
import { asPattern } from '../../spelling.js';
import type { Text } from '../../values.js';
import { needInteger } from '../runtime/access.js';
import { charactersOf, checkSize, concat, escaped, part, rewrite, textOf } from '../runtime/text.js';

const LINE_BREAK = /\r\n|[\n\v\f\r\x85\u2028\u2029]/g;

export const upper = (value: unknown): Text => rewrite(value, (text) => text.toUpperCase());
export const lower = (value: unknown): Text => rewrite(value, (text) => text.toLowerCase());

export function capitalized(text: string): string {
  const size = (text.codePointAt(0) ?? 0) > 0xffff ? 2 : 1;
  return text.slice(0, size).toUpperCase() + text.slice(size).toLowerCase();
}

export const isLower = (value: unknown): boolean =>
  /\p{Ll}/u.test(textOf(value)) && !/[\p{Lu}\p{Lt}]/u.test(textOf(value));
export const isUpper = (value: unknown): boolean =>
  /\p{Lu}/u.test(textOf(value)) && !/[\p{Ll}\p{Lt}]/u.test(textOf(value));

/** Where a pattern matches, as [start, end] pairs. */
export function matchesOf(text: string, pattern: RegExp): number[][] {
  return Array.from(text.matchAll(pattern), ({ 0: found, index }) => [index, index + found.length]);
}

/** With an empty one behind a last line break. */
export function allLinesOf(value: unknown): Text[] {
  return cut(value, matchesOf(textOf(value), LINE_BREAK));
}

export function linesOf(value: unknown): Text[] {
  const lines = allLinesOf(value);
  return textOf(lines.at(-1)) === '' ? lines.slice(0, -1) : lines;
}

/** Without white space, or the given characters, at the start, the end or both. */
export function stripped(value: unknown, characters: unknown, sides: 'start' | 'end' | 'both'): Text {
  if (typeof value === 'string' && characters === undefined && sides === 'both') return value.trim();
  const text = textOf(value);
  let [start, end] = [text.length - text.trimStart().length, text.trimEnd().length];
  if (characters !== undefined && characters !== null) {
    const [all, unwanted] = [[...text], new Set(textOf(characters))];
    const first = all.findIndex((one) => !unwanted.has(one));
    start = first < 0 ? text.length : all.slice(0, first).join('').length;
    end = all.slice(0, all.findLastIndex((one) => !unwanted.has(one)) + 1).join('').length;
  }
  const from = sides === 'end' ? 0 : start;
  return part(value, from, sides === 'start' ? text.length : Math.max(end, from));
}

export function centered(text: string, width: number, fill: string): string {
  const room = checkSize(width - charactersOf(text).length);
  // Python puts the odd space on the left when the width is odd.
  const before = (room >> 1) + (room & width & 1);
  return fill.repeat(before) + text + fill.repeat(room - before);
}

export function joined(items: unknown[], separator: unknown, escaping: boolean): Text {
  if (!escaping || !(isHtml(separator) || items.some(isHtml))) return items.map(textOf).join(textOf(separator));
  return concat(
    items.flatMap((item, index) => (index === 0 ? [item] : [separator, item])),
    true,
  );
}

/** A count that is absent or below zero sets no limit. */
export function limitOf(count: unknown): number {
  return count === undefined || count === null || needInteger(count) < 0
    ? Number.POSITIVE_INFINITY
    : needInteger(count);
}

/** The parts between these [start, end] pairs. */
export function cut(value: unknown, gaps: number[][]): Text[] {
  // Markup of other kinds makes its text anew each time that it is asked.
  const whole = isHtml(value) ? escaped(value) : textOf(value);
  const ends = [...gaps, [textOf(whole).length]];
  return ends.map(([start], index) => part(whole, index === 0 ? 0 : gaps[index - 1][1], start));
}

/** Where a text occurs, as [start, end] pairs. The empty one occurs around every character. */
export function occurrences(text: string, sought: string): number[][] {
  return matchesOf(text, new RegExp(asPattern(sought), 'gu'));
}

export function replaced(value: unknown, old: unknown, added: unknown, count: unknown, escaping: boolean): Text {
  if (typeof value === 'string' && typeof old === 'string' && typeof added === 'string' && old && count === undefined)
    return value.replaceAll(old, added.includes('$') ? () => added : (added as never));
  const asMarkup = escaping && (isHtml(value) || isHtml(old) || isHtml(added));
  const [subject, sought] = [value, old].map((one) => (asMarkup ? escaped(one) : textOf(one)));
  const text = textOf(subject);
  // A part of an entity is not the text that was sought.
  const inEntity = (at: number): boolean =>
    /&#?\w*$/.test(text.slice(Math.max(at - 8, 0), at)) && /^#?\w*;/.test(text.slice(at, at + 8));
  const gaps = occurrences(text, textOf(sought)).filter((ends) => !asMarkup || !ends.some(inEntity));
  return joined(cut(subject, gaps.slice(0, limitOf(count))), added, asMarkup);
}
