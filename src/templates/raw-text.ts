// The elements whose content is not ordinary markup. Every dialect and the tag builder ask here.

/** "code" is another language. In "verbatim" white space is content, and a parser drops a first line break (HTML §13.2.6.4.7). */
export type RawKind = 'code' | 'verbatim';

const KINDS = new Map<string, RawKind>([
  ['script', 'code'],
  ['style', 'code'],
  ['textarea', 'verbatim'],
  ['pre', 'verbatim'],
  ['listing', 'verbatim'],
]);

export function rawKindOf(element: string | undefined): RawKind | undefined {
  return element === undefined ? undefined : KINDS.get(element.toLowerCase());
}

/** For what stands first in a verbatim element: gives the parser a line break of its own to drop. */
export function keepingFirstBreak(html: string): string {
  return html.startsWith('\n') || html.startsWith('&#10;') ? `\n${html}` : html;
}
