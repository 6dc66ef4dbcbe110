import { randomBytes } from 'node:crypto';

export type Salt = string | Uint8Array;

export const SALT_LENGTH = 16;
const MAX_SALT_LENGTH = 1024;

/** Random bytes for one hash. */
export function randomSalt(length: number = SALT_LENGTH): Buffer {
  if (!Number.isInteger(length) || length < SALT_LENGTH || length > MAX_SALT_LENGTH) {
    throw new RangeError(`A new salt must have ${SALT_LENGTH} to ${MAX_SALT_LENGTH} bytes, not ${length}.`);
  }
  return randomBytes(length);
}

/** Always a copy: the caller may reuse its own bytes while the derivation waits for a thread. */
export function saltBytes(salt: Salt): Buffer {
  if (typeof salt !== 'string' && !(salt instanceof Uint8Array)) {
    throw new TypeError(`The salt must be a string or a Uint8Array, not ${salt === null ? null : typeof salt}.`);
  }
  const bytes = typeof salt === 'string' ? Buffer.from(salt, 'utf8') : Buffer.from(salt);
  if (bytes.length < 1 || bytes.length > MAX_SALT_LENGTH) {
    throw new RangeError(`The salt must have 1 to ${MAX_SALT_LENGTH} bytes, not ${bytes.length}.`);
  }
  return bytes;
}
