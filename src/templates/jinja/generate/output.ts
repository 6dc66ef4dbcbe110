// Where generated code goes, and where that code writes: to the page, to a value, or nowhere.
import { HtmlContext } from '../../compiler/html-context.js';
import type { Branch, Instruction } from '../../dialect.js';
import { rawKindOf } from '../../raw-text.js';
import type { Position } from '../../source.js';

/** A list within it is a place that was kept free, for code that turns out to be needed. */
export type Lines = (Instruction | Lines)[];

export function flatten(lines: Lines): Instruction[] {
  return lines.flatMap((line) => (Array.isArray(line) ? flatten(line) : line));
}

/** What `autoescape` has said, or undefined for the views' own setting. */
export type Escaping = boolean | undefined;

export function escapingCode(escaping: Escaping): string {
  return `${escaping ?? '$$escaping'}`;
}

/** Runs statements and drops what they print, as a template does outside its blocks once it extends another. */
export class Output {
  constructor(readonly lines: Lines) {}

  code(code: string, at: Position, constants?: Record<string, unknown>): void {
    this.lines.push({ code, at, constants });
  }

  /** Keeps this place free. */
  reserve(): Output {
    const lines: Lines = [];
    this.lines.push(lines);
    return new Output(lines);
  }

  get writes(): boolean {
    return false;
  }

  branch(_branch: Branch, _at: Position): void {}

  text(_text: string, _at: Position): void {}

  print(_value: string, _at: Position, _escaping: Escaping): void {}
}

/** Markup that leaves a reader of HTML in each place. */
const OPENINGS: Record<string, string | undefined> = { quoted: '<a b="', bare: '<a ', script: '<script>' };

abstract class Writing extends Output {
  protected readonly html = new HtmlContext();

  override get writes(): boolean {
    return true;
  }

  override branch(branch: Branch, _at: Position): void {
    this.html.passBranch(branch);
  }

  /** Passes a value, and gives its code with the data in any markup escaped for this place. */
  protected fitted(value: string): string {
    const opening = this.html.startsBareValue ? '<a b=' : OPENINGS[this.html.place];
    this.html.passValue();
    return opening ? `$$.refit(${value}, ${JSON.stringify(opening)})` : value;
  }
}

export class PageOutput extends Writing {
  override branch(branch: Branch, at: Position): void {
    super.branch(branch, at);
    this.lines.push({ code: '', at, branch });
  }

  override text(text: string): void {
    this.html.pass(text);
    this.lines.push({ text });
  }

  override print(value: string, at: Position, escaping: Escaping): void {
    const print = this.fitted(escaping ? `$$.escaped(${value})` : value);
    this.lines.push({ print: escaping === false ? value : print, at, raw: escaping === false });
  }
}

/** Collects markup in a variable. */
export class Capture extends Writing {
  /** Whether a value stands where escaping for text is not enough. */
  private needsFit = false;

  constructor(
    lines: Lines,
    private readonly variable: string,
    at: Position,
  ) {
    super(lines);
    this.code(`const ${variable} = new $$.Built();`, at);
  }

  override text(text: string, at: Position): void {
    this.html.pass(text);
    this.code(`${this.variable}.html += ${JSON.stringify(text)};`, at);
    if (this.html.startsVerbatim) this.code(`${this.variable}.verbatimAt = ${this.variable}.html.length;`, at);
  }

  override print(value: string, at: Position, escaping: Escaping): void {
    const { place } = this.html;
    const code = this.fitted(value);
    this.needsFit ||= place === 'bare' || place === 'script';
    const write = rawKindOf(this.html.element) === 'verbatim' ? 'writeVerbatim' : 'write';
    this.code(`${this.variable}.${write}(${code}, ${escapingCode(escaping)});`, at);
  }

  /** Markup, or a string where nothing is escaped. */
  result(escaping: Escaping): string {
    const markup = this.needsFit ? `$$.refit(${this.variable}, "")` : this.variable;
    return `(${escapingCode(escaping)} ? ${markup} : ${this.variable}.html)`;
  }
}
