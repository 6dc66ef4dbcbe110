import { type Reader, readerOf } from '../../http/puller.js';
import { RANGE_LIMIT } from '../values.js';
import { holdFailures } from './intake.js';

/** A loop keeps so many items for a second use. Past that it keeps none, so that a list of any length can be streamed. */
const KEPT_ITEMS = 10_000;
/** Of the values in one item that are searched for promises. */
const ITEM_VALUES = 100;

/** An async iterable in the data, with the items that it has given so far. */
export class Arrival {
  readonly items: unknown[] = [];
  /** Of the items before `items`. */
  private dropped = 0;
  done = false;
  private readonly reader: Reader;
  /** For bytes, whose chunks may end inside a character. */
  private decoder: InstanceType<typeof TextDecoder> | undefined;

  constructor(source: object) {
    this.reader = readerOf(source);
  }

  get count(): number {
    return this.dropped + this.items.length;
  }

  /** Whether `items` is all of it. */
  get isWhole(): boolean {
    return this.done && this.dropped === 0;
  }

  async pull(): Promise<void> {
    const { done, value } = await this.reader.next();
    if (done) this.done = true;
    if (done || value instanceof Uint8Array) {
      if (!done) this.decoder ??= new TextDecoder();
      const text = done ? this.decoder?.decode() : this.decoder?.decode(value as Uint8Array, { stream: true });
      if (text) this.items.push(text);
    } else {
      holdFailures(value, ITEM_VALUES);
      this.items.push(value);
    }
  }

  /** For a loop. */
  take(index: number): unknown {
    this.checkKept(index);
    const item = this.items[index - this.dropped];
    if (!this.done && index + 1 === this.count && this.count > KEPT_ITEMS) {
      this.dropped = this.count;
      this.items.length = 0;
    }
    return item;
  }

  async all(): Promise<unknown[]> {
    this.checkKept(0);
    while (!this.done) {
      await this.pull();
      if (this.count > RANGE_LIMIT) throw new RangeError(`The list has not ended after ${RANGE_LIMIT} items`);
    }
    return this.items;
  }

  /** Also while pull() is waiting. It never rejects, since nobody is left to hear that a source failed to stop. */
  async close(): Promise<void> {
    if (this.done) return;
    this.done = true;
    await new Promise((resolve) => resolve(this.reader.cancel())).catch(() => {});
  }

  private checkKept(index: number): void {
    if (index < this.dropped)
      throw new RangeError(`An async iterable of more than ${KEPT_ITEMS} items can be looped over only once`);
  }
}
