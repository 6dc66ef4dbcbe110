import { createHash, timingSafeEqual } from 'node:crypto';
import { type Cost, type CostOptions, checkCost, chooseCost, GIB } from './cost.js';
import { derive } from './derive.js';
import { PasswordError } from './error.js';
import { formatHash, type Hash, MAX_KEY_LENGTH, MIN_KEY_LENGTH, parseHash } from './hash-string.js';
import { checkOptions } from './options.js';
import { type Password, passwordBytes, spellings } from './password-bytes.js';
import { randomSalt, SALT_LENGTH, type Salt, saltBytes } from './salt.js';

export interface HashOptions extends CostOptions {
  /** Bytes of derived key: 32 by default. */
  length?: number;
  /** Bytes, or text that counts as its UTF-8. It must be new for each hash, as the default, `randomSalt()`, is. */
  salt?: Salt;
}

interface Settings {
  cost: Cost;
  length: number;
}

/** Gives a PHC string that holds the costs and the salt. Store it whole. */
export async function hashPassword(password: Password, options: HashOptions = {}): Promise<string> {
  checkOptions('hashPassword()', options, 'salt');
  const { cost, length } = chooseSettings(options);
  const salt = options.salt === undefined ? randomSalt() : saltBytes(options.salt);
  return formatHash(cost, salt, await derive(passwordBytes(password, 'NFKC'), salt, length, cost));
}

/**
 * A wrong password gives `false`. A hash that cannot be used rejects, since that is the server's fault.
 * The options' costs and length are for a hash that does not hold its own.
 */
export async function verifyPassword(hash: string, password: Password, options: HashOptions = {}): Promise<boolean> {
  checkOptions('verifyPassword()', options, 'salt');
  const stored = parseHash(hash);
  if (options.salt !== undefined && !saltBytes(options.salt).equals(stored.salt)) {
    throw new PasswordError(
      'bad-hash',
      'The hash was made with another salt. It holds its own, so leave the option out.',
    );
  }
  const { cost, length } = settingsOf(stored, options);
  // scrypt.d does not normalise.
  for (const bytes of stored.format === 'phc' ? [passwordBytes(password, 'NFKC')] : spellings(password)) {
    const key = await derive(bytes, stored.salt, length, cost);
    const expected = stored.format === 'scrypt.d 0.0' ? createHash('sha1').update(key).digest() : key;
    if (timingSafeEqual(stored.key, expected)) return true;
  }
  return false;
}

/** Whether `hashPassword` with these options would use another format, other costs, another length or a better salt. */
export function needsRehash(hash: string, options: HashOptions = {}): boolean {
  checkOptions('needsRehash()', options, 'salt');
  const { cost, length } = chooseSettings(options);
  const old = parseHash(hash);
  if (old.format !== 'phc') return true;
  const sameCost = old.cost.N === cost.N && old.cost.r === cost.r && old.cost.p === cost.p;
  const saltFits =
    options.salt === undefined ? old.salt.length >= SALT_LENGTH : saltBytes(options.salt).equals(old.salt);
  return !sameCost || old.key.length !== length || !saltFits;
}

function settingsOf(hash: Hash, options: HashOptions): Settings {
  const { N = 2 ** 14, r = 8, p = 1, length = 90, maxMemory } = options;
  if (hash.format === 'scrypt.d 0.0') return chooseSettings({ N, r, p, length, maxMemory });
  return { cost: checkCost(hash.cost, maxMemory ?? GIB, 'the hash'), length: hash.key.length };
}

function chooseSettings(options: HashOptions): Settings {
  const { length = 32 } = options;
  if (!Number.isInteger(length) || length < MIN_KEY_LENGTH || length > MAX_KEY_LENGTH) {
    throw new PasswordError('bad-cost', `length must be ${MIN_KEY_LENGTH} to ${MAX_KEY_LENGTH} bytes, not ${length}.`);
  }
  return { cost: chooseCost(options), length };
}
