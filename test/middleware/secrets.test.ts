import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { basicAuth, bearerAuth } from '../../src/middleware/index.js';
import { SecretList } from '../../src/middleware/secret-list.js';
import { Signer } from '../../src/middleware/secrets.js';
import { randomUuid } from '../../src/middleware/uuid.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, textOf } from '../helpers/server.js';

// Near one another, and on both sides of the width at which digests take over.
const text = fc
  .tuple(fc.constantFrom(0, 1, 254, 255, 256, 600), fc.string({ unit: fc.constantFrom('a', '\0', 'š'), maxLength: 2 }))
  .map(([length, end]) => 'a'.repeat(length) + end);

test('a list of secrets finds what === finds', () =>
  checkProperty(
    fc.property(fc.array(text, { maxLength: 8 }), text, (secrets, sent) => {
      expect(new SecretList(secrets).indexOf(sent)).toBe(secrets.lastIndexOf(sent));
    }),
    3000,
  ));

test('it reads all that was sent for every secret, whatever they are and whichever matches', () => {
  const reads = (secrets) => {
    const sent = Object.assign(new String('abcd'), { charCodeAt: vi.fn((at) => 'abcd'.charCodeAt(at)) });
    new SecretList(secrets).indexOf(sent);
    return sent.charCodeAt.mock.calls.flat();
  };
  for (const secrets of [
    ['abcd', 'x'],
    ['x', 'abcd'],
    ['abcx', 'x'.repeat(1000)],
  ]) {
    expect(reads(secrets)).toEqual([0, 1, 2, 3, 0, 1, 2, 3]);
  }
});

test.each([1, 250, 256, 257, 2000])('a secret of %i characters admits itself and nothing near it', async (length) => {
  const secret = 'k'.repeat(length);
  const bearer = bearerAuth({ tokens: ['other', secret] });
  const basic = basicAuth({ users: { ada: 'other', bob: secret, eve: 'third' } });
  const app = makeApp()
    .get('/bearer', { use: bearer }, (ctx) => bearer.user(ctx))
    .get('/basic', { use: basic }, (ctx) => basic.user(ctx));
  const answers = (sent) =>
    [`/bearer Bearer ${sent}`, `/basic Basic ${btoa(`bob:${sent}`)}`].map((line) => {
      const [path, ...credentials] = line.split(' ');
      return textOf(app.fetch(path, { headers: { authorization: credentials.join(' ') } }));
    });
  expect(await Promise.all(answers(secret))).toEqual([`200 ${secret}`, '200 bob']);
  for (const near of [secret.slice(1), `${secret}k`, `${secret.slice(1)}j`]) {
    for (const answer of answers(near)) expect(await answer).toMatch(/^401 /);
  }
});

test('a signature names the first secret that makes it', () => {
  const signer = new Signer('test', ['new', 'old', 'old']);
  const by = (secret) => createHmac('sha256', secret).update('test:text').digest('base64url');
  const wrong = [by('none'), '', `${by('new')}=`, by('new').slice(1), `é${by('new').slice(2)}`];
  expect([by('new'), by('old'), ...wrong].map((one) => signer.find('text', one))).toEqual([0, 1, -1, -1, -1, -1, -1]);
});

test('request ids are UUIDs of version 4, with every other digit random', () => {
  const ids = Array.from({ length: 2000 }, () => z.uuidv4().parse(randomUuid()));
  expect(new Set(ids).size).toBe(ids.length);
  const digits = Array.from({ length: 36 }, (_, at) => new Set(ids.map((id) => id[at])).size);
  expect(digits).toEqual([...'xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx'].map((one) => ({ x: 16, y: 4 })[one] ?? 1));
});
