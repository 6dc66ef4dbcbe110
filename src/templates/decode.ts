import { isUtf8 } from 'node:buffer';
import { decodeUtf32, markedCharset, wideCharset } from '../http/charset.js';
import { Source } from './source.js';

// Markup, when UTF-16 that has no mark is read in the right order. One zero byte proves nothing: it may be a stray one,
// or half of a character such as 一. The two must differ, since a row of wide spaces reads as "000" in the wrong order.
const ASCII_PAIR = /([\t\n\r -~])(?!\1)[\t\n\r -~]/g;

function textOf(bytes: Buffer, order: 'le' | 'be'): string {
  const even = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (order === 'be' ? even.swap16() : even).toString('utf16le');
}

function utf16Order(bytes: Buffer): 'le' | 'be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'be';
  if (!bytes.includes(0)) return undefined;
  const asciiIn = (order: 'le' | 'be'): number => textOf(bytes, order).match(ASCII_PAIR)?.length ?? 0;
  const lead = asciiIn('le') - asciiIn('be');
  return lead === 0 ? undefined : lead > 0 ? 'le' : 'be';
}

/** A file as editors save it. A legacy code page is an error, since its bytes do not say which one it is. */
export function decodeFile(file: string, bytes: Buffer): Source {
  const charset = markedCharset(bytes) ?? wideCharset(bytes);
  const wide = charset?.startsWith('utf-32') ? decodeUtf32(bytes, charset === 'utf-32be') : undefined;
  if (wide !== undefined && !wide.includes('\0')) return new Source(file, wide);
  const order = utf16Order(bytes);
  if (order) {
    const source = new Source(file, textOf(bytes, order));
    const whole = bytes.length % 2 === 0 && !source.text.includes('\0');
    return whole ? source : new Source(file, '').fail(0, 'The file is neither UTF-8 nor UTF-16. Save it as UTF-8');
  }
  const source = new Source(file, bytes.toString());
  const zero = source.text.indexOf('\0');
  if (zero >= 0)
    return source.fail(zero, 'The file has a zero byte, which is not text. Remove it, or save it as UTF-8');
  if (isUtf8(bytes)) return source;
  const advice = 'It seems to be in a legacy code page, such as Windows-1252. Save it as UTF-8';
  return source.fail(source.text.indexOf('\ufffd'), `The file's encoding is not UTF-8. ${advice}`);
}
