// The benchmark's command. docs/benchmarks.md has the method; --help has the options.
import { execFileSync } from 'node:child_process';

function refuse(message) {
  console.error(message);
  process.exit(2);
}

if (process.platform !== 'linux') refuse('The benchmark needs Linux: it pins processes to a core and reads /proc.');

// Loaded after that check, since they read /proc.
const { otherCore } = await import('./harness/machine.js');
const { parseOptions, usage } = await import('./harness/options.js');
const { runRounds } = await import('./harness/rounds.js');
const { Absent, installPeers, tool } = await import('./harness/tools.js');
const { describeMachine, writeReport } = await import('./report/files.js');
const { plainText, summary } = await import('./report/text.js');
const { suites } = await import('./workloads/index.js');

async function measure(workload, options) {
  try {
    return { workload, entries: await (workload.run ? workload.run(options) : runRounds(workload, options)) };
  } catch (error) {
    return { workload, entries: [{ problem: { failed: !(error instanceof Absent), message: error.message } }] };
  }
}

async function runSuite(suite, options) {
  const start = performance.now();
  console.log(`${suite.name}: ${options.rounds} rounds of ${options.seconds} s on ${describeMachine(options)}`);
  console.log(`${suite.note}\n`);
  const results = [];
  for (const workload of suite.workloads) {
    results.push(await measure(workload, options));
    if (results.at(-1).entries.length > 0) console.log(plainText(results.at(-1)));
    // After each workload, so that an interrupted run keeps what it has measured.
    if (options.out) writeReport(suite, results, options);
  }
  const took = `${suite.name} took ${Math.round((performance.now() - start) / 1000)} s.\n`;
  console.log([...summary(results), took].join('\n'));
  if (results.some(({ entries }) => entries.some((entry) => entry.problem?.failed))) process.exitCode = 1;
}

let options;
try {
  options = parseOptions(process.argv.slice(2), suites);
} catch (error) {
  refuse(`${error.message}\n\n${usage(suites)}`);
}

if (options.help) {
  console.log(usage(suites));
} else {
  const workloads = options.suites.flatMap((suite) => suite.workloads);
  const wanted = ({ peers = [], packages }) => packages || peers.some((peer) => options.peers.includes(peer));
  if (workloads.some(wanted)) installPeers();
  try {
    // Keeps the harness off the measured core.
    execFileSync(tool('taskset', 'util-linux'), ['-acp', String(otherCore), String(process.pid)]);
  } catch (error) {
    refuse(error.message);
  }
  for (const suite of options.suites) await runSuite(suite, { ...options, rounds: options.rounds ?? suite.rounds });
}
