// Compresses WebSocket messages, as native/loop/deflate_writer.cc does. It runs on this thread, so frames keep their order.

import { lazily } from '../../http/lazy.js';
import { KEEP_CONTEXT } from '../http1/deflater.js';
import { frameOf } from '../http1/frames.js';

export const zlib = lazily<typeof import('node:zlib')>('node:zlib');

const OPCODE = 0x0f;
const LAST = 0x80;
const COMPRESSED = 0x40;
/** Ends each flush. RFC 7692 §7.2.1 leaves it off a message's end. */
const TRAILER_BYTES = 4;

/** `detail` is that of a Deflate command. */
export const beginsMessage = (detail: number): boolean => (detail & OPCODE) !== 0;

export function keepsContext(detail: number): boolean {
  return beginsMessage(detail) && (detail & (KEEP_CONTEXT | LAST)) === (KEEP_CONTEXT | LAST);
}

/** A message or a fragment. `history` is the end of what the client has inflated, to which it may refer. */
export function deflatedFrame(detail: number, plain: Buffer, history?: Buffer): Buffer {
  const { deflateRawSync, constants } = zlib();
  const settings = { level: (detail >> 8) & 15, windowBits: Math.max(detail >> 12, 9), dictionary: history };
  const bytes = deflateRawSync(plain, { ...settings, finishFlush: constants.Z_SYNC_FLUSH });
  const packed = detail & LAST ? bytes.subarray(0, -TRAILER_BYTES) : bytes;
  if (beginsMessage(detail) && detail & LAST && packed.length >= plain.length) return frameOf(detail & OPCODE, plain);
  const frame = frameOf(0, packed);
  frame[0] = (detail & (LAST | OPCODE)) | (beginsMessage(detail) ? COMPRESSED : 0);
  return frame;
}

/** The history after one more message. */
export function extended(history: Buffer | undefined, plain: Buffer, window: number): Buffer | undefined {
  if (plain.length === 0) return history;
  const added = plain.subarray(-window);
  const kept = history?.subarray(Math.max(0, history.length + added.length - window));
  return Buffer.concat(kept ? [kept, added] : [added]);
}

/** The history once a whole message has gone as this frame. One that went as it is never enters the client's window. */
export function historyAfter(
  history: Buffer | undefined,
  plain: Buffer,
  frame: Buffer,
  detail: number,
): Buffer | undefined {
  return frame[0] & COMPRESSED ? extended(history, plain, 1 << (detail >> 12)) : history;
}
