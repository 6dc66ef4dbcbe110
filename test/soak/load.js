// Sends the clients, as fast as a budget of CPU allows.
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds } from './processes.js';

const TICK_MS = 40;
/** Clients come together, so that a server has batches to read and write. */
const BURST = 12;
/** Beside those that stall. On a busy machine this sets the pace, and the budget is not used up. */
const MOST_AT_ONCE = 32;
const MOST_LAG_MS = 500;
const STUCK_MS = 60_000;

function* passesOver(kinds) {
  for (;;) {
    const left = kinds.flatMap((kind) => Array(kind.weight).fill(kind));
    while (left.length > 0) yield left.splice(randomInt(left.length), 1)[0];
  }
}

async function visit(kind, patience, fail) {
  let timer;
  const stuck = new Promise((_, reject) => (timer = setTimeout(() => reject(new Error('It never ended')), patience)));
  try {
    const checked = await Promise.race([kind.run(), stuck]);
    kind.checked += checked;
  } catch (error) {
    fail(`${kind.name}: ${error.stack}`);
  }
  clearTimeout(timer);
}

/** Gives the number of clients, once all have gone. */
export async function sendLoad({ visitors, residents, deadline, cores, fail }) {
  const staying = [];
  for (const kind of residents) staying.push(visit(await sleep(TICK_MS, kind), deadline - Date.now() + STUCK_MS, fail));
  const [busy, stalling, kinds] = [new Set(), new Set(), passesOver(visitors)];
  const balance = () => (performance.now() / 1000) * cores - cpuSeconds();
  let [sent, zero] = [residents.length, balance()];
  while (Date.now() < deadline) {
    const before = Date.now();
    await sleep(TICK_MS);
    // A runner that falls behind would make clients stall that do not mean to.
    if (Date.now() - before > MOST_LAG_MS) continue;
    const credit = balance() - zero;
    // What was not used in its time is not made up for.
    if (credit > 0.2) zero += credit - 0.2;
    for (let n = 0; n < BURST && credit > 0 && busy.size < MOST_AT_ONCE; n++, sent++) {
      const kind = kinds.next().value;
      const group = kind.stalls ? stalling : busy;
      const one = visit(kind, STUCK_MS, fail).then(() => group.delete(one));
      group.add(one);
    }
  }
  await Promise.all([...staying, ...busy, ...stalling]);
  return sent;
}
