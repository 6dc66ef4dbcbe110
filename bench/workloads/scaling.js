// Cost must not grow faster than the work. `growth` is the most that a unit may cost at the large size, as a multiple
// of its cost at the small one.
import { setTimeout as sleep } from 'node:timers/promises';
import { countOf, withLoad } from '../harness/load.js';
import { otherCore } from '../harness/machine.js';
import { Absent, programVersion } from '../harness/tools.js';
import { subscribers } from '../loads/streams.js';
import { wrk } from '../loads/wrk.js';
import { checkEvents, checkReplies } from './check.js';
import { fanOutCost, httpCost } from './cost.js';
import { api, apiChecks, file, json, overRoutes, plain, upload } from './requests.js';

function sizes(name, { peers = ['uws'], of, noun, unit = 'a request' }, variant) {
  return {
    name,
    peers,
    growth: 1.2,
    metrics: [{ key: 'cost', unit: `µs CPU ${unit}` }],
    variants: () => of.map((size) => ({ label: `${size.toLocaleString('en')} ${noun}`, ...variant(size) })),
  };
}

function uploadCost(megabytes) {
  const workload = httpCost({ requests: [upload(megabytes * 1e6)], connections: 4 });
  const measure = async (server, seconds) => ({ cost: (await workload.measure(server, seconds)).cost / megabytes });
  return { ...workload, measure };
}

function onBothNodes(serves, workload) {
  return {
    name: `node-${serves}`,
    peers: [],
    ...workload,
    variants: ({ node, newestNode }) => {
      if (!newestNode) throw new Absent('there is no second Node to compare (give --newest-node PATH)');
      return [node, newestNode].map((binary) => ({ label: `Node ${programVersion(binary)}`, node: binary }));
    },
  };
}

// The background runs at a fixed pace, so a faster server is not given more of it, and at idle priority, so that it
// does not delay the client that holds the stopwatch.
function measureLatency(server, seconds) {
  const foreground = { seconds, core: otherCore };
  const background = { ...foreground, background: true };
  const downloads = wrk({ requests: [file('large.bin')], connections: 4, pause: 100 });
  const small = wrk({ requests: [json], connections: 4, pause: 1 });
  const fanOut = subscribers({ count: 2500, burst: 1, period: 100 });
  // A server that starved the background would look quick, so its progress is reported too.
  const watch = async (deliveries, files) => {
    const before = [countOf(deliveries), countOf(files)];
    await sleep(seconds * 1000);
    return { deliveries: (countOf(deliveries) - before[0]) / seconds, files: (countOf(files) - before[1]) / seconds };
  };
  return withLoad(fanOut, server, background, (deliveries) =>
    withLoad(downloads, server, background, (files) =>
      withLoad(small, server, foreground, () => watch(deliveries, files)),
    ),
  );
}

async function measureStartup(server) {
  await checkReplies(server, [json]);
  const time = performance.now() - server.startedAt;
  await sleep(300);
  return { time, memory: server.residentBytes() / 2 ** 20 };
}

export const scaling = [
  sizes('routes', { of: [10, 1000], noun: 'routes' }, (routes) => ({
    env: { ROUTES: routes },
    ...httpCost({ requests: overRoutes(routes) }),
  })),
  sizes('connections', { of: [128, 10_000], noun: 'connections', peers: ['floor'] }, (connections) => ({
    // Up to 10,000 requests are under way at each end of the window, so it must be long.
    stretch: connections > 128 ? 3 : 1,
    ...httpCost({ requests: [json], connections }),
  })),
  sizes('bodies', { of: [1, 10], noun: 'MB', unit: 'a megabyte' }, uploadCost),
  sizes('depth', { of: [100, 1000], noun: 'deep' }, (depth) => httpCost({ requests: [plain], connections: 8, depth })),
  sizes('subscribers', { of: [1000, 10_000], noun: 'subscribers', unit: 'a delivery' }, (count) =>
    fanOutCost(count, 1),
  ),
  onBothNodes('json', httpCost({ requests: [json] })),
  onBothNodes('api-pipelined', httpCost({ requests: api, alsoCheck: apiChecks, depth: 16 })),
  {
    name: 'latency',
    peers: ['uws', 'bun', 'fastify'],
    stretch: 1.5,
    metrics: [
      { key: 'p50', unit: 'ms at p50' },
      { key: 'p99', unit: 'ms at p99' },
      { key: 'files', unit: 'downloads a second meanwhile', higherIsBetter: true },
      { key: 'deliveries', unit: 'deliveries a second meanwhile', higherIsBetter: true },
    ],
    async check(server) {
      await checkReplies(server, [json, file('large.bin')]);
      await checkEvents(server);
    },
    measure: measureLatency,
  },
  {
    name: 'connect',
    peers: ['floor', 'uws', 'bun', 'fastify'],
    ...httpCost({ requests: [{ ...json, headers: { Connection: 'close' } }], keepAlive: false }),
  },
  {
    name: 'startup',
    peers: ['uws', 'bun', 'fastify', 'node'],
    fresh: true,
    metrics: [
      { key: 'time', unit: 'ms to the first reply' },
      { key: 'memory', unit: 'MiB at rest' },
    ],
    measure: measureStartup,
  },
];
