// Finds the delimiters of a multipart body (RFC 2046 §5.1.1). busboy's splitter cannot: it takes any line that starts
// with the boundary for a delimiter, and loses a part that has no body or that follows a padded one.
import { HttpError } from './errors.js';

const [TAB, LF, CR, SPACE, DASH] = [9, 10, 13, 32, 45];
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const NOTHING: Buffer = Buffer.alloc(0);
/** Bounds what is held back, and searched again, while a line may yet prove to be a delimiter. */
const PADDING_LIMIT = 1000;

/** Stands among the bytes where a delimiter was. */
export const DELIMITER: unique symbol = Symbol('delimiter');

export function malformed(cause: string): HttpError {
  return new HttpError(400, `The multipart body is malformed: ${cause}`);
}

export class Splitter {
  /** That of the first delimiter. A body that was written by hand has bare line feeds. */
  lineBreak: '\r\n' | '\n' = '\n';
  state: 'start' | 'preamble' | 'parts' | 'closed' = 'start';
  private needle: Buffer;
  private held = NOTHING;

  constructor(private readonly boundary: string) {
    this.needle = Buffer.from(`\n--${boundary}`, 'latin1');
  }

  /** Gives the delimiters and what lies between them, which starts with the line break that ends a delimiter. */
  *push(chunk: Buffer): Generator<Buffer | typeof DELIMITER, void> {
    if (this.state === 'closed') return;
    let bytes = this.held.length > 0 ? Buffer.concat([this.held, chunk]) : chunk;
    if (this.state === 'start') {
      this.held = bytes;
      if (bytes.length < BYTE_ORDER_MARK.length) return;
      const marked = BYTE_ORDER_MARK.equals(bytes.subarray(0, BYTE_ORDER_MARK.length));
      this.state = 'preamble';
      this.held = Buffer.of(LF);
      // In two steps, so that a large body is not copied for the sake of its first line.
      const second = this.needle.length + PADDING_LIMIT;
      bytes = bytes.subarray(marked ? BYTE_ORDER_MARK.length : 0);
      yield* this.push(bytes.subarray(0, second));
      return yield* this.push(bytes.subarray(second));
    }

    let start = 0;
    let at = bytes.indexOf(this.needle);
    while (at >= 0) {
      const after = at + this.needle.length;
      const end = this.endOfDelimiter(bytes, after);
      if (end === 'undecided') break;
      if (end !== 'content') {
        if (this.state === 'parts' && at > start) yield bytes.subarray(start, at);
        yield DELIMITER;
        if (end === 'last') {
          this.state = 'closed';
          return;
        }
        if (this.state === 'preamble') this.enterParts(bytes[end] === CR ? '\r\n' : '\n');
        start = end;
      }
      at = bytes.indexOf(this.needle, after);
    }
    if (at < 0) at = this.startOfPartialNeedle(bytes, start);
    this.held = bytes.subarray(at);
    if (this.state === 'parts' && at > start) yield bytes.subarray(start, at);
  }

  private enterParts(lineBreak: '\r\n' | '\n'): void {
    this.state = 'parts';
    this.lineBreak = lineBreak;
    this.needle = Buffer.from(`${lineBreak}--${this.boundary}`, 'latin1');
  }

  /** What the bytes after a boundary make of it. A number is the place of the delimiter's line break. */
  private endOfDelimiter(bytes: Buffer, after: number): number | 'last' | 'content' | 'undecided' {
    if (bytes[after] === DASH) {
      return after + 1 === bytes.length ? 'undecided' : bytes[after + 1] === DASH ? 'last' : 'content';
    }
    let end = after;
    while (bytes[end] === SPACE || bytes[end] === TAB) end++;
    if (end - after > PADDING_LIMIT) throw malformed(`more than ${PADDING_LIMIT} spaces follow a boundary`);
    const feed = bytes[end] === CR ? end + 1 : end;
    return feed === bytes.length ? 'undecided' : bytes[feed] === LF ? end : 'content';
  }

  private startOfPartialNeedle(bytes: Buffer, start: number): number {
    const { needle } = this;
    for (let at = Math.max(start, bytes.length - needle.length + 1); at < bytes.length; at++) {
      if (bytes[at] === needle[0] && needle.compare(bytes, at, bytes.length, 0, bytes.length - at) === 0) return at;
    }
    return bytes.length;
  }
}
