// Expressions into JavaScript. `$$a` and `$$b` are the compiler's scratch variables: nothing may run between a write and its read.
import { escapeText } from '../../escape.js';
import { quickField } from '../../expressions/logic.js';
import { fail } from '../../source.js';
import { isNear } from '../../spelling.js';
import { FILTERS, type Library } from '../library/index.js';
import { isMethodName } from '../library/methods.js';
import { TEMPLATE_D } from '../library/template-d.js';
import { mistakeIn } from '../runtime/calls.js';
import { suggestion } from '../syntax/slips.js';
import type { Argument, Expression, ExpressionOf } from '../syntax/tree.js';
import { type Escaping, escapingCode } from './output.js';
import type { Scope } from './scope.js';

const quote = JSON.stringify;
/** Each hyphen repeats the code of what stands before it, which may have hyphens of its own. */
const HYPHEN_CODE = 200_000;
const ORDERS = new Set(['<', '<=', '>', '>=']);

/** `a.b.c` as its start and its keys. */
function pathOf(expression: Expression): { root: Expression; keys: unknown[] } {
  if (expression.kind !== 'member' || !expression.dotted || expression.key.kind !== 'literal')
    return { root: expression, keys: [] };
  const { root, keys } = pathOf(expression.owner);
  return { root, keys: [...keys, expression.key.value] };
}

function labelOf(expression: Expression): string {
  if (expression.kind !== 'member') return expression.kind === 'name' ? expression.name : '…';
  const { owner, key, dotted } = expression;
  const value = key.kind === 'literal' ? key.value : undefined;
  return labelOf(owner) + (dotted ? `.${value}` : `[${quote(value) ?? '…'}]`);
}

export interface Surroundings {
  library: Library;
  scope: Scope;
  escaping: Escaping;
  /** The code of a section's body, or of a call block's caller. */
  captured?: string;
}

export class Translator {
  private readonly scope: Scope;
  private readonly escaping: string;

  constructor(private readonly around: Surroundings) {
    this.scope = around.scope;
    this.escaping = escapingCode(around.escaping);
  }

  /** For an expression whose value goes to the page. */
  printed(expression: Expression): string {
    const absent = this.isFromData(expression) ? this.around.library.missing : '';
    return `(($$a = ${this.shown(expression)}) === void 0 ? ${quote(absent)} : $$a)`;
  }

  private shown(expression: Expression): string {
    // The template's own words, so that ' checked' stays an attribute of its own.
    if (expression.kind === 'literal' && typeof expression.value === 'string') return this.ownText(expression.value);
    if (expression.kind === 'choice') return this.choice(expression, (branch) => this.shown(branch));
    const filter = expression.kind === 'filter' && this.around.library.filters[expression.name];
    const isDecimal = filter === FILTERS.round || filter === FILTERS.float;
    return isDecimal ? this.applied(expression as ExpressionOf<'filter'>, 'printers') : this.used(expression);
  }

  /** For a value that is printed, filtered or looped over. A test may ask for a key that has a method's name. */
  used(expression: Expression): string {
    const isSuspect = expression.kind === 'member' && isMethodName(pathOf(expression).keys.at(-1));
    return isSuspect ? this.member(expression, 'notMethod') : this.code(expression);
  }

  private ownText(text: string): string {
    const html = escapeText(text);
    return /^[\w-]*$/.test(text) ? quote(text) : `(${this.escaping} ? new $$.Markup(${quote(html)}) : ${quote(text)})`;
  }

  /** Whether template-d has this form, and so prints a value that is missing as null. */
  private isFromData(expression: Expression): boolean {
    if (expression.kind === 'member') return this.isFromData(expression.owner);
    if (expression.kind === 'hyphenated') return this.isFromData(expression.joined);
    if (expression.kind === 'invoke') return expression.callee.kind === 'name' && this.isFromData(expression.callee);
    return (
      expression.kind === 'name' && this.scope.seesData && (this.scope.find(expression.name)?.kind ?? 'item') === 'item'
    );
  }

  test(expression: Expression): string {
    const isPredicate = /^is[a-z]+$/.test(`${pathOf(expression).keys.at(-1)}`);
    const code = isPredicate ? this.used(expression) : this.code(expression);
    return expression.kind === 'comparison' ? code : `$$.truthy(${code})`;
  }

  private all(expressions: Expression[]): string {
    return expressions.map((one) => this.code(one)).join(', ');
  }

  code(expression: Expression): string {
    switch (expression.kind) {
      case 'literal':
        return expression.value === Number.POSITIVE_INFINITY ? '(1 / 0)' : quote(expression.value);
      case 'bigint':
        return `${expression.digits}n`;
      case 'name':
        return this.name(expression.name);
      case 'list':
      case 'tuple':
        return `[${this.all(expression.items)}]`;
      case 'map':
        return `$$.dictOf([${expression.entries.map((entry) => `[${this.all(entry)}]`).join(', ')}])`;
      case 'member':
        return this.member(expression, 'field');
      case 'slice':
        return `$$.slice(${[expression.owner, ...expression.bounds].map((one) => (one ? this.code(one) : 'null')).join(', ')})`;
      case 'invoke':
        return this.call(expression);
      case 'filter':
      case 'test':
        return this.applied(expression, `${expression.kind}s`);
      case 'choice':
        return this.choice(expression, (branch) => this.code(branch));
      case 'comparison':
        return this.comparison(expression);
      case 'operator':
        return this.operation(expression);
      case 'hyphenated':
        return this.hyphenated(expression);
      default:
        return this.around.captured as string;
    }
  }

  private hyphenated({ hyphens, split, joined, at }: ExpressionOf<'hyphenated'>): string {
    let length = 0;
    const subtracts = hyphens.map(({ whole, left, right }) => {
      const code = `$$.subtracts(${[whole, left, right].map((one) => this.lenient(one)).join(', ')})`;
      length += code.length;
      return length > HYPHEN_CODE ? fail(at, 'This has too many hyphens. Put spaces around each minus') : code;
    });
    return `(${subtracts.join(' || ')} ? ${this.code(split)} : ${this.code(joined)})`;
  }

  private choice({ test, yes, no }: ExpressionOf<'choice'>, code: (branch: Expression) => string): string {
    return `(${this.test(test)} ? ${code(yes)} : ${no ? code(no) : 'void 0'})`;
  }

  private global(name: string): string {
    const found = `$$.found($$lookup(${this.scope.seesData ? '$$data' : '$$.NO_DATA'}, ${quote(name)}))`;
    return this.scope.seesData ? quickField('$$data', name, found) : found;
  }

  /** The value of a name, or undefined. */
  variable(name: string): string {
    return this.scope.find(name)?.code() ?? this.global(name);
  }

  private name(name: string): string {
    const binding = this.scope.find(name);
    // Data may have these two names, which template-d does not reserve.
    if (name === 'loop' && binding?.kind === 'special') return `(${this.global(name)} ?? ${binding.code()})`;
    if (binding) return binding.code();
    if (name === 'none') return `(${this.global(name)} ?? null)`;
    if (/^(true|false)$/i.test(name))
      return `$$.unlessSlip(${this.global(name)}, true, "${name}", "${name.toLowerCase()}")`;
    if (!/^not(?!es?$)./.test(name)) return this.global(name);
    const meant = name.replace(/^not-?/, '');
    return `$$.unlessSlip(${this.global(name)}, ${this.variable(meant)}, ${quote(name)}, ${quote(`not ${meant}`)})`;
  }

  /** As code(), but a path that leads nowhere is undefined. */
  private lenient(expression: Expression): string {
    return expression.kind === 'member' ? this.member(expression, 'peek') : this.code(expression);
  }

  private member(expression: ExpressionOf<'member'>, read: 'field' | 'peek' | 'notMethod'): string {
    const inner = (owner: Expression): string => (read === 'peek' ? this.lenient(owner) : this.code(owner));
    const label = quote(labelOf(expression));
    if (!expression.dotted) return `$$.${read}(${inner(expression.owner)}, ${this.code(expression.key)}, ${label})`;
    const { root, keys } = pathOf(expression);
    // In template-d the rest of a path is tried as one key before it is split.
    const follow = (owner: string, [key, ...rest]: unknown[]): string => {
      const step = (from: string): string => quickField(from, key, `$$.${read}($$a, ${quote(key)}, ${label})`);
      if (rest.length === 0) return step(owner);
      const whole = quote([key, ...rest].join('.'));
      return `(($$b = ($$a = ${owner}) instanceof $$.Map ? $$a.get(${whole}) : $$a?.[${whole}]) !== void 0 ? $$b : ${follow(step('$$a'), rest)})`;
    };
    if (root.kind !== 'name') return follow(inner(root), keys);
    const path = [root.name, ...keys].join('.');
    const bound = this.scope.findPath(root.name, path);
    if (bound) return bound.code();
    const local = this.scope.find(root.name);
    if (local) return follow(this.name(root.name), keys);
    return `(($$a = ${this.global(path)}) !== void 0 ? $$a : ${follow(this.name(root.name), keys)})`;
  }

  private comparison({ operators, operands }: ExpressionOf<'comparison'>): string {
    const values = operands.map((one) => {
      const meant = one.kind === 'name' && ['true', 'false'].find((word) => isNear(one.name, word));
      return meant ? `$$.unlessSlip(${this.code(one)}, true, ${quote(labelOf(one))}, "${meant}")` : this.code(one);
    });
    const compare = (operator: string, left: string, right: string): string =>
      ORDERS.has(operator)
        ? `($$.ordered(${left}, ${right}) ${operator} 0)`
        : `${/^(!|not)/.test(operator) ? '!' : ''}$$.${operator.endsWith('in') ? 'isIn' : 'same'}(${left}, ${right})`;
    if (operators.length === 1) return compare(operators[0], values[0], values[1]);
    const links = operators.map((operator, i) => compare(operator, '$$left', `$$left = ${values[i + 1]}`));
    return `(($$left) => ${links.join(' && ')})(${values[0]})`;
  }

  private operation({ operator, operands }: ExpressionOf<'operator'>): string {
    if (operator === 'not') return `!${this.test(operands[0])}`;
    const [left, right] = operands.map((one) => this.code(one));
    if (right === undefined) return `$$.signed(${left}, ${operator}1)`;
    if (operator === 'or') return `($$.truthy($$a = ${left}) ? $$a : ${right})`;
    if (operator === 'and') return `($$.truthy($$a = ${left}) ? ${right} : $$a)`;
    return `$$.operators[${quote(operator)}](${left}, ${right}, ${this.escaping})`;
  }

  /** A list of those without a name, then a map of the others if there are any. */
  private args(args: Argument[], more: string[] = []): string {
    const listed: string[] = [];
    const named = [...more];
    for (const { value, keyword, spread } of args) {
      const code = this.code(value);
      if (keyword !== undefined) named.push(`[${quote(keyword)}, ${code}]`);
      else if (spread === '**') named.push(`...$$.entries(${code})`);
      else listed.push(spread ? `...$$.listOf(${code})` : code);
    }
    return `[${listed.join(', ')}], ${named.length > 0 ? `$$.dictOf([${named.join(', ')}])` : 'void 0'}`;
  }

  private applied({ kind, name, subject, args, at }: ExpressionOf<'filter' | 'test'>, table: string): string {
    const known = kind === 'filter' ? this.around.library.filters : this.around.library.tests;
    if (!Object.hasOwn(known, name))
      fail(
        at,
        `There is no ${kind} "${name}"${suggestion(name, Object.keys(known)) || `. Add yours to the option jinja.${kind}s`}`,
      );
    const keywords = args.flatMap(({ keyword }) => keyword ?? []);
    const spreads = args.some(({ spread }) => spread);
    const mistake = spreads ? undefined : mistakeIn(known[name], args.length - keywords.length, keywords);
    if (mistake) fail(at, `The ${kind} "${name}" ${mistake}`);
    const routine = `$$.${table}[${quote(name)}]`;
    const context = `$$.contexts[+${this.escaping}]`;
    const first =
      kind === 'test' || known[name] === FILTERS.default || name === 'd' ? this.code(subject) : this.used(subject);
    if (spreads || keywords.length > 0 || known[name].parameters === undefined)
      return `$$.apply(${routine}, ${context}, ${quote(name)}, ${first}, ${this.args(args)})`;
    return `${routine}.run.call(${context}, ${[first, ...args.map(({ value }) => this.code(value))].join(', ')})`;
  }

  /** `caller` is the code of a call block's body. */
  call({ callee, args }: ExpressionOf<'invoke'>, caller?: string): string {
    const given = (): string => this.args(args, caller ? [`["caller", ${caller}]`] : []);
    const label = quote(labelOf(callee));
    if (callee.kind === 'member') {
      const { root, keys } = pathOf(callee);
      const bound = root.kind === 'name' && this.scope.findPath(root.name, [root.name, ...keys].join('.'));
      if (bound) return `$$.call(${bound.code()}, ${label}, ${given()})`;
      return `$$.callMethod($$.contexts[+${this.escaping}], ${this.code(callee.owner)}, ${this.code(callee.key)}, ${label}, ${given()})`;
    }
    if (callee.kind !== 'name') return `$$.call(${this.code(callee)}, ${label}, ${given()})`;
    const { name } = callee;
    const binding = this.scope.find(name);
    const isPlain = binding?.kind !== 'macro' && args.every(({ keyword, spread }) => !keyword && !spread);
    const values = args.map(({ value }) => value);
    if (isPlain && name === 'default' && values.length === 2)
      return `(${this.lenient(values[0])} ?? ${this.code(values[1])})`;
    if (isPlain && Object.hasOwn(TEMPLATE_D, name)) return `$$.functions.${name}(${this.all(values)})`;
    // A loop's item hides no function of the data.
    const own = binding?.kind === 'item' ? `${this.global(name)} ?? ${binding.code()}` : this.variable(name);
    return `$$.call(${own} ?? $$.globals.get(${label}), ${label}, ${given()})`;
  }
}
