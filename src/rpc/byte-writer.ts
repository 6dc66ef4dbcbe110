import { SHORT_TEXT } from './bson-format.js';

export class PacketTooLarge extends RangeError {}

const KEPT_SIZE = 64 * 1024;
const LONE_SURROGATE = /\p{Surrogate}/u;
const encoder = new TextEncoder();
/** Reused, since setting a buffer aside costs more than writing a small packet. */
let spare: DataView | undefined;

/** A buffer that grows up to a limit. Numbers are little-endian. */
export class ByteWriter {
  length = 0;
  private view: DataView;
  private bytes: Uint8Array;

  constructor(private readonly limit: number) {
    this.view = spare ?? new DataView(new ArrayBuffer(KEPT_SIZE));
    // A getter of the value that is being written may itself make a call.
    spare = undefined;
    this.bytes = new Uint8Array(this.view.buffer);
  }

  /** Makes room for `size` more bytes. */
  expect(size: number): void {
    const needed = this.length + size;
    if (needed > this.limit) throw new PacketTooLarge(`The packet is too large: the peer takes ${this.limit} bytes`);
    if (needed <= this.bytes.length) return;
    const grown = new Uint8Array(Math.min(this.limit, Math.max(needed + KEPT_SIZE, this.bytes.length * 2)));
    grown.set(this.bytes.subarray(0, this.length));
    if (this.bytes.length === KEPT_SIZE) spare = this.view;
    this.bytes = grown;
    this.view = new DataView(grown.buffer);
  }

  /** Returns the place of the bytes that it leaves to be set later. */
  skip(size: number): number {
    this.expect(size);
    this.length += size;
    return this.length - size;
  }

  setByte(at: number, value: number): void {
    this.bytes[at] = value;
  }

  setInt32(at: number, value: number): void {
    this.view.setInt32(at, value, true);
  }

  byte(value: number): void {
    this.setByte(this.skip(1), value);
  }

  int32(value: number): void {
    this.setInt32(this.skip(4), value);
  }

  int64(value: bigint): void {
    const at = this.skip(8);
    this.view.setBigInt64(at, value, true);
  }

  double(value: number): void {
    const at = this.skip(8);
    this.view.setFloat64(at, value, true);
  }

  append(bytes: Uint8Array): void {
    const at = this.skip(bytes.length);
    this.bytes.set(bytes, at);
  }

  /** Writes UTF-8 and a zero. Returns false for a text with half of a surrogate pair, which UTF-8 cannot hold. */
  text(text: string): boolean {
    this.expect(text.length);
    if (text.length > SHORT_TEXT || !this.ascii(text)) {
      if (LONE_SURROGATE.test(text)) return false;
      this.expect(Math.min(text.length * 3, this.limit - this.length));
      const { read, written } = encoder.encodeInto(text, this.bytes.subarray(this.length));
      this.skip(read < text.length ? this.limit + 1 : written);
    }
    this.byte(0);
    return true;
  }

  private ascii(text: string): boolean {
    const { bytes, length } = this;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 127) return false;
      bytes[length + index] = code;
    }
    this.length += text.length;
    return true;
  }

  finish(): Uint8Array {
    if (this.bytes.length === KEPT_SIZE) spare = this.view;
    return this.bytes.slice(0, this.length);
  }
}
