/** `undefined` when nobody can tell at once, as for an async check. */
export type Verdict = boolean | undefined;
export type Test<T = unknown> = (value: T) => Verdict;

export function every<T>(items: Iterable<T>, test: (item: T) => Verdict): Verdict {
  let verdict: Verdict = true;
  for (const item of items) {
    const one = test(item);
    if (one === false) return false;
    verdict &&= one;
  }
  return verdict;
}

export function some<T>(items: Iterable<T>, test: (item: T) => Verdict): Verdict {
  const not = (verdict: Verdict): Verdict => (verdict === undefined ? undefined : !verdict);
  return not(every(items, (item) => not(test(item))));
}
