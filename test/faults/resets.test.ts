import { once } from 'node:events';
import { renameSync, truncateSync, writeFileSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { connect as connectTls } from 'node:tls';
import { expect, test } from 'vitest';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { frame, UPGRADE } from '../helpers/frames.js';
import { makeApp, serve, takeErrors, tempFolder, until } from '../helpers/server.js';

function target() {
  const app = makeApp()
    .get('/', () => 'ok')
    .post('/', async (ctx) => (await ctx.req.text()).repeat(100_000));
  return app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }));
}

async function expectHealthy(server) {
  await until(() => server.stats().connections === 0);
  expect([server.stats().bufferedBytes, (await ask(server, '/')).body]).toEqual([0, 'ok']);
}

test.for([
  ['request', request('POST /', { Expect: '100-continue', 'Transfer-Encoding': 'chunked' }, '2\r\nab\r\n0\r\n\r\n')],
  [
    'upgrade',
    request('/ws', UPGRADE) + Buffer.concat([frame(1, 'a', { fin: false }), frame(0, 'b')]).toString('latin1'),
  ],
])('a reset after any byte of a %s leaves nothing behind', async ([, text]) => {
  const server = await serve(target());
  for (let length = 0; length <= text.length; length++) {
    const client = await connect(server);
    await (length % 2 ? client.writeApart([text.slice(0, length)]) : client.write(text.slice(0, length)));
    client.socket.resetAndDestroy();
  }
  await expectHealthy(server);
});

test.for(['TLSv1.2', 'TLSv1.3'])(
  'a reset at any stage of a %s handshake leaves nothing behind',
  async (version, context) => {
    const server = await serve(target(), { tls: certificates(context).local });
    for (let allowed = 1, answered = false; !answered; allowed += 13) {
      const tcp = connectTcp(server.port, '127.0.0.1').on('error', () => {});
      await once(tcp, 'connect');
      let left = allowed;
      // Passes on only so many of the client's bytes.
      const valve = new Duplex({
        read() {},
        write(chunk, _, done) {
          tcp.write(chunk.subarray(0, Math.max(left, 0)));
          left -= chunk.length;
          if (left < 0) setImmediate(() => setImmediate(() => tcp.destroyed || tcp.resetAndDestroy()));
          else done();
        },
      });
      tcp.on('data', (data) => valve.push(data));
      const secure = connectTls({ socket: valve, rejectUnauthorized: false, minVersion: version, maxVersion: version });
      secure
        .on('error', () => {})
        .on('data', () => (answered = !!tcp.resetAndDestroy()))
        .write(request('/'));
      await once(tcp, 'close');
      secure.destroy();
    }
    await expectHealthy(server);
  },
);

test.for([false, true])(
  'a file that is cut short ends its download, and one that is replaced does not (TLS: %s)',
  async (secure, context) => {
    const size = 40 << 20;
    const folder = tempFolder({ cut: Buffer.alloc(size, 'a'), replaced: Buffer.alloc(size, 'a') });
    const app = target().static('/f', folder);
    const server = await serve(app, {
      tls: secure ? certificates(context).local : undefined,
    });
    const clients = [await connect(server), await connect(server)];
    for (const [index, name] of ['cut', 'replaced'].entries())
      clients[index].write(request(`/f/${name}`)).socket.pause();
    await until(() => server.stats().unsentBytes > (PORTABLE ? 1 << 18 : size));
    truncateSync(join(folder, 'cut'), 1000);
    writeFileSync(join(folder, 'new'), 'new');
    renameSync(join(folder, 'new'), join(folder, 'replaced'));
    for (const client of clients) client.socket.resume();
    await expect(clients[0].response()).rejects.toThrow('The connection ended');
    expect((await clients[1].response()).bytes.equals(Buffer.alloc(size, 'a'))).toBe(true);
    clients[1].socket.destroy();
    if (PORTABLE) expect(takeErrors(app)).toEqual(['The file became shorter while it was sent']);
    await expectHealthy(server);
  },
);

test('handlers that throw, reject or never answer cost only their own requests', async () => {
  const app = target()
    .get('/throw', () => JSON.parse('{'))
    .get('/reject', async () => JSON.parse('{'))
    .get('/never', () => new Promise(() => {}));
  const server = await serve(app);
  const stuck = (await connect(server)).write(request('/never') + request('/').repeat(500));
  const client = (await connect(server)).write(request('/throw') + request('/reject') + request('/'));
  for (const status of [500, 500, 200]) expect((await client.response()).status).toBe(status);
  expect([stuck.pending.length, takeErrors(app).length]).toEqual([0, 2]);
  for (const { socket } of [stuck, client]) socket.resetAndDestroy();
  await expectHealthy(server);
});
