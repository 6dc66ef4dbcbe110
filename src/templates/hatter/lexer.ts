import type { Token } from '../expressions/parser.js';
import type { Source } from '../source.js';

/**
 * Beside the shared kinds: "keyword"; "operator" for a run of punctuation, where "symbol" is the fixed punctuation;
 * "template" for a string with holes; "script" for JavaScript in an attribute; "tag" for the "<" that opens one; and
 * "line end", "indent" and "block end".
 */
export interface HatterToken extends Token {
  spaced: boolean;
}

const KEYWORD = /^(def|do|return|if|then|else|for|while|in|fn|true|false)$/;
const WORD_REST = "(?:[\\p{L}\\p{M}\\p{N}_'-]|\\{[^}\\n]*\\})*\\??";
const WORD = new RegExp(`[\\p{L}_]${WORD_REST}`, 'uy');
const WORD_IN_TAG = new RegExp(`(?:[\\p{L}_]|\\{[^}\\n]*\\})${WORD_REST}`, 'uy');
const NUMBER = /0x[\da-f]+|0o[0-7_]+|0b[01_]+|-?\d[\d_]*(?:\.\d[\d_]*)?/y;
// It stops before a closing tag, so that "Hi there!</>" ends where it seems to.
const OPERATOR_BYTE = '[^\\s\\p{L}\\p{N}()[\\]{}#"\'`]';
const OPERATOR = new RegExp(`(?:#|${OPERATOR_BYTE})(?:(?!</[\\p{L}>])${OPERATOR_BYTE})*`, 'uy');
const CONTINUES = new RegExp(`(?![<_])${OPERATOR_BYTE}`, 'uy');

export class Lexer {
  private readonly tokens: HatterToken[] = [];
  private readonly text: string;
  private readonly indents: number[] = [];
  private readonly modes: ('tag' | 'brackets')[] = [];
  private indentCharacter: string | undefined;
  private spaced = false;
  /** The indentation of the first line, which counts as none. */
  private margin = 0;

  /** A hole in a string is read as a source of its own, from `offset` to `end`. */
  constructor(
    private readonly source: Source,
    private offset = 0,
    end = source.text.length,
  ) {
    this.text = source.text.slice(0, end);
  }

  run(): HatterToken[] {
    if (this.offset === 0) this.margin = (this.match(/(?:\s*#[^\n]*)*\s*/y) as string).replace(/^[\s\S]*\n/, '').length;
    while (this.offset < this.text.length) this.next();
    this.add('line end', '', this.offset);
    for (const _ of this.indents) this.add('block end', '', this.offset);
    this.add('end', '', this.offset);
    return this.tokens;
  }

  private match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.offset;
    const found = pattern.exec(this.text)?.[0];
    this.offset += found?.length ?? 0;
    return found;
  }

  private add(kind: string, text: string, start: number): void {
    this.tokens.push({ kind, text, at: this.source.at(start), spaced: this.spaced });
    this.spaced = false;
  }

  /** Adds a token if the pattern matches here. */
  private read(kind: string, pattern: RegExp): boolean {
    const start = this.offset;
    const text = this.match(pattern);
    if (text !== undefined)
      this.add(kind === 'word' && KEYWORD.test(text) && this.modes.at(-1) !== 'tag' ? 'keyword' : kind, text, start);
    return text !== undefined;
  }

  private next(): void {
    const inTag = this.modes.at(-1) === 'tag';
    const character = this.text[this.offset];
    if (this.match(inTag ? /\s+|#(?![\p{L}{])[^\n]*/uy : /[^\S\n]+|#(?![\p{L}{])[^\n]*/uy)) this.spaced = true;
    else if (character === '\n') this.lineBreak();
    else if (character === ';') this.add('line end', '', this.offset++);
    else if (/["'`]/.test(character)) this.string(character);
    else if (this.read('number', NUMBER) || this.read('word', inTag ? WORD_IN_TAG : WORD)) return;
    else if (inTag && character === '(' && this.tokens.at(-1)?.text === '=') this.script();
    else if (inTag && this.read('symbol', />/y)) this.modes.pop();
    else if (inTag && this.read('symbol', /[=/]/y)) return;
    else if (this.read('symbol', /[([{]/y)) this.modes.push('brackets');
    else if (this.read('symbol', /[)\]}]/y)) this.modes.pop();
    else if (!inTag && this.read('tag', /<(?=[\p{L}#.:@/])/uy)) this.modes.push('tag');
    else if (!inTag && this.text.startsWith('<!', this.offset)) this.declaration();
    else if (
      this.read('symbol', inTag ? /,/y : /,|:(?!=)/y) ||
      this.read('operator', /!(?=!)/y) ||
      this.read('operator', OPERATOR)
    )
      return;
    else this.read('word', /[\s\S]/uy);
  }

  private lineBreak(): void {
    const start = this.offset;
    this.match(/(?:\n[^\S\n]*(?:#[^\n]*)?(?=\n|$))*\n?/y);
    const indent = this.match(/[ \t]*/y) as string;
    this.spaced = true;
    if (this.offset === this.text.length) return;
    CONTINUES.lastIndex = this.offset;
    // In brackets a line may start with a negative number, which is an item of its own.
    if (
      CONTINUES.test(this.text) &&
      !(this.modes.length > 0 && /^-\d|^,/.test(this.text.slice(this.offset, this.offset + 2)))
    )
      return;
    if (this.modes.length > 0) return this.add('line end', '', start);

    this.indentCharacter ??= indent[0];
    if ([...indent].some((one) => one !== this.indentCharacter))
      this.source.fail(this.offset, 'The file indents with both tabs and spaces');
    if (indent.length > (this.indents.at(-1) ?? 0)) {
      this.indents.push(indent.length);
      return this.add('indent', '', this.offset);
    }
    this.add('line end', '', start);
    for (; indent.length < (this.indents.at(-1) ?? 0); this.indents.pop()) this.add('block end', '', this.offset);
    if (indent.length !== (this.indents.at(-1) ?? 0) && (this.indents.length > 0 || indent.length !== this.margin))
      this.source.fail(this.offset, 'The line is indented less than the one before, and not as far as any above it');
  }

  private string(quote: string): void {
    const start = this.offset;
    const fence = this.text.startsWith(quote.repeat(3), start) ? quote.repeat(3) : quote;
    // A backslash keeps a quote from closing, and stays in the text.
    const closer = new RegExp(`(?<!\\\\)${fence}`, 'g');
    closer.lastIndex = start + fence.length;
    const end = closer.exec(this.text)?.index ?? this.source.fail(start, 'The string does not end');
    const text = this.text.slice(start + fence.length, end);
    this.add(fence === '"' && text.includes('{') ? 'template' : 'string', text, start + fence.length);
    this.offset = end + fence.length;
  }

  /** A doctype or a comment, which is a string with holes. A doctype keeps its line break. */
  private declaration(): void {
    const start = this.offset;
    const text = this.match(/<!--[\s\S]*?-->|<!(?!--)[^>]*>/y) ?? this.source.fail(start, 'This "<!" does not end');
    this.add('template', !text.startsWith('<!--') && this.text[this.offset] === '\n' ? `${text}\n` : text, start);
  }

  private script(): void {
    const start = this.offset;
    for (let depth = 0; depth > 0 || this.offset === start; this.offset++) {
      const character = this.text[this.offset] ?? this.source.fail(start, 'The JavaScript has no ")"');
      depth += character === '(' ? 1 : character === ')' ? -1 : 0;
    }
    this.add('script', this.text.slice(start + 1, this.offset - 1), start);
  }
}
