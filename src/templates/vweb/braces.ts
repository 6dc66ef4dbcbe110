// Whether a "}" ends a block or is text. It is text if it answers a "{" of the text.

/** The braces that are open in the text of one block. */
export class Braces {
  /** In markup, where only a "{" at the end of a line counts. A smiley opens nothing. */
  private lines = 0;
  /** In the raw-text element that the text is in. */
  private raw = 0;

  isOpen(element: string | undefined): boolean {
    return (element ? this.raw : this.lines) > 0;
  }

  pass(text: string, element: string | undefined, startsLine: boolean, endsLine: boolean): void {
    if (element) {
      for (const [brace] of text.matchAll(/[{}]/g)) this.raw = brace === '{' ? this.raw + 1 : Math.max(this.raw - 1, 0);
      return;
    }
    this.raw = 0;
    if (startsLine && /^\s*\}/.test(text)) this.lines = Math.max(this.lines - 1, 0);
    if (endsLine && /\{\s*$/.test(text)) this.lines++;
  }
}

/** How many more "{" than "}" a text has. */
export function balanceOf(text: string): number {
  return text.split('{').length - text.split('}').length;
}
