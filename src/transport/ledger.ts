import { atMost } from '../engine/at-most.js';
import { type Deferred, deferred } from '../engine/deferred.js';

/** A clean-up that is stuck in an await never ends, so the wait for one is bounded. */
export const CLEAN_UP_MS = 500;

/** Counts a server's exchanges, each until it is over and its handlers have settled. */
export class Ledger {
  open = 0;
  /** While it is cutting, nothing waits for a handler any more. */
  phase: 'serving' | 'stopping' | 'cutting' = 'serving';
  /** Exchanges that are over, whose callbacks wait for a handler. Others are not listed, so a hung one is collected. */
  readonly owing = new Set<{ retire(): void }>();
  private readonly lastWork: Promise<void>[] = [];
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

  /** `work` is a finish callback's, and never rejects. */
  note(work: Promise<void>): void {
    if (this.phase === 'cutting') this.lastWork.push(work);
  }

  /** For an exchange whose handlers the cut has left running. Gives what to call once they have settled. */
  straggler(): () => void {
    const { promise, resolve } = deferred();
    this.note(promise);
    return resolve;
  }

  /** The handlers and callbacks that the cut has set off get a moment, before their pools and their process are ended. */
  async cleanedUp(): Promise<void> {
    if (this.open > 0) this.note(this.idle());
    if (this.lastWork.length > 0) await atMost(Promise.all(this.lastWork.splice(0)), CLEAN_UP_MS);
  }

  cut(): void {
    this.phase = 'cutting';
    for (const exchange of this.owing) exchange.retire();
  }
}
