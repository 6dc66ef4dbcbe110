// Nothing is pinned here: the workers and wrk share two cores as the kernel sees fit.
import { setTimeout as sleep } from 'node:timers/promises';
import { Child } from '../harness/child.js';
import { countOf, withLoad } from '../harness/load.js';
import { otherCore, serverCore } from '../harness/machine.js';
import { commandOf, roster } from '../harness/roster.js';
import { freePort } from '../harness/server.js';
import { wrk } from '../loads/wrk.js';
import { checkReplies } from './check.js';
import { api, apiChecks } from './requests.js';

const CORES = `${otherCore},${serverCore}`;

async function measureRate(contender, count, { node, seconds }) {
  const { env } = roster[contender];
  const port = await freePort();
  const server = new Child('the server', CORES, commandOf(contender, { node, workload: 'api' }), {
    ...env,
    PORT: port,
    WORKERS: count,
  });
  try {
    await server.until('its workers', () => server.output.includes('http://'));
    await checkReplies({ port }, [api[0], ...apiChecks]);
    // The connections are the workers', so the primary's descriptors say nothing of them.
    const load = { ...wrk({ requests: api, depth: 16 }), connections: 0 };
    return await withLoad(
      load,
      Object.assign(server, { port }),
      { seconds: seconds * 3, core: CORES },
      async (counter) => {
        await sleep(seconds * 1000);
        const before = countOf(counter);
        await sleep(seconds * 2000);
        return { rate: (countOf(counter) - before) / (seconds * 2) };
      },
    );
  } finally {
    await server.stop('SIGTERM');
  }
}

export const workers = {
  name: 'workers',
  metrics: [{ key: 'rate', unit: 'requests a second of api-pipelined', higherIsBetter: true }],
  variants: () => [1, 2].map((count) => ({ count, variant: count === 1 ? '1 worker' : `${count} workers` })),
  async run(options) {
    const entries = options.subjects.flatMap((contender) =>
      this.variants().map((one) => ({ contender, ...one, samples: [] })),
    );
    for (let round = 0; round < options.rounds; round++) {
      for (const { contender, count, samples } of round % 2 ? entries.toReversed() : entries) {
        samples.push(await measureRate(contender, count, options));
      }
    }
    return entries;
  },
};
