// What the addon adds to a Respond command: the status line, the common type, Date and the length.
import { CommandFlag } from '../../engine/protocol.js';
import { COMMON_TYPES } from '../../http/outgoing.js';
import { REASONS } from '../../http/status.js';

export const statusOf = (detail: number): number => detail & 1023;

/** The lines that come before the application's, but for the status and the length. */
export function commonLines(detail: number, flags: number): string {
  const type = COMMON_TYPES[detail >> 10];
  const date = flags & CommandFlag.NoDate ? '' : `Date: ${new Date().toUTCString()}\r\n`;
  return type ? `Content-Type: ${type}\r\n${date}` : date;
}

const LENGTH = 'Content-Length: ';
/** By detail and flags, for the second that they name. */
const starts = new Map<number, Buffer>();
let second = 0;

function startOf(detail: number, flags: number): Buffer {
  const now = Math.floor(Date.now() / 1000);
  if (now !== second) starts.clear();
  second = now;
  const key = (detail << 8) | flags;
  let start = starts.get(key);
  if (start === undefined) {
    const status = statusOf(detail);
    const length = flags & CommandFlag.NoLength ? '' : LENGTH;
    start = Buffer.from(`HTTP/1.1 ${status} ${REASONS[status]}\r\n${commonLines(detail, flags)}${length}`);
    starts.set(key, start);
  }
  return start;
}

/** A head of HTTP/1.1, and the body that came with it. */
export function responseOf(detail: number, flags: number, bytes: Buffer, linesEnd: number, bodyEnd: number): Buffer {
  const start = startOf(detail, flags);
  const length = flags & CommandFlag.NoLength ? '' : `${bodyEnd - linesEnd}\r\n`;
  const response = Buffer.allocUnsafe(start.length + length.length + bodyEnd + 2);
  response.set(start);
  let at = start.length;
  for (let i = 0; i < length.length; i++) response[at++] = length.charCodeAt(i);
  if (linesEnd > 0) at += bytes.copy(response, at, 0, linesEnd);
  response[at++] = 13;
  response[at++] = 10;
  bytes.copy(response, at, linesEnd, bodyEnd);
  return response;
}

export function chunkOf(bytes: Buffer, size: number): Buffer {
  return Buffer.concat([Buffer.from(`${size.toString(16)}\r\n`), bytes.subarray(0, size), CRLF]);
}

const CRLF = Buffer.from('\r\n');
