// What looks like a directive and is none. As text, it would be sent along with what it was to guard.
import { findOutside } from '../compiler/javascript.js';
import { type Source, TemplateError } from '../source.js';
import { behindNearMiss, brokenChoiceIn, ELSE_IF } from '../spelling.js';
import { loopOf, translate } from './code.js';

/** How far a look around a mark goes, so that a minified line takes no longer than many short ones. */
const NEARBY = 300;

export function lineBefore(text: string, at: number): string {
  const before = text.slice(Math.max(at - NEARBY, 0), at);
  return before.slice(before.lastIndexOf('\n') + 1);
}

/** The header up to a block's "{", and where that is; -1 in the form that "@end" closes. */
export function headerOf(text: string): { code: string; brace: number } {
  const brace = findOutside(text, 0, /(?<!^\s*|[=,(&|?:]\s*|\bin\s*)\{/);
  return { code: brace < 0 ? text : text.slice(0, brace), brace };
}

function isHeader(kind: string, text: string, source: Source): boolean {
  try {
    const code = (kind === 'if' ? translate : loopOf)(headerOf(text).code, source.at(0));
    return kind === 'if' || !code.startsWith('while');
  } catch (error) {
    if (error instanceof TemplateError) return false;
    throw error;
  }
}

function opensBlock(text: string): boolean {
  const { brace } = headerOf(text);
  return brace >= 0 && /^(\s|<|$)/.test(text.slice(brace + 1));
}

/**
 * Whether the text behind "@else" is a condition whose "if" is lost or misspelt. For prose of that shape, such as
 * "in stock", it gives the name that makes it one if the data has it.
 */
export function brokenElseIf(rest: string, source: Source): boolean | string {
  const text = rest.trimStart();
  if (opensBlock(text) || /^(if\S|[()[\]{}]\s*if\s)/.test(text)) return true;
  if (!behindNearMiss(text, 'if').some((one) => isHeader('if', one, source))) return false;
  return /^(?:i[nst]|of|I|If) +([\p{L}_]+)/u.exec(text)?.[1] ?? true;
}

export interface Surroundings {
  /** The raw-text element that the text is in. */
  element: string | undefined;
  inIf: boolean;
}

const FOREIGN: Record<string, string> = {
  unless: '@if !(…)',
  while: '@for',
  foreach: '@for',
  each: '@for',
  switch: '@if',
};

export class Slips {
  /** The first thing that may as well be a value. It is the likely cause if the blocks do not match. */
  private doubt: [number, string] | undefined;

  constructor(private readonly source: Source) {}

  blame(): void {
    if (this.doubt) this.source.fail(...this.doubt);
  }

  /** For a line of markup. */
  checkLine(start: number, line: string, inIf: boolean, afterBlock: boolean): void {
    const at = start + line.search(/\S|$/);
    const [, mark, kind, rest] = /^\s*([$#.]?)(if|for) +([^(].*)$/.exec(line) ?? [];
    if (kind && (mark ? opensBlock(rest) : /\{\s*$/.test(rest)) && mark !== '.' && isHeader(kind, rest, this.source))
      this.source.fail(at, `A directive starts with "@". Write "@${kind}"`);
    const choice = brokenChoiceIn(line);
    if (choice >= 0 && line[choice] !== '#' && !/@(if|for)\b/.test(line))
      this.source.fail(start + choice, 'A value stands between "@{" and "}"');
    const isElse = /^\s*(\}\s*)?[$#]?else\s*(\{.*|if\b.*\{.*)?$/.exec(line);
    if (isElse && (isElse[2] ? inIf || afterBlock : inIf)) this.refuseElse(at);
  }

  refuseElse(at: number): never {
    this.source.fail(at, 'A directive starts with "@". Write "} @else {" or "@else if"');
  }

  /** For a part of a line that has no directive. */
  checkText(start: number, end: number, around: Surroundings): void {
    const { text } = this.source;
    for (const { 0: mark, index } of text.slice(start, end).matchAll(/@@?/g)) {
      const at = start + index;
      const [after] = text.slice(at + 1, at + NEARBY).split('\n', 1);
      if (mark === '@') this.checkMark(at, lineBefore(text, at), after, around);
    }
  }

  private checkMark(at: number, before: string, after: string, { element, inIf }: Surroundings): void {
    const { source } = this;
    const message = (meant: string): string => `This is no directive. Did you mean "${meant}"? A plain "@" is "@@"`;
    const startsLine = /^\s*\}?\s*$/.test(before);
    const isGlued = /[\p{L}\p{N}]$/u.test(before);
    const [word] = /^\w*/.exec(after) as RegExpExecArray;

    if (ELSE_IF.test(after) && !isGlued && (inIf || opensBlock(after))) source.fail(at, message('@else if'));
    for (const rest of [...behindNearMiss(after, 'else'), ...(/^(elseif|otherwise)/.test(word) ? [''] : [])]) {
      const hasShape = /^\s*(\{|if\b)/.test(rest) || (startsLine && rest.trim() === '');
      const mayBeName = isGlued || /^(ease|el[ls][ae]|elise|otherwise)/i.test(word);
      if (inIf ? hasShape || !mayBeName : hasShape && /\}\s*$/.test(before)) source.fail(at, message('@else'));
    }

    for (const kind of startsLine || after.includes('{') ? ['if', 'for'] : []) {
      // The space behind the keyword may be lost, or have a bracket for company.
      const joined = after.startsWith(kind) && !isGlued ? after.slice(kind.length) : undefined;
      const rests = behindNearMiss(after, kind).filter((rest) => isHeader(kind, rest, source));
      const isJoined = joined !== undefined && isHeader(kind, joined, source);
      const isStray =
        joined !== undefined && /^([)\]{}[].*\{|\s*$)/.test(joined) && (startsLine || joined.trim() !== '');
      if (isStray || rests.some(opensBlock) || (isJoined && opensBlock(joined) && (startsLine || element !== 'script')))
        source.fail(at, message(`@${kind} …`));
      if (startsLine && (isJoined || rests.length > 0)) this.doubt ??= [at, message(`@${kind} …`)];
    }
    if (Object.hasOwn(FOREIGN, word) && element !== 'style') {
      if (opensBlock(after.slice(word.length))) source.fail(at, message(FOREIGN[word]));
      if (startsLine) this.doubt ??= [at, message(FOREIGN[word])];
    }

    const isEnd = ['end', 'endif', 'endfor'].some((one) => behindNearMiss(after.trimEnd(), one).includes(''));
    // Neither half of the block is a directive, so no mismatch would bring the doubt up.
    const isSpaced = (mark: number): boolean => /[ \t]/.test(source.text[mark + 1]);
    if (startsLine && isEnd && this.doubt && (isSpaced(at) || isSpaced(this.doubt[0]))) this.blame();
    if (startsLine && isEnd) this.doubt ??= [at, message('@end')];
    for (const name of ['include', 'css', 'js']) {
      const isNear = behindNearMiss(after, name).some((rest) => /^\s+(["']).+\1\s*$/.test(rest));
      if (startsLine && isNear) source.fail(at, message(`@${name}`));
    }
  }

  /** A comment with a slip in its end runs on, and takes the directives behind it out of force. */
  checkComment(start: number): void {
    const { text } = this.source;
    const close = text.indexOf('-->', start);
    const inside = text.slice(start + '<!--'.length, close < 0 ? undefined : close);
    const swallowed = close < 0 ? inside : inside.slice(0, Math.max(inside.lastIndexOf('<!--'), 0));
    if (/(?<!@)@(if|for|else)\b/.test(swallowed)) this.source.fail(start, 'This comment has no "-->"');
  }
}
