import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { App } from '../../src/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { skipUnless } from '../helpers/programs.js';
import { makeApp, openDescriptors, serve, tempFolder, textOf } from '../helpers/server.js';

const whoApp = () => makeApp().get('/', (ctx) => `from ${ctx.req.ip}`);

test('by default it listens on IPv4 and IPv6, and shows addresses as people write them', async (context) => {
  const server = await serve(whoApp(), { host: undefined });
  expect(server.url).toBe(`http://localhost:${server.port}`);
  expect(await textOf(fetch(`http://127.0.0.1:${server.port}/`))).toBe('200 from 127.0.0.1');
  const six = await serve(whoApp(), { host: '::1' }).catch(() => undefined);
  skipUnless(context, six, 'this machine has no IPv6');
  expect(await textOf(fetch(six.url))).toBe('200 from ::1');
  expect(await textOf(fetch(`http://[::1]:${server.port}/`))).toBe('200 from ::1');
});

test('a host name is resolved, and a port may be text', async () => {
  const server = await serve(whoApp(), { host: 'localhost', port: '0' });
  expect((await fetch(server.url)).status).toBe(200);
});

test('a Unix socket serves, and its file goes with the server', async () => {
  const path = join(tempFolder(), 'app.sock');
  const server = await serve(whoApp(), { path });
  const client = await connect({}, { path });
  expect((await client.write(request('/')).response()).body).toBe('from ');
  await expect(whoApp().listen({ path })).rejects.toMatchObject({ code: 'EADDRINUSE' });
  await server.close();
  expect(existsSync(path)).toBe(false);
});

test("listen rejects with Node's codes", async () => {
  const { port } = await serve(whoApp());
  await expect(whoApp().listen({ port, host: '127.0.0.1' })).rejects.toMatchObject({
    code: 'EADDRINUSE',
    syscall: 'listen',
    port,
  });
  await expect(whoApp().listen({ port: 70_000 })).rejects.toMatchObject({ code: 'ERR_SOCKET_BAD_PORT' });
  await expect(whoApp().listen({ path: '/no/such/folder/x' })).rejects.toMatchObject({
    code: PORTABLE ? 'EACCES' : 'ENOENT',
  });
  await expect(whoApp().listen(3000)).rejects.toThrow('such as { port: 3000 }');
});

test('reusePort shares a port', async () => {
  if (PORTABLE && process.version.startsWith('v20.')) {
    return expect(serve(whoApp(), { reusePort: true })).rejects.toThrow('needs Node 22.12');
  }
  const { port } = await serve(whoApp(), { reusePort: true });
  expect((await serve(whoApp(), { port, reusePort: true })).port).toBe(port);
});

test('servers work side by side, and leave no descriptor', async () => {
  await (await whoApp().listen({ port: 0 })).close();
  const before = openDescriptors().length;
  const servers = await Promise.all([1, 2, 3].map((n) => serve(makeApp().get('/', () => `app ${n}`))));
  const replies = await Promise.all(servers.map((server) => ask(server, '/')));
  expect(replies.map(({ body }) => body)).toEqual(['app 1', 'app 2', 'app 3']);
  await Promise.all(servers.map((server) => server.close()));
  expect(openDescriptors().length).toBeLessThanOrEqual(before);
});

test('misspelt and impossible settings stop start-up', () => {
  expect(() => new App({ limit: {} })).toThrow('no option "limit"');
  expect(() => new App({ limits: { body: '1mb' } })).toThrow('limits.body must be a number');
  expect(() => new App({ timeouts: { head: -1 } })).toThrow('timeouts.head');
  expect(() => new App({ context: class {} })).toThrow('extends Context');
});
