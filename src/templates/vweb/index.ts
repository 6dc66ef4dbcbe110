import { posix } from 'node:path';
import { findOutside, JAVASCRIPT_GLOBALS, LOOP_PASSES } from '../compiler/javascript.js';
import type { CompileContext, Dialect } from '../dialect.js';
import { Blocks } from '../expressions/blocks.js';
import type { Source } from '../source.js';
import { Braces, balanceOf } from './braces.js';
import { explain, loopOf, runtime, show, translate } from './code.js';
import { Page } from './page.js';
import { brokenElseIf, headerOf, Slips } from './slips.js';
import { Values } from './values.js';

/** What a line that holds only "}" does to a block: it ends one that has braces, or writes a shorthand's end tag. */
interface Note {
  braced: boolean;
  endTag?: string;
  braces: Braces;
  /** What the file's count of that name was when the block began. */
  unanswered: number;
}

// The pair in front is skipped, since it is a literal "@". Behind a word, only a block's brace tells a directive from an address.
const DIRECTIVE =
  /@@|<!--|@(?:(?<![\w.]@)|(?=(?:if|for)[^{@]*\{))(if|for)(?:\s|(?=[(!]))|@(else|end|endif|endfor)\b(?!\.\w|-[\w-]+\.\w)|@(include|css|js)(?:\s+|(?=["'][^\s"'<>]+["']))/g;
const SHORTHAND = /^([ \t]*)(span)?([.#])([\w-]+(?: [\w-]+)*) \{\s*$/;

function firstDirective(text: string): RegExpExecArray | undefined {
  for (const match of text.matchAll(DIRECTIVE)) if (match[0] !== '@@') return match;
  return undefined;
}

class FileCompiler {
  private readonly blocks: Blocks<Note>;
  private readonly values: Values;
  private readonly slips: Slips;
  private inComment = false;
  /** Where the last block with braces ended. */
  private lastBrace = -1;
  /** Where the start tag of the raw-text element ends that the text is in, if it is in one. */
  private lastTag = -1;
  /** At least as many as the text has "{" that a "}" may still answer. */
  private unanswered = 0;

  constructor(
    private readonly source: Source,
    private readonly context: CompileContext,
    private readonly page: Page,
  ) {
    this.blocks = new Blocks(page.out);
    this.values = new Values(source, page);
    this.slips = new Slips(source);
  }

  /** `inline` is for a file that is included in the middle of a line, whose last line break would split that line. */
  run(inline = false): void {
    const lines = this.source.text.replace(/\n$/, '').split('\n');
    let start = 0;
    for (const [index, line] of this.source.text === '' ? [] : lines.entries()) {
      this.line(start, line, inline && index === lines.length - 1 ? '' : '\n');
      start += line.length + 1;
    }
    if (this.blocks.innermost) this.slips.blame();
    this.blocks.finish();
  }

  private line(start: number, line: string, newline: string): void {
    if (!this.inComment && this.braceLine(start, line)) return;
    if (this.span(start, start + line.length, newline)) this.page.text(newline);
  }

  private braceLine(start: number, line: string): boolean {
    const { page, source } = this;
    const block = this.blocks.innermost;
    const indent = line.search(/\S|$/);
    const at = source.at(start + indent);
    const tabs = '\t'.repeat(indent);
    const isText = block?.note.braces.isOpen(page.element) ?? false;
    const mayEnd = block?.note.braced && !isText && !(block.note.endTag && page.element);
    if (line.trim() === '}') {
      if (!mayEnd) return this.plainBrace(at.offset);
      this.blocks.close(at);
      this.lastBrace = at.offset;
      this.unanswered = Math.min(this.unanswered, block.note.unanswered);
      if (block.note.endTag) page.text(`${tabs}${block.note.endTag}\n`);
      return true;
    }
    if (page.element) {
      if (mayEnd && /^\s*\}\s*else\b/.test(line)) this.slips.refuseElse(at.offset);
      return false;
    }
    const afterBlock = this.lastBrace >= 0 && source.text.slice(this.lastBrace + 1, start).search(/\S/) < 0;
    this.slips.checkLine(start, line, block?.kind === 'if' && !isText, afterBlock);
    const [, space, span, mark, name] = SHORTHAND.exec(line) ?? [];
    if (!name) return false;
    const tag = span ?? 'div';
    page.text(`${mark === '.' && !span ? tabs : space}<${tag} ${mark === '.' ? 'class' : 'id'}="${name}">\n`);
    this.blocks.open(`${mark}${name}`, '{', at, { braced: true, endTag: `</${tag}>`, ...this.freshBraces() });
    return true;
  }

  private freshBraces(): Pick<Note, 'braces' | 'unanswered'> {
    return { braces: new Braces(), unanswered: this.unanswered };
  }

  /** One that answers nothing is a sign that a block has ended too early. */
  private plainBrace(at: number): false {
    if (this.unanswered > 0) this.unanswered--;
    else if (this.lastBrace >= 0 && this.lastTag < this.lastBrace)
      this.source.fail(at, 'There is no open block for this "}" to end. As text, write it @{"}"}');
    return false;
  }

  /** Writes a part of one line. Returns whether the line keeps its line break: one of directives alone does not. */
  private span(start: number, end: number, newline: string): boolean {
    const { text } = this.source;
    if (this.inComment) {
      const close = text.slice(start, end).indexOf('-->');
      this.inComment = close < 0;
      this.page.text(text.slice(start, close < 0 ? end : start + close + 3));
      return close < 0 || this.rest(start + close + 3, end, newline);
    }
    const match = firstDirective(text.slice(start, end));
    if (!match) return this.text(start, end);
    const at = start + match.index;
    const after = at + match[0].length;
    const before = text.slice(start, at);
    const [, opener, ender, file] = match;
    if (opener) return this.opening(opener, start, at, after, end, newline);
    if (ender) {
      // The "}" of "} @else {" belongs to the directive.
      const kept = !/^\s*\}?\s*$/.test(before) && this.text(start, at);
      if (!this.blocks.innermost) this.slips.blame();
      const next = ender === 'else' ? this.otherwise(at, after, end) : after;
      const split = ender === 'end' && /^ (if|for)\s*$/.exec(text.slice(after, end));
      if (split) this.source.fail(at, `Write "@end${split[1]}" as one word`);
      if (ender !== 'else') this.blocks.close(this.source.at(at), ender.slice(3) || undefined);
      return text.slice(next, end).trim() === '' ? kept : this.rest(next, end, newline);
    }
    if (file) return this.fileDirective(file, start, at, after, end, newline);
    this.text(start, at);
    this.slips.checkComment(at);
    this.inComment = true;
    return this.span(at, end, newline);
  }

  private rest(start: number, end: number, newline: string): true {
    this.span(start, end, newline);
    return true;
  }

  private text(start: number, end: number): true {
    const { page, source } = this;
    const block = this.blocks.innermost;
    this.slips.checkText(start, end, { element: page.element, inIf: block?.kind === 'if' });
    this.values.write(start, end, (from, to) => {
      let done = from;
      // Tag by tag, since each may start or end a raw-text element.
      for (const piece of source.text.slice(from, to).split(/(?<=>)|(?=<\/)/)) {
        const startsLine = (source.text[done - 1] ?? '\n') === '\n';
        done += piece.length;
        const endsLine = (source.text[done] ?? '\n') === '\n';
        block?.note.braces.pass(piece, page.element, startsLine, endsLine);
        if (page.element) this.unanswered += piece.replace(/\{[^{}]*\}/g, '').split('{').length - 1;
        else if (endsLine && /\{\s*$/.test(piece)) this.unanswered++;
        const { element } = page;
        page.text(piece);
        if (page.element !== element) this.lastTag = page.element ? done : -1;
      }
    });
    return true;
  }

  private opening(kind: string, start: number, at: number, after: number, end: number, newline: string): boolean {
    const { text } = this.source;
    const { code, brace: found } = headerOf(text.slice(after, end));
    const brace = found < 0 ? -1 : after + found;
    const position = this.source.at(after);
    const head = kind === 'if' ? `if (${translate(code, position)})` : loopOf(code, position);
    const open = (): void =>
      this.blocks.open(kind, `${head} {`, this.source.at(at), { braced: brace >= 0, ...this.freshBraces() });
    if (brace < 0 || text.slice(brace + 1, end).trim() === '') {
      if (text.slice(start, at).trim() !== '') this.text(start, at);
      open();
      return false;
    }

    const bodies = this.oneLineBodies(brace, end);
    const next = bodies[bodies.length - 1].close + 1;
    this.checkBehindBlock(next, end);
    // Alone at the line's end, the directive takes the whole line with it, for each hit.
    const wholeLine = text.slice(next, end).trim() === '' && newline !== '';
    if (!wholeLine) this.text(start, at);
    open();
    for (const { otherwise, from, close } of bodies) {
      if (otherwise !== undefined) this.otherwise(otherwise, otherwise + '@else'.length, from);
      const body = text.slice(from, close);
      if (wholeLine) this.text(start, at);
      const first = from + body.length - body.trimStart().length;
      this.span(first, Math.max(from + body.trimEnd().length, first), '');
      if (wholeLine) this.page.text(newline);
    }
    this.blocks.close(this.source.at(next - 1), kind);
    this.lastBrace = next - 1;
    return !wholeLine && this.rest(next, end, newline);
  }

  /** What follows a block on its line may have been meant to be inside it. */
  private checkBehindBlock(from: number, end: number): void {
    const { text } = this.source;
    const rest = text.slice(from, end);
    if (/^\s*else\s*(\{|if\b.*\{)/.test(rest)) this.slips.refuseElse(from + rest.search(/\S/));
    const line = text.slice(text.lastIndexOf('\n', from - 1) + 1, end);
    if (balanceOf(rest) < 0 && balanceOf(line) + this.unanswered < 0)
      this.source.fail(
        from + rest.lastIndexOf('}'),
        'There is no open block for this "}" to end. As text, write it @{"}"}',
      );
  }

  /** The "{ … }" at `brace`, and those of the "@else" parts that follow it. Quotes mean nothing in HTML's text. */
  private oneLineBodies(
    brace: number,
    end: number,
    otherwise?: number,
  ): { otherwise?: number; from: number; close: number }[] {
    const { text } = this.source;
    let close = brace;
    for (let depth = 1; depth > 0; ) {
      if (++close >= end) this.source.fail(brace, 'A block with text behind its "{" must end on the same line');
      depth += text[close] === '{' ? 1 : text[close] === '}' ? -1 : 0;
    }
    const more = /^\s*@else\b/.exec(text.slice(close + 1, end));
    const nextBrace = more ? findOutside(text.slice(0, end), close + 1 + more[0].length, /\{/) : -1;
    if (more && nextBrace < 0)
      this.source.fail(close + 1 + more[0].indexOf('@'), 'Behind a block on one line, "@else" needs braces too');
    const others = more ? this.oneLineBodies(nextBrace, end, text.indexOf('@', close)) : [];
    return [{ otherwise, from: brace + 1, close }, ...others];
  }

  /** Returns where the directive ends. */
  private otherwise(at: number, after: number, end: number): number {
    const { text } = this.source;
    const rest = text.slice(after, end);
    const chained = /^\s+if(?:\s|(?=[(!]))/.exec(rest)?.[0];
    const { code, brace } = chained
      ? headerOf(rest.slice(chained.length))
      : { code: '', brace: /^\s*\{/.test(rest) ? rest.indexOf('{') : -1 };
    const from = after + (chained?.length ?? 0);
    if (brace >= 0 && text.slice(from + brace + 1, end).trim() !== '')
      this.source.fail(from + brace, 'In a block over several lines, each body starts on a line of its own');
    const broken = !chained && brace < 0 && brokenElseIf(rest, this.source);
    const message = 'Only "if" can stand between "@else" and a condition. Did you mean "@else if"?';
    if (broken === true) this.source.fail(after, message);
    this.blocks.otherwise(chained && translate(code, this.source.at(from)), this.source.at(at));
    if (broken)
      this.page.out.push({
        code: `if (typeof ${broken} !== 'undefined') $$.refuse(${JSON.stringify(message)});`,
        at: this.source.at(after),
      });
    return chained || brace >= 0 ? end : after;
  }

  private fileDirective(kind: string, start: number, at: number, after: number, end: number, newline: string): boolean {
    const { text, file } = this.source;
    const { page } = this;
    const [quoted, , path] =
      /^(["'])(.*?)\1/.exec(text.slice(after, end)) ?? this.source.fail(after, `@${kind} takes a path in quotes`);
    const next = after + quoted.length;
    const alone =
      kind === 'include' && `${text.slice(start, at)}${text.slice(next, end)}`.trim() === '' && newline !== '';
    if (!alone) this.text(start, at);
    if (kind === 'include') {
      const name = posix.extname(path) ? path : `${path}.html`;
      this.context.include([name, posix.join(posix.dirname(file), name)], this.source.at(at), (included) => {
        const { assumed, element } = page;
        if (!element) page.assumed = ({ '.css': 'style', '.js': 'script' } as const)[posix.extname(name)];
        new FileCompiler(included, this.context, page).run(!alone);
        page.assumed = assumed;
      });
    } else {
      page.text(kind === 'js' ? '<script src="' : '<link href="');
      this.values.write(after + 1, next - 1, (from, to) => page.text(text.slice(from, to)));
      page.text(kind === 'js' ? '"></script>' : '" rel="stylesheet" type="text/css">');
    }
    return !alone && this.rest(next, end, newline);
  }
}

export const vweb: Dialect = {
  name: 'vweb',
  extensions: ['.html'],
  runtime,
  globals: JAVASCRIPT_GLOBALS,
  show,
  embedsJavaScript: true,
  passes: LOOP_PASSES,
  explain,
  compile(source, context) {
    const page = new Page();
    new FileCompiler(source, context, page).run();
    return page.out;
  },
};
