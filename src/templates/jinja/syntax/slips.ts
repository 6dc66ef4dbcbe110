// What looks like a tag and is none. Sent as text, a broken "else" or comment would show what it was to hide.
import { ValueCheck } from '../../broken-value.js';
import type { Token } from '../../expressions/parser.js';
import type { Source } from '../../source.js';
import { isNear } from '../../spelling.js';

const SECTIONS = ['if', 'for', 'block', 'macro', 'call', 'filter', 'set', 'with', 'autoescape', 'raw'];
export const KEYWORDS = [
  ...SECTIONS,
  ...SECTIONS.map((name) => `end${name}`),
  ...'elif else extends include import from do print break continue'.split(' '),
];

/** The end of a message about an unknown word. */
export function suggestion(word: string, known: string[]): string {
  const right =
    known.find((one) => one === word.toLowerCase()) ??
    (/^else?-?if$/i.test(word) ? known.find((one) => one === 'elif') : undefined) ??
    known.find((one) => isNear(word, one));
  return right ? `. Did you mean "${right}"?` : '';
}

const WORD = `(?:${KEYWORDS.join('|')})`;
const BROKEN_STATEMENT = new RegExp(
  `(?:[{%][ \\t]*[-+]?[ \\t]*${WORD}(?:[\\s(][^{};]*|[-+]?)|(?<![\\w-])(?:else|elif\\s[^{};]*|end(?:${SECTIONS.join('|')}))\\s*[-+]?)%\\}` +
    `|\\{[ \\t]+%[-+]?\\s*${WORD}\\b`,
);
const BROKEN_COMMENT = /\s-?#\}/;
const BROKEN_BRANCH = /\{\$?[ \t]*(?:else|elif [^{}\n]*)[ \t]*\$?\}|[(<[]%-?[ \t]*(?:else|elif [^%\n]*)[ \t]*-?%[)>\]]/;
/** The "if" of another template language, to which such an "else" belongs. */
const FOREIGN_IF = /(?:\{[$#]?|[(<[]%-?)[ \t]*(?:if|unless)\b/;
const INLINE_IF = /["'] if \w[^{};]*\}\}/;
const BROKEN_LINE = /^.*##[ \t]*(?:(?:else|endif|endfor)[ \t]*$|(?:elif|else if)\b)/m;
const HALF_LINE = /^[ \t]*\S?#(?:[ \t]*#|\S#?)?[ \t]*(?:else[ \t]*$|(?:elif|else if)\b)/m;

/** Looks through the text of one file, piece by piece. */
export class TextCheck {
  private readonly values: ValueCheck;
  /** Of the statements that can take an "else". */
  private open = 0;
  /** Whether the file has line statements. Without them, "# else" is some other language's comment. */
  hasLines = false;

  /** The flags say which of the usual delimiters are in use. */
  constructor(
    private readonly source: Source,
    private readonly usual: { tags: boolean; lines: boolean },
  ) {
    this.values = new ValueCheck(source);
  }

  check(start: number, end: number): void {
    const text = this.source.text.slice(start, end);
    const refuse = (pattern: RegExp, message: string): void => {
      const at = text.search(pattern);
      if (at >= 0) this.source.fail(start + at, `${message}. If it is text, put it between "raw" and "endraw"`);
    };
    if (this.usual.lines) {
      const message = 'A line statement starts with "##" in the first column';
      refuse(BROKEN_LINE, message);
      // A template for C has an #else of its own.
      if (this.hasLines && HALF_LINE.test(text) && !/^[ \t]*#[ \t]*endif\b/m.test(this.source.text))
        refuse(HALF_LINE, message);
    }
    if (!this.usual.tags) return;
    refuse(BROKEN_STATEMENT, 'This statement does not start with "{%"');
    refuse(BROKEN_COMMENT, 'This "#}" ends a comment that does not start with "{#"');
    refuse(INLINE_IF, 'This value does not start with "{{"');
    if (this.open > 0 && BROKEN_BRANCH.test(text) && !FOREIGN_IF.test(this.source.text))
      refuse(BROKEN_BRANCH, 'A statement stands between "{%" and "%}"');
    this.values.check(start, end);
  }

  /** For each statement between the pieces. */
  pass(keyword: string): void {
    this.open += /^(if|for)$/.test(keyword) ? 1 : /^end(if|for)$/.test(keyword) ? -1 : 0;
  }
}

/**
 * A comment or raw section whose end has a slip runs on to the end of the next one, and takes the statements between
 * them out of force.
 */
export function checkNotRunOn(source: Source, start: number, end: number, kind: 'comment' | 'raw'): void {
  const inside = source.text.slice(start, end);
  const next = kind === 'comment' ? inside.lastIndexOf('{#') : inside.search(/\{%[-+]?\s*raw\s*[-+]?%\}/);
  const before = inside.slice(0, Math.max(next, 0));
  const hasHalfEnd =
    kind === 'comment' && (before.split('}').length > before.split('{').length || /[ \t]#$/m.test(before));
  if (hasHalfEnd || /\{%|%\}|^##/m.test(before))
    source.fail(start, `This ${kind} is not ended before the next one starts`);
}

/**
 * Whether a tag that is not closed on its first line was meant as one. TeX has "{%" at the end of a line, JSX has
 * "{{" before an object's fields, and prose may name either.
 */
export function isMeant(kind: string, tokens: Token[], isClosed: boolean): boolean {
  const [first, second] = tokens;
  const isSymbol = (token: Token | undefined, pattern: RegExp): boolean =>
    token?.kind === 'symbol' && pattern.test(token.text);
  if (kind === 'statement')
    return first.kind === 'word' && (isClosed || KEYWORDS.some((keyword) => keyword === first.text.toLowerCase()));
  const brace = tokens.findIndex((token) => isSymbol(token, /^\}$/));
  if (!isClosed && brace < 1) return false;
  const inside = isClosed ? tokens : tokens.slice(0, brace);
  const isProse =
    first.kind === 'word' &&
    second.kind === 'word' &&
    first.text !== 'not' &&
    !/^(if|is|in|not|and|or)$/.test(second.text) &&
    !inside.some((one) => one.kind === 'string' || isSymbol(one, /^\|$/));
  const isScript =
    isSymbol(second, /^[:,]$/) || isSymbol(first, /^[^([{+-]/) || inside.some((one) => isSymbol(one, /^[;\\]$/));
  return !isProse && !isScript;
}
