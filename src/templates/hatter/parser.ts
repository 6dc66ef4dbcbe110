import { ASSIGNED_TEST } from '../compiler/assigned-test.js';
import type { Token } from '../expressions/parser.js';
import { fail, type Source } from '../source.js';
import { HatterExpressions } from './expression-parser.js';
import { type HatterToken, Lexer } from './lexer.js';
import { brokenElse, brokenOpener } from './slips.js';
import type { Node, Tag } from './tree.js';

const SHORTCUTS: Record<string, string> = { '@': 'name', ':': 'type' };

function isWordy({ kind, text }: Token): boolean {
  return kind === 'word' || (kind === 'keyword' && text !== 'true' && text !== 'false');
}

function isSpaced(token: Token): boolean {
  return (token as HatterToken).spaced;
}

/** Whether a tag's content that starts with these tokens is text without quotes. */
function startsText(first: Token, second: Token, third: Token): boolean {
  const isMark = second.kind === 'symbol' && /^[,:]$/.test(second.text);
  if (first.kind === 'number')
    return (
      /^(word|number)$/.test(second.kind) ||
      /^(in|\.)$/.test(second.text) ||
      (isMark && third.kind === 'number' && !isSpaced(third))
    );
  // As in "Welcome!": an operator with nothing behind it is punctuation.
  const endsInMark =
    second.kind === 'operator' &&
    !isSpaced(second) &&
    /^(line end|tag)$/.test(third.kind) &&
    /^[!?.]+$/.test(second.text);
  return first.kind === 'word' && (isWordy(second) || second.kind === 'number' || endsInMark || isMark);
}

class Parser extends HatterExpressions {
  /** In the body of an "if" on one line, where an "else" may follow. */
  private awaitsElse = false;

  all(): Node[] {
    const nodes: Node[] = [];
    for (this.skipLineEnds(); this.peek().kind !== 'end'; this.skipLineEnds()) nodes.push(this.statement());
    return nodes;
  }

  protected parseInner(tokens: Token[]): Node[] {
    return new Parser(tokens).all();
  }

  private seesKind(kind: string): boolean {
    return this.peek().kind === kind;
  }

  private keyword(text: string): boolean {
    return this.seesKind('keyword') && this.accept(text);
  }

  /** A block has just ended, so what follows is on a line of its own. */
  private get afterBlock(): boolean {
    return this.tokens[this.index - 1]?.kind === 'block end';
  }

  private get seesEndTag(): boolean {
    return this.seesKind('tag') && this.sees('/', 1);
  }

  /** Nothing more on this line belongs to the present body. */
  private get seesBodyEnd(): boolean {
    const closesBracket = this.seesKind('symbol') && /^[)\]},]$/.test(this.peek().text);
    return (
      /^(line end|indent|block end|end)$/.test(this.peek().kind) ||
      this.afterBlock ||
      closesBracket ||
      this.sees('else')
    );
  }

  // Nothing on the next line continues an expression that ended with a block.
  protected override suffixes(start: Node): Node {
    return this.afterBlock || start.kind === 'tag' ? start : super.suffixes(start);
  }

  protected override ownAtom(token: Token): Node | undefined {
    if (token.kind === 'tag') return this.tag();
    if (!this.keyword('fn')) return super.ownAtom(token);
    const parameters = this.parameters();
    return { kind: 'function', parameters, body: this.block(true, true), at: token.at };
  }

  private parameters(): string[] {
    return this.accept('(') ? this.listed(')', () => this.expectKind('word', "a parameter's name").text) : [];
  }

  /** An indented run, or "do" and the rest of the line. Where `bare`, the "do" may be left out. */
  private block(bare = false, isFunction = false): Node[] {
    if (!this.seesKind('indent'))
      return this.keyword('do') || bare ? this.line(isFunction) : this.unexpected('"do" or an indented block');
    this.take();
    const nodes: Node[] = [];
    for (this.skipLineEnds(); !this.seesKind('block end'); this.skipLineEnds()) nodes.push(this.statement());
    this.take();
    return nodes;
  }

  private line(isFunction: boolean): Node[] {
    const doubts = this.doubts();
    const first = this.statement();
    // A function that gives a value may stand in a list, whose commas can be left out.
    if (isFunction && first.kind !== 'tag') return [...doubts, first];
    const rest: Node[] = [];
    while (!this.seesBodyEnd && !this.seesEndTag) rest.push(...this.content());
    if (rest.length === 0) return [...doubts, first];
    const { at } = first;
    if (first.kind === 'tag') return [{ kind: 'line', body: [first, ...rest], at }];
    return [...doubts, first, { kind: 'line', body: rest, at }];
  }

  /** What must be checked if the next words look like a statement, and are read as none. */
  private doubts(): Node[] {
    const token = this.peek();
    if (this.awaitsElse) brokenElse(token);
    return brokenOpener(token);
  }

  private statement(): Node {
    const { at } = this.peek();
    if (this.keyword('if')) return { kind: 'if', branches: this.branches(), at };
    if (this.keyword('while')) return { kind: 'while', test: this.condition(), body: this.block(), at };
    if (this.keyword('return'))
      return { kind: 'return', value: this.seesKind('line end') ? undefined : this.expression(), at };
    if (this.keyword('for')) {
      const names = this.loopNames();
      this.expect('in');
      return { kind: 'for', names, subject: this.expression(), body: this.block(), at };
    }
    if (!this.keyword('def')) return this.expression();
    const name = this.seesKind('operator') ? this.take().text : this.expectKind('word', "a function's name").text;
    return {
      kind: 'assign',
      name,
      declares: true,
      value: { kind: 'function', parameters: this.parameters(), body: this.block(false, true), at },
      at,
    };
  }

  /** An assignment has no value, so it can never be meant. */
  private condition(): Node {
    const test = this.expression();
    return test.kind === 'assign' || test.kind === 'set' ? fail(test.at, ASSIGNED_TEST) : test;
  }

  private branches(): { test: Node | undefined; body: Node[] }[] {
    const [test, bare, { awaitsElse }] = [this.condition(), this.keyword('then'), this];
    this.awaitsElse = !this.seesKind('indent');
    const branch = { test, body: this.block(bare) };
    this.awaitsElse = awaitsElse;
    if (this.seesKind('line end') && this.peek(1).kind === 'keyword' && this.sees('else', 1)) this.take();
    if (!this.keyword('else')) {
      brokenElse(this.peek(this.seesKind('line end') ? 1 : 0));
      return [branch];
    }
    return [branch, ...(this.keyword('if') ? this.branches() : [{ test: undefined, body: this.block(true) }])];
  }

  private tag(): Node {
    if (this.seesEndTag) fail(this.peek().at, 'There is no open tag for this to close');
    const { at } = this.take();
    const name = this.seesKind('word') ? this.take().text : 'div';
    const tag: Tag = { kind: 'tag', name, id: undefined, classes: [], attributes: [], body: undefined };
    while (this.seesKind('operator')) this.shortcut(tag);
    while (!this.sees('/') && !this.sees('>')) this.attribute(tag);
    const closed = this.accept('/');
    this.expect('>');
    return { ...tag, body: closed ? undefined : this.body(), at };
  }

  private named(wanted: string): Node {
    const token = this.peek();
    if (token.kind === 'string') return this.atom();
    return token.kind === 'word' || token.kind === 'template' ? this.withHoles(this.take()) : this.unexpected(wanted);
  }

  private shortcut(tag: Tag): void {
    const { text: mark, at } = this.peek();
    if (!/^[#.@:]$/.test(mark)) this.unexpected('one of the shortcuts # . @ and :');
    this.take();
    let value = this.named('a name');
    // A plain word is a variable here, and what follows it is the next shortcut.
    if (this.accept('='))
      value = {
        kind: 'when',
        test: this.peek().text.includes('{') ? this.named('a condition') : this.atom(),
        value,
        at,
      };
    if (mark === '#') tag.id = value;
    else if (mark === '.') tag.classes.push(value);
    else tag.attributes.push({ name: { kind: 'literal', value: SHORTCUTS[mark], at }, value });
  }

  private attribute(tag: Tag): void {
    if (this.seesKind('operator')) fail(this.peek().at, 'Shortcuts must come before the other attributes');
    const name = this.named('an attribute, or ">"');
    if (!this.accept('='))
      return void tag.attributes.push({ name, value: { kind: 'literal', value: true, at: name.at } });
    const { kind, text, at } = this.peek();
    let value: Node;
    if (kind === 'script') value = this.take() && { kind: 'literal', value: `(function(e){ ${text} })(event);`, at };
    else if (kind === 'word') value = text.includes('{') ? this.named('a value') : this.expression();
    else value = this.atom();
    tag.attributes.push({ name, value });
  }

  /** The rest of the line and any indented block, up to an end tag. */
  private body(): Node[] {
    const nodes: Node[] = [];
    while (!this.seesBodyEnd) {
      if (this.endTag()) return nodes;
      nodes.push(...this.content());
    }
    if (!this.seesKind('indent')) return nodes;
    this.take();
    for (this.skipLineEnds(); !this.seesKind('block end'); this.skipLineEnds())
      if (!this.endTag()) nodes.push(...this.content());
    this.take();
    const end = this.index;
    // An end tag below the block is optional. It is dropped, so that the block still ends this line.
    if (this.endTag()) this.tokens.splice(end, this.index - end);
    this.index = end;
    return nodes;
  }

  private endTag(): boolean {
    if (!this.seesEndTag) return false;
    this.index += this.peek(2).kind === 'word' ? 3 : 2;
    this.expect('>');
    return true;
  }

  private content(): Node[] {
    const first = this.peek();
    const isText = startsText(first, this.peek(1), this.peek(2));
    const nodes = isText ? this.implicitText() : [...(first.kind === 'word' ? this.doubts() : []), this.statement()];
    const next = this.peek();
    if (this.seesBodyEnd || this.seesEndTag || !isSpaced(next)) return nodes;
    // A string has its spaces between its quotes.
    const isValue =
      !/^(string|template|tag|keyword)$/.test(first.kind) && !/^(assign|set)$/.test(nodes[nodes.length - 1].kind);
    const keepsSpace = next.kind === 'tag' ? isValue : isText && !/^\s/.test(next.text);
    return keepsSpace ? [...nodes, { kind: 'literal', value: ' ', at: first.at }] : nodes;
  }

  private implicitText(): Node[] {
    const { at } = this.peek();
    const doubts = this.doubts();
    let value = this.take().text;
    while (/^(word|keyword|number|operator)$/.test(this.peek().kind) || this.sees(',') || this.sees(':')) {
      if (this.seesKind('keyword') || this.awaitsElse) doubts.push(...this.doubts());
      value += (isSpaced(this.peek()) ? ' ' : '') + this.take().text;
    }
    const isAside = this.sees('(') && this.sees(')', 2) && /^(word|number)$/.test(this.peek(1).kind);
    if (!isAside) return [...doubts, { kind: 'literal', value, at }];
    // A lone word would otherwise print as itself, without its brackets.
    const space = isSpaced(this.peek()) ? ' ' : '';
    const [, inner] = [this.take(), this.take(), this.take()];
    const aside: Node =
      inner.kind === 'word'
        ? { kind: 'name', name: inner.text, at: inner.at }
        : { kind: 'literal', value: `(${inner.text})`, at };
    return [...doubts, { kind: 'template', parts: [{ kind: 'literal', value: value + space, at }, aside], at }];
  }
}

export function parseHatter(source: Source): Node[] {
  return new Parser(new Lexer(source).run()).all();
}
