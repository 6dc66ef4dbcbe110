import { isHtml } from '../../../http/html.js';
import { lazily } from '../../../http/lazy.js';
import { JsonMarkup, json, raw } from '../../escape.js';
import { isList, isMap, isText, truthy } from '../../values.js';
import { entries, listOf, needInteger, unpack } from '../runtime/access.js';
import { type Routines, routine } from '../runtime/calls.js';
import { Built, checkSize, escaped, rewrite, textOf } from '../runtime/text.js';
import { urlize } from './links.js';

const entities = lazily<{ decodeHTML(text: string): string }>('entities/decode');

/** Without what lies between each `open` and the next `close`. */
function without(text: string, open: string, close: string): string {
  let [result, done] = ['', 0];
  for (;;) {
    const start = text.indexOf(open, done);
    const end = start < 0 ? -1 : text.indexOf(close, start);
    if (end < 0) return result + text.slice(done);
    result += text.slice(done, start);
    done = end + close.length;
  }
}

function percentEncoded(value: unknown): string {
  // Through bytes, since a lone surrogate would throw.
  const encoded = encodeURIComponent(Buffer.from(textOf(value)).toString());
  return encoded.replace(/[!'()*]/g, (found) => `%${found.charCodeAt(0).toString(16).toUpperCase()}`);
}

/** As Python writes JSON: sorted, with spaces, and in ASCII. */
function layOut(value: unknown, indent: string | undefined, margin: string): string {
  if (typeof value !== 'object' || value === null)
    return `${json(value)}`.replace(/[^ -~]/g, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const inner = (item: unknown): string => layOut(item, indent, margin + indent);
  const parts = Array.isArray(value)
    ? value.map(inner)
    : Object.entries(value)
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([key, item]) => `${inner(key)}: ${inner(item)}`);
  const body =
    indent === undefined || parts.length === 0
      ? parts.join(', ')
      : margin + indent + parts.join(`,${margin}${indent}`) + margin;
  return Array.isArray(value) ? `[${body}]` : `{${body}}`;
}

const escapeOnce = routine('', escaped);

export const HTML_FILTERS: Routines = {
  escape: escapeOnce,
  e: escapeOnce,
  forceescape: routine('', (value) => escaped(textOf(value))),
  safe: routine('', (value) => raw(isText(value) ? value : textOf(value))),
  urlize,
  striptags: routine('', (value) => {
    const text = without(without(textOf(value), '<!--', '-->'), '<', '>')
      .trim()
      .replace(/\s+/g, ' ');
    return text.includes('&') ? entities().decodeHTML(text) : text;
  }),
  urlencode: routine('', (value) => {
    if (!isList(value) && !isMap(value)) return percentEncoded(value).replaceAll('%2F', '/');
    const pairs = isMap(value) ? entries(value) : listOf(value).map((pair) => unpack(pair, ['key', 'value']));
    return pairs
      .map((pair) => pair.map(percentEncoded).join('='))
      .join('&')
      .replaceAll('%20', '+');
  }),
  tojson: routine('indent?', (value, width = null) => {
    const indent = width === null ? undefined : ' '.repeat(checkSize(needInteger(width)));
    return new JsonMarkup(layOut(JSON.parse(`${json(value)}`), indent, '\n'));
  }),
  xmlattr: routine('autospace?', function (value, autospace = true) {
    const built = new Built();
    for (const [key, item] of entries(value)) {
      if (item === null || item === undefined) continue;
      const name = textOf(key);
      if (!/^[^\s"'<>/=&`\\$\p{Cc}]+$/u.test(name))
        throw new TypeError(`${JSON.stringify(name)} cannot be the name of an attribute`);
      built.html += `${built.html !== '' || truthy(autospace) ? ' ' : ''}${name}="`;
      // Markup too is only a value here, whose quotes must not end it.
      built.write(isHtml(item) ? rewrite(item, (html) => html.replaceAll('"', '&quot;')) : item);
      built.html += '"';
    }
    return this.escaping ? built : built.html;
  }),
};
