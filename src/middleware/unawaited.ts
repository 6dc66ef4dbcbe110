import { nextTurn } from '../engine/timers.js';

/** A promise that knows whether anybody has asked for its result. `await` calls then() on a subclass. */
class Watched<T> extends Promise<T> {
  static override readonly [Symbol.species] = Promise;
  asked = false;

  // biome-ignore lint/suspicious/noThenProperty: it is a promise.
  override then<A = T, B = never>(
    fulfilled?: ((value: T) => A | PromiseLike<A>) | null,
    rejected?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.asked = true;
    return super.then(fulfilled, rejected);
  }
}

/** For a call that may be left unawaited. Its failure then goes to `report`, where Node would end the process. */
export function reportIfUnawaited<T>(work: Promise<T>, report: (error: unknown) => void): Promise<T> {
  const watched = new Watched<T>((resolve, reject) => work.then(resolve, reject));
  Promise.prototype.then.call(watched, undefined, (error) => nextTurn().then(() => watched.asked || report(error)));
  return watched;
}
