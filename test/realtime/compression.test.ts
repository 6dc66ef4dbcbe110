import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import Ws from 'ws';
import { openPage } from '../helpers/browser.js';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, eachByte, request } from '../helpers/client.js';
import { openCompressed, pack, packedFrame, prose, RSV1, readMessage } from '../helpers/deflate.js';
import { frame, openSocket, readFrame, UPGRADE } from '../helpers/frames.js';
import { runPythonClient } from '../helpers/python.js';
import { makeApp, serve, takeErrors, until } from '../helpers/server.js';
import { linked } from '../rpc/linked.js';

async function echo(compress = true, { limits, tls, handlers } = {}) {
  const app = makeApp({ limits }).get('/ws', (ctx) =>
    ctx.websocket({ message: (socket, data) => socket.send(data), ...handlers }, { compress }),
  );
  return Object.assign(await serve(app, { tls }), { app });
}

const NAME = 'permessage-deflate';
const FORGETFUL = `${NAME}; server_no_context_takeover; client_no_context_takeover`;
const KEEP = { keepContext: true };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

describe('the handshake', () => {
  test.for([
    [true, NAME, FORGETFUL],
    [true, `${NAME}; client_max_window_bits`, FORGETFUL],
    [true, 'PerMessage-Deflate ; Server_Max_Window_Bits = "10"', `${FORGETFUL}; server_max_window_bits=10`],
    [true, `x-other; a="b, ${NAME}"`, undefined],
    [true, `x-other, ${NAME}; unknown, ${NAME}; server_max_window_bits=8`, `${FORGETFUL}; server_max_window_bits=8`],
    [true, `${NAME}; server_max_window_bits`, undefined],
    [true, `${NAME}; server_max_window_bits=16`, undefined],
    [true, `${NAME}; server_max_window_bits=09`, undefined],
    [true, `${NAME}; client_max_window_bits=7`, undefined],
    [true, `${NAME}; server_no_context_takeover=1`, undefined],
    [true, `${NAME}; client_no_context_takeover; client_no_context_takeover`, undefined],
    [true, '', undefined],
    [false, NAME, undefined],
    [KEEP, `${NAME}; client_max_window_bits=9`, NAME],
    [KEEP, `${NAME}; server_no_context_takeover`, `${NAME}; server_no_context_takeover`],
    [KEEP, `${NAME}; client_no_context_takeover`, `${NAME}; client_no_context_takeover`],
  ])('with %j, "%s" gets "%s"', async ([compress, offer, answer]) => {
    const client = await openSocket(await echo(compress), '/ws', { 'Sec-WebSocket-Extensions': offer });
    expect(client.opening.headers['sec-websocket-extensions']).toBe(answer);
    const reply = await readMessage(client.write(packedFrame(1, prose(2000))));
    expect(reply).toMatchObject(answer ? { compressed: true, text: prose(2000) } : { code: 1002 });
  });

  test('an offer may be on a second line, and a compressed frame may come with the head', async () => {
    const client = await connect(await echo());
    const offers = { 'Sec-WebSocket-Extensions': 'x-other', 'sec-websocket-extensions': NAME };
    await client.write(request('/ws', { ...UPGRADE, ...offers }) + packedFrame(1, 'early').toString('latin1')).head();
    expect((await readMessage(client)).text).toBe('early');
  });

  test('middleware that removes the answer turns compression off', async () => {
    const server = await echo();
    server.app.after((ctx) => void ctx.removeHeader('Sec-WebSocket-Extensions'));
    const client = await openCompressed(server);
    expect((await readMessage(client.write(frame(1, prose(2000))))).compressed).toBe(false);
  });

  test.for([
    ['gzip', /compress is true, or an object/],
    [{ treshold: 1 }, /treshold/],
    [{ level: 10 }, /compress.level must be a number from 1 to 9/],
    [{ threshold: '1kb' }, /compress.threshold must be a number/],
    [{ keepContext: 'no' }, /keepContext is true or false/],
  ])('compress: %j is an error, even with no offer', async ([compress, error]) => {
    const server = await echo(compress);
    expect((await ask(server, '/ws', UPGRADE)).status).toBe(500);
    expect(takeErrors(server.app)).toEqual([expect.stringMatching(error)]);
  });
});

describe('what a client sends', () => {
  const TEXT = `é€😀${prose(300)}`;
  const packed = pack(TEXT);

  test.for([
    ['one frame', [packedFrame(1, TEXT)]],
    ['no compression', [frame(1, TEXT)]],
    ['a stored block', [frame(1, pack(TEXT, { level: 0 }), RSV1)]],
    ['a final block', [frame(1, Buffer.concat([deflateRawSync(TEXT), hex('00')]), RSV1)]],
    ['a final block with nothing behind it', [frame(1, deflateRawSync(TEXT), RSV1)]],
    [
      'a block that refers to a final one',
      [
        frame(
          1,
          Buffer.concat([
            deflateRawSync(TEXT.slice(0, 99)),
            pack(TEXT.slice(99), { dictionary: Buffer.from(TEXT.slice(0, 99)) }),
          ]),
          RSV1,
        ),
      ],
    ],
    [
      'fragments, some of them empty',
      [
        frame(1, '', { ...RSV1, fin: false }),
        frame(0, packed.subarray(0, 9), { fin: false }),
        frame(10, 'between'),
        frame(0, packed.subarray(9), { fin: false }),
        frame(0),
      ],
    ],
  ])('%s, whole and split at every byte', async ([, frames]) => {
    const client = await openCompressed(await echo());
    const bytes = Buffer.concat(frames);
    await client.write(bytes).writeApart(eachByte(bytes));
    expect([(await readMessage(client)).text, (await readMessage(client)).text]).toEqual([TEXT, TEXT]);
  });

  test('an empty message', async () => {
    const client = await openCompressed(await echo({ threshold: 0 }));
    expect(await readMessage(client.write(frame(2, hex('00'), RSV1)))).toMatchObject({ opcode: 2, text: '' });
  });

  test.for([
    ['damaged data', frame(2, hex('ff ff ff'), RSV1), 1007],
    ['data that ends inside a block', frame(2, pack(TEXT, { level: 0 }).subarray(0, 40), RSV1), 1007],
    ['text that is not UTF-8', packedFrame(1, hex('61 ff')), 1007],
    ['text that ends inside a character', packedFrame(1, hex('61 e2 82')), 1007],
    ['a compressed ping', frame(9, pack('a'), RSV1), 1002],
    ['the bit on a continuation', Buffer.concat([frame(1, '', { ...RSV1, fin: false }), frame(0, packed, RSV1)]), 1002],
    ['another reserved bit', frame(1, packed, { reserved: 6 }), 1002],
    ['one byte too many', packedFrame(2, Buffer.alloc(1001)), 1009],
    ['endless blocks that give nothing', frame(2, hex('00 00 00 ff ff'.repeat(700)), RSV1), 1009],
  ])('%s closes with %3$i', async ([, bytes, code]) => {
    const client = await openCompressed(await echo(true, { limits: { message: 1000 } }));
    expect((await readFrame(client.write(bytes))).code).toBe(code);
  });

  test('the limit is on the inflated size, even where that is the smaller', async () => {
    const client = await openCompressed(await echo(true, { limits: { message: 1000 } }));
    const noise = randomBytes(1000);
    expect(pack(noise).length).toBeGreaterThan(1000);
    expect((await readMessage(client.write(packedFrame(2, noise)))).data).toEqual(noise);
  });

  test.for([
    [true, { code: 1007 }],
    [KEEP, { opcode: 1 }],
  ])('with %j, a message that refers to the one before gets %j', async ([compress, expected]) => {
    const client = await openCompressed(await echo(compress));
    await readFrame(client.write(packedFrame(1, TEXT)));
    client.write(frame(1, pack(TEXT, { dictionary: Buffer.from(TEXT) }), RSV1));
    expect(await readFrame(client)).toMatchObject(expected);
  });

  test('messages around the size that a turn inflates arrive whole, with nothing sent behind them', async () => {
    const message = (socket, data) => socket.send(`${data.length}`);
    const client = await openCompressed(await echo(true, { handlers: { message } }));
    for (const size of [131_071, 131_072, 131_073, 131_200, 262_144, 5_000_000]) {
      expect((await readFrame(client.write(packedFrame(2, Buffer.alloc(size))))).text).toBe(`${size}`);
    }
  });

  test("a cut message is refused, wherever in it a turn's share ends", async () => {
    const server = await echo(true, { handlers: { message: (socket) => socket.send('accepted') } });
    // The first bytes of the tail that the server appends happen to complete this block.
    const cut = hex('00 00 ff ff 62 c4 01');
    for (let size = 131_040; size <= 131_072; size++) {
      const client = (await openCompressed(server)).write(
        frame(2, Buffer.concat([pack(Buffer.alloc(size)), cut]), RSV1),
      );
      expect((await readFrame(client)).code, `${size}`).toBe(1007);
    }
  });

  test('many clients that inflate at once each get their own bytes', async () => {
    const server = await echo();
    const talk = async (_, index) => {
      const [client, text] = [await openCompressed(server), `é${index} `.repeat(40_000)];
      return (await readMessage(client.write(packedFrame(1, text)))).text === text;
    };
    expect(await Promise.all(Array.from({ length: 60 }, talk))).toEqual(Array(60).fill(true));
  });
});

describe('what the server sends', () => {
  test.for([
    [true, 'a'.repeat(1023), false],
    [true, 'a'.repeat(1024), true],
    [true, 'é'.repeat(512), true],
    [true, randomBytes(5000), false],
    [{ threshold: 20 }, 'a'.repeat(20), true],
    [KEEP, 'a'.repeat(63), false],
    [KEEP, 'a'.repeat(64), true],
  ])('the threshold is in bytes, and what would grow goes as it is: case %#', async ([compress, data, compressed]) => {
    const client = await openCompressed(await echo(compress));
    const reply = await readMessage(client.write(frame(typeof data === 'string' ? 1 : 2, data)));
    expect([reply.compressed, reply.data.equals(Buffer.from(data))]).toEqual([compressed, true]);
  });

  test('a higher level gives less', async () => {
    const sizeAt = async (level) => {
      const client = await openCompressed(await echo({ level }));
      return (await readMessage(client.write(frame(1, prose(50_000))))).wire.length;
    };
    expect(await sizeAt(9)).toBeLessThan(await sizeAt(1));
  });

  test.for([8, 9, 12])('it looks back no further than a window of %i bits', async (windowBits) => {
    const client = await openCompressed(await echo(), `; server_max_window_bits=${windowBits}`);
    const text = randomBytes(2 ** windowBits)
      .toString('hex')
      .repeat(8);
    // zlib holds a reference against its window only where it reaches past the present chunk.
    const reply = await readMessage(client.write(frame(1, text)), { windowBits, chunkSize: 64 });
    expect(reply).toMatchObject({ compressed: true, text });
  });

  test.for([
    [true, '', false],
    [KEEP, '', true],
    [KEEP, '; server_no_context_takeover', false],
  ])('with %j and "%s", context is kept: %s', async ([compress, parameters, kept]) => {
    const server = await echo(compress);
    const client = await openCompressed(server, parameters);
    const first = await readMessage(client.write(frame(1, prose(3000))));
    const second = await readMessage(client.write(frame(1, prose(3000))), kept ? { dictionary: first.data } : {});
    expect([second.text, second.wire.length < first.wire.length / 2]).toEqual([first.text, kept]);
    expect(server.stats().bufferedBytes > 0).toBe(kept);
  });

  test.for([false, true])('large messages keep their order, before the close; TLS: %s', async (secure, context) => {
    const messages = [prose(3e6), 'small', randomBytes(200_000), prose(65_536), prose(131_072), prose(2000)];
    const open = (socket) => {
      for (const message of messages) socket.send(message);
      socket.close(4000);
    };
    const tls = secure ? certificates(context).local : undefined;
    const client = await openCompressed(await echo(true, { handlers: { open }, tls }));
    for (const message of messages) expect((await readMessage(client)).data.equals(Buffer.from(message))).toBe(true);
    expect((await readFrame(client)).code).toBe(4000);
  });
});

describe('a burst past the backlog limit', () => {
  async function burst(message) {
    const [sockets, limits] = [[], { backlog: 200_000 }];
    const server = await echo(true, { limits, handlers: { open: (socket) => sockets.push(socket) } });
    const client = await openCompressed(server);
    for (let count = 0; count < 100; count++) sockets[0].send(message);
    return { client, socket: sockets[0] };
  }

  test('cuts a client that does not read', async () => {
    const { client, socket } = await burst(randomBytes(300_000));
    client.socket.pause();
    await until(() => socket.closed);
  });

  test('cuts nobody if the kernel has room for what it shrinks to', async () => {
    const { client } = await burst('a'.repeat(300_000));
    for (let count = 0; count < 100; count++) expect((await readMessage(client)).data).toHaveLength(300_000);
  });
});

describe.for([true, KEEP])('real clients, with %j', (compress) => {
  // The repeats draw on a context, across messages that go plain, whole and in fragments.
  const TEXTS = ['', 'é€', prose(3000), prose(3000), prose(200), `😀${prose(400_000)}`, prose(3000), prose(3000)];

  test.for([
    {},
    { serverNoContextTakeover: true, clientNoContextTakeover: true },
    { serverMaxWindowBits: 9, clientMaxWindowBits: true },
  ])('ws, asking for %j', async (options) => {
    const client = new Ws(`${(await echo(compress)).url}/ws`, { perMessageDeflate: { ...options, threshold: 0 } });
    await once(client, 'open');
    for (const message of [...TEXTS, randomBytes(2000), ...TEXTS]) {
      client.send(message.slice(0, 50), { fin: false });
      client.send(message.slice(50));
      expect((await once(client, 'message'))[0].equals(Buffer.from(message))).toBe(true);
    }
    expect(Math.max(client._socket.bytesRead, client._socket.bytesWritten)).toBeLessThan(400_000);
    client.close();
  });

  test('python3-websockets', async (context) => {
    const steps = `async with websockets.connect(url) as ws:
    for text in ["", "ä" * 3000, "ä" * 3000, " ".join(map(str, range(90000))), "ä" * 3000]:
        await ws.send([text[:9], text[9:]]); assert await ws.recv() == text
    print(ws.extensions[0].name)
print(ws.close_code)`;
    expect(await runPythonClient(context, `${(await echo(compress)).url}/ws`, steps)).toBe(`${NAME}\n1000\n`);
  });

  test('Chromium', async (context) => {
    const page = await openPage(context);
    await page.goto((await echo(compress)).url);
    const talk = (texts) =>
      new Promise((resolve) => {
        const [socket, seen] = [new WebSocket('/ws'), []];
        socket.onopen = () => texts.map((text) => socket.send(text));
        socket.onmessage = ({ data }) => seen.push(data === texts[seen.length]) === texts.length && socket.close(4001);
        socket.onclose = ({ code }) => resolve([socket.extensions, code, seen]);
      });
    expect(await page.evaluate(talk, TEXTS)).toEqual([
      compress === true ? FORGETFUL : NAME,
      4001,
      TEXTS.map(() => true),
    ]);
  });

  test("WebRPC's own", async () => {
    const { peer, server } = await linked({ echo: ({ text }) => text }, { server: { compress } });
    expect(await Promise.all(TEXTS.map((text) => peer.echo({ text })))).toEqual(TEXTS);
    expect((await openCompressed(server, '', '/rpc')).opening.headers['sec-websocket-extensions']).toContain(NAME);
  });
});
