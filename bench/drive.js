// Sends one workload's load to a contender that was started by hand, for example under a profiler.
import { setTimeout as sleep } from 'node:timers/promises';
import { countOf, withLoad } from './harness/load.js';
import { serverCore } from './harness/machine.js';
import { goals } from './workloads/goals.js';
import { services } from './workloads/services.js';

const [name, length = '5'] = process.argv.slice(2);
const seconds = Number(length);
const drivable = [...goals, ...services].filter((workload) => workload.client);
const client = drivable.find((workload) => workload.name === name)?.client;
if (!client || !(seconds > 0 && Number.isFinite(seconds))) {
  console.error('Usage: PORT=8080 node bench/drive.js WORKLOAD [SECONDS]');
  console.error(`Workloads: ${drivable.map((workload) => workload.name).join(' ')}`);
  process.exit(2);
}

const server = { contender: 'picoveb', port: Number(process.env.PORT ?? 8080), assertRunning() {} };
console.log(`The load runs on core ${serverCore}. Start the server under taskset -c ${serverCore} to share it.`);
const { units } = await withLoad({ ...client, connections: 0 }, server, { seconds }, async (counter) => {
  await sleep(seconds * 1000);
  return { units: countOf(counter) };
});
console.log(`${units} units of work`);
