// What must hold of a server. Each function gives the faults that it finds, in words.
import { setTimeout as sleep } from 'node:timers/promises';
import { IO_PATHS } from '../sanitize/io-paths.js';

const MIB = 2 ** 20;
/** What the last quarter may add to the second, when the server is warm. */
const ALLOWED_GROWTH = { heap: () => 2 * MIB, external: () => 2 * MIB, rss: (warm) => warm / 10 };
/** For closes that linger, the proxy's idle connections, and streams that are kept. */
const SETTLING_MS = 30_000;

/** Clients in mid-answer only add to memory, so the low samples of a quarter show what stays. */
export function quartersOf(samples, name) {
  const size = samples.length / 4;
  const values = samples.map((sample) => sample[name]);
  return [0, 1, 2, 3].map((n) => values.slice(n * size, (n + 1) * size).sort((a, b) => a - b)[size >> 2]);
}

export const inMib = (bytes) => (bytes / MIB).toFixed(1);

export function growth(samples) {
  return Object.entries(ALLOWED_GROWTH).flatMap(([name, allowed]) => {
    const [, warm, , last] = quartersOf(samples, name);
    return last - warm <= allowed(warm) ? [] : `${name} grew from ${inMib(warm)} to ${inMib(last)} MiB`;
  });
}

/** `addon` is the file that a native server must have loaded, if one was chosen. */
export async function wrongPath({ path, ask }, addon = '.node') {
  const has = await ask('path');
  if (`${has.io}` !== IO_PATHS[path].io)
    return [`it runs on ${has.io}. Leave it out of --paths if this machine lacks it`];
  return (path === 'portable' ? !has.addon : has.addon?.endsWith(addon)) ? [] : [`its addon is ${has.addon}`];
}

export function noBatches({ path }, samples) {
  const still = new Set(samples.map(({ progress }) => progress)).size === 1;
  return IO_PATHS[path].progress && still ? ['the kernel got no batch from it'] : [];
}

/** Waits for each count to come down to zero, or to what it was at first. */
export async function leftovers(read, atFirst = {}) {
  for (const deadline = Date.now() + SETTLING_MS; ; await sleep(1000)) {
    const left = Object.entries(await read()).filter(([name, count]) => count !== (atFirst[name] ?? 0));
    if (left.length === 0 || Date.now() > deadline) {
      return left.map(([name, count]) => `${name} left: ${count - (atFirst[name] ?? 0)}`);
    }
  }
}
