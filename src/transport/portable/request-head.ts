// Makes of a head that Node has parsed what native/http1/request_head.cc makes of its bytes.
import { EventFlag } from '../../engine/protocol.js';
import type { RequestRecord } from '../../engine/request-record.js';
import type { Limits } from '../../engine/settings.js';
import { hasToken } from '../../http/header-values.js';

export class Refusal {
  /** `code` is an HTTP status or a WebSocket close code. */
  constructor(
    readonly code: number,
    readonly cause: string,
  ) {}
}

export const TOO_MANY = new Refusal(431, 'The request has too many headers');
export const TOO_LARGE = new Refusal(431, "The request's headers are too large");
export const TOO_LONG = new Refusal(414, 'The URL is too long');

export interface Head extends RequestRecord {
  /** Of the body, or -1 if it comes in chunks. */
  length: number;
}

/** RFC 3986 §3.2.2, with the port. */
const HOST = /^[\w\-.~!$&'()*+,;=%:[\]]*$/;
/** A path that needs no decoding, and has no empty segment and none that begins with a dot. */
const PLAIN_PATH = /^(?:\/|(?:\/[\w\-~!$&'()*+,;=:@][\w\-.~!$&'()*+,;=:@]*)+)(?:\?|$)/;
/** The pattern's stack grows with the number of segments. */
const LONGEST_PLAIN = 4096;

/** `fields` are names and values in turn, with no line break in any. `given` are the EventFlags that they do not show. */
export function headOf(
  method: string,
  target: string,
  fields: readonly string[],
  given: number,
  limits: Limits,
): Head | Refusal {
  let flags = given | EventFlag.Repeats;
  let text = `${method} ${target} HTTP/1.1\r\n`;
  let hosts = 0;
  let length = 0;
  let offer = 0;
  if (fields.length > 2 * limits.headerCount) return TOO_MANY;
  for (let i = 0; i < fields.length; i += 2) {
    const name = fields[i].toLowerCase();
    const value = fields[i + 1];
    text += `${name}:${value}\r\n`;
    if (name === 'host') {
      if (!HOST.test(value)) return new Refusal(400, 'The Host header is not a host');
      hosts++;
    } else if (name === 'content-length') {
      length = Number(value);
    } else if (name === 'transfer-encoding') {
      if (flags & EventFlag.Http10) return new Refusal(400, 'HTTP/1.0 has no transfer codings');
      if (length < 0 || value.toLowerCase() !== 'chunked') {
        return new Refusal(400, 'The only transfer coding that this server reads is chunked');
      }
      length = -1;
    } else if (name === 'expect') {
      flags |= EventFlag.Expect;
    } else if (name === 'upgrade') {
      offer |= 1;
    } else if (name === 'connection' && value !== 'keep-alive' && hasToken(value, 'upgrade')) {
      offer |= 2;
    }
  }
  // RFC 9112 §3.2.
  if (hosts > 1) return new Refusal(400, 'The Host header is repeated');
  if (hosts === 0 && !(flags & EventFlag.Http10)) return new Refusal(400, 'The Host header is missing');
  if (offer === 3 || method === 'CONNECT') flags |= EventFlag.Upgrade;
  const query = target.indexOf('?');
  const pathLength = query < 0 ? target.length : query;
  if (pathLength <= LONGEST_PLAIN && PLAIN_PATH.test(target)) flags |= EventFlag.PlainPath;
  text += '\r\n';
  const [pathEnd, targetEnd] = [method.length + 1 + pathLength, method.length + 1 + target.length];
  return { method, flags, text, start: 0, pathEnd, targetEnd, headEnd: text.length, body: undefined, length };
}
