import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import Ws from 'ws';
import { openPage } from '../helpers/browser.js';
import { ask, connect, eachByte, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { closeFrame, frame, openSocket, readFrame, UPGRADE } from '../helpers/frames.js';
import { runPythonClient } from '../helpers/python.js';
import { gate, makeApp, serve, settled, sleep, takeErrors, until } from '../helpers/server.js';

async function echo(options, routeOptions, handlers) {
  const closes = [];
  const app = makeApp(options).get('/', (ctx) => ctx.html('<title>page</title>'));
  const close = (_, code, reason) => closes.push(`${code} ${reason}`.trim());
  app.all('/ws', (ctx) =>
    ctx.websocket({ message: (socket, data) => socket.send(data), close, ...handlers }, routeOptions),
  );
  const server = await serve(app);
  return { app, server, closes, url: `${server.url.replace('http', 'ws')}/ws` };
}

describe('the handshake', () => {
  test('it accepts the key, declines extensions, and reads frames that came with it', async () => {
    const { server, app } = await echo();
    app.use(() => sleep(10)).after((ctx) => ctx.setHeader('X-After', 'ran'));
    const client = await connect(server);
    const offer = {
      ...UPGRADE,
      Upgrade: 'WebSocket',
      Connection: 'keep-alive, upgrade',
      'Sec-WebSocket-Extensions': 'permessage-deflate',
    };
    const { status, headers } = await client.write(request('/ws', offer) + frame(1, 'early').toString('latin1')).head();
    expect(status).toBe(101);
    expect(headers).toEqual({
      date: expect.any(String),
      upgrade: 'websocket',
      connection: 'Upgrade',
      'x-after': 'ran',
      'sec-websocket-accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=',
    });
    expect((await readFrame(client)).text).toBe('early');
  });

  test.for([
    [['v3', 'v2', 'v1'], 'v2'],
    [(offered) => offered[0], 'v1'],
    [() => 'v9', undefined],
    [undefined, undefined],
  ])('of v1 and v2, %s picks %s', async ([protocols, expected]) => {
    const { server } = await echo({}, { protocols });
    const { headers } = await ask(server, '/ws', { ...UPGRADE, 'Sec-WebSocket-Protocol': 'v1, v2' });
    expect(headers['sec-websocket-protocol']).toBe(expected);
  });

  test.for([
    ['/ws', { Connection: 'keep-alive' }, 426],
    ['/ws', { 'Sec-WebSocket-Version': '8' }, 426],
    ['/ws', { 'Sec-WebSocket-Key': 'short' }, 400],
    ['POST /ws', {}, 400],
    ['/ws', { Origin: 'http://evil.test' }, 403],
    ['/ws', { Origin: 'http://test:81' }, 403],
    ['/ws', { Origin: 'null' }, 403],
    ['/ws', { Origin: 'http://TEST' }, 101],
    ['/ws', { Origin: 'https://friend.test' }, 101],
  ])('%s with %j gets %i', async ([target, headers, status]) => {
    const { server } = await echo({}, { origins: ['https://Friend.test:443/'] });
    expect((await ask(server, target, { ...UPGRADE, ...headers })).status).toBe(status);
  });

  test('middleware can refuse it, before or after, and the connection stays HTTP', async () => {
    const { server, app } = await echo({}, {}, { open: () => expect.unreachable() });
    app.use((ctx) => !ctx.query.has('before')).after('/ws', (ctx) => ctx.query.has('after') && ctx.text('no', 401));
    const client = (await connect(server)).write(
      request('/ws?before', UPGRADE) + request('/ws?after', UPGRADE) + request('/'),
    );
    for (const status of [403, 401, 200]) expect((await client.response()).status).toBe(status);
  });
});

describe('frames', () => {
  test('fragments with a ping between them, split at every byte', async () => {
    const client = await openSocket((await echo()).server);
    const text = Buffer.from('a€😀'.repeat(20));
    const frames = [
      frame(1, text.subarray(0, 2), { fin: false }),
      frame(9, 'ping'),
      frame(0, '', { fin: false }),
      frame(10, 'stray'),
      frame(0, text.subarray(2)),
      frame(2, ''),
    ];
    await client.writeApart(eachByte(Buffer.concat(frames)));
    expect(await readFrame(client)).toMatchObject({ opcode: 10, text: 'ping' });
    expect(await readFrame(client)).toMatchObject({ opcode: 1, text: text.toString() });
    expect(await readFrame(client)).toMatchObject({ opcode: 2, text: '' });
  });

  test.for([0, 125, 126, 65_535, 65_536, 3 << 20])('%i bytes come back as text and as binary', async (size) => {
    const client = await openSocket((await echo()).server);
    for (const [opcode, data] of [
      [2, randomBytes(size)],
      [1, Buffer.alloc(size, 'a')],
      [1, Buffer.from('é'.repeat(size >> 1))],
    ]) {
      const echoed = await readFrame(client.write(frame(opcode, data)));
      expect([echoed.opcode, echoed.payload.equals(data)]).toEqual([opcode, true]);
    }
  });

  test('a flood of small messages keeps its order, and its buffers are never reused', async () => {
    const kept = [];
    const client = await openSocket((await echo({}, {}, { message: (_, data) => kept.push(data) })).server);
    client.write(Buffer.concat(Array.from({ length: 20_000 }, (_, i) => frame(2, `${i}`))));
    await until(() => kept.length === 20_000);
    expect(kept.every((data, i) => `${data}` === `${i}`)).toBe(true);
  });

  const bytes = (hex) => Buffer.from(hex, 'hex');
  test.for([
    ['no mask', frame(1, 'a', { masked: false }), 1002],
    ['a reserved bit', frame(1, 'a', { reserved: 4 }), 1002],
    ['opcode 3', frame(3), 1002],
    ['opcode 11', frame(11), 1002],
    ['a long ping', frame(9, 'a'.repeat(126)), 1002],
    ['a fragmented ping', frame(9, '', { fin: false }), 1002],
    ['a stray continuation', frame(0, 'a'), 1002],
    ['a message inside a message', Buffer.concat([frame(1, 'a', { fin: false }), frame(1, 'b')]), 1002],
    ['a negative length', frame(2, '', { length: 2 ** 63 }), PORTABLE ? 1009 : 1002],
    ['a close of one byte', frame(8, 'a'), 1002],
    ...[0, 999, 1004, 1005, 1006, 1015, 2999, 5000].map((code) => [`close code ${code}`, closeFrame(code), 1002]),
    ['a reason that is not UTF-8', closeFrame(1000, bytes('ff')), 1007],
    ...['c0af', 'eda080', 'f4908080', 'e282', '80'].map((hex) => [`the text ${hex}`, frame(1, bytes(hex)), 1007]),
    // ws judges a text when it is whole, and here the next message comes first.
    ['bad text in an unfinished message', frame(1, bytes('ff'), { fin: false }), PORTABLE ? 1002 : 1007],
    ['a declared length over the limit', frame(2, '', { length: 1001 }), 1009],
    [
      'fragments over the limit',
      Buffer.concat([frame(2, 'a'.repeat(600), { fin: false }), frame(0, 'a'.repeat(401))]),
      1009,
    ],
  ])('%s closes that socket with its code', async ([, data, code]) => {
    const { server, closes } = await echo({ limits: { message: 1000 } });
    const client = (await openSocket(server)).write(
      Buffer.concat([frame(1, 'a'.repeat(1000)), data, frame(1, 'never')]),
    );
    expect((await readFrame(client)).text).toHaveLength(1000);
    expect((await readFrame(client)).code).toBe(code);
    expect([await client.rest(), closes]).toEqual(['', [expect.stringMatching(`^${code} `)]]);
    client.socket.end();
  });
});

describe('closing', () => {
  test.for([1000, 1003, 1007, 1014, 3000, 4999, undefined])("the client's close with %s is echoed", async (code) => {
    const { server, closes } = await echo();
    const client = (await openSocket(server)).write(code ? closeFrame(code, 'bye') : frame(8));
    expect([(await readFrame(client)).code, await client.rest(), closes]).toEqual([
      code,
      '',
      [code ? `${code} bye` : '1005'],
    ]);
    client.socket.end();
  });

  test("the server's close cuts a long reason, and nothing follows it", async () => {
    const open = (socket) => {
      expect(() => socket.close(1005)).toThrow(RangeError);
      socket.close(4000, 'é'.repeat(100));
      expect(socket.send('late')).toBe(false);
    };
    const { url, closes } = await echo({}, {}, { open });
    const [code, reason] = await once(new Ws(url), 'close');
    expect([code, `${reason}`, closes.length]).toEqual([4000, 'é'.repeat(61), 1]);
  });

  test.for(['end', 'resetAndDestroy'])('a connection that breaks by %s is 1006', async (how) => {
    const { server, closes } = await echo();
    (await openSocket(server)).write(frame(1, 'half', { fin: false })).socket[how]();
    await until(() => closes.length > 0);
    expect(closes).toEqual(['1006']);
  });

  test.for([
    ['throws', () => JSON.parse('{')],
    ['rejects', async () => JSON.parse('{')],
  ])('a handler that %s is logged, and closes with 1011', async ([, message]) => {
    const { server, app } = await echo({}, {}, { message });
    const client = (await openSocket(server)).write(frame(1, 'a'));
    expect([(await readFrame(client)).code, takeErrors(app).length]).toEqual([1011, 1]);
    client.socket.end();
  });

  test('a quiet socket is pinged, and closed if it does not answer', async () => {
    const { server, closes } = await echo({ timeouts: { ping: 200 } });
    const client = await openSocket(server);
    for (let i = 0; i < 3; i++) {
      expect((await readFrame(client)).opcode).toBe(9);
      if (i < 2) client.write(frame(10));
    }
    expect(await client.rest()).toBe('');
    await until(() => closes[0] === '1006');
  });
});

describe('backpressure', () => {
  test('send() gives false, bufferedAmount counts, and drained() follows the client', async () => {
    const opened = gate();
    const client = await openSocket((await echo({}, {}, { open: opened.open })).server);
    const socket = await opened;
    client.socket.pause();
    expect([socket.send('small'), socket.send(Buffer.alloc(15 << 20))]).toEqual([true, false]);
    expect(await settled(() => socket.bufferedAmount)).toBeGreaterThan(1 << 20);
    client.socket.resume();
    await socket.drained();
    expect(socket.bufferedAmount).toBe(0);
    client.socket.end();
  });

  test('a client that sends without reading is held back, and loses nothing', async () => {
    const { server } = await echo();
    const client = await openSocket(server);
    client.socket.pause();
    client.write(Buffer.concat(Array(600).fill(frame(2, Buffer.alloc(60_000)))));
    await until(() => server.stats().unsentBytes > 0);
    expect(await settled(() => server.stats().bufferedBytes)).toBeLessThan(3 << 20);
    client.socket.resume();
    await client.take(600 * 60_004);
    client.socket.end();
  });

  test('unfinished messages count against the limit for all connections', async () => {
    const client = await openSocket((await echo({ limits: { buffered: 1 << 20 } })).server);
    expect((await readFrame(client.write(frame(2, Buffer.alloc(2 << 20), { fin: false })))).code).toBe(1013);
    client.socket.end();
  });
});

describe('real clients', () => {
  test('ws', async () => {
    const { url, closes } = await echo({}, { protocols: ['v2'] });
    const client = new Ws(url, ['v1', 'v2']);
    await once(client, 'open');
    client.send('hé', { fin: false });
    client.send('llo');
    expect([`${(await once(client, 'message'))[0]}`, client.protocol, client.extensions]).toEqual(['héllo', 'v2', '']);
    client.close(1000, 'done');
    expect([(await once(client, 'close'))[0], closes]).toEqual([1000, ['1000 done']]);
  });

  test('python3-websockets', async (context) => {
    const steps = `async with websockets.connect(url) as ws:
    await ws.send(["fr", "ägments"]); await ws.send(bytes(200000)); await (await ws.ping())
    print(ascii(await ws.recv()), len(await ws.recv()))
print(ws.close_code)`;
    expect(await runPythonClient(context, (await echo()).url, steps)).toBe("'fr\\xe4gments' 200000\n1000\n");
  });

  test('Chromium, from its own origin and not from another', async (context) => {
    const [own, other] = [await echo(), await echo()];
    const page = await openPage(context);
    await page.goto(own.server.url);
    const talk = (url) =>
      new Promise((resolve) => {
        const [socket, seen] = [new WebSocket(url), []];
        socket.onopen = () => [socket.send('€'.repeat(100_000)), socket.send(new Uint8Array(3))];
        socket.onmessage = ({ data }) => seen.push(data.size ?? data.length) === 2 && socket.close(4001);
        socket.onclose = ({ code, wasClean }) => resolve([...seen, code, wasClean]);
      });
    expect(await page.evaluate(talk, own.url)).toEqual([100_000, 3, 4001, true]);
    expect(await page.evaluate(talk, other.url)).toEqual([1006, false]);
  });
});

test('a close frame does not cut the large message before it', async () => {
  const open = (socket) => socket.close(1000, socket.send(Buffer.alloc(20 << 20)));
  const client = await openSocket(await serve(makeApp().get('/ws', (ctx) => ctx.websocket({ open }))));
  expect([(await readFrame(client)).payload.length, (await readFrame(client)).code]).toEqual([20 << 20, 1000]);
});
