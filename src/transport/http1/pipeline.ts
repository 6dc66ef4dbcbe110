const COMPACT_AT = 32;

/** What waits on a connection behind the request that runs. */
export class Pipeline<T> {
  private items: T[] = [];
  /** How many of `items` have been taken. shift() would move the others each time. */
  private taken = 0;

  get size(): number {
    return this.items.length - this.taken;
  }

  push(item: T): void {
    this.items.push(item);
  }

  take(): T {
    const next = this.items[this.taken++];
    // A client that always keeps its pipeline filled never lets the list end.
    if (this.taken === COMPACT_AT) [this.items, this.taken] = [this.items.slice(COMPACT_AT), 0];
    return next;
  }
}
