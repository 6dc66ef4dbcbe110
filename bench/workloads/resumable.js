import { execFile } from 'node:child_process';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { otherCore } from '../harness/machine.js';
import { Server } from '../harness/server.js';
import { compiled } from '../harness/tools.js';
import { checkReplies, send } from './check.js';
import { onRedis } from './redis.js';
import { tokensCost } from './services.js';

const ANSWERS = 1000;
const RATE = 50;
const KEEP_MS = 2000;
/** On Redis a producer lets go of a stream at its next renewal, of which a lease has five. */
const EXPIRY_MS = KEEP_MS + 2500;
const MIB = 2 ** 20;
let rounds = 0;

/** Starts the answers on one server, and reads them whole from another, or the same. */
async function carry(producer, reader, { count, length, rate, uncounted = 0 }) {
  const load = compiled('loads/delays.c');
  const round = ++rounds;
  const body = JSON.stringify({ count, length, rate });
  await checkReplies(producer, [{ method: 'POST', path: `/rounds/${round}`, body, reply: { status: 204 } }]);
  const command = ['-c', otherCore, load, Math.ceil(length / rate) + 60, reader.port, round, count, length, uncounted];
  const { stdout } = await promisify(execFile)('taskset', command.map(String));
  return JSON.parse(stdout);
}

/** In an answer's first second its reader is still connecting. */
function measureDelay(producer, reader, seconds) {
  const length = RATE + Math.ceil(RATE * seconds);
  return carry(producer, reader, { count: ANSWERS, length, rate: RATE, uncounted: RATE });
}

const delay = {
  serves: 'resumable',
  peers: [],
  stretch: 4,
  metrics: [
    { key: 'p50', unit: 'ms from when a token is due to its delivery, at p50' },
    { key: 'p99', unit: 'ms at p99' },
    { key: 'rate', unit: 'tokens a second', higherIsBetter: true },
  ],
};

function direct(url) {
  return { env: { STREAMS_REDIS_URL: url }, measure: (server, seconds) => measureDelay(server, server, seconds) };
}

function relayed(url, { node }) {
  const env = { STREAMS_REDIS_URL: url };
  async function measure(reader, seconds) {
    const producer = await Server.start(reader.contender, { workload: 'resumable', node, env });
    try {
      await measureDelay(producer, reader, 0.5);
      return await measureDelay(producer, reader, seconds);
    } finally {
      await producer.stop();
    }
  }
  return { env, measure };
}

async function measureMemory(server) {
  const held = async () => (await json(await send(server, { path: '/held' }))).bytes / MIB;
  const fill = () => carry(server, server, { count: 2 * ANSWERS, length: 100, rate: 200 });
  // What the first streams leave is compiled code, and buffers at their working size.
  await fill();
  await sleep(EXPIRY_MS);
  const before = await held();
  await fill();
  const kept = (await held()) - before;
  await sleep(EXPIRY_MS);
  return { kept, left: (await held()) - before };
}

const memory = {
  serves: 'resumable',
  peers: [],
  fresh: true,
  maxRounds: 1,
  env: { KEEP: KEEP_MS },
  measure: measureMemory,
  metrics: [
    { key: 'kept', unit: 'MiB added while the streams are kept' },
    { key: 'left', unit: 'MiB left once they have expired', limit: 0.5 },
  ],
};

export const resumable = [
  {
    name: 'resumable-tokens',
    peers: [],
    growth: 1.5,
    ...tokensCost(),
    variants: () => [
      { label: 'ctx.sse', serves: 'tokens' },
      { label: 'ResumableStreams', serves: 'resumable' },
    ],
  },
  onRedis({ name: 'resumable-redis', ...delay }, direct),
  onRedis({ name: 'resumable-relay', ...delay }, relayed),
  { name: 'resumable-memory', ...memory },
  onRedis({ name: 'resumable-memory-redis', ...memory }, (url) => ({ env: { ...memory.env, STREAMS_REDIS_URL: url } })),
];
