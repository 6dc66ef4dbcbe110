import { type Deferred, deferred } from '../engine/deferred.js';

/** Counts a server's exchanges, each until it is over and its handlers have settled. */
export class Ledger {
  open = 0;
  /** While it is cutting, nothing waits for a handler any more. */
  phase: 'serving' | 'stopping' | 'cutting' = 'serving';
  /** Exchanges that are over, whose callbacks wait for a handler. Others are not listed, so a hung one is collected. */
  readonly owing = new Set<{ retire(): void }>();
  private emptied: Deferred | undefined;

  strike(): void {
    if (--this.open === 0) this.emptied?.resolve();
  }

  async idle(): Promise<void> {
    while (this.open > 0) {
      this.emptied = deferred();
      await this.emptied.promise;
    }
  }

  cut(): void {
    this.phase = 'cutting';
    for (const exchange of this.owing) exchange.retire();
  }
}
