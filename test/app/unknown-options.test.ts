import { expect, onTestFinished, test, vi } from 'vitest';
import { Hub } from '../../src/index.js';
import { decrypt, encrypt, hashPassword, needsRehash, verifyPassword } from '../../src/password/index.js';
import { openApiDocument, serveOpenApi, validPassword, validUsername } from '../../src/web/index.js';
import { makeApp } from '../helpers/server.js';
import { sinkServer } from '../helpers/sinks.js';

const cheap = { N: 16 };
const [hash, file] = [await hashPassword('x', cheap), await encrypt('data', 'x', cheap)];

test.each([
  ['"minLength"', () => validPassword({ minLength: 12 })],
  ['"maxLength"', () => validUsername({ maxLength: 12 })],
  ['"info"', () => openApiDocument(makeApp(), { info: {} })],
  ['"ui"', () => serveOpenApi(makeApp(), { ui: true })],
  ['not an object', async () => new Hub().subscribe('topic', (await (await sinkServer()).open('sse')).sink, 'an-id')],
  ['"pepper"', () => hashPassword('x', { ...cheap, pepper: 'a' })],
  ['not an object', () => verifyPassword(hash, 'x', Buffer.from('a salt'))],
  ['not an object', async () => `${needsRehash(hash, 12)}`],
  ['"salt"', () => encrypt('data', 'x', { ...cheap, salt: 'a' })],
  ['"maxmem"', () => decrypt(file, 'x', { maxmem: 1 })],
])('a call with options that have no effect goes on, with one warning that says %s', async (text, call) => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  for (const _again of [1, 2]) await call();
  expect(warn.mock.calls).toEqual([[expect.stringContaining(text), { code: 'PICOVEB_UNKNOWN_OPTION' }]]);
});

test("a cookie's options may be spelt as its attributes are, and may hold a program's own settings", async () => {
  const app = makeApp().get('/', (ctx) => {
    ctx.setCookie('token', 'secret', { name: 'token', httponly: true, 'Max-Age': 60, same_site: 'Strict' });
    return 'set';
  });
  const line = (await app.fetch('/')).headers.get('set-cookie');
  expect(line).toBe('token=secret; Max-Age=60; Path=/; HttpOnly; SameSite=Strict');
});
