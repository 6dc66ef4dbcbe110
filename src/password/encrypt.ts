import { createCipheriv, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { totalmem } from 'node:os';
import { nextTurn } from '../engine/timers.js';
import { type CostLimit, type CostOptions, checkCost, chooseCost, GIB } from './cost.js';
import { derive } from './derive.js';
import { PasswordError } from './error.js';
import { damaged, HEADER_LENGTH, MAC_LENGTH, readHeader, SALT_LENGTH, writeHeader } from './file-header.js';
import { type Password, passwordBytes } from './password-bytes.js';

// The first half of the derived key is for AES and the second for HMAC.
const KEY_LENGTH = 64;
const BODY = HEADER_LENGTH + MAC_LENGTH;
const SLICE = 2 ** 20;

/** Gives a file that `scrypt dec` opens. A string is encrypted as UTF-8. */
export async function encrypt(
  data: string | Uint8Array,
  password: Password,
  options: CostOptions = {},
): Promise<Buffer> {
  if (typeof data !== 'string' && !(data instanceof Uint8Array)) {
    throw new TypeError('The data to encrypt must be a string or a Uint8Array.');
  }
  const cost = chooseCost(options);
  const salt = randomBytes(SALT_LENGTH);
  const header = writeHeader(cost, salt);
  const room = Buffer.alloc(MAC_LENGTH);
  const file = Buffer.concat([header, room, typeof data === 'string' ? Buffer.from(data) : data, room]);
  const end = file.length - MAC_LENGTH;

  // Not normalised, since the utility does not.
  const key = await derive(passwordBytes(password), salt, KEY_LENGTH, cost);
  file.set(await sign(key, header), HEADER_LENGTH);
  await applyCipher(key, file.subarray(BODY, end));
  file.set(await sign(key, file.subarray(0, end)), end);
  return file;
}

/** Opens what `encrypt` or `scrypt enc` wrote. Nothing is decrypted until the whole file has proved intact. */
export async function decrypt(data: Uint8Array, password: Password, options: CostLimit = {}): Promise<Buffer> {
  if (!(data instanceof Uint8Array)) {
    throw new TypeError('The data to decrypt must be a Uint8Array. Read the file without an encoding.');
  }
  const file = Buffer.from(data);
  const { cost, salt } = readHeader(file);
  checkCost(cost, options.maxMemory ?? utilityMemory(), 'the file');
  const end = file.length - MAC_LENGTH;
  const storedHeaderMac = Buffer.from(file.subarray(HEADER_LENGTH, BODY));

  for (const spelling of spellings(password)) {
    const key = await derive(spelling, salt, KEY_LENGTH, cost);
    const headerMac = await sign(key, file.subarray(0, HEADER_LENGTH));
    const headerMatches = timingSafeEqual(headerMac, storedHeaderMac);
    // With the expected header MAC in place, the last MAC tells damage to that field from a wrong password.
    file.set(headerMac, HEADER_LENGTH);
    const fileMatches = timingSafeEqual(await sign(key, file.subarray(0, end)), file.subarray(end));
    if (headerMatches !== fileMatches)
      throw damaged('the password is right, but the contents were changed or cut short');
    if (fileMatches) return applyCipher(key, file.subarray(BODY, end));
  }
  throw new PasswordError('wrong-password', 'The password does not open this file.');
}

/** Left to itself, `scrypt enc` takes up to an eighth of the machine's memory. */
function utilityMemory(): number {
  return Math.min(Math.max(GIB, Math.floor(totalmem() / 8)), 4 * GIB);
}

/** The file may come from a system that composes accents the other way. */
function spellings(password: Password): Buffer[] {
  const all = [passwordBytes(password), passwordBytes(password, 'NFC'), passwordBytes(password, 'NFD')];
  return all.filter((bytes, index) => all.findIndex((other) => other.equals(bytes)) === index);
}

async function sign(key: Buffer, bytes: Buffer): Promise<Buffer> {
  const hmac = createHmac('sha256', key.subarray(KEY_LENGTH / 2));
  await eachSlice(bytes, (slice) => hmac.update(slice));
  return hmac.digest();
}

/** In place. Counter mode is its own inverse, and the zero nonce is safe because each salt gives a new key. */
async function applyCipher(key: Buffer, bytes: Buffer): Promise<Buffer> {
  const cipher = createCipheriv('aes-256-ctr', key.subarray(0, KEY_LENGTH / 2), Buffer.alloc(16));
  await eachSlice(bytes, (slice) => slice.set(cipher.update(slice)));
  return bytes;
}

/** Lets the loop turn between slices of a large file. */
async function eachSlice(bytes: Buffer, visit: (slice: Buffer) => void): Promise<void> {
  for (let start = 0; start < bytes.length; start += SLICE) {
    if (start > 0) await nextTurn();
    visit(bytes.subarray(start, start + SLICE));
  }
}
