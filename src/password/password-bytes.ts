export type Password = string | Uint8Array;

// Normalising takes quadratic time on a run of combining marks, on the loop's thread. Stored hashes depend on this number.
const MAX_NORMALIZED_LENGTH = 1024;

/** Always a copy: the caller may wipe its own bytes while the derivation waits for a thread. */
export function passwordBytes(password: Password, form?: 'NFC' | 'NFD' | 'NFKC'): Buffer {
  if (password instanceof Uint8Array) return Buffer.from(password);
  if (typeof password !== 'string') {
    throw new TypeError(
      `The password must be a string or a Uint8Array, not ${password === null ? null : typeof password}.`,
    );
  }
  return Buffer.from(form && password.length <= MAX_NORMALIZED_LENGTH ? password.normalize(form) : password);
}

/** What was made without normalising may come from a system that composes accents the other way. */
export function spellings(password: Password): Buffer[] {
  const all = [passwordBytes(password), passwordBytes(password, 'NFC'), passwordBytes(password, 'NFD')];
  return all.filter((bytes, index) => all.findIndex((other) => other.equals(bytes)) === index);
}
