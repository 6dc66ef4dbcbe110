import { setTimeout as sleep } from 'node:timers/promises';
import { HUGE_BYTES } from '../contenders/assets.js';
import { measureCost } from '../harness/cost.js';
import { withLoad } from '../harness/load.js';
import { subscribers } from '../loads/streams.js';
import { wrk } from '../loads/wrk.js';
import { checkEvents, checkReplies, expectSame, send } from './check.js';
import { file, json } from './requests.js';

const MIB = 2 ** 20;
const PAGE = 4096;
const FIRST_SUBSCRIBERS = 1000;
const MORE_SUBSCRIBERS = 15_000;
const READER_STALL_MS = 1000;
const READER_BYTES_PER_MS = (512 * MIB) / 1000;

function withIdle(client, server, action) {
  return withLoad(client, server, { seconds: 0 }, async () => {
    await sleep(200);
    return action(server.residentBytes());
  });
}

/** `warm` grows the heap and the buffers to their working size, which would otherwise be charged to the subscribers. */
export function memoryOfIdle(clientOf, warm) {
  return {
    fresh: true,
    maxRounds: 3,
    metrics: [{ key: 'each', unit: 'kB a subscriber' }],
    async measure(server) {
      await warm(server);
      return withIdle(clientOf(FIRST_SUBSCRIBERS), server, (before) =>
        // A page is the least growth that can be seen, and keeps the ratios finite.
        withIdle(clientOf(MORE_SUBSCRIBERS), server, (after) => ({
          each: Math.max(after - before, PAGE) / MORE_SUBSCRIBERS / 1000,
        })),
      );
    },
  };
}

export const idleMemory = {
  check: checkEvents,
  ...memoryOfIdle(
    (count) => subscribers({ count }),
    (server) => measureCost(wrk({ requests: [json] }), server, 1),
  ),
};

async function readSlowly(server, path) {
  const response = await send(server, { path }, { timeout: 60_000 });
  await sleep(READER_STALL_MS);
  const start = performance.now();
  let bytes = 0;
  for await (const chunk of response) {
    bytes += chunk.length;
    const early = start + bytes / READER_BYTES_PER_MS - performance.now();
    if (early > 20) await sleep(early);
  }
  expectSame(`the length of ${path}`, bytes, HUGE_BYTES);
}

export function downloadMemory(prefix) {
  return {
    fresh: true,
    maxRounds: 1,
    metrics: [{ key: 'added', unit: 'MiB added', limit: 32 }],
    check: (server) => checkReplies(server, [file('large.bin', prefix)]),
    async measure(server) {
      return { added: (await server.peakGrowth(() => readSlowly(server, `${prefix}/huge.bin`))) / MIB };
    },
  };
}
