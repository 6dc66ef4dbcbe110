import { HTML, type Html } from '../../http/html.js';
import { type EscapeTable, escapeText, escapeWith, JsonMarkup, TABLES } from '../escape.js';
import type { Text } from '../values.js';

interface Piece {
  text: string;
  trusted: boolean;
  /** For data that does not stand in text or in quotes. */
  table?: EscapeTable;
}

/**
 * A Hatter string that holds markup: a tag's value, or a literal with characters that HTML gives a meaning. It keeps
 * apart what is the template's own and what is data, through joins and cuts. Any other string is a plain one.
 */
export class Mixed implements Html {
  readonly text: string;
  /** The value of a function that ended in a bare tag, which a call writes even where values are not printed. */
  writes = false;

  constructor(readonly pieces: readonly Piece[]) {
    this.text = pieces.map(({ text }) => text).join('');
  }

  [HTML](): string {
    return this.pieces
      .map(({ text, trusted, table = TABLES.text }) => (trusted ? text : escapeWith(table, text)))
      .join('');
  }

  toJSON(): string {
    return this.text;
  }
}

export function trusted(text: string): Mixed {
  return new Mixed([{ text, trusted: true }]);
}

export function plainText(text: Text): string {
  return typeof text === 'string' ? text : text instanceof Mixed ? text.text : text[HTML]();
}

function piecesOf(text: Text): readonly Piece[] {
  return text instanceof Mixed ? text.pieces : [{ text: plainText(text), trusted: typeof text !== 'string' }];
}

export function join(parts: readonly Text[]): Text {
  return parts.every((part) => typeof part === 'string') ? parts.join('') : new Mixed(parts.flatMap(piecesOf));
}

/** The same text, with its data escaped for a tag or a script. */
export function placed(text: Text, place: 'bare' | 'script'): Mixed {
  return new Mixed(piecesOf(text).map((piece) => ({ ...piece, table: TABLES[place] })));
}

export function mapText(text: Text, change: (piece: string) => string): Text {
  return typeof text === 'string'
    ? change(text)
    : new Mixed(piecesOf(text).map((piece) => ({ ...piece, text: change(piece.text) })));
}

/** An empty separator also matches at both ends. */
export function split(text: Text, separator: string): Text[] {
  const parts = separator === '' ? ['', ...plainText(text), ''] : plainText(text).split(separator);
  if (typeof text === 'string') return parts;
  const pieces = piecesOf(text);
  let [index, offset] = [0, 0];
  const take = (length: number): Piece[] => {
    const taken: Piece[] = [];
    for (let left = length; left > 0 && index < pieces.length; ) {
      const piece = { ...pieces[index], text: pieces[index].text.slice(offset, offset + left) };
      taken.push(piece);
      left -= piece.text.length;
      offset += piece.text.length;
      if (offset === pieces[index].text.length) [index, offset] = [index + 1, 0];
    }
    return taken;
  };
  return parts.map((part) => {
    const own = take(part.length);
    take(separator.length);
    return new Mixed(own);
  });
}

/** For a value between single quotes, where even the template's own text must not hold one. */
export function inAttribute(text: Text): string {
  if (typeof text === 'string' || text instanceof JsonMarkup) return escapeText(plainText(text));
  return text[HTML]().replaceAll("'", '&#39;');
}
