import { constants, deflateRawSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { ask } from '../helpers/client.js';
import { openCompressed, packedFrame, prose, RSV1, readMessage } from '../helpers/deflate.js';
import { frame, readFrame } from '../helpers/frames.js';
import { startServer } from '../helpers/processes.js';
import { until } from '../helpers/server.js';

const SERVER = `import { App } from 'picoveb';
  const app = new App({ limits: { buffered: 64 << 20 } });
  app.get('/', () => ({ ...server.stats(), peak: process.resourceUsage().maxRSS * 1024 }));
  app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => socket.send(data) }, { compress: true }));
  const server = await app.listen({ port: 0, host: '127.0.0.1' });
  console.log(server.url);`;

/** A megabyte of frame for a gigabyte of message. */
function gigabyte(opcode) {
  const piece = deflateRawSync(Buffer.alloc(8 << 20, 'a'), { finishFlush: constants.Z_SYNC_FLUSH });
  return frame(opcode, Buffer.concat(Array(128).fill(piece)).subarray(0, -4), RSV1);
}

test('messages that inflate to a gigabyte are refused in little memory, and good clients are served meanwhile', async () => {
  const child = await startServer(SERVER, { flags: ['--max-old-space-size=48'] });
  const stats = async () => JSON.parse((await ask(child, '/')).body);
  const good = await openCompressed(child);
  const senders = await Promise.all(Array.from({ length: 20 }, () => openCompressed(child)));
  const [before, frames, codes] = [await stats(), [gigabyte(1), gigabyte(2)], []];
  const refusals = senders.map(async (client, index) => {
    codes.push((await readFrame(client.write(frames[index % 2]))).code);
    client.socket.destroy();
  });
  let rounds = 0;
  for (; codes.length < senders.length; rounds++) {
    expect((await readMessage(good.write(packedFrame(1, prose(2000))))).text).toBe(prose(2000));
  }
  await Promise.all(refusals);
  // In turns, not in time: one that inflated a whole message at once would leave room for few answers.
  expect(rounds).toBeGreaterThan(5);
  expect(new Set([...codes, 1013])).toEqual(new Set([1009, 1013]));
  expect((await stats()).peak - before.peak).toBeLessThan(400 << 20);
  await until(async () => (await stats()).bufferedBytes === 0);
});
