import { findBare } from './field-notes.js';
import { escapeHighBytes } from './path.js';

const EQUALS = 61;

/** A request's query, with the reading half of URLSearchParams. */
export class Query implements Iterable<[string, string]> {
  /** The query is read where it lies in the head, since a slice is slower to read than its whole. */
  readonly #text: string;
  readonly #start: number;
  readonly #end: number;
  #parsed: URLSearchParams | undefined;
  #bare: Set<string> | undefined;

  /** @internal */
  constructor(text: string, start: number, end: number) {
    this.#text = text;
    this.#start = start;
    this.#end = end;
  }

  #source(): string {
    return this.#text.slice(this.#start, this.#end).split('#', 1)[0];
  }

  #params(): URLSearchParams {
    // The added "&" keeps URLSearchParams from dropping a "?" at the start.
    this.#parsed ??= new URLSearchParams(`&${escapeHighBytes(this.#source())}`);
    return this.#parsed;
  }

  /** @internal Tells `?name` from `?name=`. */
  isBare(name: string): boolean {
    this.#bare ??= findBare(this.#source().match(/[^&]+/g) ?? [], this);
    return this.#bare.has(name);
  }

  get(name: string): string | null {
    const text = this.#text;
    if (this.#parsed !== undefined) return this.#parsed.get(name);
    // Most queries need no decoding, so one value can be found in place.
    const end = this.#end;
    let start = this.#start;
    let equals = -1;
    for (let i = start; i <= end; i++) {
      const code = i < end ? text.charCodeAt(i) : 38;
      if (code === 38) {
        const nameEnd = equals < 0 ? i : equals;
        if (i > start && nameEnd - start === name.length && text.startsWith(name, start)) {
          return equals < 0 ? '' : text.slice(equals + 1, i);
        }
        start = i + 1;
        equals = -1;
      } else if (code === EQUALS) {
        if (equals < 0) equals = i;
      } else if (code === 37 || code === 43 || code === 35 || code > 127) {
        return this.#params().get(name);
      }
    }
    return null;
  }

  getAll(name: string): string[] {
    return this.#params().getAll(name);
  }

  has(name: string, value?: string): boolean {
    return value === undefined ? this.get(name) !== null : this.getAll(name).includes(`${value}`);
  }

  get size(): number {
    return this.#params().size;
  }

  keys(): IterableIterator<string> {
    return this.#params().keys();
  }

  values(): IterableIterator<string> {
    return this.#params().values();
  }

  entries(): IterableIterator<[string, string]> {
    return this.#params().entries();
  }

  forEach(callback: (value: string, name: string) => void): void {
    for (const [name, value] of this) callback(value, name);
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }

  toString(): string {
    return this.#params().toString();
  }
}
