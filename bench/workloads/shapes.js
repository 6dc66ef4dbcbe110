// No request may cost more than linear time in its size. Ten times the size costs a linear reader ten times as much at
// most, and a quadratic one up to a hundred.
import { once } from 'node:events';
import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { Server } from '../harness/server.js';
import { Absent } from '../harness/tools.js';
import { send } from './check.js';
import { requestOf, SHAPES } from './shape-table.js';

const SIZES = [10_000, 100_000];
/** Of a round's length, for each shape at each size. */
const SHARE = 1 / 20;
const PATIENCE_MS = 60_000;

async function cpuOf(server) {
  const { user, system } = await json(await send(server, { path: '/cpu' }));
  return user + system;
}

async function exchange({ port }, bytes) {
  const socket = connect(port, '127.0.0.1');
  try {
    socket.write(bytes);
    const [reply] = await once(socket, 'data', { signal: AbortSignal.timeout(PATIENCE_MS) });
    const status = reply.toString('latin1', 9, 12);
    // Refused for its size, a request has not reached the code that it is meant to try.
    if (/^(413|414|431|5..)$/.test(status)) throw new Error(`the status is ${status}`);
  } finally {
    socket.resetAndDestroy();
  }
}

async function measure(server, bytes, seconds) {
  const before = await cpuOf(server);
  const end = performance.now() + seconds * SHARE * 1000;
  let count = 0;
  for (; count === 0 || performance.now() < end; count++) await exchange(server, bytes);
  return { cost: ((await cpuOf(server)) - before) / count };
}

async function measureShape(server, name, { rounds, seconds }) {
  const requests = SIZES.map((size) => requestOf(SHAPES[name], size));
  const entries = SIZES.map((size) => ({ contender: name, peer: false, variant: `${size / 1000} kB`, samples: [] }));
  try {
    await measure(server, requests[0], seconds);
    for (let round = 0; round < rounds; round++) {
      for (const [index, bytes] of requests.entries()) {
        entries[index].samples.push(await measure(server, bytes, seconds));
      }
    }
    return entries;
  } catch (error) {
    return [{ contender: name, problem: { failed: true, message: error.message } }];
  }
}

export const shapes = {
  name: 'shapes',
  growth: 20,
  metrics: [{ key: 'cost', unit: 'µs CPU a request' }],
  variants: () => SIZES,
  async run(options) {
    if (options.subjects.length === 0) throw new Absent('no I/O path is chosen');
    // The parsers are the same on both paths, and the last is the one that every machine has.
    const server = await Server.start(options.subjects.at(-1), { workload: 'readers', node: options.node });
    try {
      const entries = [];
      for (const name of Object.keys(SHAPES)) entries.push(...(await measureShape(server, name, options)));
      return entries;
    } finally {
      await server.stop();
    }
  },
};
