/** Markup that is already safe: what raw() and the tag builder make. The symbol is shared between copies of Picoveb. */
export const HTML: unique symbol = Symbol.for('picoveb.html');

/** Marks a stream of markup, which ctx.stream() then sends as HTML. */
export const HTML_STREAM: unique symbol = Symbol.for('picoveb.htmlStream');

export interface Html {
  [HTML](): string;
}

export function isHtml(value: unknown): value is Html {
  return typeof (value as Html | undefined)?.[HTML] === 'function';
}

/** What ctx.render() needs of a template engine. */
export interface ViewRenderer {
  render(view: string, data?: object): string;
}
