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
import { api, apiChecks, file, json, orderOf, overRoutes, plain } from './requests.js';
import { listCost, stackCost, tokensCost, uploadCost } from './services.js';

function sizes(name, { peers = ['uws'], of, noun, unit = 'a request' }, variant) {
  return {
    name,
    peers,
    growth: 1.2,
    metrics: [{ key: 'cost', unit: `µs CPU ${unit}` }],
    variants: () => of.map((size) => ({ label: `${size.toLocaleString('en')} ${noun}`, ...variant(size) })),
  };
}

/** A service at its size and at ten times that, by the cost of one `unit` of the size. */
function tenfold(serves, size, noun, unit, costOf, setting = {}) {
  const perUnit = (size) => {
    const workload = costOf(size);
    const measure = async (server, seconds) => ({ cost: (await workload.measure(server, seconds)).cost / size });
    return { ...workload, measure };
  };
  return {
    serves,
    ...sizes(`${serves}-tenfold`, { peers: [], of: [size, size * 10], noun, unit }, perUnit),
    ...setting,
  };
}

function orderCost(kilobytes) {
  return httpCost({ requests: [orderOf(kilobytes)] });
}

// The floor reads each request with one call, so the sizes keep within its buffer.
function proxyCost(kilobytes) {
  return httpCost({ requests: [{ ...json, method: 'POST', body: 'x'.repeat(kilobytes * 1000) }] });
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
  tenfold('post', 1, 'kB', 'a kilobyte', orderCost),
  tenfold('stack', 1, 'kB', 'a kilobyte', stackCost),
  tenfold('list', 100, 'rows', 'a row', listCost),
  tenfold('typed-list', 100, 'rows', 'a row', listCost),
  tenfold('packed-list', 100, 'rows', 'a row', (rows) => listCost(rows, 'br')),
  tenfold('hono', 1, 'kB', 'a kilobyte', orderCost, { env: { FAST_GLOBALS: 1 } }),
  tenfold('proxy', 1, 'kB', 'a kilobyte', proxyCost, { upstream: 'floor' }),
  {
    serves: 'tokens',
    ...sizes('tokens-tenfold', { peers: [], of: [50, 500], noun: 'events', unit: 'an event' }, tokensCost),
  },
  {
    serves: 'upload',
    stretch: 2,
    ...sizes('upload-tenfold', { peers: [], of: [10, 100], noun: 'MB', unit: 'a megabyte' }, uploadCost),
  },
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
];
