import { Timer } from '../../engine/timers.js';
import type { Exchange } from '../../transport/exchange.js';
import { QUIET_MS } from '../../transport/pump.js';

export type Ending = 'passed' | 'answered' | 'gone' | { error: unknown };

/** A stretch in which a request is in the hands of Node middleware. Its first ending counts. */
export class Turn {
  ending: Ending | undefined;
  private wake: (() => void) | undefined;
  private quiet: Timer | undefined;

  get awaited(): boolean {
    return this.wake !== undefined;
  }

  end(ending: Ending): void {
    if (this.ending !== undefined) return;
    this.ending = ending;
    this.quiet?.cancel();
    this.wake?.();
  }

  /** Middleware has no signal to heed, and a long poll waits for 'close'. So after a FIN it has as long as a quiet stream. */
  wait(exchange: Exchange): Promise<void> {
    exchange.atAbort(() => {
      if (this.ending === undefined && exchange.hungUp) this.quiet = new Timer(() => this.end('gone'), QUIET_MS);
    });
    return new Promise((resolve) => {
      this.wake = resolve;
    });
  }
}
