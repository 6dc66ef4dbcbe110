import { build } from 'esbuild';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { HttpError } from '../../src/index.js';
import { expose, guarded, RpcError, registerWebRpc } from '../../src/rpc/index.js';
import { decodePacket, encodePacket } from '../../src/rpc/packets.js';
import { openPage } from '../helpers/browser.js';
import { certificates } from '../helpers/certificates.js';
import { frame, openSocket, readFrame } from '../helpers/frames.js';
import { ROOT, run, script } from '../helpers/processes.js';
import { gate, makeApp, takeErrors, until } from '../helpers/server.js';
import { failure, linked } from './linked.js';

test('methods, sub-interfaces, result objects and nested collections', async () => {
  const { peer } = await linked({
    base: 10,
    add({ a, b }) {
      return this.base + a + b;
    },
    ping() {},
    addmul: async ({ a, b }) => ({ a: a + b, return: a * b }),
    stats: { count: () => 3 },
    shelves: { size: () => 2, books: { get: (args) => args } },
  });
  expect(
    await Promise.all([
      peer.add({ a: 1, b: 2 }),
      peer.ping(),
      peer.addmul({ a: 2, b: 3 }),
      peer.stats.count(),
      peer.shelves.size(),
    ]),
  ).toEqual([13, null, { a: 5, return: 6 }, 3, 2]);
  expect(await peer.shelves.at({ shelf: 1 }).books.at({ book: 2n }).get({ page: 3, shelf: 9 })).toEqual({
    shelf: 1,
    book: 2n,
    page: 3,
  });
  expect(await failure(peer.add(1, 2))).toMatch(/^TypeError: Arguments travel by name/);
});

test('both sides call, and no call blocks another', async () => {
  const [slow, greeted] = [gate(), gate()];
  const { peer } = await linked(
    { slow: () => slow, ask: (_, link) => link.peer.name() },
    {
      callback: async (link, ctx) =>
        greeted.open([await link.peer.name(), link.info.ip, link.info.headers['x-a'], ctx.req.path]),
      local: { name: () => 'client' },
      client: { headers: { 'X-A': '1' } },
    },
  );
  const waiting = peer.slow();
  expect([await peer.ask(), await greeted]).toEqual(['client', ['client', '127.0.0.1', '1', '/rpc']]);
  slow.open('done');
  expect(await waiting).toBe('done');
});

test('errors that are meant for the peer keep their text, and others are logged', async () => {
  const throwing = (error) => () => {
    throw error;
  };
  const { peer, app } = await linked({
    meant: throwing(new RpcError('Out of stock')),
    http: throwing(new HttpError(403, 'No')),
    bug: async () => throwing(new Error('secret'))(),
    odd: () => new Set(),
  });
  const messages = await Promise.all(['meant', 'http', 'bug', 'odd'].map((name) => failure(peer[name]())));
  expect([messages, takeErrors(app).length]).toEqual([
    ['remote: Out of stock', 'remote: No', 'remote: Internal error', 'remote: Internal error'],
    2,
  ]);
});

test('only what the table holds can be called', async () => {
  class Database {
    query = () => 'leak';
    drop() {}
  }
  class Counter {
    #count = 0;
    next() {
      return ++this.#count;
    }
    reset() {}
  }
  const implementation = {
    ok: () => 1,
    db: new Database(),
    Database,
    counter: expose(new Counter(), ['next']),
    get lazy() {
      return () => 'leak';
    },
  };
  const { peer } = await linked(implementation);
  implementation.late = () => 'leak';
  for (const name of [
    'constructor',
    'toString',
    '__proto__.toString',
    'ok.call',
    'ok.constructor',
    'db.query',
    'db.drop',
    'Database',
    'counter',
    'counter.reset',
    'lazy',
    'late',
  ]) {
    expect(await failure(peer[name]())).toBe(`remote: Unknown method called: ${name}`);
  }
  expect(await peer.counter.next()).toBe(1);
  expect(() => registerWebRpc(makeApp(), '/', new Counter())).toThrow('expose(instance');
  expect(() => registerWebRpc(makeApp(), '/', { items: { at() {} } })).toThrow('"at" cannot name');
  expect(() => registerWebRpc(makeApp(), '/', { a: guarded({ auth: 'admin' }, () => {}) })).toThrow(
    'needs the option authenticate',
  );
});

test('authentication belongs to a link, and roles and schemas guard its methods', async () => {
  const { peer, connect } = await linked(
    {
      login: guarded({ auth: false }, ({ name }, link) => {
        link.data.user = { name, roles: [name] };
      }),
      me: (_, __, user) => user.name,
      admin: guarded(
        { auth: 'admin' },
        { kick: guarded({ args: z.object({ id: z.number().default(1) }) }, (args) => args) },
      ),
    },
    { server: { authenticate: (link) => link.data.user } },
  );
  expect(await failure(peer.me())).toBe('remote: Not authenticated');
  await peer.login({ name: 'guest' });
  expect([await peer.me(), await failure(peer.admin.kick())]).toEqual([
    'guest',
    'remote: Not allowed to access this resource.',
  ]);
  await peer.login({ name: 'admin' });
  expect([await peer.admin.kick({ other: 1 }), await failure(peer.admin.kick({ id: 'x' }))]).toEqual([
    { id: 1 },
    expect.stringMatching(/^remote: Invalid arguments: id: /),
  ]);
  expect(await failure((await connect()).peer.me())).toBe('remote: Not authenticated');
});

describe('calls in flight', () => {
  const never = { never: () => new Promise(() => {}), echo: ({ value }) => value };

  test('take a timeout or a signal, and the link goes on', async () => {
    const { peer } = await linked(never);
    const controller = new AbortController();
    const aborted = failure(peer.never(undefined, { signal: controller.signal }));
    controller.abort(new Error('stop'));
    expect([await aborted, await failure(peer.never({}, { timeout: 10 }))]).toEqual([
      'Error: stop',
      'timeout: never() was not answered within 10 ms',
    ]);
    expect(await peer.echo({ value: 1 })).toBe(1);
  });

  test.for(['client', 'server'])('reject when the %s closes', async (side) => {
    const { peer, link, server } = await linked(never);
    const pending = failure(peer.never());
    peer.never();
    await (side === 'client' ? link : server).close();
    expect([await pending, await failure(peer.echo()), (await link.closed).code]).toEqual([
      expect.stringMatching(/^closed/),
      expect.stringMatching(/^closed/),
      side === 'client' ? 1000 : 1001,
    ]);
  });

  test('are bounded on both sides', async () => {
    const { peer } = await linked(never, { server: { maxCalls: 2 } });
    expect(await Promise.race([1, 2, 3].map(() => failure(peer.never())))).toBe('remote: Too many calls are in flight');
    const modest = (await linked(never, { client: { maxCalls: 2 } })).peer;
    const results = await Promise.all(
      Array.from({ length: 35 }, (_, value) => modest.echo({ value }).catch(({ code }) => code)),
    );
    expect(results).toEqual([...Array(34).keys(), 'busy']);
  });

  test('a burst far past the backlog limit arrives whole', async () => {
    const { peer } = await linked({ big: () => new Uint8Array(1 << 20), size: ({ bytes }) => bytes.length });
    const sizes = await Promise.all(Array.from({ length: 40 }, async () => peer.size({ bytes: await peer.big() })));
    expect(new Set(sizes)).toEqual(new Set([1 << 20]));
  });
});

test.for([
  [frame(2, ''), 1007],
  [frame(2, '\x01junk'), 1007],
  [frame(1, 'text'), 1003],
])('bad packet %# closes that link alone', async ([bytes, code]) => {
  const { server, peer } = await linked({ ok: () => 1 });
  const client = await openSocket(server, '/rpc');
  client.write(frame(2, encodePacket({ type: 'response', sequence: 9n, result: 'unasked' })));
  client.write(frame(2, encodePacket({ type: 'call', sequence: 2n ** 40n, method: 'ok', arguments: {} })));
  expect(decodePacket((await readFrame(client)).payload)).toEqual({ type: 'response', sequence: 2n ** 40n, result: 1 });
  expect([(await readFrame(client.write(bytes))).code, await peer.ok()]).toEqual([code, 1]);
  client.socket.end();
});

test('over TLS, the peer info has the certificate; a guard can refuse the link', async (context) => {
  const { ca, local, client } = certificates(context);
  const { peer, app, connect } = await linked(
    { who: (_, link) => link.info.certificate.subject },
    { listen: { tls: { ...local, clientCa: ca } }, client: { tls: { ca, ...client } } },
  );
  expect(await peer.who()).toBe('CN=client');
  app.use(() => false);
  expect(await failure(connect())).toMatch(/^closed: No WebRPC link could be opened/);
});

test('the client runs without the addon, and lets its process end', async () => {
  const { server } = await linked({ add: ({ a, b }) => a + b });
  const file = script(`import { connectWebRpc } from 'picoveb/rpc';
    import { Views } from 'picoveb/templates';
    import { hashPassword } from 'picoveb/password';
    const link = await connectWebRpc('${server.url}/rpc');
    console.log(await link.peer.add({ a: 1, b: 2 }), typeof Views, typeof hashPassword);
    await link.close();`);
  expect(await run(process.execPath, ['--no-addons', file])).toMatchObject({
    code: 0,
    stdout: '3 function function\n',
  });
});

test('the client runs in Chromium, from a bundle', async (context) => {
  const page = await openPage(context);
  const stdin = { contents: "export * from 'picoveb/rpc'", resolveDir: ROOT };
  const { outputFiles } = await build({ stdin, bundle: true, format: 'esm', platform: 'browser', write: false });
  const shown = [];
  const { app, server } = await linked(
    { echo: (args) => args },
    { callback: async (link) => shown.push(await link.peer.title()), local: { title: () => 'node' } },
  );
  app
    .get('/', (ctx) => ctx.html('<title>browser</title>'))
    .get('/rpc.js', { contentType: 'text/javascript' }, () => outputFiles[0].text);
  await page.goto(server.url);
  const result = await page.evaluate(`(async () => {
    const link = await (await import('/rpc.js')).connectWebRpc('/rpc', { title: () => document.title });
    const { big, bytes, when } = await link.peer.echo({ big: 2n ** 60n, bytes: Uint8Array.of(7), when: new Date(5) });
    return [typeof big, bytes instanceof Uint8Array, bytes[0], when.getTime()];
  })()`);
  expect(result).toEqual(['bigint', true, 7, 5]);
  await until(() => shown.includes('browser'));
});
