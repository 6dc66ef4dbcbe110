import { expect, test } from 'vitest';
import { needsRehash, verifyPassword } from '../../src/password/index.js';

// Made with Python's hashlib, in the layouts of scrypt.d's releases. NFKC would change this password's ligature.
const password = 'caf\u00e9 \ufb01n';
const keyFirst =
  'AEE039336A3971B8D6681645BBC6E66846A1769C454AB16FCEF2B7E4C63CEFB119A1A48E005E7CA3182FFF70B589CCD92930257CB0060116FDC18987FFF62A96F174DA47BCBC72CA26C2E7DC61B55AF6D2C80E9B34C0A0E19FBB$6f1c2a9e-83d4-4b57-9a10-c2e7d5b3f048$90$1024$4$2';
const saltFirst = '6f1c2a9e-83d4-4b57-9a10-c2e7d5b3f048$51442308D33913157D4507AE62F3A66551A4443A';
const saltFirstWithOwnCosts = ' s\u00e4lt$A4A39847B50721EFD5E35DCC80213CB678A9C356';
const ownCosts = { N: 64, r: 2, p: 3, length: 40 };

test.each([
  ['0.1', keyFirst, undefined],
  ['0.1, whose own costs come first', keyFirst, ownCosts],
  ['0.0.9', saltFirst, undefined],
  ['0.0.9 with other costs', saltFirstWithOwnCosts, ownCosts],
])('a hash of %s verifies, and is due for a new one', async (_name, hash, options) => {
  const lowerHex = hash.replace(/[\dA-F]{40,}/, (hex) => hex.toLowerCase());
  for (const saved of [hash, `\ufeff${lowerHex}  \r\n`])
    expect(await verifyPassword(saved, password, options)).toBe(true);
  expect(await verifyPassword(hash, password.normalize('NFD'), options)).toBe(true);
  expect(await verifyPassword(hash, 'cafe fin', options)).toBe(false);
  expect(needsRehash(hash, { N: 1024, r: 4, p: 2, length: 90 })).toBe(true);
});

test.each([
  [keyFirst.slice(0, -2), 'bad-hash'],
  [keyFirst.slice(2), 'bad-hash'],
  [`${keyFirst.slice(0, 2)}$salt$1$1024$4$2`, 'bad-hash'],
  ['$salt$0$1024$4$2', 'bad-hash'],
  [saltFirst.slice(0, -1), 'bad-hash'],
  [`sha1$${saltFirst}`, 'bad-hash'],
  [keyFirst.replace('$1024$', '$1000$'), 'bad-cost'],
  [keyFirst.replace('$1024$', `$${2 ** 40}$`), 'bad-cost'],
])('a damaged hash is an error (%#)', async (hash, code) => {
  await expect(verifyPassword(hash, password)).rejects.toMatchObject({ code });
});

test.each([keyFirst, saltFirst])('maxMemory limits verification (%#)', async (hash) => {
  await expect(verifyPassword(hash, password, { maxMemory: 1000 })).rejects.toThrow('raise maxMemory');
});
