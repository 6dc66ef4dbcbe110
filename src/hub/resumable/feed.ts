import type { EndReason, Run } from './events.js';

export interface Listener {
  /** The feed has changed. `run` is what was added, where that is at hand. */
  hear(run?: Run): void;
}

/** One stream as this process sees it, for all of its readers here. */
export abstract class Feed {
  /** The number of the newest event. */
  head = 0;
  /** Set once no event will follow the head. `away` means that only this process cannot tell what does. */
  ending: EndReason | 'away' | undefined = undefined;
  protected readonly listeners = new Set<Listener>();

  constructor(readonly tag: string) {}

  /** The next events after a number below the head, or undefined if they are gone. It never rejects. */
  abstract read(after: number): Run | Promise<Run | undefined>;

  /** The last reader has left. */
  protected abstract deserted(): void;

  join(listener: Listener): void {
    this.listeners.add(listener);
  }

  leave(listener: Listener): void {
    if (this.listeners.delete(listener) && this.listeners.size === 0) this.deserted();
  }

  finish(ending: EndReason | 'away'): void {
    this.ending ??= ending;
    this.announce();
  }

  protected announce(run?: Run): void {
    for (const listener of this.listeners) listener.hear(run);
  }
}
