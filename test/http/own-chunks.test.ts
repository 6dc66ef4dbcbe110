import { expect, test } from 'vitest';
import { makeApp, serve } from '../helpers/server.js';

/** Takes each chunk's ArrayBuffer away, as a byte stream or postMessage() does. */
async function transferAll(stream) {
  let text = '';
  for await (const { buffer } of stream) text += Buffer.from(structuredClone(buffer, { transfer: [buffer] }));
  return text;
}

const app = () =>
  makeApp()
    .post('/stream', (ctx) => transferAll(ctx.req.stream()))
    .mount('/mounted', async (request) => new Response(await transferAll(request.body)));

test.for(['/stream', '/mounted'])('the chunks of %s hold their own bytes and no others', async (path) => {
  const { url } = await serve(app());
  for (const body of ['hello', 'héllo', 'x'.repeat(700_001)]) {
    expect(await (await fetch(url + path, { method: 'POST', body })).text()).toBe(body);
    expect(await (await app().fetch(path, { method: 'POST', body })).text()).toBe(body);
  }
});

test('so do those of a streamed answer in memory', async () => {
  const streaming = makeApp().get('/', (ctx) => ctx.stream(['one', 'two'].values()));
  expect(await transferAll((await streaming.fetch('/')).body)).toBe('onetwo');
});
