// Spice's tokens and operators, and their translation into JavaScript.
import { fail, type Source } from '../source.js';
import { compare, contains, equal, isNumber, truthy } from '../values.js';
import { type Expression, ExpressionParser, type Token } from './parser.js';

const POWERS = new Map(
  ['or', 'and', 'not', 'in == != < <= > >=', '+ -', '* / %'].flatMap((level, index) =>
    level.split(' ').map((operator) => [operator, index + 1] as const),
  ),
);

export interface Lexicon {
  word: string;
  string: string;
  unquote(text: string): string;
}

export function tokenize(source: Source, start: number, end: number, { word, string, unquote }: Lexicon): Token[] {
  const pattern = new RegExp(`\\s*(?:(${word})|(\\d+(?:\\.\\d+)?)|(${string})|([=!<>]=|\\.\\.|\\S))`, 'uy');
  const text = source.text.slice(start, end).trimEnd();
  const tokens: Token[] = [];
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const kind = match[1] ? 'word' : match[2] ? 'number' : match[3] ? 'string' : 'symbol';
    const found = match[0].trimStart();
    const at = source.at(start + pattern.lastIndex - found.length);
    if (kind === 'symbol' && /["']/.test(found)) fail(at, 'This quote starts no string that ends');
    tokens.push({ kind, text: kind === 'string' ? unquote(found.slice(1, -1)) : found, at });
  }
  return [...tokens, { kind: 'end', text: '', at: source.at(end) }];
}

export class LogicParser extends ExpressionParser {
  protected power({ kind, text }: Token): number {
    return kind === 'string' || text === 'not' ? 0 : (POWERS.get(text) ?? 0);
  }

  protected prefixPower({ kind, text }: Token): number | undefined {
    return kind === 'string' ? undefined : text === 'not' ? POWERS.get('not') : text === '-' ? POWERS.size : undefined;
  }

  protected ownAtom({ at }: Token): Expression | undefined {
    return this.accept('null') ? { kind: 'literal', value: null, at } : undefined;
  }

  end(): void {
    this.expectKind('end', 'nothing more');
  }

  last(): Expression {
    const expression = this.expression();
    this.end();
    return expression;
  }
}

/** Reads a field where the engine can cache its place, and leaves all but the plain case to `otherwise($$a)`. */
export function quickField(owner: string, key: unknown, otherwise: string): string {
  const plain = typeof key === 'string' && !(key in Array.prototype || key in Map.prototype || key in Date.prototype);
  if (!plain) return `($$a = ${owner}, ${otherwise})`;
  return `(typeof ($$a = ${owner}) === 'object' && $$a !== null && ($$b = $$a[${JSON.stringify(key)}]) !== void 0 ? $$b : ${otherwise})`;
}

/** Turns expressions into JavaScript. It knows the loop variables that are in scope. */
export abstract class LogicTranslator {
  private readonly scopes: Map<string, string>[] = [];
  private variables = 0;

  protected abstract global(name: string): string;
  protected abstract member(expression: Expression & { kind: 'member' }): string;
  /** A call of a function that the dialect has built in, if the name is one. */
  protected abstract builtIn(name: string, args: Expression[]): string | undefined;

  /** Opens a scope, and gives the JavaScript names of its variables. */
  enter(names: string[]): string[] {
    const own = names.map(() => `$$v${this.variables++}`);
    this.scopes.push(new Map(names.map((name, index) => [name, own[index]])));
    return own;
  }

  leave(): void {
    this.scopes.pop();
  }

  protected local(name: string): string | undefined {
    return this.scopes.findLast((scope) => scope.has(name))?.get(name);
  }

  test(expression: Expression): string {
    return `$$.truthy(${this.code(expression)})`;
  }

  protected all(expressions: Expression[]): string {
    return expressions.map((one) => this.code(one)).join(', ');
  }

  code(expression: Expression): string {
    switch (expression.kind) {
      case 'literal':
        return JSON.stringify(expression.value);
      case 'name':
        return this.local(expression.name) ?? this.global(expression.name);
      case 'list':
        return `[${this.all(expression.items)}]`;
      case 'map':
        return `new $$.Map([${expression.entries.map((entry) => `[${this.all(entry)}]`).join(', ')}])`;
      case 'member':
        return this.member(expression);
      case 'call': {
        const { callee, args } = expression;
        if (callee.kind !== 'name') fail(callee.at, 'Only a function with a plain name can be called');
        const name = JSON.stringify(callee.name);
        return this.builtIn(callee.name, args) ?? `$$.call($$lookup($$data, ${name}), ${name}, [${this.all(args)}])`;
      }
      case 'operator': {
        const { operator, operands } = expression;
        if (operator === 'not') return `!${this.test(operands[0])}`;
        if (operator !== 'and' && operator !== 'or') return `$$.operators["${operator}"](${this.all(operands)})`;
        // The operand that decides, so that `nickname or name` prints a name.
        const [left, right] = operands.map((one) => this.code(one));
        return `($$.truthy($$a = ${left}) ? ${operator === 'or' ? `$$a : ${right}` : `${right} : $$a`})`;
      }
    }
  }
}

export function needNumber(value: unknown): number {
  if (typeof value === 'number') return value;
  if (isNumber(value)) {
    if (Number.isSafeInteger(Number(value))) return Number(value);
    throw new RangeError(`${value} is too large to calculate with`);
  }
  throw new TypeError(`A number is needed, not ${value === null || value === undefined ? 'null' : typeof value}`);
}

export const LOGIC_RUNTIME = {
  Map,
  truthy,
  operators: {
    '==': equal,
    '!=': (a: unknown, b: unknown) => !equal(a, b),
    '<': (a: unknown, b: unknown) => compare(a, b) < 0,
    '<=': (a: unknown, b: unknown) => compare(a, b) <= 0,
    '>': (a: unknown, b: unknown) => compare(a, b) > 0,
    '>=': (a: unknown, b: unknown) => compare(a, b) >= 0,
    '+': (a: unknown, b: unknown) =>
      typeof a === 'string' && typeof b === 'string' ? a + b : needNumber(a) + needNumber(b),
    '-': (...operands: unknown[]) =>
      operands.length === 1 ? -needNumber(operands[0]) : needNumber(operands[0]) - needNumber(operands[1]),
    '*': (a: unknown, b: unknown) => needNumber(a) * needNumber(b),
    '/': (a: unknown, b: unknown) => needNumber(a) / needNumber(b),
    '%': (a: unknown, b: unknown) => needNumber(a) % needNumber(b),
    in: contains,
  },
  call(callee: unknown, name: string, args: unknown[]): unknown {
    if (typeof callee !== 'function') throw new TypeError(`There is no function "${name}"`);
    return callee(...args);
  },
};
