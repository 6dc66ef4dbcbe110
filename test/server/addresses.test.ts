import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { openEach } from '../../src/engine/addresses.js';
import { certificates } from '../helpers/certificates.js';
import { connect, request } from '../helpers/client.js';
import { picoveb, project, startCommand } from '../helpers/command.js';
import { accepts, freePort, script, start, startServer } from '../helpers/processes.js';
import { needsLinux, skipUnless } from '../helpers/programs.js';
import { makeApp, openDescriptors, serve, textOf, until } from '../helpers/server.js';

const BOTH = ['::1', '127.0.0.1'];
const urlsOn = (port, scheme = 'http') => [`${scheme}://[::1]:${port}`, `${scheme}://127.0.0.1:${port}`];
const whoApp = (options) => makeApp(options).get('/', (ctx) => ctx.req.ip);
const get = (url) => textOf(fetch(url, { headers: { connection: 'close' } }));
const expectBoth = async (port) =>
  expect(await Promise.all(urlsOn(port).map(get))).toEqual(['200 ::1', '200 127.0.0.1']);

async function occupy(host, port = 0) {
  const holder = createServer().listen(port, host);
  await once(holder, 'listening');
  onTestFinished(() => void holder.close());
  return holder.address().port;
}

beforeEach(async (context) => skipUnless(context, await occupy('::1').catch(() => 0), 'this machine has no IPv6'));

describe.for(['native', 'node'])('on the engine %s', (engine) => {
  test('one server answers on every address, counts for all, and closes them all', async () => {
    const server = await serve(whoApp(), { host: BOTH, engine });
    expect([server.url, server.urls]).toEqual([urlsOn(server.port)[0], urlsOn(server.port)]);
    await Promise.all(Array.from({ length: 20 }, () => expectBoth(server.port)));
    expect(server.stats().requests).toBe(40);
    await server.close();
    for (const host of BOTH) await occupy(host, server.port);
  });

  test('the limit of connections is for the whole', async () => {
    const server = await serve(whoApp({ limits: { connections: 2 } }), { host: BOTH, engine });
    for (const host of BOTH) {
      const client = await connect(server, { host });
      expect((await client.write(request('/')).response()).body).toBe(host);
    }
    expect(server.stats().connections).toBe(2);
    for (const url of server.urls) expect(await get(url)).toMatch(/^503/);
  });

  test('TLS, HTTP/2 and setTls reach every address', async (context) => {
    const { local, exact } = certificates(context);
    const server = await serve(whoApp(), { host: BOTH, engine, tls: local, http2: true });
    async function visit(url) {
      const client = connectHttp2(url, { rejectUnauthorized: false, servername: 'localhost' });
      const body = await text(client.request({ ':path': '/' }));
      const { subject } = client.socket.getPeerCertificate();
      client.close();
      return `${subject.CN} ${body}`;
    }
    expect(await Promise.all(server.urls.map(visit))).toEqual(['local ::1', 'local 127.0.0.1']);
    server.setTls(exact);
    expect(await Promise.all(server.urls.map(visit))).toEqual(['exact ::1', 'exact 127.0.0.1']);
  });

  test('if one address is taken, none stays open', async () => {
    const port = await occupy('::1', await freePort());
    await expect(whoApp().listen({ host: ['127.0.0.1', '::1'], port, engine })).rejects.toMatchObject({
      code: 'EADDRINUSE',
      address: '::1',
      port,
    });
    await occupy('127.0.0.1', port);
  });

  test.for([
    [
      ['[::1]', '0:0:0:0:0:0:0:1', ' 127.0.0.1', '::FFFF:127.0.0.1', 'localhost'],
      ['[::1]', '127.0.0.1'],
    ],
    [['::', '0.0.0.0'], ['localhost']],
    [['::1', '::'], ['localhost']],
    [
      ['127.0.0.1', '::'],
      ['127.0.0.1', 'localhost'],
    ],
    [
      ['::1', '127.0.0.1', '0.0.0.0'],
      ['[::1]', 'localhost'],
    ],
  ])('addresses may overlap: %j', async ([host, shown]) => {
    const server = await serve(whoApp(), { host, engine });
    expect(server.urls).toEqual(shown.map((name) => `http://${name}:${server.port}`));
    await expectBoth(server.port);
  });

  test.for([[[]], [['']], [['::1', undefined]], [[BOTH]], [new Set(BOTH)], [Array(65).fill('::1')]])(
    'a bad list is refused (%#)',
    async ([host]) => {
      await expect(whoApp().listen({ host, port: 0, engine })).rejects.toThrow('host must be');
    },
  );

  const APP = `import { App } from 'picoveb';
    export default new App().get('/', (ctx) => ctx.req.ip).get('/pid', () => process.pid);`;
  const env = { PICOVEB_ENGINE: engine };
  const startApp = (...args) =>
    startCommand([...args, '--host', BOTH.join()], { cwd: project({ 'app.mjs': APP }), env });

  test.for(['start', 'dev'])('picoveb %s takes a list', async (command) => {
    const server = await startApp(command, 'app.mjs');
    expect(server.output).toContain(`Listening on ${urlsOn(server.port).join(' and ')}`);
    await expectBoth(server.port);
  });

  test('each worker serves every address, also after a restart', async () => {
    const server = await startApp('start', 'app.mjs', '--workers', '2');
    const pids = new Set();
    async function meetWorkers() {
      await expectBoth(server.port);
      for (const url of urlsOn(server.port)) {
        const seen = new Set();
        await until(async () => seen.add(await get(`${url}/pid`)).size === 2);
        for (const pid of seen) pids.add(pid);
      }
      return pids.size;
    }
    expect(await meetWorkers()).toBe(2);
    server.kill('SIGHUP');
    await server.says(/have been replaced/);
    expect(await meetWorkers()).toBe(4);
    expect([await server.stop(), await accepts(server.port)]).toEqual([0, false]);
  }, 60_000);

  test('the workers of node:cluster agree on a port, and leave when they are disconnected', async () => {
    const program = script(`import cluster from 'node:cluster';
      import { App } from 'picoveb';
      if (cluster.isPrimary) {
        for (const _ of 'ab') cluster.fork();
        process.once('SIGTERM', () => cluster.disconnect());
      } else {
        const app = new App().get('/', (ctx) => ctx.req.ip);
        console.log('port', (await app.listen({ host: ${JSON.stringify(BOTH)}, port: 0 })).port);
      }`);
    const primary = start(process.execPath, [program], { env });
    const [, port, other] = await primary.says(/port (\d+)\n[\s\S]*port (\d+)\n/);
    expect(other).toBe(port);
    await expectBoth(port);
    expect(await primary.stop()).toBe(0);
  });
});

test('after a lack of descriptors, the native engine accepts on every address again', async (context) => {
  needsLinux(context);
  const source = `import { App } from 'picoveb';
    const app = new App().get('/', (ctx) => ctx.req.ip);
    console.log((await app.listen({ host: ['127.0.0.1', '::1'], port: 0, engine: 'native' })).url);`;
  const server = await startServer(source, { wrapper: ['sh', '-c', 'ulimit -n 64 && exec "$@"', 'sh'] });
  const clients = [];
  for (let i = 0; i < 100; i++) clients.push((await connect(server, { host: BOTH[i % 2] })).write(request('/')));
  await until(() => openDescriptors(server.pid).length >= 64);
  const last = clients.splice(-2);
  for (const client of clients) client.socket.destroy();
  expect(await Promise.all(last.map(async (client) => (await client.response()).body))).toEqual(BOTH);
});

test('--host refuses an empty address', async () => {
  expect(await picoveb(['serve', '.', '--host', '::1,'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('empty address'),
  });
});

test('beside an IPv4 address, :: is for IPv6 alone', async () => {
  const only = async (host) =>
    (
      await openEach(
        { host },
        (place) => place,
        () => {},
      )
    ).map(({ ipv6Only }) => ipv6Only);
  expect([await only(['::', '127.0.0.1']), await only(['::'])]).toEqual([[true, false], [false]]);
});

test('a picked port that is taken on a later address is given up for another, but not for ever', async () => {
  const closed = [];
  const pick = (firstFree) => {
    let last = 0;
    const open = ({ host, port }) => {
      if (port !== 0 && port < firstFree) throw Object.assign(new Error('taken'), { code: 'EADDRINUSE' });
      return { host, port: port || ++last };
    };
    return openEach({ host: BOTH, port: 0 }, open, ({ port }) => closed.push(port));
  };
  expect(await pick(3)).toEqual(BOTH.map((host) => ({ host, port: 3 })));
  expect(closed).toEqual([1, 2]);
  await expect(pick(Number.POSITIVE_INFINITY)).rejects.toThrow('taken');
});
