// The values in a line of text: @{e}, ${e}, @(e), @name and $name.
import { freeNames } from '../compiler/free-names.js';
import { findOutside, leadingExpression, withoutStrings } from '../compiler/javascript.js';
import type { Source } from '../source.js';
import { explain, translate } from './code.js';
import type { Page } from './page.js';
import { type Hole, readScripts } from './script-names.js';
import { lineBefore } from './slips.js';

const MARK = /@@|[@$]\{|@\(|[@$][\p{L}_][\p{L}\p{N}_]*/gu;
const FIELD = /\.[\p{L}_][\p{L}\p{N}_]*/uy;

const RESERVED = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof var void while with yield`.split(/\s+/),
);

/** The end of a name's fields, indexes and calls. */
function chainEnd(line: string, from: number, brackets: boolean): number {
  for (let end = from; ; ) {
    FIELD.lastIndex = end;
    const close = brackets && /[[(]/.test(line[end] ?? '') ? findOutside(line, end + 1, /[\])]/) : -1;
    if (FIELD.test(line)) end = FIELD.lastIndex;
    else if (close >= 0) end = close + 1;
    else return end;
  }
}

/** An e-mail address whatever the data has. `domain` is the text behind the "@". */
function isAddress(before: string, domain: string): boolean {
  if (/mailto:[^\s"'<>?]*$/i.test(before)) return true;
  if (/\/[\w.+-]*$/.test(before) || /^[\w.-]+\.(?:css|js|png|jpe?g|svg|webp|html)\b/.test(domain)) return false;
  return /^(?:[\w.-]+\.(?:com|org|net|edu|gov|io|example)(?![\w-])|[\w.]+-[\w-]+\.\p{L})/iu.test(domain);
}

/** Behind a property's colon, outside strings and comments, where CSS has no "@" or "$" of its own. */
function isInDeclaration(before: string): boolean {
  return /(?:^|[{;])\s*[\w-]+\s*:(?:[^;{}"'/]|""|\/(?!\*))*$/.test(withoutStrings(before).replace(/" *"/g, '""'));
}

export class Values {
  private readonly holes: Map<number, Hole>;

  constructor(
    private readonly source: Source,
    private readonly page: Page,
  ) {
    this.holes = source.text.includes('$')
      ? readScripts(source, page.element === 'script', page.scriptNames)
      : new Map();
  }

  /** Writes the text from `start` to `end`, which lie in one line. `literal` gets each piece that is no value. */
  write(start: number, end: number, literal: (start: number, end: number) => void): void {
    const text = this.source.text.slice(0, end);
    const pattern = new RegExp(MARK);
    let done = start;
    pattern.lastIndex = start;
    for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
      literal(done, match.index);
      const valueEnd = this.value(text, match[0], match.index);
      done = valueEnd ?? match.index;
      pattern.lastIndex = valueEnd ?? pattern.lastIndex;
    }
    literal(done, end);
  }

  /** Gives where the value ends, or undefined if the mark is text. */
  private value(text: string, mark: string, start: number): number | undefined {
    if (/[{(]$/.test(mark)) return this.expression(text, mark, start);
    if (mark !== '@@') return this.path(text, mark, start);
    // Less has a "@@" of its own.
    if (this.page.element === 'style' && !/[{(]/.test(text[start + 2] ?? '')) return undefined;
    this.page.text('@');
    return start + 2;
  }

  private expression(text: string, mark: string, start: number): number | undefined {
    const { source, page } = this;
    const hole = page.element === 'script' ? this.holes.get(start) : undefined;
    if (hole?.isOwn) return undefined;
    const from = start + mark.length;
    const at = source.at(from);
    const closer = mark.endsWith('{') ? '}' : ')';
    const expression = leadingExpression(text.slice(from), at, explain);
    const close = from + expression.end + text.slice(from + expression.end).search(/\S|$/);
    if (text[close] !== closer)
      source.fail(close, explain(text.slice(start)) ?? `Expected the "${closer}" of "${mark}" here`);
    const code = translate(text.slice(from, close), at);
    // What the data lacks is the browser's, such as `location`.
    const tests = hole ? freeNames(expression).map(({ node }) => `typeof ${node.name} !== 'undefined'`) : [];
    if (tests.length === 0 || /^\s*(json|raw)\(/.test(code)) page.print(code, at);
    else page.printIf(tests.join(' && '), code, text.slice(start, close + 1), at);
    return close + 1;
  }

  private path(text: string, mark: string, start: number): number | undefined {
    const { page } = this;
    const name = mark.slice(1);
    const before = lineBefore(text, start);
    const isGlued = mark[0] === '@' && /[\p{L}\p{N}]$/u.test(before);
    const inStyle = page.element === 'style';
    if (
      RESERVED.has(name) ||
      (mark[0] === '@' && /[\p{L}\p{N}][_+-]?$/u.test(before) && isAddress(before, text.slice(start + 1)))
    )
      return undefined;
    if (inStyle && (isGlued || !isInDeclaration(before))) return undefined;
    if (page.element === 'script' && mark[0] === '$') {
      const whole = `${/[\w$]*$/.exec(before)}${/^[\p{L}\p{N}_$]*/u.exec(text.slice(start))}`;
      if (page.scriptNames.has(whole) || before.endsWith('this.')) return undefined;
    }
    // An address such as me@host.de, a price and a variable of another script are text unless the name is known.
    const tentative = mark[0] === '$' || isGlued || inStyle;
    const at = this.source.at(start + 1);
    const end = chainEnd(text, start + mark.length, !tentative);
    const path = text.slice(start + 1, end);
    const code = translate(path, at);
    const leaf = isGlued && path !== name ? ` && $$.isSingle(${translate(path.replaceAll('.', '?.'), at)})` : '';
    if (tentative)
      page.printIf(
        `typeof ${name} !== 'undefined' && typeof ${name} !== 'function'${leaf}`,
        code,
        text.slice(start, end),
        at,
      );
    else page.print(code, at);
    return end;
  }
}
