export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as PromiseLike<unknown>).then === 'function';
}

/** For a callback that must answer at once. Its promise would be true, or one text, whatever it came to. */
export function checkAnswer<T>(callback: string, answer: T): T {
  if (!isThenable(answer)) return answer;
  answer.then(undefined, () => {});
  throw new TypeError(`${callback} must answer at once, and cannot be async`);
}

/** Goes on with a value that may be a promise, and makes none if it is not. */
export function whenKnown<T>(value: unknown, next: (value: unknown) => T): T | Promise<T> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}
