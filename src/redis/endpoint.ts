import { closedError, isDemoted, NotRun } from './errors.js';
import type { Args, Link } from './link.js';

export const RETRY_MS = 100;

/** How commands reach the server that should run them. */
export interface Route {
  send<T>(command: string, args: Args): Promise<T>;
  /** Cuts what still waits for an answer. */
  close(): void;
}

/** One server, wherever `connect` finds it: a link that is opened on demand, and left when its server is demoted. */
export class Endpoint implements Route {
  link: Link | undefined;
  private opening: Promise<Link> | undefined;
  private failure: { error: Error; at: number } | undefined;
  private closed = false;

  constructor(private readonly connect: () => Promise<Link>) {}

  get idle(): boolean {
    return !this.opening && !this.link?.usable;
  }

  /** What was refused has not run, so it gets one more try on a new link. */
  async send<T>(command: string, args: Args, asking = false): Promise<T> {
    for (let again = false; ; again = true) {
      const link = this.link?.usable ? this.link : await this.open();
      try {
        return await link.send<T>(command, args, asking);
      } catch (error) {
        if (!isDemoted(error)) throw error;
        link.retire();
        if (again) throw this.fail(new NotRun(link.name, error.message));
      }
    }
  }

  close(): void {
    this.closed = true;
    this.link?.destroy();
  }

  private fail(error: Error): Error {
    this.failure = { error, at: performance.now() };
    return error;
  }

  private async open(): Promise<Link> {
    if (this.closed) throw closedError();
    if (this.failure && performance.now() - this.failure.at < RETRY_MS) throw this.failure.error;
    this.opening ??= this.replace();
    return this.opening;
  }

  private async replace(): Promise<Link> {
    try {
      this.link = await this.connect();
      if (this.closed) this.link.destroy();
      return this.link;
    } catch (error) {
      throw this.fail(error as Error);
    } finally {
      this.opening = undefined;
    }
  }
}
