import type { Binding } from './addon.js';
import { Command, CommandFlag, Counter, Size } from './protocol.js';
import { rawBuffer } from './raw-buffer.js';

const BYTES = 1024 * 1024;
const WORDS = 16 * 1024 * Size.CommandWords;
/** Larger data goes in several commands, so that one command always fits into an empty outbox. */
const PIECE = BYTES / 4;
/** Up to this length a loop in JavaScript beats the call into Node's encoder. */
const SHORT_TEXT = 24;

/** The addon encodes long text with wide characters in a third of V8's time. Newer versions of V8 need no help. */
const LONG_TEXT = Number.parseInt(process.versions.node, 10) < 24 ? 1024 : Number.POSITIVE_INFINITY;
/** On a string that V8 holds in bytes, this fails without a look at them. */
const WIDE = /[\u0100-\uffff]/;

export type Payload = string | Uint8Array;

/** Commands and bytes for the addon, which carries them out and resets the counters at least once a loop turn. */
export class Outbox {
  readonly bytes = rawBuffer(BYTES);
  readonly commands = new Uint32Array(WORDS);
  readonly counters = new Float64Array(Counter.Count);

  constructor(
    readonly drain: () => void,
    private readonly encodeUtf8: Binding['encodeUtf8'],
  ) {}

  /** Makes room for one command with up to `size` bytes, and returns where they go. */
  reserve(size: number): number {
    const counters = this.counters;
    if (counters[Counter.Bytes] + size > BYTES || counters[Counter.Commands] === WORDS) this.drain();
    return counters[Counter.Bytes] | 0;
  }

  /** Follows reserve(). `end` is where the command's bytes end. */
  commit(head: number, id: number, a: number, b: number, end: number): void {
    const { commands, counters } = this;
    const at = counters[Counter.Commands] | 0;
    commands[at] = head;
    commands[at + 1] = id;
    commands[at + 2] = a;
    commands[at + 3] = b;
    counters[Counter.Commands] = at + Size.CommandWords;
    counters[Counter.Bytes] = end;
  }

  command(head: number, id: number, a = 0): void {
    this.commit(head, id, a, 0, this.reserve(0));
  }

  /** The most bytes that `data` can take, or -1 if it is too large for one command. */
  roomFor(data: Payload): number {
    const most = typeof data === 'string' ? data.length * 3 : data.length;
    return most <= PIECE ? most : -1;
  }

  /** Returns the end of what it put. */
  put(data: Payload, at: number): number {
    const bytes = this.bytes;
    const length = data.length;
    if (typeof data !== 'string') {
      bytes.set(data, at);
      return at + length;
    }
    if (length <= SHORT_TEXT) {
      let seen = 0;
      for (let i = 0; i < length; i++) {
        const code = data.charCodeAt(i);
        bytes[at + i] = code;
        seen |= code;
      }
      if (seen < 0x80) return at + length;
    }
    return at + (length > LONG_TEXT && WIDE.test(data) ? this.encodeUtf8(data, bytes, at) : bytes.utf8Write(data, at));
  }

  /** A Write or a Publish of any size. Returns the number of bytes. */
  send(kind: number, flags: number, id: number, data: Payload, b = 0): number {
    const room = this.roomFor(data);
    if (room < 0) return this.sendInPieces(kind, flags, id, typeof data === 'string' ? Buffer.from(data) : data, b);
    const start = this.reserve(room);
    const end = this.put(data, start);
    this.commitBytes(kind | (flags << 8), id, start, end, b);
    return end - start;
  }

  /** Joins the bytes to the last command if that is of the same sort, so a burst of events is fanned out once. */
  commitBytes(head: number, id: number, start: number, end: number, b = 0): void {
    const { commands, counters } = this;
    const last = (counters[Counter.Commands] | 0) - Size.CommandWords;
    const same = last >= 0 && commands[last] === head && commands[last + 1] === id && commands[last + 3] === b;
    if (same && commands[last + 2] < PIECE / 4) {
      commands[last + 2] += end - start;
      counters[Counter.Bytes] = end;
    } else {
      this.commit(head, id, end - start, b, end);
    }
  }

  private sendInPieces(kind: number, flags: number, id: number, data: Uint8Array, b: number): number {
    for (let at = 0; at < data.length; at += PIECE) {
      // The backlog is tested before a message, never inside one.
      this.send(kind, at === 0 ? flags : flags & ~CommandFlag.Message, id, data.subarray(at, at + PIECE), b);
    }
    return data.length;
  }

  /** The descriptor may be closed as soon as this returns. */
  sendFile(id: number, descriptor: number, offset: number, size: number): void {
    const at = this.reserve(16);
    this.bytes.set(new Uint8Array(Float64Array.of(offset, size).buffer), at);
    this.commit(Command.File, id, descriptor, 0, at + 16);
    this.drain();
  }
}
