import { ValueCheck } from '../broken-value.js';
import { LOOP_PASSES, loopHead } from '../compiler/javascript.js';
import type { Dialect, Instruction } from '../dialect.js';
import { Blocks } from '../expressions/blocks.js';
import { type Lexicon, LogicParser, LogicTranslator, quickField, tokenize } from '../expressions/logic.js';
import type { Expression, Token } from '../expressions/parser.js';
import { fail, type Source } from '../source.js';
import { ELSE_IF, isNear } from '../spelling.js';
import { FUNCTIONS, runtime, show } from './runtime.js';

const STRING = '"(?:[^"\\\\]|\\\\.)*"';
const LEXICON: Lexicon = {
  word: '[\\p{L}_][\\p{L}\\p{N}_]*',
  string: STRING,
  unquote: (text) => text.replace(/\\(.)/g, (_, next) => ({ n: '\n', t: '\t', r: '\r' })[next as string] ?? next),
};

const STATEMENTS = ['if', 'elif', 'else', 'foreach', 'end'];
const ORDER = /^[<>]=?$/;
/** A statement with a slip in its "{%". As text, a broken "else" would show both branches or neither. */
const BROKEN_STATEMENT =
  /[{%][^\w\n]{0,3}(?:(?:if|elif|foreach)[ (][^\n{}]{0,300}|else\s*|end\s*)%\}|\{[ \t]+%\s*(?:if|elif|else|foreach|end)\b/;

class SpiceParser extends LogicParser {
  protected override binary(left: Expression, token: Token): Expression {
    const result = super.binary(left, token);
    // The second would compare true or false with a number, and never hold.
    if (ORDER.test(token.text) && this.peek().kind === 'symbol' && ORDER.test(this.peek().text))
      fail(this.peek().at, 'Comparisons cannot be chained. Write a < b and b < c');
    return result;
  }

  /** A list, a map or a spread. */
  protected override ownAtom(token: Token): Expression | undefined {
    const { at } = token;
    if (!this.accept('[')) return super.ownAtom(token);
    if (this.accept(']')) return { kind: 'list', items: [], at };
    if (this.accept(':')) return { kind: 'map', entries: this.listed(']', () => this.unexpected('"]"')), at };
    const first = this.expression();
    if (this.accept('..')) {
      const operands = [first, this.expression()];
      this.expect(']');
      return { kind: 'operator', operator: '..', operands, at };
    }
    const isMap = this.sees(':');
    const entry = (key: Expression): [Expression, Expression] => {
      this.expect(':');
      return [key, this.expression()];
    };
    const firstEntry = isMap ? entry(first) : undefined;
    if (!this.sees(']')) this.separator();
    if (firstEntry)
      return { kind: 'map', entries: [firstEntry, ...this.listed(']', () => entry(this.expression()))], at };
    return { kind: 'list', items: [first, ...this.listed(']', () => this.expression())], at };
  }
}

class SpiceTranslator extends LogicTranslator {
  protected global(name: string): string {
    const quoted = JSON.stringify(name);
    return `(($$a = $$lookup($$data, ${quoted})) === $$MISSING ? $$unknown(${quoted}) : $$a)`;
  }

  protected member({ owner, key }: Expression & { kind: 'member' }): string {
    if (key.kind !== 'literal') return `$$.index(${this.all([owner, key])})`;
    return quickField(this.code(owner), key.value, `$$.index($$a, ${this.code(key)})`);
  }

  protected builtIn(name: string, args: Expression[]): string | undefined {
    return Object.hasOwn(FUNCTIONS, name) ? `$$.functions.${name}(${this.all(args)})` : undefined;
  }
}

function statement(parser: SpiceParser, blocks: Blocks, translator: SpiceTranslator): void {
  const { text: keyword, at } = parser.expectKind('word', 'a statement');
  if (keyword === 'if') {
    blocks.open('if', `if (${translator.test(parser.expression())}) {`, at, undefined);
  } else if (keyword === 'elif' || keyword === 'else') {
    if (keyword === 'else' && parser.sees('if')) fail(at, 'Write "elif" for "else if"');
    blocks.otherwise(keyword === 'elif' ? translator.test(parser.expression()) : undefined, at);
  } else if (keyword === 'foreach') {
    parser.expect('(');
    const names = parser.loopNames();
    parser.expect(';');
    const subject = translator.code(parser.expression());
    parser.expect(')');
    const [first, second] = translator.enter(names);
    blocks.open('foreach', `${loopHead(first, second, `$$.collection(${subject})`)} {`, at, undefined);
  } else if (keyword === 'end') {
    if (blocks.close(at) === 'foreach') translator.leave();
  } else {
    const meant = ELSE_IF.test(keyword)
      ? 'elif'
      : STATEMENTS.find(
          (one) =>
            isNear(keyword, one) ||
            (one === 'end' && keyword.startsWith(one)) ||
            (one === 'foreach' && keyword === 'for'),
        );
    fail(
      at,
      `"${keyword}" is no statement. ${meant ? `Did you mean "${meant}"?` : 'Spice has if, elif, else, foreach and end'}`,
    );
  }
  parser.end();
}

function compile(source: Source): Instruction[] {
  const { text } = source;
  const out: Instruction[] = [];
  const blocks = new Blocks(out);
  const translator = new SpiceTranslator();
  const opener = /\{[{%]/g;
  const values = new ValueCheck(source);
  let done = 0;
  const checkText = (end: number): void => {
    const broken = text.slice(done, end).search(BROKEN_STATEMENT);
    if (broken >= 0) source.fail(done + broken, 'A statement starts with "{%"');
    values.check(done, end);
  };
  for (let match = opener.exec(text); match; match = opener.exec(text)) {
    checkText(match.index);
    const closer = match[0] === '{{' ? '}}' : '%}';
    const end = findCloser(text, opener.lastIndex, closer);
    if (end < 0) source.fail(match.index, `This "${match[0]}" has no "${closer}"`);
    const parser = new SpiceParser(tokenize(source, opener.lastIndex, end, LEXICON));
    if (closer === '}}' && blocks.innermost?.kind === 'if' && (parser.sees('else') || parser.sees('elif')))
      source.fail(match.index, 'A statement stands between "{%" and "%}"');
    const before = text.slice(done, match.index);
    const indent = before.length - (before.lastIndexOf('\n') + 1);
    const lineRest = /[ \t]*(\n|$)/y;
    lineRest.lastIndex = done = end + 2;
    // A line that holds only a statement leaves nothing behind.
    const startsLine =
      /^[ \t]*$/.test(before.slice(before.length - indent)) && (text[match.index - indent - 1] ?? '\n') === '\n';
    const alone = closer === '%}' && startsLine && lineRest.test(text);
    out.push({ text: alone ? before.slice(0, before.length - indent) : before });
    if (alone) done = lineRest.lastIndex;
    opener.lastIndex = done;
    if (closer === '%}') statement(parser, blocks, translator);
    else out.push({ at: parser.peek().at, print: translator.code(parser.last()) });
  }
  checkText(text.length);
  blocks.finish();
  return [...out, { text: text.slice(done) }];
}

function findCloser(text: string, from: number, closer: string): number {
  const pattern = new RegExp(`${STRING}|${closer}`, 'g');
  pattern.lastIndex = from;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) if (match[0] === closer) return match.index;
  return -1;
}

export const spice: Dialect = {
  name: 'spice',
  extensions: ['.spice'],
  compile,
  runtime,
  show,
  passes: { ...LOOP_PASSES, collection: 'as is' },
};
