import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, request } from '../helpers/client.js';
import { frame, openEvents, openSocket, readFrame } from '../helpers/frames.js';
import { run, startServer } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';
import { makeApp, serve, tempFolder, until } from '../helpers/server.js';

const who = (options) =>
  makeApp(options).get('/', (ctx) => `${ctx.req.protocol} ${ctx.req.clientCertificate?.subject}`);
const nameOf = (client) => client.socket.getPeerCertificate().subject.CN;

test.for(['TLSv1.2', 'TLSv1.3'])(
  '%s verifies through the chain, agrees on http/1.1 and resumes',
  async (version, context) => {
    const { ca, local } = certificates(context);
    const server = await serve(who(), { tls: { cert: Buffer.from(local.cert), key: local.key } });
    const options = {
      ca,
      rejectUnauthorized: true,
      minVersion: version,
      maxVersion: version,
      ALPNProtocols: ['h2', 'http/1.1'],
    };
    const first = await connect(server, options);
    expect((await first.write(request('/')).response()).body).toBe('https undefined');
    expect([first.socket.getProtocol(), first.socket.alpnProtocol]).toEqual([version, 'http/1.1']);
    const second = await connect(server, { ...options, session: first.socket.getSession() });
    expect((await second.write(request('/')).response()).status).toBe(200);
    expect(second.socket.isSessionReused()).toBe(true);
  },
);

test('curl and openssl s_client are served', async (context) => {
  const { ca, local } = certificates(context);
  const file = join(tempFolder({ ca }), 'ca');
  const server = await serve(who(), { tls: local });
  const curl = await run(needs(context, 'curl'), ['-sS', '--noproxy', '*', '--cacert', file, server.url]);
  expect(curl).toMatchObject({ code: 0, stdout: 'https undefined' });
  const args = ['s_client', '-quiet', '-verify_return_error', '-CAfile', file, '-connect', `127.0.0.1:${server.port}`];
  const client = await run('openssl', args, { input: request('/', { Connection: 'close' }) });
  expect(client).toMatchObject({ code: 0, stdout: expect.stringMatching(/^HTTP\/1.1 200 OK.*https undefined$/s) });
});

test('the server name picks the certificate', async (context) => {
  const { local, wildcard, exact } = certificates(context);
  const server = await serve(who(), { tls: { ...local, sni: [wildcard, exact] } });
  const names = ['www.shop.test', 'API.shop.test', 'other.test', undefined];
  const clients = await Promise.all(names.map((servername) => connect(server, { servername })));
  expect(clients.map(nameOf)).toEqual(['wildcard', 'exact', 'local', 'local']);
});

test('new certificates apply without a restart, and bad ones leave the old in place', async (context) => {
  const { local, exact } = certificates(context);
  const server = await serve(who(), { tls: local });
  const old = await connect(server);
  server.setTls(exact);
  expect(() => server.setTls({ cert: local.cert, key: exact.key })).toThrow('does not match');
  expect(nameOf(await connect(server))).toBe('exact');
  expect((await old.write(request('/')).response()).status).toBe(200);
});

test('client certificates are optional or required, and always verified', async (context) => {
  const { ca, trustedCa, local, exact, client, stranger } = certificates(context);
  const attempt = (server, options) =>
    connect(server, options)
      .then((one) => one.write(request('/')).response())
      .then(
        ({ body }) => body,
        () => 'refused',
      );
  const optional = await serve(who(), { tls: { ...local, clientCa: ca } });
  const required = await serve(who(), {
    tls: { ...local, sni: [exact], clientCa: trustedCa, requireClientCertificate: true },
  });
  expect(await attempt(optional, {})).toBe('https undefined');
  expect(await attempt(optional, client)).toBe('https CN=client');
  expect(await attempt(optional, stranger)).toBe('refused');
  expect(await attempt(required, { servername: 'api.shop.test' })).toBe('refused');
  expect(await attempt(required, { ...client, servername: 'api.shop.test' })).toBe('https CN=client');
});

test('a bad key or certificate stops start-up, and the error says which', async (context) => {
  const { local, exact, lockedKey } = certificates(context);
  const failure = (tls) =>
    who()
      .listen({ port: 0, tls })
      .then(
        (server) => server.close(),
        (error) => error.message,
      );
  const damaged = (pem) => pem.replace(/\n.{20}/, '\n!');
  expect(await failure({ ...local, cert: damaged(local.cert) })).toMatch(/^tls.cert is not a PEM certificate/);
  expect(await failure({ ...local, key: damaged(local.key) })).toBe('tls.key is not a PEM private key');
  expect(await failure({ ...local, key: exact.key })).toMatch(/^tls.key does not match/);
  expect(await failure({ ...local, sni: [{ ...exact, key: local.key }] })).toMatch(/^tls.sni\[0].key does not match/);
  expect(await failure({ ...local, key: './server.key' })).toMatch(/contents, not its name/);
  expect(await failure({ ...local, key: lockedKey })).toMatch(/tls.passphrase does not open it/);
  expect(await failure({ ...local, key: lockedKey, passphrase: 'sesame' })).toBeUndefined();
  const fromWindows = Buffer.from(`\ufeff${local.cert.replaceAll('\n', '\r\n')}`, 'utf16le');
  expect(await failure({ ...local, cert: fromWindows })).toBeUndefined();
  expect(await failure({ ...local, cert: local.cert.replaceAll('\n', '\r') })).toBeUndefined();
});

test('plain text and a stalled handshake cost only their own connections', async (context) => {
  const server = await serve(who({ timeouts: { head: 300 } }), { tls: certificates(context).local });
  const plain = (await connect({ port: server.port })).write(request('/'));
  const stalled = (await connect({ port: server.port })).write('\x16\x03\x01\x02');
  expect((await ask(server, '/')).status).toBe(200);
  expect(await plain.rest()).not.toContain('200');
  expect(await stalled.rest()).toBe('');
  await until(() => server.stats().connections === 0);
});

test('files, uploads, streams, SSE, WebSocket and takeover work over it', async (context) => {
  const data = randomBytes(6 << 20);
  const hash = (bytes) => createHash('sha1').update(bytes).digest('hex');
  const app = makeApp().static('/', tempFolder({ big: data }));
  app.post('/echo', (ctx) => ctx.stream(ctx.req.stream()));
  app.get('/events', (ctx) => ctx.sse((stream) => stream.send({ data: 'hi' })));
  app.get('/ws', (ctx) => ctx.websocket({ message: (socket, message) => socket.send(message) }));
  app.get('/raw', (ctx) => ctx.takeoverConn().end('by hand'));
  const server = await serve(app, { tls: certificates(context).local });
  const client = await connect(server);
  client.write(request('/big') + request('POST /echo', {}, data) + request('/big', { Range: 'bytes=5-9' }));
  expect(hash((await client.response()).bytes)).toBe(hash(data));
  expect(hash((await client.response()).bytes)).toBe(hash(data));
  expect((await client.response()).bytes).toEqual(data.subarray(5, 10));
  expect(await (await openEvents(server)).next()).toEqual({ data: 'hi' });
  expect(hash((await readFrame((await openSocket(server)).write(frame(2, data)))).payload)).toBe(hash(data));
  expect(await client.write(request('/raw')).rest()).toBe('by hand');
});

test('a request is answered after the client has said goodbye', async (context) => {
  const app = makeApp().get('/', (ctx) => once(ctx.signal, 'abort').then(() => 'still here'));
  const client = await connect(await serve(app, { tls: certificates(context).local }), { allowHalfOpen: true });
  client.socket.end(request('/'));
  expect((await client.response()).body).toBe('still here');
});

test("an error that Node's crypto leaves in OpenSSL's queue does not turn a goodbye into a failure", async (context) => {
  // In a process of its own, since a client's calls empty the thread's queue.
  const child = await startServer(`import { getCipherInfo } from 'node:crypto';
    import { once } from 'node:events';
    import { App } from 'picoveb';
    const app = new App().get('/', (ctx) => {
      getCipherInfo('aes-128-cbc', { keyLength: 3 });
      console.log('disturbed');
      return once(ctx.signal, 'abort').then(() => 'still here');
    });
    const tls = ${JSON.stringify(certificates(context).local)};
    console.log((await app.listen({ port: 0, host: '127.0.0.1', tls })).url);`);
  const client = (await connect(child, { allowHalfOpen: true })).write(request('/'));
  await child.says(/disturbed/);
  client.socket.end();
  expect((await client.response()).body).toBe('still here');
});

test('no session resumes past setTls()', async (context) => {
  const { ca, local } = certificates(context);
  const server = await serve(who(), { tls: local });
  const first = await connect(server);
  await first.write(request('/')).response();
  server.setTls({ ...local, clientCa: ca });
  expect((await connect(server, { session: first.socket.getSession() })).socket.isSessionReused()).toBe(false);
});

test('a WebSocket that is sent much and answers nothing is still pinged, and closed', async (context) => {
  const open = (socket) => {
    const timer = setInterval(() => socket.send('tick'), 10);
    socket.signal.addEventListener('abort', () => clearInterval(timer));
  };
  const app = makeApp({ timeouts: { ping: 200 } }).get('/ws', (ctx) => ctx.websocket({ open }));
  const client = await openSocket(await serve(app, { tls: certificates(context).local }));
  while ((await readFrame(client)).opcode !== 9);
  await until(() => client.ended);
  expect(client.error).toBeUndefined();
});
