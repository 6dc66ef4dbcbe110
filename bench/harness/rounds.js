import { baselineOf, roster } from './roster.js';
import { Server } from './server.js';
import { Absent } from './tools.js';

// Of a second each. The end of the first load runs code that is new to V8, which then compiles again.
const WARM_UPS = 2;

/** Versions of the contenders that have been asked for, by name. */
export const versions = new Map();

/** One contender in one variant of a workload, with the samples it has given. */
class Entry {
  samples = [];
  #server;

  constructor(contender, variant, workload, options) {
    Object.assign(this, { contender, variant: variant.label, workload: { ...workload, ...variant }, options });
  }

  async #start() {
    const { name, serves = name, env, node = this.options.node, check } = this.workload;
    if (!versions.has(this.contender)) versions.set(this.contender, roster[this.contender].version(node));
    const BENCH_CHECKOUT = roster[this.contender].subject && this.options.baseline;
    const all = { ...env, BENCH_CHECKOUT, UPSTREAM_PORT: this.options.upstreamPort };
    this.#server = await Server.start(this.contender, { workload: serves, node, env: all });
    await check?.(this.#server);
  }

  // An error anywhere discards all of the entry's rounds.
  async #attempt(step) {
    if (this.problem) return;
    try {
      await step();
    } catch (error) {
      this.problem = { failed: !(error instanceof Absent), message: error.message };
      this.samples = [];
      await this.stop();
    }
  }

  warmUp() {
    return this.#attempt(async () => {
      if (this.workload.fresh) return;
      await this.#start();
      for (let load = 0; load < WARM_UPS; load++)
        await this.workload.measure(this.#server, Math.min(1, this.options.seconds));
    });
  }

  round() {
    return this.#attempt(async () => {
      const { fresh, measure, stretch = 1 } = this.workload;
      if (fresh) await this.#start();
      this.samples.push(await measure(this.#server, this.options.seconds * stretch));
      if (fresh) await this.stop();
    });
  }

  async stop() {
    await this.#server?.stop();
  }
}

/**
 * Measures the chosen contenders in alternating rounds. A workload has:
 * - `name`, `peers`, and `serves` where the contenders know it by another name;
 * - `check(server)`, which throws at a wrong reply, and `measure(server, seconds)`, which gives one sample;
 * - `variants(options)`: sizes or settings that are measured side by side, each overriding the workload's fields;
 * - `upstream`: a contender that runs behind the others, whose cost is not counted;
 * - `fresh` for a new server in each round, `maxRounds`, and `stretch` for rounds that many times as long.
 */
export async function runRounds(workload, options) {
  // Each path runs next to its baseline, so that the two meet the same machine.
  const builds = options.subjects.flatMap((subject) =>
    [subject, options.baseline && baselineOf(subject)].filter(Boolean),
  );
  if (options.addsPortable && workload.portableGoals) builds.push('picoveb-node');
  const contenders = [...builds, ...workload.peers.filter((peer) => options.peers.includes(peer))];
  const variants = workload.variants?.(options) ?? [{}];
  const upstream = workload.upstream && (await Server.start(workload.upstream, { workload: 'json' }));
  const setting = { ...options, upstreamPort: upstream?.port };
  const entries = contenders.flatMap((name) => variants.map((variant) => new Entry(name, variant, workload, setting)));
  try {
    for (const entry of entries) await entry.warmUp();
    for (let round = 0; round < Math.min(options.rounds, workload.maxRounds ?? Infinity); round++) {
      // Every other round runs backwards, so that a drift in the machine's speed favours nobody.
      for (const entry of round % 2 ? entries.toReversed() : entries) await entry.round();
    }
  } finally {
    await Promise.all([...entries, upstream].map((one) => one?.stop()));
  }
  return entries.map(({ contender, variant, samples, problem }) => ({ contender, variant, samples, problem }));
}
