import type { Source } from './source.js';

const BROKEN_VALUE = /(?<![$\\])\{(?:[ \t]+\{)?-?\s[^{};]*\s-?\}\}/y;

/** Looks through the text of one file, piece by piece, for a "{{ value }}" that has lost a brace at its start. */
export class ValueCheck {
  /** Of the braces in the text so far, since "}}" is also how JSON, CSS and scripts end two blocks. */
  private depth = 0;

  constructor(private readonly source: Source) {}

  check(start: number, end: number): void {
    const text = this.source.text.slice(start, end);
    for (const { 0: brace, index } of text.matchAll(/[{}]/g)) {
      BROKEN_VALUE.lastIndex = index;
      const found = BROKEN_VALUE.exec(text)?.[0];
      if (found && this.depth <= 0 && !found.includes(':'))
        this.source.fail(start + index, 'This value does not start with "{{"');
      this.depth += brace === '{' ? 1 : -1;
    }
  }
}
