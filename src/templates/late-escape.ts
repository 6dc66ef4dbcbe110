// Finding and splicing entities value by value is two thirds of a long table's cost. So where many values follow each
// other closely, the page takes them as they are and notes where, and the addon escapes the whole run in one pass.
import { canEscapeSpans, escapeSpans } from '../engine/span-escaper.js';
import { appendEscaped, type EscapeTable } from './escape.js';

/** A run's first values are escaped at once: so few cost less in JavaScript than the way to the addon and back. */
const EARLY_VALUES = 32;
/** A literal of this length ends a run, and such a value is escaped at once: copying it costs what the pass saves. */
export const LONG_TEXT = 128;
/** A pass takes about this much at most, so that its copies stay in the processor's cache. */
const PASS_VALUES = 512;
const PASS_LENGTH = 32 * 1024;

/** Lent to one render at a time, since a render may start another. */
let spare: Uint32Array | undefined;

/**
 * One render's escaping. Each method takes the open end of the page and gives what is to stand in its place, so that end
 * may only grow between calls, and nothing else may read it.
 */
export class LateEscapes {
  /** While set, the open end only grows: every value is escaped at once, and nothing is taken from it. */
  paused: boolean;
  /** The page before its open end. */
  private done = '';
  private early = EARLY_VALUES;
  /** The starts and ends of the values in the open end that are not escaped yet. */
  private spans: Uint32Array | undefined = undefined;
  private used = 0;

  /** Without `packed`, it is always paused. */
  constructor(
    private readonly table: EscapeTable,
    private readonly packed: Uint8Array | undefined,
  ) {
    this.paused = packed === undefined;
  }

  /** Whether this value should go to defer(). Otherwise the caller escapes it at once. */
  wants(text: string): boolean {
    return --this.early < 0 && !this.paused && text.length < LONG_TEXT;
  }

  defer(end: string, text: string): string {
    const spans = this.spans ?? this.borrow();
    if (spans === undefined) return appendEscaped(end, this.table, text);
    const open = this.used === 0 || this.used === spans.length || end.length > PASS_LENGTH ? this.close(end) : end;
    const longer = open + text;
    spans[this.used++] = open.length;
    spans[this.used++] = longer.length;
    return longer;
  }

  longLiteral(end: string, text: string): string {
    this.early = EARLY_VALUES;
    return this.used === 0 || this.paused ? end + text : this.close(end) + text;
  }

  /** Gives the whole page. */
  finish(end: string): string {
    if (this.used === 0 && this.done === '') return end;
    this.close(end);
    const { done } = this;
    this.done = '';
    // A function of the template's may be called after this, and must not write into another render's spans.
    if (this.spans !== undefined) spare = this.spans;
    this.spans = undefined;
    return done;
  }

  private borrow(): Uint32Array | undefined {
    if (canEscapeSpans()) {
      this.spans = spare ?? new Uint32Array(2 * PASS_VALUES);
      spare = undefined;
    } else {
      this.paused = true;
    }
    return this.spans;
  }

  private close(end: string): '' {
    const { spans, used, packed } = this;
    this.done += used === 0 ? end : escapeSpans(end, spans as Uint32Array, used, packed as Uint8Array);
    this.used = 0;
    return '';
  }
}
