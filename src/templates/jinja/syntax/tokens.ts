// The inside of one tag.
import type { Token } from '../../expressions/parser.js';
import type { Source } from '../../source.js';

const PART = '[\\p{L}_$][\\p{L}\\p{M}\\p{N}_$]*';
const DIGITS = '\\d+(?:_\\d+)*';
// Behind a dot, digits are an index: grid.0.1
const NUMBER = `(?<=\\.)\\d+|0[xX][\\da-fA-F_]+|0[oO][0-7_]+|0[bB][01_]+|${DIGITS}(?:\\.${DIGITS})?(?:[eE][+-]?\\d+)?`;

function tokenPattern(string: string): RegExp {
  return new RegExp(`(${PART}(?:-(?!\\$)${PART})*)|(${NUMBER})|(${string})|[=!<>]=|\\*\\*|//|[^]`, 'uy');
}

const WITH_ESCAPES = tokenPattern(`"(?:[^"\\\\]|\\\\[^])*"|'(?:[^'\\\\]|\\\\[^])*'`);
const WITHOUT_ESCAPES = tokenPattern(`"[^"\\n]*"|'[^'\\n]*'`);
const ESCAPE = /\\(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|[0-7]{1,3}|[abfnrtv\n\\'"])/g;
const NAMED: Record<string, string> = { a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\n': '' };
const BRACKETS: Record<string, string> = { '(': ')', '[': ']', '{': '}' };

function unescaped(text: string): string {
  return text.replace(ESCAPE, (_, code: string) => {
    if (/^\d/.test(code)) return String.fromCodePoint(Number.parseInt(code, 8));
    return code.length > 1 ? String.fromCodePoint(Number.parseInt(code.slice(1), 16)) : (NAMED[code] ?? code);
  });
}

export interface Inside {
  /** The last is of the kind "end". */
  tokens: Token[];
  /** Undefined if the tag is never closed. */
  closer: RegExpExecArray | undefined;
  spansLines: boolean;
}

/** Both are sticky. The search for the closer gives up at an `opener` on a later line. */
export interface Bounds {
  closer: RegExp;
  opener: RegExp;
  /** It also gives up when it has passed so many on its own line. */
  patience: number;
}

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text) ?? undefined;
}

function read(source: Source, start: number, bounds: Bounds, pattern: RegExp): Inside {
  const { text } = source;
  const tokens: Token[] = [];
  const open: string[] = [];
  let spansLines = false;
  for (let at = start, { patience } = bounds; ; ) {
    // The end of a map is no closer: {{ {"a": {"b": 1}} }}
    const closesBracket = open.length > 0 && text[at] === open.at(-1);
    const closer = closesBracket ? undefined : matchAt(bounds.closer, text, at);
    if (closer || at >= text.length || (matchAt(bounds.opener, text, at) && (spansLines || patience-- === 0)))
      return { tokens: [...tokens, { kind: 'end', text: '', at: source.at(at) }], closer, spansLines };
    const [found, word, number, string] = matchAt(pattern, text, at) as RegExpExecArray;
    if (closesBracket) open.pop();
    else if (found.length === 1 && BRACKETS[found]) open.push(BRACKETS[found]);
    spansLines ||= found.includes('\n');
    const kind = word ? 'word' : number ? 'number' : string ? 'string' : /["']/.test(found) ? 'quote' : 'symbol';
    const content = string && (pattern === WITH_ESCAPES ? unescaped(string.slice(1, -1)) : string.slice(1, -1));
    if (found.trim() !== '') tokens.push({ kind, text: content ?? found, at: source.at(at) });
    at += found.length;
  }
}

export function readInside(source: Source, start: number, bounds: Bounds): Inside {
  const isWhole = ({ closer, spansLines, tokens }: Inside): boolean =>
    closer !== undefined && !spansLines && tokens.every(({ kind }) => kind !== 'quote');
  const inside = read(source, start, bounds, WITH_ESCAPES);
  if (isWhole(inside)) return inside;
  // template-d has no escapes, so there a string may end in a backslash.
  const plain = read(source, start, bounds, WITHOUT_ESCAPES);
  return isWhole(plain) ? plain : inside;
}

/** The same tokens, with each hyphen of this word as a minus. */
export function splitHyphens(token: Token): Token[] {
  if (token.kind !== 'word') return [token];
  const { source, offset } = token.at;
  return [...token.text.matchAll(/-|[^-]+/g)].map(({ 0: text, index }) => ({
    kind: text === '-' ? 'symbol' : 'word',
    text,
    at: source.at(offset + index),
  }));
}
