import { expect, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { sessions } from '../../src/middleware/index.js';
import { openApiDocument, serveOpenApi, validPassword, validUsername } from '../../src/web/index.js';
import { makeApp, takeErrors } from '../helpers/server.js';

test.each([
  ['minLength', (options) => validPassword(options)],
  ['maxLength', (options) => validUsername(options)],
  ['info', (options) => openApiDocument(makeApp(), options)],
  ['ui', (options) => serveOpenApi(makeApp(), options)],
  ['lastEventId', (options) => new Hub().subscribe('topic', undefined, options)],
  ['samesite', (cookie) => sessions({ secret: 'x'.repeat(32), cookie })],
])('the option %s is refused, where it would have no effect', (name, call) => {
  expect(() => call({ [name]: 12 })).toThrow(`has no option "${name}"`);
});

test("a cookie's options may hold a program's own settings", async () => {
  const app = makeApp().get('/', (ctx) => {
    ctx.setCookie('token', 'secret', { name: 'token', httpOnly: true });
    return 'set';
  });
  expect((await app.fetch('/')).headers.get('set-cookie')).toBe('token=secret; Path=/; HttpOnly');
});

test('a cookie with a misspelt guard is not sent without it', async () => {
  const app = makeApp().get('/', (ctx) => {
    ctx.setCookie('token', 'secret', { httponly: true });
    return 'set';
  });
  const response = await app.fetch('/');
  expect([response.status, response.headers.get('set-cookie')]).toEqual([500, null]);
  expect(takeErrors(app)).toEqual([expect.stringContaining('has no option "httponly"')]);
});
