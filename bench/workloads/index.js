import { autocannon } from './autocannon.js';
import { goals } from './goals.js';
import { http2 } from './http2.js';
import { redis } from './redis.js';
import { resumable } from './resumable.js';
import { scaling } from './scaling.js';
import { services } from './services.js';
import { shapes } from './shapes.js';
import { siege } from './siege.js';
import { startup } from './startup.js';
import { typecheck } from './typecheck.js';
import { workers } from './workers.js';

const RATIOS = 'A ratio above 1 means that Picoveb is ahead. It is the median of the rounds, with their range.';

export const suites = [
  { name: 'goals', workloads: [...goals, ...http2], rounds: 5, note: RATIOS },
  { name: 'services', workloads: [...services, startup], rounds: 5, note: RATIOS },
  {
    name: 'scaling',
    workloads: [...scaling, siege, typecheck],
    rounds: 3,
    note: `Growth is a unit's cost at the second setting over its cost at the first. ${RATIOS}`,
  },
  {
    name: 'parsers',
    workloads: [shapes],
    rounds: 3,
    note: "Growth is a request's cost at ten times the size: 10 or less if it is linear, and up to 100 if quadratic.",
  },
  {
    name: 'processes',
    workloads: [...redis, workers],
    rounds: 3,
    note: 'Growth is the figure at the second setting over that at the first. Servers, Redis and load share two cores.',
  },
  {
    name: 'resumable',
    workloads: resumable,
    rounds: 3,
    note: 'Growth is the cost through ResumableStreams over that through ctx.sse. Servers, Redis and load share two cores.',
  },
  {
    name: 'autocannon',
    workloads: autocannon.map((workload) => ({ ...workload, packages: true })),
    rounds: 3,
    note: 'autocannon is slower than a native server, so these figures cannot rank the fastest ones.',
  },
];
