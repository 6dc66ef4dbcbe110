import { type Logger, logError } from '../http/logger.js';

/** The work of ctx.waitUntil(). */
export class Background {
  private readonly running = new Set<Promise<void>>();

  constructor(private readonly logger: Logger) {}

  add(work: PromiseLike<unknown>, route: string | undefined): void {
    const tracked: Promise<void> = Promise.resolve(work)
      .catch((err) => logError(this.logger, { err, route }, 'Background work failed'))
      .then(() => void this.running.delete(tracked));
    this.running.add(tracked);
  }

  /** Includes work that is added meanwhile. */
  async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
