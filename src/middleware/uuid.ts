import { randomFillSync } from 'node:crypto';
import type { RawBuffer } from '../engine/raw-buffer.js';

const DIGITS = Buffer.from('0123456789abcdef');
/** Where the two digits of each byte stand. */
const PLACES = [0, 2, 4, 6, 9, 11, 14, 16, 19, 21, 24, 26, 28, 30, 32, 34];

const text = Buffer.alloc(36, '-') as RawBuffer;
const random = new Uint8Array(PLACES.length * 256);
let used = random.length;

/** Version 4 of RFC 9562. crypto.randomUUID() joins twenty strings, and making them one costs more than all of this. */
export function randomUuid(): string {
  if (used === random.length) {
    randomFillSync(random);
    used = 0;
  }
  random[used + 6] = (random[used + 6] & 0x0f) | 0x40;
  random[used + 8] = (random[used + 8] & 0x3f) | 0x80;
  for (let i = 0; i < PLACES.length; i++) {
    const byte = random[used + i];
    text[PLACES[i]] = DIGITS[byte >> 4];
    text[PLACES[i] + 1] = DIGITS[byte & 0x0f];
  }
  used += PLACES.length;
  return text.latin1Slice(0, text.length);
}
