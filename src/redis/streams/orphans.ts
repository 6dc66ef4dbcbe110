import { setTimeout as sleep } from 'node:timers/promises';
import { type Commands, PATIENCE, RETRY_MS } from './commands.js';

/** Past that, an orphan is left to be lost within its lease. */
const MOST = 10_000;

/**
 * Streams whose start failed, though Redis may have stored them. Each is withdrawn once Redis answers, or a client that
 * repeats its request would find its id taken by a stream that nobody produces.
 */
export class Orphans {
  /** By key, oldest first. */
  private readonly waiting = new Map<string, { tag: string; until: number }>();
  private sweeping = false;

  constructor(private readonly commands: Commands) {}

  add(key: string, tag: string): void {
    if (this.waiting.size >= MOST) return;
    this.waiting.set(key, { tag, until: performance.now() + PATIENCE * this.commands.terms.lease });
    if (!this.sweeping) void this.sweep();
  }

  async withdraw(key: string): Promise<void> {
    const orphan = this.waiting.get(key);
    if (!orphan) return;
    await this.commands.withdraw(key, orphan.tag);
    if (this.waiting.get(key) === orphan) this.waiting.delete(key);
  }

  clear(): void {
    this.waiting.clear();
  }

  private async sweep(): Promise<void> {
    this.sweeping = true;
    while (this.waiting.size > 0) {
      for (const [key, { until }] of this.waiting) {
        if (performance.now() > until) this.waiting.delete(key);
        else await this.withdraw(key).catch(() => sleep(RETRY_MS, undefined, { ref: false }));
      }
    }
    this.sweeping = false;
  }
}
