// Cuts a file into text and tags, and applies the marks and options that trim white space.
import type { Token } from '../../expressions/parser.js';
import type { Position, Source } from '../../source.js';
import { asPattern } from '../../spelling.js';
import { checkNotRunOn, isMeant, TextCheck } from './slips.js';
import { readInside } from './tokens.js';

export type Delimiter = string | RegExp;

export interface SyntaxOptions {
  expression?: [Delimiter, Delimiter];
  statement?: [Delimiter, Delimiter];
  comment?: [Delimiter, Delimiter];
  /** Starts a statement that takes a whole line. false switches these off, as Markdown needs. */
  lineStatement?: Delimiter | false;
  /** Drops the line break behind a statement or comment. */
  trimBlocks?: boolean;
  /** Drops the indentation before a statement or comment. */
  lstripBlocks?: boolean;
}

export type Piece = { at: Position } & (
  | { kind: 'text'; text: string }
  | { kind: 'expression' | 'statement'; tokens: Token[] }
);

/** A tag's place in the file, and its marks: "-", "+" or none. */
interface Tag {
  kind: string;
  start: number;
  end: number;
  before: string;
  after: string;
  tokens?: Token[];
}

/** Of the openers that a tag may hold, where an earlier one has read on in vain. Or each would read its line again. */
const INNER_OPENERS = 4;

function patternOf(delimiter: Delimiter): string {
  const pattern = typeof delimiter === 'string' ? asPattern(delimiter) : delimiter?.source;
  if (!pattern || new RegExp(`^(?:${pattern})$`).test('')) throw new TypeError('A jinja delimiter cannot be empty');
  return `(?:${pattern})`;
}

export class Scanner {
  private readonly opener: RegExp;
  private readonly tagOpener: RegExp;
  private readonly commentOpener: RegExp;
  private readonly closers: Record<string, RegExp>;
  private readonly rawEnd: RegExp;
  /** How far the openers of this file that are text have been read as tags. */
  private readInVain = 0;

  constructor(private readonly options: SyntaxOptions) {
    const {
      expression = ['{{', '}}'],
      statement = ['{%', '%}'],
      comment = ['{#', '#}'],
      lineStatement = '##',
    } = options;
    const forms = Object.entries({ expression, statement, comment }).map(([kind, [open, close]]) => ({
      kind,
      open: patternOf(open),
      close: `(?<mark>[-+])?${patternOf(close)}`,
    }));
    const [values, statements, comments] = forms;
    if (lineStatement !== false)
      forms.push({ kind: 'line', open: `(?<![^\\n])${patternOf(lineStatement)}`, close: '\\n|$' });
    // The longest opener first, since one may start with another, as "<%=" and "<%" do.
    forms.sort((a, b) => b.open.length - a.open.length);
    this.opener = new RegExp(forms.map(({ kind, open }) => `(?<${kind}>${open})`).join('|'), 'g');
    this.tagOpener = new RegExp(`${values.open}|${statements.open}`, 'y');
    this.commentOpener = new RegExp(comments.open);
    this.closers = Object.fromEntries(
      forms.map(({ kind, close }) => [kind, new RegExp(close, kind === 'comment' ? 'g' : 'y')]),
    );
    this.rawEnd = new RegExp(`${statements.open}(?<before>[-+])?\\s*endraw\\s*${statements.close}`, 'g');
  }

  scan(source: Source): Piece[] {
    const { expression, statement, comment, lineStatement = '##' } = this.options;
    const check = new TextCheck(source, { tags: !(expression || statement || comment), lines: lineStatement === '##' });
    const pieces: Piece[] = [];
    let last: Tag | undefined;
    this.readInVain = 0;
    const textUpTo = (next: Tag | undefined): void => {
      pieces.push({ kind: 'text', text: this.between(source.text, last, next), at: source.at(last?.end ?? 0) });
      last = next;
    };
    for (;;) {
      const tag = this.nextTag(source, last?.end ?? 0);
      check.check(last?.end ?? 0, tag?.start ?? source.text.length);
      textUpTo(tag);
      if (!tag) return pieces;
      const { kind, tokens } = tag;
      check.hasLines ||= kind === 'line';
      if (tokens && kind !== 'expression') check.pass(tokens[0].text);
      if (kind === 'statement' && tokens?.length === 2 && tokens[0].text === 'raw')
        textUpTo(this.endOfRaw(source, tag));
      else if (tokens) pieces.push({ kind: kind === 'expression' ? kind : 'statement', tokens, at: tokens[0].at });
    }
  }

  private between(whole: string, left: Tag | undefined, right: Tag | undefined): string {
    const start = left?.end ?? 0;
    let text = whole.slice(start, right?.start);
    const isBlock = (tag: Tag | undefined): boolean => tag?.kind === 'statement' || tag?.kind === 'comment';
    if (right?.before === '-') {
      text = text.trimEnd();
    } else if (this.options.lstripBlocks && isBlock(right) && right?.before === '') {
      const line = text.lastIndexOf('\n') + 1;
      if ((whole[start + line - 1] ?? '\n') === '\n' && text.slice(line).trim() === '') text = text.slice(0, line);
    }
    if (left?.after === '-') return text.trimStart();
    const opensRaw = left?.tokens?.[0].text === 'raw';
    return this.options.trimBlocks && isBlock(left) && left?.after === '' && !opensRaw ? text.replace(/^\n/, '') : text;
  }

  private endOfRaw(source: Source, raw: Tag): Tag {
    this.rawEnd.lastIndex = raw.end;
    const match = this.rawEnd.exec(source.text) ?? source.fail(raw.start, 'This "raw" is never ended');
    checkNotRunOn(source, raw.end, match.index, 'raw');
    const { before = '', mark = '' } = match.groups ?? {};
    return { kind: 'statement', start: match.index, end: this.rawEnd.lastIndex, before, after: mark };
  }

  private nextTag(source: Source, from: number): Tag | undefined {
    const { text } = source;
    this.opener.lastIndex = from;
    for (let match = this.opener.exec(text); match; match = this.opener.exec(text)) {
      const { groups = {}, index: start } = match;
      const kind = Object.keys(groups).find((name) => groups[name] !== undefined) as string;
      const inner = this.opener.lastIndex;
      // {{-1}} is a number.
      const before = kind === 'line' ? '' : (/^(?:\+|-(?!\d))/.exec(text.slice(inner, inner + 2))?.[0] ?? '');
      const never = (): never => source.fail(start, `This "${match[0]}" is never closed`);
      let closer: RegExpExecArray | undefined;
      let tokens: Token[] | undefined;
      if (kind === 'comment') {
        closer = this.endOfComment(text, inner + before.length, never);
        if (closer) checkNotRunOn(source, inner, closer.index, 'comment');
      } else {
        const inside = readInside(source, inner + before.length, {
          closer: this.closers[kind],
          opener: this.tagOpener,
          patience: kind !== 'line' && start < this.readInVain ? INNER_OPENERS : Number.POSITIVE_INFINITY,
        });
        ({ closer, tokens } = inside);
        if (kind !== 'line' && (!closer || inside.spansLines) && !isMeant(kind, tokens, closer !== undefined)) {
          this.readInVain = Math.max(this.readInVain, tokens[tokens.length - 1].at.offset);
          continue;
        }
        closer ??= never();
      }
      if (closer)
        return { kind, start, end: closer.index + closer[0].length, before, after: closer.groups?.mark ?? '', tokens };
    }
    return undefined;
  }

  /** Undefined for an opener that is text, as in CSS's "{#menu{", Markdown's "{#anchor}" and Svelte's "{#if x}". */
  private endOfComment(text: string, from: number, never: () => never): RegExpExecArray | undefined {
    this.closers.comment.lastIndex = from;
    const closer = this.closers.comment.exec(text) ?? undefined;
    const inside = text.slice(from, closer?.index);
    if (closer && !inside.includes('\n')) return closer;
    const mayBeText = /^(?!\s)(?:[^\n{}]*[{}]|[^\n]*,\n)/.test(inside);
    if (mayBeText && (!closer || this.commentOpener.test(inside))) return undefined;
    return closer ?? never();
  }
}
