// The headers of one part of a form (RFC 7578 §4). All text here holds one character for each byte.
import { decodeAs } from './charset.js';
import { parseParameterised } from './header-values.js';
import { malformed } from './multipart-splitter.js';

/** A name as it was sent. Its charset is the form's, which another part may declare, unless it is decoded already. */
export type SentName = Buffer | string;

export interface PartHead {
  name: SentName;
  filename: SentName | undefined;
  type: string | undefined;
  charset: string | undefined;
  /** In bytes. */
  size: number;
}

type Parameters = Map<string, string>;

// Two ways to quote are in use. HTML writes a quote as %22 and a backslash as it is; MIME puts a backslash before both.
const HTML_PARAMETER = /;[ \t]*(?:([^\s;="]+)[ \t]*=[ \t]*(?:"([^"]*)"[ \t]*|(?![ \t])([^;"]*)))?(?=;|$)/y;
const MIME_PARAMETER =
  /;[ \t]*(?:([^\s;="]+)[ \t]*=[ \t]*(?:"((?:[^"\\]|\\["\\])*)"[ \t]*|(?![ \t])([^;"]*)))?(?=;|$)/y;

export function percentDecode(text: string): Buffer {
  const byte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(text.replace(/%([\da-f]{2})/gi, byte), 'latin1');
}

// trim() would also take 0xA0, which ends the UTF-8 of "à".
function withoutTrailingSpace(text: string): string {
  let end = text.length;
  while (text[end - 1] === ' ' || text[end - 1] === '\t') end--;
  return text.slice(0, end);
}

/** Undefined unless the whole header is written in this way. */
function readParameters(header: string, pattern: RegExp): Parameters | undefined {
  const parameters: Parameters = new Map();
  for (pattern.lastIndex = Math.max(header.indexOf(';'), 0); pattern.lastIndex < header.length; ) {
    const match = pattern.exec(header);
    if (!match) return undefined;
    const [, name, quoted, bare] = match;
    if (name === undefined || parameters.has(name.toLowerCase())) continue;
    const value = pattern === MIME_PARAMETER ? quoted?.replace(/\\(.)/g, '$1') : quoted;
    parameters.set(name.toLowerCase(), value ?? withoutTrailingSpace(bare));
  }
  return parameters;
}

function dispositionParameters(header: string, boundary: string): Parameters {
  // A doubled backslash reads both ways. Browsers, Node and curl, which follow HTML, start a boundary with a dash.
  const [likely, other] = boundary.startsWith('-')
    ? [HTML_PARAMETER, MIME_PARAMETER]
    : [MIME_PARAMETER, HTML_PARAMETER];
  return readParameters(header, likely) ?? readParameters(header, other) ?? parseParameterised(header).parameters;
}

/** The starred form of RFC 8187 names its own charset. */
function extendedValue(text = '', subject: string): string | undefined {
  const [, charset, value] = /^([\w-]+)'[^']*'(.*)$/.exec(text) ?? [];
  return charset && decodeAs(percentDecode(value), charset, subject);
}

function bytesOf(text: string | undefined): Buffer | undefined {
  return text === undefined ? undefined : Buffer.from(text, 'latin1');
}

/** Each line of `text` follows a line break. */
export function readHead(text: string, boundary: string): PartHead {
  const unfolded = text.replace(/\r?\n(?=[ \t])/g, '');
  const disposition = /\ncontent-disposition[ \t]*:([^\r\n]*)/i.exec(unfolded)?.[1] ?? '';
  const type = /\ncontent-type[ \t]*:([^\r\n]*)/i.exec(unfolded)?.[1].trim();
  const parameters = dispositionParameters(disposition, boundary);
  const name = bytesOf(parameters.get('name')) ?? extendedValue(parameters.get('name*'), 'A name in the form');
  if (name === undefined || !/^\s*form-data\s*;/i.test(disposition)) {
    throw malformed('a part has no form-data disposition with a name');
  }
  return {
    name,
    filename: extendedValue(parameters.get('filename*'), 'A file name') ?? bytesOf(parameters.get('filename')),
    type,
    charset: parseParameterised(type).parameters.get('charset') || undefined,
    size: text.length,
  };
}
