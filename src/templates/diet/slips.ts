// What looks like a statement and would not govern the lines below it.
import { findOutside, withoutStrings } from '../compiler/javascript.js';
import { fail, type Position } from '../source.js';
import { ELSE_IF, isNear } from '../spelling.js';
import { type DietElement, isParent } from './nodes.js';

/** Those of Pug, and those of a code line that has lost its dash. */
const STATEMENTS: [RegExp, string][] = [
  [/^if$/, '- if (…)'],
  [/^unless$/, '- if (!…)'],
  [/^else$/, '- else'],
  [ELSE_IF, '- else if (…)'],
  [/^(each|for|foreach)$/, '- foreach (x; xs)'],
  [/^while$/, '- while (…)'],
  [/^case$/, '- switch (…)'],
  [/^mixin$/, '- function name(…)'],
];

function spellingOf(word: string): string | undefined {
  return STATEMENTS.find(([pattern]) => pattern.test(word.toLowerCase()))?.[1];
}

const CONDITION = /^[!(]*[\p{L}_$][\p{L}\p{N}_$.]*\s*(?:$|[=!<>&|()[])/u;
const LOOP = /^\(?\w+(?:\s*,\s*\w+)?(?:\s+(?:in|of)\s|\s*;)/;
const HEADERS = Object.entries({
  if: CONDITION,
  unless: CONDITION,
  while: CONDITION,
  else: /^(if\b|$)/,
  each: LOOP,
  for: LOOP,
  foreach: LOOP,
});

/** A near miss counts only with a statement's header behind it, and if HTML has no such element. */
function nearSpellingOf(word: string, header: string): string | undefined {
  const near = HEADERS.find(([keyword, shape]) => isNear(word, keyword) && shape.test(header));
  return near && !/^(i|form)$/i.test(word) ? spellingOf(near[0]) : undefined;
}

/** For HTML. A document of XML may have elements of any name. */
export function checkElement({ name, attributes, children, at }: DietElement): void {
  if (!at) return;
  const hasValues =
    attributes.length > 0 && attributes.every(({ value }) => value.every(({ kind }) => kind === 'text'));
  const isNested = children.some(
    (child) =>
      isParent(child) &&
      child.at?.source === at.source &&
      at.source.text.slice(at.offset, child.at.offset).includes('\n'),
  );
  const [first] = children;
  const isName = first?.kind === 'text' && /^[\w./-]+\s*$/.test(first.text) && attributes.length === 0;
  const header = first?.kind === 'text' ? first.text.trim() : (attributes[0]?.name ?? '');
  const meant = isNested && !hasValues ? (spellingOf(name) ?? nearSpellingOf(name, header)) : undefined;
  const keyword = isName && ['extends', 'include', 'doctype'].find((one) => one !== name && isNear(name, one));
  if (meant || keyword) fail(at, `This would write a <${name}> element. Did you mean "${meant ?? keyword}"?`);
}

/** What follows the heads at the start of a line, such as "else if (…)". Undefined if there is none, or it goes on. */
function behindHeads(line: string): string | undefined {
  const head = /^\s*(?:else\b|(?:if|for|while)\s*\()/.exec(line)?.[0];
  const end = head?.endsWith('(') ? findOutside(line, head.length, /\)/) + 1 : head?.length;
  return end ? (behindHeads(line.slice(end)) ?? line.slice(end)) : undefined;
}

/** `code` is the JavaScript of a code line. */
export function checkStatement(code: string, hasBlock: boolean, beforeCode: boolean, at: Position): void {
  const line = withoutStrings(code)
    .replace(/\/\*.*?\*\/|\/\/.*/g, '')
    .replace(/^\s*\}/, '');
  const rest = behindHeads(line)?.trim();
  if (rest === undefined) {
    const word = /^\s*(\w+)\s*\(/.exec(line)?.[1] ?? '';
    const near = ['if', 'foreach', 'while'].find((one) => word.length > 1 && word !== one && isNear(word, one));
    const meant = hasBlock && /\)\s*$/.test(line) && !/^(if|for|foreach|while)$/.test(word) && spellingOf(near ?? word);
    if (meant) fail(at, `This calls a function, and the nested lines are written anyway. Did you mean "${meant}"?`);
  } else if (rest === '') {
    // The "while" may end a "do".
    if (!hasBlock && !beforeCode && !/^\s*while/.test(line))
      fail(at, 'Nothing is nested in this statement. Indent the lines that it governs');
  } else if (hasBlock && findOutside(`${rest}\0`, 0, /\0/) >= 0 && !/^(do|try|switch)\b|\belse\b/.test(rest)) {
    fail(at, `The statement ends with ${JSON.stringify(rest)}, so the nested lines are written anyway. Remove that`);
  }
}
