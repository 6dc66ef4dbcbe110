// Runs one target for a time. Usage: worker.js TARGET SECONDS SEED PATHS
import { writeSync } from 'node:fs';
import { generator, mutate } from './mutate.js';
import { TARGETS } from './targets.js';

/** Of CPU, for one input of at most 70 kB. A template that runs into the limit on loops takes a few seconds. */
const BOUND_MS = 10_000;

const [name, seconds, seed, paths] = process.argv.slice(2);
const { seeds, words, run, close, lanes = 1 } = await TARGETS[name](paths);
const below = generator(Number(seed));
const deadline = Date.now() + seconds * 1000;
const outcomes = { accepted: 0, refused: 0 };
let slowest = 0;

async function lane() {
  while (Date.now() < deadline) {
    const input = mutate(seeds, words, below);
    const before = process.cpuUsage();
    try {
      outcomes[(await run(input, below)) === false ? 'refused' : 'accepted']++;
      const { user, system } = process.cpuUsage(before);
      // With several lanes the time is the others' too, and the target bounds its own.
      if (lanes === 1) slowest = Math.max(slowest, (user + system) / 1000);
      if (slowest > BOUND_MS) throw new Error(`One input took ${slowest} ms`);
    } catch (error) {
      writeSync(
        2,
        `${name} failed on the input ${JSON.stringify(input)}\n${error.stack}\n${error.cause?.stack ?? ''}\n`,
      );
      process.exit(1);
    }
  }
}

await Promise.all(Array.from({ length: lanes }, lane));
await close?.();
const time = lanes === 1 ? `, the slowest in ${Math.ceil(slowest)} ms` : '';
console.log(`${name}: ${outcomes.accepted} inputs accepted and ${outcomes.refused} refused${time}`);
// A target that only ever meets one of the two is not testing its parser.
process.exitCode = outcomes.accepted > 0 && outcomes.refused > 0 ? 0 : 1;
