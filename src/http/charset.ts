import { isUtf8 } from 'node:buffer';
import { HttpError } from './errors.js';

export function markedCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return bytes[2] === 0 && bytes[3] === 0 ? 'utf-32le' : 'utf-16le';
  if (bytes[0] === 0 && bytes[1] === 0 && bytes[2] === 0xfe && bytes[3] === 0xff) return 'utf-32be';
  return bytes[0] === 0xfe && bytes[1] === 0xff ? 'utf-16be' : undefined;
}

/** TextDecoder has no UTF-32. Gives `undefined` for bytes that are not that. */
export function decodeUtf32(bytes: Buffer, bigEndian: boolean): string | undefined {
  if (bytes.length % 4 !== 0) return undefined;
  const units = Buffer.allocUnsafe(bytes.length);
  let end = 0;
  for (let at = 0; at < bytes.length; at += 4) {
    const code = bigEndian ? bytes.readUInt32BE(at) : bytes.readUInt32LE(at);
    if (code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff)) return undefined;
    if (code > 0xffff) end = units.writeUInt16LE(0xd7c0 + (code >> 10), end);
    end = units.writeUInt16LE(code > 0xffff ? 0xdc00 + (code & 0x3ff) : code, end);
  }
  return units.toString('utf16le', 0, end);
}

/** Decodes exactly these bytes. Bytes that the charset lacks are an error, since U+FFFD would lose them. */
export function decodeAs(bytes: Buffer, charset: string, subject: string): string {
  const invalid = (): HttpError =>
    new HttpError(400, `${subject} is not valid ${charset}. Send UTF-8, or name the charset in Content-Type`);
  if (/^utf-?8$/i.test(charset)) {
    if (!isUtf8(bytes)) throw invalid();
    return bytes.toString();
  }
  if (/^utf-?32(le|be)?$/i.test(charset)) {
    const text = decodeUtf32(bytes, !/le$/i.test(charset));
    if (text === undefined) throw invalid();
    return text;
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

/** For text that starts with an ASCII character: the zero bytes beside it give away UTF-16 and UTF-32 (RFC 4627 §3). */
export function wideCharset(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0) return bytes[1] === 0 ? 'utf-32be' : 'utf-16be';
  if (bytes[1] !== 0) return undefined;
  return bytes[2] === 0 && bytes[3] === 0 ? 'utf-32le' : 'utf-16le';
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    if (text.trim() === '') throw new HttpError(400, 'The body is empty, and JSON was expected');
    throw new HttpError(400, `The body is not valid JSON: ${(cause as Error).message}`, { cause });
  }
}
