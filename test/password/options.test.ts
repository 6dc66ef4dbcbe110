import { expect, test } from 'vitest';
import { decrypt, encrypt, hashPassword, needsRehash, randomSalt, verifyPassword } from '../../src/password/index.js';

const cheap = { N: 16 };
const hash = await hashPassword('x', cheap);
const file = await encrypt('data', 'x', cheap);
const calls = Object.entries({
  hashPassword: (options) => hashPassword('x', options),
  verifyPassword: (options) => verifyPassword(hash, 'x', options),
  needsRehash: async (options) => needsRehash(hash, options),
  encrypt: (options) => encrypt('data', 'x', options),
  decrypt: (options) => decrypt(file, 'x', options),
});

test.each(['NaCl', new TextEncoder().encode('NaCl')])('the salt %j gives the key of RFC 7914 §12', async (salt) => {
  const options = { salt, N: 1024, r: 8, p: 16, length: 64 };
  const made = await hashPassword('password', options);
  const [storedSalt, key] = made
    .split('$')
    .slice(3)
    .map((part) => Buffer.from(part, 'base64'));
  expect(storedSalt.toString()).toBe('NaCl');
  expect(key.toString('hex')).toMatch(/^fdbabe1c9d3472007856e7190d01e9fe.{96}$/);
  expect(await verifyPassword(made, 'password')).toBe(true);
  expect(await verifyPassword(made, 'password', options)).toBe(true);
  expect([salt, 'KCl', undefined].map((salt) => needsRehash(made, { ...options, salt }))).toEqual([false, true, true]);
});

test('the longest salt fits a hash with the longest key, and may be reused at once', async () => {
  const salt = randomSalt(1024);
  const made = hashPassword('x', { ...cheap, salt, length: 1024 });
  salt.fill(0);
  expect(await verifyPassword(await made, 'x')).toBe(true);
});

test('randomSalt is new each time, and never short', () => {
  expect(randomSalt()).toHaveLength(16);
  expect(randomSalt()).not.toEqual(randomSalt());
  for (const length of [0, 15, 16.5, 1025, '32']) expect(() => randomSalt(length)).toThrow('16 to 1024 bytes');
});

test.each([[''], [Buffer.alloc(1025)], [null], [10], [[1, 2]], [randomSalt]])(
  'refuses a bad salt (%#)',
  async (salt) => {
    await expect(hashPassword('x', { ...cheap, salt })).rejects.toThrow('The salt must');
  },
);

test("a salt that is not the hash's is refused", async () => {
  await expect(verifyPassword(hash, 'x', { salt: randomSalt() })).rejects.toThrow('another salt');
});

test.each(calls)('%s takes shared options', async (_, call) => {
  await expect(call({ N: 32, r: 1, p: 1, length: 20, maxMemory: 2 ** 20 })).resolves.toBeTruthy();
});
