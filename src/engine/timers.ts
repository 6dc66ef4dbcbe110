// Waits that are Picoveb's own business, and so go on while an app's test has fake timers. A time that the app chose,
// such as that of timeout(), uses the globals, where the test can skip it.

// Not imported, since the RPC client takes this file into browsers.
const scheduler = globalThis.process?.getBuiltinModule?.('node:timers/promises').scheduler;

/** setImmediate, by the one way to it that no library of fake timers replaces. */
export const nextTurn = (): Promise<void> => scheduler.yield();

/** queueMicrotask, which Jest fakes. */
export const soon = (callback: () => void): void => void Promise.resolve().then(callback);

export const uptimeMs = (): number => process.uptime() * 1000;

/** Node fires a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

const atLoad = { setTimeout, clearTimeout };

/** Where the timers are no longer those of the load, either may be the fake ones. So it sets both, and the first counts. */
export class Timer {
  private readonly first: NodeJS.Timeout;
  private readonly second: NodeJS.Timeout | undefined;
  private readonly clearSecond = clearTimeout;
  private over = false;

  constructor(callback: () => void, ms: number) {
    const fire = (): void => {
      if (this.over) return;
      if (this.second !== undefined) this.cancel();
      callback();
    };
    this.first = atLoad.setTimeout.call(undefined, fire, ms);
    this.second = setTimeout === atLoad.setTimeout ? undefined : setTimeout(fire, ms);
  }

  /** Counts from now again. */
  refresh(): void {
    this.first.refresh();
    this.second?.refresh();
  }

  unref(): void {
    this.first.unref();
    this.second?.unref();
  }

  cancel(): void {
    if (this.over) return;
    this.over = true;
    atLoad.clearTimeout.call(undefined, this.first);
    // A fake clock that has been taken away knows its timers no more.
    if (this.second !== undefined && clearTimeout === this.clearSecond) clearTimeout(this.second);
  }
}
