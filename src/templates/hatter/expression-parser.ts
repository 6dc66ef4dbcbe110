import { ExpressionParser, type Token } from '../expressions/parser.js';
import { fail } from '../source.js';
import { Lexer } from './lexer.js';
import type { HatterOnly, Node } from './tree.js';

const POWERS = new Map(
  Object.entries({
    1: ':= =',
    3: '||',
    4: '== != < <= > >= <=>',
    5: '+ - | ^',
    6: '* / % << >> &',
    10: '.. ..=',
  }).flatMap(([power, operators]) => operators.split(' ').map((operator) => [operator, Number(power)] as const)),
);
const OTHER_POWER = 2;

/** Hatter's operators, literals and calls. parser.ts adds statements and tags. */
export abstract class HatterExpressions extends ExpressionParser<HatterOnly> {
  /** The statements of a hole. */
  protected abstract parseInner(tokens: Token[]): Node[];

  override sees(text: string, ahead = 0): boolean {
    return super.sees(text, ahead) && !/^(template|script)$/.test(this.peek(ahead).kind);
  }

  protected skipLineEnds(): void {
    while (this.peek().kind === 'line end') this.take();
  }

  protected power({ kind, text }: Token): number {
    return kind === 'operator' ? (POWERS.get(text) ?? OTHER_POWER) : 0;
  }

  protected prefixPower({ kind, text }: Token, least: number): number | undefined {
    // That is a tag with a space behind its "<".
    return kind === 'operator' && text !== '<' ? least : undefined;
  }

  protected override separator(): void {
    this.accept(',');
    this.skipLineEnds();
  }

  protected override listed<T>(closer: string, item: () => T): T[] {
    this.skipLineEnds();
    return super.listed(closer, () => (this.peek().kind === 'end' ? this.unexpected(`"${closer}"`) : item()));
  }

  protected override binary(left: Node, token: Token): Node {
    const { text, at } = token;
    const declares = text === ':=';
    const compound = text.endsWith('=') && !POWERS.has(text);
    if (!declares && !compound && text !== '=') return super.binary(left, token);
    const right = this.expression();
    const value: Node = compound
      ? { kind: 'operator', operator: text.slice(0, -1), operands: [left, right], at }
      : right;
    if (left.kind === 'name') return { kind: 'assign', name: left.name, value, declares, at: left.at };
    if (left.kind === 'member') return { kind: 'set', owner: left.owner, key: left.key, value, at: left.at };
    fail(at, 'Only a name or an item can be assigned to');
  }

  protected override callOf(callee: Node): Node {
    const keywords: string[] = [];
    const args = this.listed(')', () => {
      if (this.sees(':', 1)) {
        keywords.push(this.expectKind('word', "a parameter's name").text);
        this.take();
      }
      return this.expression();
    });
    if (keywords.length > 0 && keywords.length !== args.length)
      fail(callee.at, 'Either all arguments have names, or none');
    return { kind: 'call', callee, args, keywords: keywords.length > 0 ? keywords : undefined, at: callee.at };
  }

  protected ownAtom({ kind, text, at }: Token): Node | undefined {
    if (kind === 'template') return this.withHoles(this.take());
    if (kind === 'number') return this.take() && { kind: 'literal', value: Number(text.replaceAll('_', '')), at };
    if (this.accept('(')) {
      const [inner, more] = this.listed(')', () => this.expression());
      return inner && !more ? inner : fail(at, 'Brackets hold one expression');
    }
    if (!this.accept('{')) return undefined;
    const entries = this.listed('}', (): [Node, Node] => {
      const key = this.peek();
      if (!/^(word|keyword|string|template|number)$/.test(key.kind)) this.unexpected('a key');
      this.take();
      this.expect(':');
      this.skipLineEnds();
      return [{ kind: 'literal', value: key.text, at: key.at }, this.expression()];
    });
    return { kind: 'map', entries, at };
  }

  /** A string or a word with "{…}" in it. One that is just a hole keeps that value's type. */
  protected withHoles({ text, at }: Token): Node {
    const parts: Node[] = [];
    for (const { 0: piece, index } of text.matchAll(/\\\{|\{[^}]*\}?|(?:(?!\\\{)[^{])+/g)) {
      const start = at.offset + index;
      if (piece[0] !== '{') parts.push({ kind: 'literal', value: piece === '\\{' ? '{' : piece, at });
      else if (!piece.endsWith('}')) at.source.fail(start, 'The hole has no "}". A literal brace is written "\\{"');
      else parts.push(...this.parseInner(new Lexer(at.source, start + 1, start + piece.length - 1).run()));
    }
    return parts.length === 1 ? parts[0] : { kind: 'template', parts, at };
  }
}
