// Picoveb's applications for the workloads of resumable streams. `load` imports one of its entry points.
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { tokens } from './work.js';

const microseconds = () => Number(process.hrtime.bigint() / 1000n);

/** Each token tells when it was due, so a process that falls behind cannot hide that by making them late. */
async function* paced(count, period, first) {
  for (let index = 0; index < count; index++) {
    const due = Math.round(first + index * period);
    for (let left = due - microseconds(); left > 0; left = due - microseconds()) await sleep(Math.ceil(left / 1000));
    yield `${index}@${due}~`;
  }
}

function heldBytes() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  // The second frees the buffers whose owners the first has found dead.
  collect();
  collect();
  const { heapUsed, external } = process.memoryUsage();
  return heapUsed + external;
}

export async function resumable(app, load) {
  const { ResumableStreams } = await load('index.js');
  const url = process.env.STREAMS_REDIS_URL;
  const backend = url ? (await load('redis/index.js')).redisStreams({ url }) : undefined;
  const answers = new ResumableStreams({ keep: Number(process.env.KEEP ?? 1000), backend });
  let asked = 0;

  app.get('/answer', async (ctx) => {
    const id = `answer-${++asked}`;
    await answers.start(id, tokens);
    return answers.respond(ctx, id);
  });
  app.post('/rounds/:round', async (ctx) => {
    const { count, length, rate } = await ctx.req.json();
    const [period, now] = [1e6 / rate, microseconds()];
    // Spread evenly over a period, as answers that know nothing of each other are.
    const start = (_, index) =>
      answers.start(`${ctx.params.round}-${index}`, () => paced(length, period, now + (index * period) / count));
    await Promise.all(Array.from({ length: count }, start));
    return ctx.noContent();
  });
  app.get('/answers/:id', (ctx) => answers.respond(ctx, ctx.params.id));
  app.get('/held', () => ({ bytes: heldBytes() }));
}
