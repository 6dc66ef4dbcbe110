// Text and markup. What a template builds remembers where its data is, since it may yet land in a tag or a script.
import { HTML, type Html, isHtml } from '../../../http/html.js';
import { HtmlContext } from '../../compiler/html-context.js';
import { appendEscaped, JsonMarkup, TABLES } from '../../escape.js';
import { RANGE_LIMIT, showPlainly, type Text } from '../../values.js';

/** Everything but text is compact JSON. */
export function show(value: unknown): string {
  return value === undefined || value === null ? 'null' : showPlainly(value);
}

/** A value as an operator or a filter reads it. */
export function textOf(value: unknown): string {
  return typeof value === 'string' ? value : value === undefined ? '' : show(value);
}

/** By code point, as Python counts. */
export function charactersOf(text: string): string | string[] {
  return /[\ud800-\udfff]/.test(text) ? [...text] : text;
}

/** A width or a count may come from a request. */
export function checkSize(size: number): number {
  if (size > RANGE_LIMIT) throw new RangeError(`${size} is more than the ${RANGE_LIMIT} that a template may make`);
  return Math.max(size, 0);
}

const [DATA, JSON_DATA] = [0, 1];
/** Markup in which a filter has moved data to places unknown. Its kind has a bit for each place where that is unsafe. */
const MOVED = { text: 2, quoted: 4, bare: 8, script: 16 };

/** Markup whose data is escaped for text. */
export class Built implements Html {
  html = '';
  /** Three numbers for each piece of data: its start, its end, and its kind. */
  spans: number[] = [];
  /** Where the content of the last textarea or pre starts. */
  verbatimAt = -1;

  [HTML](): string {
    return this.html;
  }

  toString(): string {
    return this.html;
  }

  toJSON(): string {
    return this.html;
  }

  /** A parser drops a line break that stands first there. */
  writeVerbatim(value: unknown, escaping: boolean): this {
    if (escaping && this.html.length === this.verbatimAt && textOf(value).startsWith('\n')) this.html += '\n';
    return this.write(value, escaping);
  }

  write(value: unknown, escaping = true): this {
    const start = this.html.length;
    if (typeof value === 'string' && escaping) {
      this.html = appendEscaped(this.html, TABLES.text, value);
      this.spans.push(start, this.html.length, DATA);
    } else if (value instanceof Built) {
      const { spans } = value;
      for (let i = 0; i < spans.length; i += 3) this.spans.push(start + spans[i], start + spans[i + 1], spans[i + 2]);
      this.html += value.html;
    } else if (!escaping || Number.isSafeInteger(value) || isHtml(value)) {
      this.html += textOf(value);
      if (value instanceof JsonMarkup) this.spans.push(start, this.html.length, JSON_DATA);
    } else {
      this.write(textOf(value));
    }
    return this;
  }
}

export function escaped(value: unknown): Built {
  return value instanceof Built ? value : new Built().write(value);
}

/** What a table escapes that text may hold as it is. */
function beyondText(table: keyof typeof TABLES): RegExp {
  const codes = TABLES[table].entities.flatMap((entity, code) => (entity && !TABLES.text.entities[code] ? code : []));
  return new RegExp(
    `[${codes.map((code) => `\\x${code.toString(16).padStart(2, '0')}`).join('')}${table === 'bare' ? `"'` : ''}]`,
    'g',
  );
}

const UNSAFE: Record<string, RegExp | undefined> = {
  quoted: /["']/g,
  bare: beyondText('bare'),
  script: beyondText('script'),
};

function entity(character: string): string {
  return TABLES.text.entities[character.charCodeAt(0)] ?? `&#${character.charCodeAt(0)};`;
}

/** Escapes the data in built markup for the places that it has behind `opening`. */
export function refit(value: unknown, opening: string): unknown {
  if (!(value instanceof Built) || value.spans.length === 0) return value;
  const { html, spans } = value;
  const context = new HtmlContext();
  context.pass(opening);
  const outer = context.place;
  const fitted = new Built();
  let done = 0;
  for (let i = 0; i < spans.length; i += 3) {
    const [start, end, kind] = spans.slice(i, i + 3);
    context.pass(html.slice(done, start));
    fitted.html += html.slice(done, start);
    done = end;
    // An empty value without quotes would make the next attribute its value.
    const isVoid = start === end && start > 0 && spans[i + 3] !== end && /^(\s|\/?>|$)/.test(html.slice(end, end + 2));
    if (isVoid && context.startsBareValue) fitted.html += '""';
    // A part of moved markup may well start inside one of its own tags.
    const place = kind >= MOVED.text ? outer : context.place;
    const staysMarkup = kind >= MOVED.text && (place === 'text' || !(kind & MOVED[place]));
    const unsafe = staysMarkup || (kind === JSON_DATA && place === 'script') ? undefined : UNSAFE[place];
    const [from, piece] = [fitted.html.length, html.slice(start, end)];
    fitted.html += unsafe ? piece.replace(unsafe, entity) : piece;
    fitted.spans.push(from, fitted.html.length, kind);
    if (staysMarkup && !isVoid) context.pass(piece);
    else if (start < end || isVoid) context.passValue();
  }
  fitted.html += html.slice(done);
  return fitted;
}

/** A string, unless one of the values is markup. Then the others are escaped. */
export function concat(values: unknown[], escaping: boolean): Text {
  if (!escaping || !values.some(isHtml)) return values.reduce<string>((text, value) => text + textOf(value), '');
  const built = new Built();
  for (const value of values) built.write(value);
  return built.html.includes('<') ? (refit(built, '') as Built) : built;
}

function kindOnceMoved(piece: string, kind: number): number {
  // JSON is at home in a script, and only its quotes and spaces matter elsewhere.
  if (kind !== DATA) return kind === JSON_DATA ? MOVED.quoted | MOVED.bare : kind;
  const bitFor = (place: 'bare' | 'script'): number => (piece.search(UNSAFE[place] as RegExp) < 0 ? 0 : MOVED[place]);
  return MOVED.text | bitFor('bare') | bitFor('script');
}

/** Changes a value's text. Markup stays markup, so `change` must add nothing that needs escaping, unless `addsTags`. */
export function rewrite(value: unknown, change: (text: string) => string, addsTags = false): Text {
  if (typeof value === 'string' || !isHtml(value)) return change(textOf(value));
  const { html, spans } = escaped(value);
  const result = new Built();
  result.html = change(html);
  if (result.html.length === html.length && (spans.length === 0 || result.html.toLowerCase() === html.toLowerCase())) {
    result.spans = [...spans];
    return result;
  }
  // A tag's own quotes would end an attribute that it is printed in, and leave the data outside.
  let kind = addsTags ? MOVED.quoted | MOVED.bare : 0;
  for (let i = 0; i < spans.length; i += 3) kind |= kindOnceMoved(html.slice(spans[i], spans[i + 1]), spans[i + 2]);
  if (kind !== 0) result.spans.push(0, result.html.length, kind);
  return result;
}

/** The index of the first span that reaches this offset. A page is cut at each of its lines, so this must be quick. */
function spanAt(spans: number[], offset: number): number {
  let [low, high] = [0, spans.length / 3];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (spans[3 * middle + 1] < offset) low = middle + 1;
    else high = middle;
  }
  return 3 * low;
}

/** A part of a value's text, between two offsets into it. */
export function part(value: unknown, start: number, end: number): Text {
  if (typeof value === 'string' || !isHtml(value)) return textOf(value).slice(start, end);
  const { html, spans } = escaped(value);
  const result = new Built();
  result.html = html.slice(start, end);
  for (let i = spanAt(spans, start); i < spans.length && spans[i] <= end; i += 3)
    result.spans.push(Math.max(spans[i], start) - start, Math.min(spans[i + 1], end) - start, spans[i + 2]);
  return result;
}
