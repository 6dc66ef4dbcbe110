import { type Logger, logError } from '../http/logger.js';

/** Work that outlives its response, which a shutdown waits for. */
export class Background {
  private readonly running = new Set<Promise<void>>();

  constructor(private readonly logger: Logger) {}

  add(work: PromiseLike<unknown>, route: string | undefined, failure = 'Background work failed'): Promise<void> {
    const tracked: Promise<void> = Promise.resolve(work)
      .catch((err) => logError(this.logger, { err, route }, failure))
      .then(() => void this.running.delete(tracked));
    this.running.add(tracked);
    return tracked;
  }

  /** Includes work that is added meanwhile. */
  async idle(): Promise<void> {
    while (this.running.size > 0) await Promise.all(this.running);
  }
}
