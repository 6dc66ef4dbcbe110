import type { Cost } from './cost.js';
import { PasswordError } from './error.js';

/** Beside our own, the formats of the D library scrypt.d. Its first holds no costs, and only the SHA-1 of the key. */
export type Hash = { salt: Buffer; key: Buffer } & (
  | { format: 'phc' | 'scrypt.d 0.1'; cost: Cost }
  | { format: 'scrypt.d 0.0' }
);

// A shorter key could match a wrong password by chance.
export const MIN_KEY_LENGTH = 16;
export const MAX_KEY_LENGTH = 1024;
const MAX_TEXT_LENGTH = 4096;

export function formatHash(cost: Cost, salt: Buffer, key: Buffer): string {
  return `$scrypt$ln=${Math.log2(cost.N)},r=${cost.r},p=${cost.p}$${toBase64(salt)}$${toBase64(key)}`;
}

export function parseHash(text: string): Hash {
  if (typeof text !== 'string') throw malformed(`it is ${text === null ? null : typeof text}, not a string`);
  if (text.length > MAX_TEXT_LENGTH) throw malformed(`it is longer than ${MAX_TEXT_LENGTH} characters`);
  // CHAR columns pad with spaces, and files end in a line break.
  const trimmed = text.trim();
  if (trimmed.startsWith('$scrypt$')) return parsePhc(trimmed);
  // White space at the start may belong to a salt.
  return parseKeyFirst(trimmed) ?? parseSaltFirst(text.trimEnd().replace(/^\ufeff/, '')) ?? unknownFormat();
}

function parseKeyFirst(text: string): Hash | undefined {
  const parts = /^([\da-f]+)\$(.*)\$(\d{1,10})\$(\d{1,20})\$(\d{1,10})\$(\d{1,10})$/is.exec(text);
  if (!parts) return undefined;
  const [length, N, r, p] = parts.slice(3).map(Number);
  if (parts[1].length !== 2 * length)
    throw malformed('it is from scrypt.d, and its key has another length than it says');
  const key = checkKey(Buffer.from(parts[1], 'hex'));
  return { format: 'scrypt.d 0.1', cost: { N, r, p }, salt: Buffer.from(parts[2]), key };
}

function parseSaltFirst(text: string): Hash | undefined {
  const parts = /^([^$]*)\$([\da-f]{40})$/i.exec(text);
  return parts ? { format: 'scrypt.d 0.0', salt: Buffer.from(parts[1]), key: Buffer.from(parts[2], 'hex') } : undefined;
}

function unknownFormat(): never {
  throw malformed(
    'it does not start with "$scrypt$", nor is it a whole hash of scrypt.d. The hash is the first argument and the password the second',
  );
}

function parsePhc(text: string): Hash {
  const parts = text.split('$');
  if (parts.length !== 5) throw malformed('it does not have exactly the costs, a salt and a key. Was it cut short?');

  const costs = /^ln=(\d{1,3}),r=(\d{1,10}),p=(\d{1,10})$/.exec(parts[2]);
  if (!costs) throw malformed('its costs are not three whole numbers named ln, r and p');
  const salt = fromBase64(parts[3], 'salt');
  const key = checkKey(fromBase64(parts[4], 'key'));
  return { format: 'phc', cost: { N: 2 ** Number(costs[1]), r: Number(costs[2]), p: Number(costs[3]) }, salt, key };
}

function checkKey(key: Buffer): Buffer {
  if (key.length < MIN_KEY_LENGTH || key.length > MAX_KEY_LENGTH) {
    throw malformed(`its key has ${key.length} bytes, not ${MIN_KEY_LENGTH} to ${MAX_KEY_LENGTH}. Was it cut short?`);
  }
  return key;
}

function toBase64(bytes: Buffer): string {
  return bytes.toString('base64').replaceAll('=', '');
}

function fromBase64(text: string, part: string): Buffer {
  // Node's decoder skips what it does not know, so only a round trip proves that the text was whole.
  const bytes = Buffer.from(text, 'base64');
  if (bytes.length === 0 || toBase64(bytes) !== text.replace(/={1,2}$/, ''))
    throw malformed(`its ${part} is not base64`);
  return bytes;
}

function malformed(fault: string): PasswordError {
  return new PasswordError(
    'bad-hash',
    `Expected a password hash like $scrypt$ln=17,r=8,p=1$<salt>$<key>, but ${fault}`,
  );
}
