// The publisher and the subscriber are in the harness, so one clock times both ends.
import { once } from 'node:events';
import { get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { Child } from '../harness/child.js';
import { otherCore } from '../harness/machine.js';
import { runRounds } from '../harness/rounds.js';
import { freePort } from '../harness/server.js';
import { tool } from '../harness/tools.js';
import { fanOutCost } from './cost.js';

const IN_FLIGHT = 1000;

/** `describe(url, options)` gives the workload's fields that depend on where Redis is. */
export function onRedis(workload, describe) {
  async function run(options) {
    const port = await freePort();
    const flags = ['--port', port, '--bind', '127.0.0.1', '--save', ''];
    const redis = new Child('Redis', otherCore, [tool('redis-server'), ...flags]);
    try {
      await redis.until('its port to open', () => redis.output.includes('Ready to accept'));
      return await runRounds({ ...workload, ...describe(`redis://127.0.0.1:${port}`, options) }, options);
    } finally {
      await redis.stop();
    }
  }
  return { ...workload, run };
}

async function measureTrip(url, { port }, seconds) {
  const [{ Hub }, { redisBackend }] = await Promise.all([
    import('../../dist/index.js'),
    import('../../dist/redis/index.js'),
  ]);
  const hub = new Hub({ backend: redisBackend({ url }) });
  const [response] = await once(get({ host: '127.0.0.1', port, path: '/events', agent: false }), 'response');
  let times = [];
  let rest = '';
  response.on('data', (chunk) => {
    const blocks = (rest + chunk).split('\n\n');
    rest = blocks.pop();
    for (const block of blocks) {
      const sent = /data: ?([\d.]+)x/.exec(block);
      if (sent) times.push(performance.now() - sent[1]);
    }
  });
  async function phase(count, pause) {
    times = [];
    const start = performance.now();
    let published = 0;
    for (; performance.now() - start < seconds * 1000; published += count) {
      const publish = () => hub.publish('ticks', { data: `${performance.now()}`.padEnd(99, 'x') });
      await Promise.all(Array.from({ length: count }, publish));
      if (pause) await sleep(pause);
    }
    for (let waited = 0; times.length < published && waited < 5000; waited++) await sleep(1);
    if (times.length !== published) throw new Error(`${times.length} of ${published} events arrived`);
    return { rate: (published * 1000) / (performance.now() - start), sorted: Float64Array.from(times).sort() };
  }
  try {
    await sleep(200);
    const { rate } = await phase(IN_FLIGHT, 0);
    const { sorted } = await phase(1, 1);
    return { rate, p50: sorted[sorted.length >> 1], p99: sorted[Math.floor(sorted.length * 0.99)] };
  } finally {
    response.destroy();
    await hub.close();
  }
}

const trip = {
  name: 'redis-trip',
  serves: 'sse',
  peers: [],
  stretch: 2,
  metrics: [
    { key: 'p50', unit: 'ms from publish to delivery at p50' },
    { key: 'p99', unit: 'ms at p99' },
    { key: 'rate', unit: 'events a second', higherIsBetter: true },
  ],
};

export const redis = [
  onRedis(trip, (url) => ({ env: { HUB_REDIS_URL: url }, measure: (...args) => measureTrip(url, ...args) })),
  onRedis({ name: 'redis-fan-out', serves: 'sse', peers: [], variants: () => [], ...fanOutCost(2500, 1) }, (url) => ({
    variants: () => [{ label: 'In memory' }, { label: 'On Redis', env: { HUB_REDIS_URL: url } }],
  })),
];
