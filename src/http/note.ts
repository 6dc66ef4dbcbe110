import type { HttpRequest } from './request.js';

export interface Noted {
  readonly note: Note<unknown>;
  value: unknown;
  readonly next: Noted | undefined;
}

type Bearer = HttpRequest & { notes: Noted | undefined };

/**
 * What a middleware remembers of each request. It is a WeakMap by request, whose entries hang on the request itself: a
 * real one hashes each key, and has the collector visit and move every entry.
 */
export class Note<T> {
  private find(req: HttpRequest): Noted | undefined {
    let one = (req as Bearer).notes;
    while (one !== undefined && one.note !== this) one = one.next;
    return one;
  }

  has(req: HttpRequest): boolean {
    return this.find(req) !== undefined;
  }

  get(req: HttpRequest): T | undefined {
    return this.find(req)?.value as T | undefined;
  }

  set(req: HttpRequest, value: T): T {
    const known = this.find(req);
    if (known !== undefined) known.value = value;
    else (req as Bearer).notes = { note: this, value, next: (req as Bearer).notes };
    return value;
  }
}
