import { isUtf8 } from 'node:buffer';
import { HttpError } from './errors.js';

export function markedCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/** Decodes exactly these bytes. Bytes that the charset lacks are an error, since U+FFFD would lose them. */
export function decodeAs(bytes: Buffer, charset: string, subject: string): string {
  const invalid = (): HttpError =>
    new HttpError(400, `${subject} is not valid ${charset}. Send UTF-8, or name the charset in Content-Type`);
  if (/^utf-?8$/i.test(charset)) {
    if (!isUtf8(bytes)) throw invalid();
    return bytes.toString();
  }
  let decoder: InstanceType<typeof TextDecoder>;
  try {
    decoder = new TextDecoder(charset.replace(/^latin-1$/i, 'latin1'), { fatal: true, ignoreBOM: true });
  } catch {
    throw new HttpError(415, `The charset "${charset}" is unknown`);
  }
  try {
    // Without `stream`, some releases of Node read windows-1252 as Latin-1, and lose the euro sign and curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw invalid();
  }
}

/** A byte order mark outranks the declared charset, and is not part of the text. */
export function decodeDocument(bytes: Buffer, declared = 'utf-8', subject = 'The body'): string {
  const text = decodeAs(bytes, markedCharset(bytes) ?? declared, subject);
  return text.charCodeAt(0) === 0xfeff ? text.slice(1) : text;
}

/** JSON starts with an ASCII character, so a zero byte beside it gives away UTF-16 that has no mark (RFC 4627 §3). */
export function jsonCharset(bytes: Uint8Array): string | undefined {
  return bytes[0] === 0 ? 'utf-16be' : bytes[1] === 0 ? 'utf-16le' : undefined;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    if (text.trim() === '') throw new HttpError(400, 'The body is empty, and JSON was expected');
    throw new HttpError(400, `The body is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}
