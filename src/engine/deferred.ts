import { Timer } from './timers.js';

export interface Deferred<T = void> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** Promise.withResolvers, which Node 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: Deferred<T>['resolve'];
  let reject!: Deferred<T>['reject'];
  const promise = new Promise<T>((fulfil, fail) => {
    resolve = fulfil;
    reject = fail;
  });
  return { promise, resolve, reject };
}

/** Waits for `work`, but no longer than `ms`, and leaves no timer behind. */
export function atMost(work: Promise<unknown>, ms: number): Promise<unknown> {
  const deadline = deferred();
  const timer = new Timer(deadline.resolve, ms);
  return Promise.race([work, deadline.promise]).finally(() => timer.cancel());
}
