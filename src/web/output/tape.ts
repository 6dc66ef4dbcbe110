// Notes what a response holds, and turns the notes into UTF-8 in batches. That saves making the JSON as a string: joining
// its pieces, testing each for escapes, and encoding a whole that one letter beyond Latin-1 has made two bytes wide.
import { constants } from 'node:buffer';
import { EncodedText } from '../../http/encoded-text.js';
import {
  isShortNumber,
  isShortTime,
  loadTexts,
  OUTPUT_BYTES,
  output,
  putShortNumber,
  putShortTime,
  putText,
  putWords,
  TEXT_UNITS,
  takeOutput,
} from './json-bytes.js';
import { LEAD_BYTES, type Lead } from './leads.js';
import { STRINGIFY_IS_FAST } from './values.js';

const Kind = { Mark: 0, Text: 1, Json: 2, Number: 3, Time: 4 } as const;

const NOTES = 512;
/** From this length on, JSON.stringify and Node's encoder are the faster. */
const LONG_TEXT = STRINGIFY_IS_FAST ? 192 : 2048;
/** The most that one batch writes: each note's lead and a date, and an escape of six bytes for each unit. */
const BATCH_BYTES = NOTES * (LEAD_BYTES + 32) + 6 * TEXT_UNITS;

/** Each note's lead and kind, and its value or its text's length. */
const heads = new Int32Array(NOTES);
const values = new Float64Array(NOTES);

class Tape {
  /** Those of the response that is being written, if one is. */
  private leads: Int32Array | undefined = undefined;
  private count = 0;
  /** The texts of the notes, joined. */
  private texts = '';
  /** How much of `output` is in use, and what came before that. */
  private end = 0;
  private earlier: Uint8Array[] | undefined = undefined;
  private earlierBytes = 0;

  /** Gives the JSON that `fill` notes. */
  record(leads: Int32Array, fill: (value: unknown) => void, value: unknown): EncodedText {
    // A getter or a toJSON() may have another response written in the middle of this one.
    if (this.leads !== undefined) this.vacate();
    const { leads: outer, earlier, earlierBytes } = this;
    this.reset(leads, undefined, 0);
    try {
      fill(value);
      return this.finish();
    } finally {
      this.reset(outer, earlier, earlierBytes);
    }
  }

  /** `mark` is the number of a short constant, such as a bracket. */
  mark(lead: Lead, mark: number): void {
    this.note(this.numbered(lead), Kind.Mark, mark);
  }

  text(lead: Lead, text: string): void {
    if (text.length < LONG_TEXT) this.noteText(lead, Kind.Text, text);
    else this.json(lead, JSON.stringify(text));
  }

  /** Text that is JSON already. */
  json(lead: Lead, json: string): void {
    if (json.length < LONG_TEXT) return this.noteText(lead, Kind.Json, json);
    this.mark(lead, 0);
    this.flush();
    if (this.end + 3 * json.length <= OUTPUT_BYTES) {
      this.end += output.utf8Write(json, this.end);
    } else {
      this.vacate();
      this.keep(Buffer.from(json));
    }
  }

  number(lead: Lead, value: number): void {
    if (isShortNumber(value)) this.note(this.numbered(lead), Kind.Number, value);
    else this.noteText(lead, Kind.Json, Number.isFinite(value) ? `${value}` : 'null');
  }

  time(lead: Lead, time: number): void {
    if (isShortTime(time)) this.note(this.numbered(lead), Kind.Time, time);
    else this.noteText(lead, Kind.Json, JSON.stringify(new Date(time)));
  }

  /** A lead that is text becomes a note of its own. */
  private numbered(lead: Lead): number {
    if (typeof lead === 'number') return lead;
    this.json(0, lead);
    return 0;
  }

  private note(lead: number, kind: number, value: number): void {
    const { count } = this;
    heads[count] = (lead << 3) | kind;
    values[count] = value;
    this.count = count + 1;
    if (count === NOTES - 1) this.flush();
  }

  private noteText(lead: Lead, kind: number, text: string): void {
    const number = this.numbered(lead);
    if (this.texts.length > TEXT_UNITS - LONG_TEXT) this.flush();
    this.texts += text;
    this.note(number, kind, text.length);
  }

  private flush(): void {
    if (this.end > OUTPUT_BYTES - BATCH_BYTES) this.spill();
    loadTexts(this.texts);
    const { count } = this;
    const leads = this.leads as Int32Array;
    let at = this.end;
    for (let i = 0, unit = 0; i < count; i++) {
      const kind = heads[i] & 7;
      at = putWords(at, leads, heads[i] >> 3);
      if (kind === Kind.Text || kind === Kind.Json) {
        const start = unit;
        unit = (unit + values[i]) | 0;
        at = putText(at, start, unit, kind === Kind.Text);
      } else if (kind === Kind.Number) at = putShortNumber(at, values[i]);
      else if (kind === Kind.Mark) at = putWords(at, leads, values[i] | 0);
      else at = putShortTime(at, values[i]);
    }
    this.end = at;
    this.count = 0;
    this.texts = '';
  }

  private keep(bytes: Uint8Array): void {
    this.earlierBytes += bytes.length;
    if (this.earlierBytes > constants.MAX_STRING_LENGTH) throw new RangeError('The response is too long to be text');
    this.earlier ??= [];
    this.earlier.push(bytes);
  }

  private spill(): void {
    this.keep(Buffer.from(output.subarray(0, this.end)));
    this.end = 0;
  }

  private vacate(): void {
    this.flush();
    this.spill();
  }

  private finish(): EncodedText {
    this.flush();
    const { end, earlier } = this;
    if (earlier === undefined) return takeOutput(end);
    const whole = new EncodedText(this.earlierBytes + end);
    let at = 0;
    for (const bytes of earlier) {
      whole.set(bytes, at);
      at += bytes.length;
    }
    whole.set(output.subarray(0, end), at);
    return whole;
  }

  private reset(leads: Int32Array | undefined, earlier: Uint8Array[] | undefined, earlierBytes: number): void {
    this.leads = leads;
    this.count = this.end = 0;
    this.texts = '';
    this.earlier = earlier;
    this.earlierBytes = earlierBytes;
  }
}

export const tape: Tape = new Tape();
