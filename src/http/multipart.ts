// Cuts a multipart body into the heads and bytes of its parts.
import { HttpError } from './errors.js';
import { DELIMITER, malformed, Splitter } from './multipart-splitter.js';
import { type PartHead, readHead } from './part-head.js';

export const FIELD_LIMIT = 10_000;
const HEAD_LIMIT = 80 * 1024;

export function tooManyFields(): HttpError {
  return new HttpError(413, `The form has more than ${FIELD_LIMIT} fields`);
}

/** Gathers a part's headers, up to the empty line. */
class HeadText {
  text = '';
  /** Searched in place of the whole text, which would be flattened anew for each piece. */
  private tail = '';

  /** Gives the bytes after the empty line, once that has come. */
  add(piece: Buffer, lineBreak: string): Buffer | undefined {
    const ending = lineBreak + lineBreak;
    const seam = (this.tail + piece.toString('latin1', 0, ending.length - 1)).indexOf(ending);
    const found = seam >= 0 ? seam : piece.indexOf(ending, 0, 'latin1');
    const end = found < 0 ? piece.length : found + ending.length - (seam >= 0 ? this.tail.length : 0);
    if (this.text.length + end > HEAD_LIMIT) throw malformed(`a part's headers are longer than ${HEAD_LIMIT} bytes`);
    const added = piece.toString('latin1', 0, end);
    this.text += added;
    this.tail = (this.tail + added.slice(1 - ending.length)).slice(1 - ending.length);
    return found < 0 ? undefined : piece.subarray(end);
  }
}

/** Gives each part's head, and then its bytes. */
export async function* splitParts(
  source: AsyncIterable<Buffer>,
  boundary = '',
): AsyncGenerator<PartHead | Buffer, void> {
  if (boundary === '' || boundary.length > 200) {
    throw new HttpError(400, 'The Content-Type has no usable boundary. Let the HTTP client set this header itself');
  }
  const splitter = new Splitter(boundary);
  let head: HeadText | undefined;
  let count = 0;
  const finish = ({ text }: HeadText): PartHead => {
    if (++count > FIELD_LIMIT) throw tooManyFields();
    // An empty line of the other kind ended the headers, and what follows it is content that would be lost.
    if (/\n\r?\n[^\r\n]/.test(text)) throw malformed('it mixes CRLF and LF line breaks');
    return readHead(text, boundary);
  };
  for await (const chunk of source) {
    for (const piece of splitter.push(chunk)) {
      if (piece === DELIMITER) {
        // A part may end with its headers. One with nothing in it is how .NET writes a form with no fields.
        if (head?.text.trim()) {
          const onlyHeaders = head.text.endsWith('\n') && !/\n[^\s:][^\n:]*\n/.test(head.text);
          if (!onlyHeaders)
            throw malformed("a part's headers do not end in an empty line with its boundary's line break");
          yield finish(head);
        }
        head = new HeadText();
      } else if (head === undefined) {
        yield piece;
      } else {
        const rest = head.add(piece, splitter.lineBreak);
        if (rest === undefined) continue;
        yield finish(head);
        head = undefined;
        if (rest.length > 0) yield rest;
      }
    }
  }
  if (splitter.state === 'closed') return;
  const cause =
    splitter.state === 'parts'
      ? 'check that its line breaks are all CRLF'
      : 'no line is its boundary in ASCII with CRLF';
  throw malformed(`it ends before its closing boundary; ${cause}`);
}
