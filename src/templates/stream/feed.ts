// What a streaming render's code asks for the data that may not have arrived. compiler/streaming.ts writes the calls.
import { isAsyncList } from '../values.js';
import { Arrival } from './arrival.js';

const CHUNK_LENGTH = 16 * 1024;

/**
 * How a value is used. Undefined needs all of an async iterable, and true only hands it on. A string is the field that
 * is read, which an object such as a request has without its items.
 */
type Use = string | true | undefined;

/** An async iterable in a loop with two names. */
class Numbered {
  constructor(readonly list: object) {}
}

export class Feed {
  /** What has() found. */
  value: unknown;
  /** What the code waits for at its `yield`. Undefined if it only has a chunk. */
  waiting: Promise<unknown> | undefined;
  /** The place of the loop that waits, for an error. */
  at = -1;
  /** Takes what has been written since the last call. The code sets it. */
  take = (): string => '';

  private readonly arrivals = new Map<object, Arrival>();
  private readonly fulfilled = new WeakMap<object, unknown>();
  /** Read for their fields alone, so they are not the render's to close. */
  private readonly owners = new WeakSet<object>();
  private readonly pending = new Map<string, object>();

  /** What the template names is taken in hand at once: it may fail, or need closing, before the page gets to it. */
  constructor(data: object, words: ReadonlySet<string>) {
    for (const name of words) {
      const value = data instanceof Map ? data.get(name) : Object.getOwnPropertyDescriptor(data, name)?.value;
      if (value instanceof Promise) value.catch(() => {});
      else if (isAsyncList(value)) this.arrivalOf(value);
      else continue;
      this.pending.set(name, value);
    }
  }

  isFull(page: string): boolean {
    return page.length >= CHUNK_LENGTH;
  }

  /** If not, the code yields, and gets the value then. */
  has(given: unknown, use: Use): boolean {
    this.value = given;
    if (typeof given !== 'object' || given === null) return true;
    this.value = this.known(given, use);
    if (!this.lacks(this.value, use)) return true;
    this.waiting = this.fetch(this.value, use);
    return false;
  }

  /** For a function of the template's, which cannot wait. */
  now(given: unknown, use: Use): unknown {
    const value = this.known(given, use);
    if (!this.lacks(value, use)) return value;
    throw new TypeError('This has not arrived yet, and a function or macro cannot wait. Pass it as an argument');
  }

  /** The value as far as it has arrived. */
  known(given: unknown, use?: Use): unknown {
    const value = given instanceof Promise && this.fulfilled.has(given) ? this.fulfilled.get(given) : given;
    const arrival = isAsyncList(value) && this.lacks(value, use) ? this.arrivals.get(value) : undefined;
    return arrival?.isWhole ? arrival.items : value;
  }

  *collect(names: string[]): Generator<void> {
    for (const name of names) if (!this.has(this.pending.get(name), undefined)) yield;
  }

  /** A function of the dialect's runtime, made to hand an async iterable on to its loop. */
  passing(prepare: (...args: unknown[]) => unknown, numbered: boolean): (...args: unknown[]) => unknown {
    return (...args) => (!isAsyncList(args[0]) ? prepare(...args) : numbered ? new Numbered(args[0]) : args[0]);
  }

  steps(subject: unknown, at: number): Iterable<unknown> {
    if (subject instanceof Numbered) return this.arriving(subject.list, at, true);
    return isAsyncList(subject) ? this.arriving(subject, at, false) : (subject as Iterable<unknown>);
  }

  close(): Promise<unknown> {
    const open = [...this.arrivals].filter(([source, { count }]) => count > 0 || !this.owners.has(source));
    const unopened = [...this.pending.values()].filter((one) => one instanceof Promise && !this.fulfilled.has(one));
    // A promise may yet give a cursor that nobody will read.
    for (const promise of unopened as Promise<unknown>[])
      promise.then((late) => (isAsyncList(late) ? this.arrivalOf(late).close() : undefined)).catch(() => {});
    return Promise.all(open.map(([, arrival]) => arrival.close()));
  }

  /** Gives the feed itself where the loop must wait. */
  private *arriving(list: object, at: number, numbered: boolean): Generator<unknown> {
    const arrival = this.arrivalOf(list);
    this.owners.delete(list);
    for (let index = 0; index < arrival.count || !arrival.done; ) {
      if (index < arrival.count) {
        const item = arrival.take(index);
        yield numbered ? [index, item] : item;
        index++;
      } else {
        [this.waiting, this.at] = [arrival.pull(), at];
        yield this;
      }
    }
  }

  private arrivalOf(source: object): Arrival {
    const arrival = this.arrivals.get(source) ?? new Arrival(source);
    this.arrivals.set(source, arrival);
    return arrival;
  }

  private lacks(value: unknown, use: Use): value is object {
    if (value instanceof Promise) return true;
    if (use === true || !isAsyncList(value)) return false;
    // Jinja asks for a whole path as one key first.
    const hasField = use !== undefined && (use in value || use.includes('.'));
    if (hasField) this.owners.add(value);
    return !hasField;
  }

  private async fetch(given: object, use: Use): Promise<unknown> {
    const value = given instanceof Promise ? await given : given;
    if (given instanceof Promise) this.fulfilled.set(given, value);
    if (!this.lacks(value, use)) return value;
    this.owners.delete(value);
    return this.arrivalOf(value).all();
  }
}
