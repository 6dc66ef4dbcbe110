// One way to read and to close every kind of stream that an application can hand over.

import { AsyncResource } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { throwIfError } from './errors.js';

export interface Pulled {
  done?: boolean;
  value?: unknown;
}

export interface Reader {
  next(): Pulled | Promise<Pulled>;
  cancel(): unknown;
}

function ignore(): void {}

function nodeReader(source: Readable): Reader {
  const stream = Symbol.asyncIterator in source ? source : new Readable().wrap(source);
  // An error before the first read would end the process. The iterator reports it later.
  stream.on('error', ignore);
  const iterator = stream[Symbol.asyncIterator]();
  // The oldest streams have no destroy().
  const owner = typeof source.destroy === 'function' ? source : stream;
  // Not the iterator's return(), which waits for a read that may never end.
  return { next: () => iterator.next(), cancel: () => void owner.destroy() };
}

export function readerOf(source: unknown): Reader {
  if (typeof (source as ReadableStream)?.getReader === 'function') {
    const reader = (source as ReadableStream).getReader();
    return { next: () => reader.read(), cancel: () => reader.cancel() };
  }
  if (typeof (source as Readable)?.pipe === 'function') return nodeReader(source as Readable);
  const iterable = source as Partial<AsyncIterable<unknown> & Iterable<unknown>> | undefined;
  const open = iterable?.[Symbol.asyncIterator] ?? iterable?.[Symbol.iterator];
  if (!open) throw new TypeError('A stream source must be a Node stream, a web stream or an async iterable');
  const iterator = (open as () => AsyncIterator<unknown>).call(iterable);
  return { next: () => iterator.next(), cancel: () => iterator.return?.() };
}

/** From the moment that it is made, no error of its source is uncaught. */
export class Puller {
  private readonly reader: Reader;
  // The source runs after its handler has returned, and should still see that request's AsyncLocalStorage.
  private readonly scope = new AsyncResource('PicovebSource');
  private ended = false;
  private closing: Promise<unknown> | undefined;

  constructor(source: unknown) {
    this.reader = readerOf(source);
  }

  async next(): Promise<Pulled> {
    if (this.ended) return { done: true };
    return this.accept(await this.scope.runInAsyncScope(this.reader.next));
  }

  private accept(item: Pulled): Pulled {
    this.ended ||= item.done === true;
    throwIfError(item.value);
    return item;
  }

  /**
   * Gives each item to `take` until that says to stop, and waits when it gives a promise. Against a loop over next(),
   * this saves a promise and a change of async context for each item.
   */
  pour(take: (value: unknown) => boolean | Promise<boolean>): Promise<void> {
    return this.scope.runInAsyncScope(async () => {
      while (!this.ended) {
        const item = this.accept(await this.reader.next());
        if (item.done) return;
        const more = take(item.value);
        if (more !== true && !(await more)) return;
      }
    });
  }

  /** Also while next() is waiting. It gives a promise of the source's own clean-up, which never rejects. */
  close(): Promise<unknown> | undefined {
    if (this.ended) return this.closing;
    this.ended = true;
    // Nobody is left to hear that a source failed to stop.
    this.closing = new Promise((resolve) => resolve(this.scope.runInAsyncScope(this.reader.cancel))).catch(ignore);
    return this.closing;
  }
}

/** What streams when it is returned. Other iterables, such as arrays and sets, are values. */
export function isStreamSource(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    Symbol.asyncIterator in value ||
    typeof (value as ReadableStream).getReader === 'function' ||
    (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'Generator'
  );
}
