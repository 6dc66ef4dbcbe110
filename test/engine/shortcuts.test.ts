// Each shortcut of the engine, against what the long way gives.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { addon } from '../../src/engine/addon.js';
import { ask, connect, request } from '../helpers/client.js';
import { startServer } from '../helpers/processes.js';
import { gate, makeApp, serve, until } from '../helpers/server.js';

const CLOSE = { Connection: 'close' };

describe('a client that asks for the close', () => {
  const sizes = [0, 10, 16_000, 17_000, 300_000, 3_000_000];
  const app = () => makeApp().all('/:size', (ctx) => 'x'.repeat(ctx.params.size));

  test.for(sizes)('gets all %i bytes, and then FIN', async (size) => {
    const client = await connect(await serve(app()));
    expect((await client.write(request(`/${size}`, CLOSE)).response()).body).toHaveLength(size);
    expect(await client.rest()).toBe('');
  });

  test('is not waited for after a small answer', async () => {
    const server = await serve(app());
    const client = await connect(server, { allowHalfOpen: true });
    await client.write(request('/10', CLOSE)).response();
    expect(server.stats()).toMatchObject({ connections: 0, exchanges: 0 });
  });

  test.for([
    ['a body', request('POST /10', CLOSE, 'body')],
    ['more behind its request', `${request('/10', CLOSE)}\r\n`],
    ['an earlier request', request('/1') + request('/10', CLOSE)],
  ])('is waited for if it sent %s', async ([, text]) => {
    const server = await serve(app());
    const client = await connect(server, { allowHalfOpen: true });
    expect(await client.write(text).rest()).toMatch(/\r\n\r\nx{10}$/);
    expect(server.stats().connections).toBe(1);
  });

  test('is waited for if it sends more while its handler runs', async () => {
    const [began, go] = [gate(), gate()];
    const slow = makeApp().get('/other', () => 'other');
    slow.get('/', () => {
      began.open();
      return go.then(() => 'late');
    });
    const server = await serve(slow);
    const client = (await connect(server, { allowHalfOpen: true })).write(request('/', CLOSE));
    await began;
    client.write('more');
    await ask(server, '/other', CLOSE);
    go.open();
    expect([(await client.response()).body, server.stats().connections]).toEqual(['late', 1]);
  });
});

test('after thousands of short connections, a silent client is still accepted and timed', async () => {
  const server = await serve(makeApp({ timeouts: { head: 300 } }).get('/', () => 'ok'));
  const visit = async () => {
    for (let i = 0; i < 100; i++) expect((await ask(server, '/', CLOSE)).body).toBe('ok');
  };
  await Promise.all(Array.from({ length: 30 }, visit));
  expect((await (await connect(server)).response()).status).toBe(408);
});

test('a connection that always has more to read keeps no other waiting', async () => {
  // The handler refills its own socket in each turn, so the guess that it is readable never fails.
  let [turns, seenAt, busy] = [0];
  const app = makeApp().get('/busy', () => {
    if (++turns === 20) other.write(request('/other'));
    if (turns < 100) busy.write(request('/busy'));
    return 'ok';
  });
  const server = await serve(app.get('/other', () => `${(seenAt = turns)}`));
  const other = await connect(server);
  busy = (await connect(server)).write(request('/busy'));
  await until(() => turns === 100);
  expect(seenAt).toBeLessThanOrEqual(20 + 9);
});

describe('wide text', () => {
  const piece = fc.oneof(
    fc.string({ unit: 'grapheme-ascii', maxLength: 40, size: 'max' }),
    fc.constantFrom('\0', '\x7f', '\x80', 'ÿ', 'Ł', '\u07ff', '\u0800', '\uffff', '😀', '\ud800', '\udbff', '\udc00'),
  );

  test("is encoded as Node's own encoder does it, and nothing is written behind it", () => {
    fc.assert(
      fc.property(fc.array(piece, { maxLength: 30 }), (pieces) => {
        const text = pieces.join('');
        const [ours, nodes] = [1, 2].map(() => Buffer.alloc(3 * text.length + 5, '#'));
        expect(addon().binding.encodeUtf8(text, ours, 3)).toBe(nodes.write(text, 3));
        expect(ours.equals(nodes)).toBe(true);
      }),
      { numRuns: 2000, seed: 1 },
    );
    expect(() => addon().binding.encodeUtf8('ab', Buffer.alloc(6), 1)).toThrow('room');
  });

  test.for([1025, 87_381, 87_382])('of %i units arrives whole', async (length) => {
    const text = 'Łódź 語 😀 plain words, and more of them. '.repeat(3000).slice(0, length);
    const server = await serve(makeApp().get('/', () => text));
    expect(await (await fetch(server.url)).text()).toBe(text.toWellFormed());
  });
});

test('the chunks that a handler keeps outlive the collection of spent ones, and no gc() appears', async () => {
  const child = await startServer(`import { createHash } from 'node:crypto';
    import { runInNewContext } from 'node:vm';
    import { App } from 'picoveb';
    const app = new App({ limits: { body: 2 ** 27 } }).post('/', async (ctx) => {
      const kept = [];
      let count = 0;
      for await (const chunk of ctx.req.stream()) if (count++ % 10 === 0) kept.push([chunk, createHash('md5').update(chunk).digest('hex')]);
      const same = kept.every(([chunk, sum]) => createHash('md5').update(chunk).digest('hex') === sum);
      return [same, typeof gc, runInNewContext('typeof gc')];
    });
    console.log((await app.listen({ port: 0, host: '127.0.0.1' })).url);`);
  const response = await fetch(child.url, { method: 'POST', body: Buffer.alloc(2 ** 26, '0123456') });
  expect([await response.json(), child.output.trim()]).toEqual([[true, 'undefined', 'undefined'], child.url]);
});
