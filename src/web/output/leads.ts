// The constant pieces of one schema's JSON, encoded once.

/** What stands before a value, such as `,"name":`. It is the number of a constant, or else the JSON itself. */
export type Lead = number | string;

/** The most that a constant has. */
export const LEAD_BYTES = 96;

/** A constant's number is its place among the words: its length in bytes, and then the bytes in fours. */
export class Leads {
  readonly #known = new Map<string, number>();
  readonly #words: number[] = [];

  constructor() {
    for (const text of ['', 'null', 'true', 'false']) this.add(text);
  }

  add(text: string): Lead {
    const known = this.#known.get(text);
    if (known !== undefined) return known;
    const bytes = Buffer.from(`${text}\0\0\0`);
    if (bytes.length - 3 > LEAD_BYTES) return text;
    const lead = this.#words.push(bytes.length - 3) - 1;
    for (let at = 0; at + 4 <= bytes.length; at += 4) this.#words.push(bytes.readInt32LE(at));
    this.#known.set(text, lead);
    return lead;
  }

  pack(): Int32Array {
    return Int32Array.from(this.#words);
  }
}

/** The numbers of the constants that every schema has. That of the empty one is 0. */
export const NULL = 1;
export const TRUE = 3;
export const FALSE = 5;
