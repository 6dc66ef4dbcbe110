import { ExpressionParser, type Token } from '../../expressions/parser.js';
import { fail, type Position, TemplateError } from '../../source.js';
import { splitHyphens } from './tokens.js';
import type { Argument, Expression, Hyphen, Own, Target } from './tree.js';

/** The power that stops before an inline `if`. */
export const NO_CHOICE = 1;
const [NOT, COMPARISON] = [4, 5];
const POWERS = new Map(
  ['or', 'and', '', 'in == != < <= > >=', '+ -', '~', '* / // %', '**'].flatMap((level, index) =>
    level.split(' ').map((operator) => [operator, index + 2] as const),
  ),
);
const CONSTANTS = new Map<string, boolean | null>(
  Object.entries({ true: true, True: true, false: false, False: false, null: null, None: null }),
);
const ADVICE = new Map(Object.entries({ '&': '"and"', '!': '"not"', '=': '"=="', '?': '"a if test else b"' }));

export class TagParser extends ExpressionParser<Own> {
  private hyphens: Hyphen[] = [];

  protected power({ kind, text }: Token): number {
    if (kind === 'string' || kind === 'end') return 0;
    return text === 'not' && this.sees('in', 1) ? COMPARISON : (POWERS.get(text) ?? 0);
  }

  protected prefixPower({ kind, text }: Token): number | undefined {
    return kind === 'word' && text === 'not' ? NOT : undefined;
  }

  override unexpected(wanted: string): never {
    const { kind, text, at } = this.peek();
    if (kind === 'quote') fail(at, 'This quote starts no string that ends');
    const advice = kind === 'symbol' && (text === '|' ? '"or"' : ADVICE.get(text));
    return advice
      ? fail(at, `Expected ${wanted}, but found "${text}". Did you mean ${advice}?`)
      : super.unexpected(wanted);
  }

  get ended(): boolean {
    return this.peek().kind === 'end';
  }

  end(): void {
    this.expectKind('end', 'nothing more');
  }

  word(wanted = 'a name'): string {
    return this.expectKind('word', wanted).text;
  }

  /** Takes all of these words, or none. */
  acceptAll(...words: string[]): boolean {
    if (!words.every((word, ahead) => this.sees(word, ahead))) return false;
    this.index += words.length;
    return true;
  }

  override expression(least = 0): Expression {
    if (least > NO_CHOICE) return super.expression(least);
    const [start, outer] = [this.index, this.hyphens];
    this.hyphens = [];
    let joined = super.expression(NO_CHOICE);
    while (least === 0 && this.accept('if')) {
      const test = super.expression(NO_CHOICE);
      joined = {
        kind: 'choice',
        test,
        yes: joined,
        no: this.accept('else') ? this.expression() : undefined,
        at: joined.at,
      };
    }
    const { hyphens } = this;
    this.hyphens = outer;
    const split = hyphens.length > 0 ? this.withMinus(start) : undefined;
    return split ? { kind: 'hyphenated', joined, split, hyphens, at: joined.at } : joined;
  }

  /** What was just read, if it also makes sense with its hyphens as minus signs. */
  private withMinus(start: number): Expression | undefined {
    const tokens = this.tokens.slice(start, this.index).flatMap(splitHyphens);
    const parser = new TagParser([...tokens, { kind: 'end', text: '', at: this.peek().at }]);
    try {
      const expression = parser.expression();
      return parser.ended ? expression : undefined;
    } catch (error) {
      if (error instanceof TemplateError) return undefined;
      throw error;
    }
  }

  /** Makes a node for a name or a field, and notes it if it has a hyphen. */
  private named({ text, at }: Token, make: (name: string) => Expression): Expression {
    const [left, right] = text.split('-');
    if (right) this.hyphens.push({ whole: make(text), left: make(left), right: { kind: 'name', name: right, at } });
    return make(text);
  }

  /** One expression, or several with commas between them. */
  tuple(least = 0): Expression {
    const first = this.expression(least);
    if (!this.sees(',')) return first;
    const items = [first];
    while (this.accept(',') && !this.ended && !this.sees(')')) items.push(this.expression(least));
    return { kind: 'tuple', items, at: first.at };
  }

  target(): Target {
    const one = (): Target => {
      if (CONSTANTS.has(this.peek().text)) this.unexpected('a name');
      if (!this.accept('(')) return this.word();
      const inner = this.target();
      this.expect(')');
      return inner;
    };
    const all = [one()];
    if (!this.sees(',')) return all[0];
    while (this.accept(',') && !['in', '=', ')'].some((next) => this.sees(next))) all.push(one());
    return all;
  }

  /** Items up to ")", behind a "(" if one is next. */
  bracketed<T>(item: () => T): T[] {
    return this.accept('(') ? this.listed(')', item) : [];
  }

  protected override binary(left: Expression, token: Token): Expression {
    if (token.text !== 'not' && POWERS.get(token.text) !== COMPARISON) return super.binary(left, token);
    const [operators, operands]: [string[], Expression[]] = [[], [left]];
    for (let next = token; ; next = this.take()) {
      operators.push(next.text === 'not' ? `not ${this.take().text}` : next.text);
      operands.push(this.expression(COMPARISON));
      if (this.power(this.peek()) !== COMPARISON) return { kind: 'comparison', operators, operands, at: token.at };
    }
  }

  protected ownAtom(token: Token): Expression | undefined {
    const { kind, text, at } = token;
    if (kind === 'string') {
      let value = '';
      while (this.peek().kind === 'string') value += this.take().text;
      return { kind: 'literal', value, at };
    }
    if (kind === 'number') {
      const digits = this.take().text.replaceAll('_', '');
      const isLarge = /^\d+$/.test(digits) && !Number.isSafeInteger(Number(digits));
      return isLarge
        ? { kind: 'bigint', digits: `${BigInt(digits)}`, at }
        : { kind: 'literal', value: Number(digits), at };
    }
    if (kind === 'word') {
      const value = CONSTANTS.get(this.take().text);
      return value === undefined
        ? this.named(token, (name) => ({ kind: 'name', name, at }))
        : { kind: 'literal', value, at };
    }
    // A sign binds more tightly than a filter: -n|abs is not negative.
    if (this.accept('-') || this.accept('+'))
      return { kind: 'operator', operator: text, operands: [this.postfix(this.atom())], at };
    if (this.accept('{')) return { kind: 'map', entries: this.listed('}', () => this.entry()), at };
    if (!this.accept('(')) return undefined;
    const inner: Expression = this.sees(')') ? { kind: 'tuple', items: [], at } : this.tuple();
    this.expect(')');
    return inner;
  }

  private entry(): [Expression, Expression] {
    const key = this.expression();
    this.expect(':');
    return [key, this.expression()];
  }

  private args(): Argument[] {
    const keywords = new Set<string>();
    return this.bracketed((): Argument => {
      const { kind, text, at } = this.peek();
      if (this.accept('*') || this.accept('**')) return { spread: text as '*' | '**', value: this.expression() };
      if (kind === 'word' && this.sees('=', 1)) {
        if (keywords.has(text)) fail(at, `The argument "${text}" is given twice`);
        keywords.add(text);
        this.index += 2;
        return { keyword: text, value: this.expression() };
      }
      if (keywords.size > 0) fail(at, 'An argument without a name cannot follow one with a name');
      return { value: this.expression() };
    });
  }

  private subscript(owner: Expression): Expression {
    const bound = (): Expression | undefined => (this.sees(':') || this.sees(']') ? undefined : this.expression());
    const bounds = [bound()];
    while (bounds.length < 3 && this.accept(':')) bounds.push(bound());
    const { at } = owner;
    const key = bounds.length === 1 ? (bounds[0] ?? this.unexpected('a value')) : undefined;
    this.expect(']');
    return key ? { kind: 'member', owner, key, dotted: false, at } : { kind: 'slice', owner, bounds, at };
  }

  private field(owner: Expression): Expression {
    const token = this.peek().kind === 'number' ? this.take() : this.expectKind('word', 'a name');
    return this.named(token, (name) => {
      const key: Expression = { kind: 'literal', value: token.kind === 'number' ? Number(name) : name, at: token.at };
      return { kind: 'member', owner, key, dotted: true, at: owner.at };
    });
  }

  private postfix(start: Expression): Expression {
    for (let owner = start; ; ) {
      if (this.sees('(')) owner = { kind: 'invoke', callee: owner, args: this.args(), at: owner.at };
      else if (this.accept('[')) owner = this.subscript(owner);
      else if (this.accept('.')) owner = this.field(owner);
      else return owner;
    }
  }

  /** The name of a filter or test has no hyphen: xs|length-n */
  private plainName(wanted: string): { name: string; at: Position } {
    if (!this.ended) this.tokens.splice(this.index, 1, ...splitHyphens(this.peek()));
    return { at: this.peek().at, name: this.word(wanted) };
  }

  /** A filter whose "|" has been taken. */
  filter(subject: Expression): Expression {
    return { kind: 'filter', subject, ...this.plainName('the name of a filter'), args: this.args() };
  }

  private test(subject: Expression): Expression {
    const negated = this.accept('not');
    const { name, at } = this.plainName('the name of a test');
    const { kind, text } = this.peek();
    const isBare =
      kind === 'word'
        ? !/^(if|else|and|or|is|recursive)$/.test(text)
        : kind === 'symbol'
          ? /[[{]/.test(text)
          : !this.ended;
    const args = isBare ? [{ value: this.postfix(this.atom()) }] : this.args();
    const test: Expression = { kind: 'test', name, subject, args, at };
    return negated ? { kind: 'operator', operator: 'not', operands: [test], at } : test;
  }

  protected override suffixes(start: Expression): Expression {
    for (let subject = this.postfix(start); ; ) {
      if (this.accept('|')) subject = this.filter(subject);
      else if (this.accept('is')) subject = this.test(subject);
      else return subject;
    }
  }
}
