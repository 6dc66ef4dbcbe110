import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { withLoad } from './load.js';
import { serverCore } from './machine.js';
import { compiled } from './tools.js';

// The probe takes the server's core, so server and load stand still while it reads.
function snapshot(server, counter) {
  server.assertRunning();
  const command = ['-c', serverCore, compiled('harness/probe.c'), server.pid, counter].map(String);
  const [time, cpu, count] = execFileSync('taskset', command, { encoding: 'utf8' }).split(' ').map(Number);
  return { time, cpu, count };
}

export function cpuTimeOf(server) {
  return snapshot(server, '/dev/zero').cpu;
}

// Large downloads tend to finish all together, so their progress is counted in bytes that the load has read.
function unitsRead(load, bytesPerUnit) {
  load.assertRunning();
  return readFileSync(`/proc/${load.pid}/io`, 'utf8').match(/rchar: (\d+)/)[1] / bytesPerUnit;
}

/**
 * One round: the server's CPU microseconds for a unit of work, and the units a second. The window lies inside a load
 * that is already running, so connecting, handshakes and closing stay out of it.
 */
export function measureCost(client, server, seconds) {
  return withLoad(client, server, { seconds }, async (counter, load) => {
    const { bytesPerUnit } = client;
    const read = () => ({
      ...snapshot(server, counter),
      ...(bytesPerUnit && { count: unitsRead(load, bytesPerUnit) }),
    });
    await sleep(client.settle ?? 30);
    const before = read();
    await sleep(seconds * 1000);
    const after = read();
    const units = after.count - before.count;
    if (units === 0) throw new Error(`no work was finished in ${seconds} s`);
    return { cost: (after.cpu - before.cpu) / 1000 / units, rate: (units * 1e9) / (after.time - before.time) };
  });
}
