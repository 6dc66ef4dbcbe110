// The one escaper of all dialects and of the tag builder.
import { HTML, type Html, isHtml } from '../http/html.js';
import { forJson } from './values.js';

export interface EscapeTable {
  /** The entity for each ASCII character that must not stand as it is. */
  readonly entities: readonly (string | undefined)[];
  /** Finds the first of those characters. Its lastIndex is 0 between uses. */
  readonly first: RegExp;
}

function tableOf(characters: string): EscapeTable {
  const named: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
  const entities = Array.from({ length: 128 }, (_, code) => {
    const character = String.fromCharCode(code);
    return characters.includes(character) ? (named[character] ?? `&#${code};`) : undefined;
  });
  return { entities, first: new RegExp(`[${characters.replace('\\', '\\\\')}]`, 'g') };
}

// Quotes everywhere, so a value is safe in text and in a quoted attribute alike. A parser would turn a CR into LF.
const ALWAYS = '&<>"\'\r';

export const TABLES = {
  text: tableOf(ALWAYS),
  /** For Diet, which keeps a value's line breaks out of its layout. */
  oneLine: tableOf(`${ALWAYS}\n`),
  /** Inside a tag and outside quotes, where white space would start another attribute. */
  bare: tableOf(`${ALWAYS}\n\t\f =\``),
  /** In a script or style, so that a value cannot end a string there. json() is the way to pass data. */
  script: tableOf(`${ALWAYS}\n\\\`$`),
};

/**
 * Gives `page` with the escaped text behind it. A regular expression is the quickest over clean text, and a loop from
 * the first hit on. Adding each piece to the page itself saves copying them into a string of their own.
 */
export function appendEscaped(page: string, { entities, first }: EscapeTable, text: string): string {
  if (!first.test(text)) return page + text;
  let result = page;
  let done = 0;
  const start = first.lastIndex - 1;
  first.lastIndex = 0;
  for (let i = start; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const entity = code > 96 ? undefined : entities[code];
    if (entity === undefined) continue;
    result = result + text.substring(done, i) + entity;
    done = i + 1;
  }
  return done < text.length ? result + text.substring(done) : result;
}

export function escapeWith(table: EscapeTable, text: string): string {
  return appendEscaped('', table, text);
}

export function escapeText(text: string): string {
  return escapeWith(TABLES.text, text);
}

/** Functions that only calculate. Any other, such as url(), may fetch. */
const CSS_FUNCTION =
  /(?:\b(?:rgba?|hsla?|hwb|(?:ok)?l(?:ab|ch)|color-mix|calc|min|max|clamp|var|(?:linear|radial)-gradient))\(([^()]*)\)/gi;

/** One value of a style sheet. Colours, lengths and names stay as they are, and anything else becomes one word. */
export function escapeCss(text: string): string {
  let flat = text;
  for (let depth = 0; depth < 4; depth++) flat = flat.replace(CSS_FUNCTION, ' $1 ');
  if (/^(?:[\p{L}\p{N}_ #%.,+-]|\/(?![/*])|(?<= )\*(?= ))*$/u.test(flat) && !/^\/|\/$/.test(text)) return text;
  return text.replace(/[^\w.\u00a0-\uffff-]/g, (found) => `\\${found.charCodeAt(0).toString(16)} `);
}

export class Markup implements Html {
  constructor(private readonly html: string) {}

  [HTML](): string {
    return this.html;
  }

  toString(): string {
    return this.html;
  }
}

/** Safe as it is in a script or in text. Its quotes still need escaping in an attribute. */
export class JsonMarkup extends Markup {}

/** Marks HTML as trusted, so that it is not escaped. */
export function raw(html: unknown): Html {
  return isHtml(html) ? html : new Markup(html === undefined || html === null ? '' : String(html));
}

/** A value as JSON that can stand inside a <script>, or in an attribute. */
export function json(value: unknown): Html {
  const text = JSON.stringify(value, forJson) ?? 'null';
  const escaped = text.replace(
    /[<>&'\u2028\u2029]/g,
    (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
  return new JsonMarkup(escaped);
}
