import type { Connection } from '../engine/connection.js';
import type { Payload } from '../engine/outbox.js';
import { Command, CommandFlag } from '../engine/protocol.js';
import type { RawBuffer } from '../engine/raw-buffer.js';
import { HttpError } from '../http/errors.js';
import { type Field, hasToken } from '../http/header-values.js';
import { type Outgoing, Type } from '../http/outgoing.js';

/** About what the addon adds: the status line, Date, and the body's type and length. */
const COMMON_LINES = 128;
const HEAD_LIMIT = 512 * 1024;
const SHORT_TEXT = 48;

function putLatin1(bytes: RawBuffer, text: string, at: number): number {
  const { length } = text;
  if (length > SHORT_TEXT) return at + bytes.latin1Write(text, at);
  for (let i = 0; i < length; i++) bytes[at + i] = text.charCodeAt(i);
  return at + length;
}

export function asksToClose(res: Outgoing): boolean {
  if (res.fields === undefined) return false;
  for (const { name, value } of res.fields) {
    if (name.framing && name.lower === 'connection' && hasToken(value, 'close')) return true;
  }
  return false;
}

function sizeOfFields(res: Outgoing): number {
  let size = res.prepared === undefined ? 0 : res.prepared.lines.length;
  if (res.fields === undefined) return size;
  for (const { name, value } of res.fields) size += name.spelling.length + value.length + 4;
  if (size > HEAD_LIMIT) throw new HttpError(500, undefined, { cause: new Error('The headers are over 512 KiB') });
  return size;
}

function standsAt(run: readonly Field[], fields: readonly Field[], start: number): boolean {
  if (start + run.length > fields.length) return false;
  for (let i = 0; i < run.length; i++) if (fields[start + i] !== run[i]) return false;
  return true;
}

/**
 * Writes a head and, if given, a body that the outbox has room for. `lines` are the sender's framing headers, which
 * take the place of any that the application set.
 */
export function writeHead(connection: Connection, res: Outgoing, lines: string, flags: number, body?: Payload): void {
  if (connection.closed) return;
  const { outbox } = connection.engine;
  const { bytes } = outbox;
  const start = outbox.reserve(sizeOfFields(res) + lines.length + (body === undefined ? 0 : outbox.roomFor(body)));
  let at = start;
  let type = res.type;
  let allFlags = flags;
  const { fields } = res;
  if (fields !== undefined) {
    for (let index = 0; index < fields.length; index++) {
      const { name, value, line, run } = fields[index];
      if (run !== undefined && standsAt(run.fields, fields, index)) {
        at = outbox.put(run.lines, at);
        index += run.fields.length - 1;
        continue;
      }
      if (name.framing) {
        if (name.lower === 'content-type') type = Type.None;
        else if (name.lower === 'date') allFlags |= CommandFlag.NoDate;
        else continue;
      }
      if (line !== undefined) {
        at = outbox.put(line, at);
        continue;
      }
      at = putLatin1(bytes, name.spelling, at);
      bytes[at] = 58;
      bytes[at + 1] = 32;
      at = putLatin1(bytes, value, at + 2);
      bytes[at++] = 13;
      bytes[at++] = 10;
    }
  }
  if (res.prepared !== undefined) at = outbox.put(res.prepared.lines, at);
  if (lines !== '') at = putLatin1(bytes, lines, at);
  const end = body === undefined ? at : outbox.put(body, at);
  const head = Command.Respond | (allFlags << 8) | ((res.code | (type << 10)) << 16);
  outbox.commit(head, connection.id, at - start, end - at, end);
  connection.count(end - start + COMMON_LINES);
}
