// JSON's scalars as UTF-8, exactly as JSON.stringify spells them. Each `put` takes a place in `output`, and gives the next.
// It may scribble on three bytes more. The caller sees to the room.
import { type RawBuffer, rawBuffer } from '../../engine/raw-buffer.js';
import { EncodedText } from '../../http/encoded-text.js';

export const OUTPUT_BYTES = 256 * 1024;
export const TEXT_UNITS = 16 * 1024;

// Constants of this module, whose addresses and lengths the optimiser builds into the code.
const bytes = rawBuffer(OUTPUT_BYTES);
const view = new DataView(bytes.buffer, 0, OUTPUT_BYTES);
const outputWords = new Int32Array(bytes.buffer, 0, OUTPUT_BYTES / 4);
const texts = rawBuffer(2 * TEXT_UNITS + 8) as RawBuffer & { ucs2Write(text: string, offset: number): number };
const units = new DataView(texts.buffer, 0, texts.length);

export const output: RawBuffer = bytes;

const QUOTE = 0x22;
const ZERO = 0x30;
const DAY = 86_400_000;
/** What follows the backslash in a character's escape. */
const LETTERS = Uint8Array.from({ length: 0x5d }, (_, unit) => JSON.stringify(String.fromCharCode(unit)).charCodeAt(2));
/** Up to these sizes, a loop here costs less than the call into Node, and than a buffer of its own. */
const SHORT_TEXT = 24;
const SMALL_BODY = 2048;
const POOL_BYTES = 16 * 1024;

/** Small bodies share a pool, each part of which is used once. */
let poolBuffer = new ArrayBuffer(0);
let pool = new Int32Array(poolBuffer);
let pooled = 0;

/** A copy of the start of `output`. */
export function takeOutput(size: number): EncodedText {
  if (size > SMALL_BODY) return new EncodedText(bytes.subarray(0, size));
  const count = (size + 3) >> 2;
  if (pooled + count > pool.length) {
    poolBuffer = new ArrayBuffer(POOL_BYTES);
    pool = new Int32Array(poolBuffer);
    pooled = 0;
  }
  const to = pool;
  const start = pooled;
  for (let i = 0; i < count; i++) to[start + i] = outputWords[i];
  pooled += count;
  return new EncodedText(poolBuffer, 4 * start, size);
}

/** Makes `text` the one that putText() reads. One copy costs a third of what charCodeAt() does for each unit. */
export function loadTexts(text: string): void {
  if (text.length > SHORT_TEXT) texts.ucs2Write(text, 0);
  else for (let i = 0; i < text.length; i++) units.setUint16(2 * i, text.charCodeAt(i), true);
}

/** `words` has at `index` a length in bytes, and then the bytes in fours. */
export function putWords(at: number, words: Int32Array, index: number): number {
  const end = (at + words[index]) | 0;
  for (let to = at, from = index; to < end; to = (to + 4) | 0) {
    from = (from + 1) | 0;
    view.setInt32(to, words[from], true);
  }
  return end;
}

function putEscape(at: number, unit: number): number {
  const letter = unit < LETTERS.length ? LETTERS[unit] : 0x75;
  bytes[at] = 0x5c;
  bytes[at + 1] = letter;
  if (letter !== 0x75) return at + 2;
  for (let i = 0; i < 4; i++) bytes[at + 2 + i] = '0123456789abcdef'.charCodeAt((unit >> (12 - 4 * i)) & 15);
  return at + 6;
}

/** The loaded units from `start` to `end`: as a JSON string if `quoted`, and otherwise as the JSON that they are. */
export function putText(place: number, start: number, end: number, quoted: boolean): number {
  let at = place;
  if (quoted) bytes[at++] = QUOTE;
  for (let i = start; i < end; ) {
    // Four units at a time, while none is beyond ASCII, a control character, a quote or a backslash.
    const low = units.getInt32(i << 1, true);
    const high = units.getInt32(((i << 1) + 4) | 0, true);
    const four = (low & 0xff) | ((low >> 8) & 0xff00) | ((high & 0xff) << 16) | ((high >> 16) << 24);
    const special = (four - 0x20202020) | ((four ^ 0x22222222) - 0x01010101) | ((four ^ 0x5c5c5c5c) - 0x01010101);
    if ((((low | high) & 0xff80ff80) | (quoted ? special & 0x80808080 : 0)) === 0) {
      view.setInt32(at, four, true);
      const step = Math.min(4, (end - i) | 0);
      at = (at + step) | 0;
      i = (i + step) | 0;
      continue;
    }
    const unit = low & 0xffff;
    const next = low >>> 16;
    i++;
    if (unit < 0x80) {
      if (quoted && (unit < 0x20 || unit === QUOTE || unit === 0x5c)) at = putEscape(at, unit);
      else bytes[at++] = unit;
    } else if (unit < 0x800) {
      view.setInt32(at, 0x80c0 | (unit >> 6) | ((unit & 63) << 8), true);
      at += 2;
    } else if ((unit & 0xf800) !== 0xd800) {
      view.setInt32(at, 0x8080e0 | (unit >> 12) | (((unit >> 6) & 63) << 8) | ((unit & 63) << 16), true);
      at += 3;
    } else if (unit < 0xdc00 && i < end && (next & 0xfc00) === 0xdc00) {
      const point = 0x10000 + ((unit & 0x3ff) << 10) + (next & 0x3ff);
      const tail = (((point >> 12) & 63) << 8) | (((point >> 6) & 63) << 16) | ((point & 63) << 24);
      view.setInt32(at, 0x808080f0 | (point >> 18) | tail, true);
      at += 4;
      i++;
    } else {
      at = putEscape(at, unit);
    }
  }
  if (quoted) bytes[at++] = QUOTE;
  return at;
}

function putDigits(at: number, value: number, count: number): number {
  for (let to = at + count - 1, rest = value | 0; to >= at; to--) {
    const tens = (rest / 10) | 0;
    bytes[to] = ZERO + rest - tens * 10;
    rest = tens;
  }
  return at + count;
}

/** With fifteen digits at most, a decimal is the shortest spelling of its double, so no search for that is needed. */
export function isShortNumber(value: number): boolean {
  return (value | 0) === value || (Math.abs(value) < 1e9 && Math.round(value * 1e6) / 1e6 === value);
}

export function putShortNumber(place: number, value: number): number {
  let at = place;
  if (value < 0) bytes[at++] = 0x2d;
  const size = Math.abs(value);
  const whole = Math.floor(size);
  let count = 1;
  for (let limit = 10; limit <= whole; limit *= 10) count++;
  // The one size that does not fit into 31 bits is that of the least integer.
  at = whole < 2 ** 31 ? putDigits(at, whole, count) : at + bytes.latin1Write(`${whole}`, at);
  if (whole === size) return at;
  bytes[at] = 0x2e;
  at = putDigits(at + 1, Math.round((size - whole) * 1e6), 6);
  while (bytes[at - 1] === ZERO) at--;
  return at;
}

/** From 1970 to the last year that has four digits. */
export function isShortTime(time: number): boolean {
  return time >= 0 && time < 253_402_300_800_000;
}

function putPart(at: number, mark: number, value: number, count: number): number {
  bytes[at] = mark;
  return putDigits(at + 1, value, count);
}

export function putShortTime(place: number, time: number): number {
  const days = Math.floor(time / DAY);
  const clock = (time - days * DAY) | 0;
  // In years that begin on 1 March, the leap day comes last. 400 years have 146,097 days, and four have 1,461.
  const quarters = 4 * (days + 719_468) + 3;
  const century = (quarters / 146_097) | 0;
  const inCentury = (quarters % 146_097) | 3;
  const inYear = (inCentury % 1461) >> 2;
  const month = ((5 * inYear + 2) / 153) | 0;
  let at = putPart(place, QUOTE, 100 * century + ((inCentury / 1461) | 0) + (month < 10 ? 0 : 1), 4);
  at = putPart(at, 0x2d, month < 10 ? month + 3 : month - 9, 2);
  at = putPart(at, 0x2d, inYear - (((153 * month + 2) / 5) | 0) + 1, 2);
  at = putPart(at, 0x54, (clock / 3_600_000) | 0, 2);
  at = putPart(at, 0x3a, ((clock / 60_000) | 0) % 60, 2);
  at = putPart(at, 0x3a, ((clock / 1000) | 0) % 60, 2);
  at = putPart(at, 0x2e, clock % 1000, 3);
  bytes[at] = 0x5a;
  bytes[at + 1] = QUOTE;
  return at + 2;
}
