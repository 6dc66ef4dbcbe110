// What a FormData or a URLSearchParams cannot say about its fields.

/** For a form, the names that came with no "=". */
export const bareNames = new WeakMap<FormData, ReadonlySet<string>>();

const claims = new WeakMap<object, readonly string[]>();

/** Declares a field of this request's form to be a middleware's, and no part of the route's input. */
export function claimField(request: object, name: string): void {
  claims.set(request, [...claimedFields(request), name]);
}

export function claimedFields(request: object): readonly string[] {
  return claims.get(request) ?? [];
}

/** The names of `fields` that `pairs`, the text which they were read from, never gives an empty value with "=". */
export function findBare(pairs: readonly string[], fields: Iterable<readonly [string, unknown]>): Set<string> {
  const bare = new Set<string>();
  const blank: string[] = [];
  let index = 0;
  for (const [name, value] of fields) {
    if (!pairs[index++].includes('=')) bare.add(name);
    else if (typeof value === 'string' && value.trim() === '') blank.push(name);
  }
  for (const name of blank) bare.delete(name);
  return bare;
}
