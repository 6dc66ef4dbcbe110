import { HtmlContext } from '../compiler/html-context.js';
import type { Instruction } from '../dialect.js';
import type { Position } from '../source.js';

/** What a template and its includes have written so far, and where in the HTML that ends. */
export class Page {
  readonly out: Instruction[] = [];
  /** The names that one script of the page declares and another can use. */
  readonly scriptNames = new Set<string>();
  /** Set while a .js or .css file is included outside any element. */
  assumed: 'script' | 'style' | undefined;
  private readonly html = new HtmlContext();

  /** The raw-text element that the page is in. */
  get element(): string | undefined {
    return this.assumed ?? this.html.element;
  }

  text(text: string): void {
    if (!this.assumed) this.html.pass(text);
    this.out.push({ text });
  }

  print(code: string, at: Position): void {
    this.html.passValue();
    this.out.push({ print: this.element === 'style' ? `$$.css(${code}, $$escaping)` : code, at });
  }

  /** Prints a value if `test` holds, and otherwise the text that it was written as. */
  printIf(test: string, code: string, text: string, at: Position): void {
    this.out.push({ code: `if (${test}) {`, at });
    this.print(code, at);
    this.out.push({ code: '} else {', at }, { text }, { code: '}', at });
  }
}
