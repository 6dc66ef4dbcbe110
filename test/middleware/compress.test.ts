import { randomBytes } from 'node:crypto';
import * as zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { compress, etag } from '../../src/middleware/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { openEvents } from '../helpers/frames.js';
import { gate, makeApp, serve, tempFolder, until } from '../helpers/server.js';

const TEXT = 'The same line, again and again.\n'.repeat(100);
const UNPACK = { br: zlib.brotliDecompressSync, gzip: zlib.gunzipSync, zstd: zlib.zstdDecompressSync };
const get = async (handler, accepted = 'gzip', headers = {}) =>
  ask(await serve(makeApp().use(compress()).use(compress()).get('/', handler)), '/', {
    'Accept-Encoding': accepted,
    ...headers,
  });

test.for([
  ['gzip, br', 'br'],
  ['br;q=0.2, GZIP', 'gzip'],
  ['zstd, gzip;q=0.1', UNPACK.zstd ? 'zstd' : 'gzip'],
])('"%s" gets %s, once, for small, large and streamed bodies', async ([accepted, coding]) => {
  const large = randomBytes(300_000).toString('hex');
  const bodies = [
    [() => TEXT, TEXT],
    [() => large, large],
    [(ctx) => ctx.stream([TEXT, '', large], { type: 'text/csv' }), TEXT + large],
  ];
  for (const [handler, text] of bodies) {
    const { headers, bytes } = await get(handler, accepted);
    expect([headers['content-encoding'], headers.vary, `${UNPACK[coding](bytes)}` === text]).toEqual([
      coding,
      'Accept-Encoding',
      true,
    ]);
  }
});

test.for([
  ['a client that wants none', () => TEXT, 'gzip;q=0'],
  ['a small body', () => 'short'],
  ['a binary type', () => Buffer.from(TEXT)],
  ['no-transform', (ctx) => ctx.setHeader('Cache-Control', 'public, No-Transform') ?? TEXT],
])('%s is left alone', async ([, handler, accepted]) => {
  expect((await get(handler, accepted)).headers['content-encoding']).toBeUndefined();
});

test('a file is compressed under a weak tag that still validates, and a range is not', async () => {
  const server = await serve(
    makeApp()
      .use(compress())
      .static('/', tempFolder({ 'big.txt': TEXT.repeat(100) })),
  );
  const gzip = (headers) => ask(server, '/big.txt', { 'Accept-Encoding': 'gzip', ...headers });
  const { headers, bytes } = await gzip();
  expect([zlib.gunzipSync(bytes).length, headers.etag.slice(0, 2), headers['accept-ranges']]).toEqual([
    320_000,
    'W/',
    undefined,
  ]);
  expect((await gzip({ 'If-None-Match': headers.etag })).status).toBe(304);
  expect((await gzip({ Range: 'bytes=0-1999' })).body).toBe(TEXT.slice(0, 2000));
});

test.for(['gzip', 'br'])('with %s, neither SSE nor a chunk of a stream is held back', async (coding) => {
  const closed = gate();
  const app = makeApp()
    .use(compress())
    .get('/events', (ctx) => ctx.sse((stream) => stream.send({ data: TEXT })));
  const start = (controller) => controller.enqueue('first');
  app.get('/', (ctx) => ctx.stream(new ReadableStream({ start, cancel: closed.open }), { type: 'text/plain' }));
  const server = await serve(app);
  expect((await (await openEvents(server, '/events', { 'Accept-Encoding': coding })).next()).data).toBe(TEXT);
  const client = await connect(server);
  await client.write(request('/', { 'Accept-Encoding': coding })).head();
  const chunk = await client.take(Number.parseInt(await client.through('\r\n'), 16));
  const finishFlush = coding === 'br' ? zlib.constants.BROTLI_OPERATION_FLUSH : zlib.constants.Z_SYNC_FLUSH;
  expect(`${UNPACK[coding](chunk, { finishFlush })}`).toBe('first');
  client.socket.resetAndDestroy();
  await closed;
  await until(() => server.stats().connections === 1);
});

test('etag answers 304 for an unchanged body, in either order with compress', async () => {
  for (const order of [
    [etag(), compress()],
    [compress(), etag()],
  ]) {
    let text = TEXT;
    const server = await serve(
      makeApp()
        .use(order[0])
        .use(order[1])
        .all('/', () => text),
    );
    const again = (target, tag) => ask(server, target, { 'Accept-Encoding': 'gzip', 'If-None-Match': tag });
    const tag = (await again('/', '"none"')).headers.etag;
    expect(await again('/', tag)).toMatchObject({ status: 304, body: '' });
    expect((await again('POST /', tag)).status).toBe(200);
    text += 'changed';
    expect((await again('/', tag)).status).toBe(200);
  }
});

test.for(Object.keys(UNPACK).filter((coding) => UNPACK[coding]))(
  'with %s, texts of every size that are compressed side by side each arrive as they were',
  async (coding) => {
    const noise = randomBytes(200_000).toString('hex');
    const sizes = [1024, 10_922, 10_923, 32_768, 32_769, 100_000, 349_525, 349_526];
    const texts = sizes.flatMap((size) => [noise.slice(-size), '李'.repeat(size), `\ud800${noise.slice(0, size)}é`]);
    const app = makeApp()
      .use(compress())
      .get('/:index', (ctx) => texts[ctx.params.index]);
    const server = await serve(app);
    const replies = await Promise.all(texts.map((_, index) => ask(server, `/${index}`, { 'Accept-Encoding': coding })));
    const intact = replies.map(({ bytes }, index) => UNPACK[coding](bytes).equals(Buffer.from(texts[index])));
    expect(intact).toEqual(texts.map(() => true));
  },
);

test.for([
  ['a'.repeat(1023), undefined],
  ['a'.repeat(1024), 'gzip'],
  ['é'.repeat(511), undefined],
  ['é'.repeat(512), 'gzip'],
])('the threshold counts bytes (%#)', async ([text, coding]) => {
  expect((await get(() => text)).headers['content-encoding']).toBe(coding);
});
