import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { PEERS } from './roster.js';
import { programVersion } from './tools.js';

const SUBJECTS = { aio: 'picoveb-aio', io_uring: 'picoveb-ring', plain: 'picoveb-plain' };

export function usage(suites) {
  const names = suites.map(({ name, workloads }) => `  ${name}: ${workloads.map((each) => each.name).join(' ')}`);
  return `Usage: npm run bench -- [suite or workload ...] [options]

Suites (by default, goals, services and resumable) and their workloads:
${names.join('\n')}

Options:
  --peers LIST        of ${PEERS.join(',')}, or none (default: all)
  --io LIST           Picoveb's I/O paths, of aio,io_uring,plain, or none (default: aio,io_uring)
  --baseline PATH     a built checkout of another commit, to compare with on each of those paths
  --rounds N          default: 5 for goals and services, 3 for the others
  --seconds S         the length of a round (default: 1)
  --node PATH         the Node that runs the contenders (default: this one)
  --newest-node PATH  the Node that node-json and node-api-pipelined compare it with (without one, they are skipped)
  --out FOLDER        write SUITE.md, SUITE.svg and SUITE.json there`;
}

function list(flag, text, known) {
  if (text === undefined) return known;
  const names = text.toLowerCase() === 'none' ? [] : text.split(',').map((name) => name.trim().toLowerCase());
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`--${flag} takes none, or some of ${known.join(',')}; not "${unknown}"`);
  return [...new Set(names)];
}

function positive(flag, text, kind, isKind) {
  if (text === undefined) return undefined;
  if (!(isKind(Number(text)) && Number(text) > 0)) throw new Error(`--${flag} takes a ${kind} above 0, not "${text}"`);
  return Number(text);
}

function builtCheckout(path) {
  if (path === undefined) return undefined;
  // npm runs a script in the project's root, wherever the command was typed.
  const folder = resolve(process.env.INIT_CWD ?? '', path);
  if (existsSync(join(folder, 'dist/index.js'))) return folder;
  throw new Error(`--baseline takes a built checkout, and ${folder} has no dist/index.js. Run npm ci there`);
}

function select(suites, names) {
  const known = suites.flatMap((suite) => [suite, ...suite.workloads]).map(({ name }) => name);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`There is no suite or workload "${unknown}"`);
  const isChosen = (suite, workload) => names.includes(suite.name) || names.includes(workload.name);
  return suites
    .map((suite) => ({ ...suite, workloads: suite.workloads.filter((workload) => isChosen(suite, workload)) }))
    .filter((suite) => suite.workloads.length > 0);
}

export function parseOptions(args, suites) {
  const flags = ['peers', 'io', 'baseline', 'rounds', 'seconds', 'node', 'newest-node', 'out'];
  const options = Object.fromEntries(flags.map((flag) => [flag, { type: 'string' }]));
  options.help = { type: 'boolean', short: 'h' };
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  for (const binary of [values.node, values['newest-node']]) if (binary) programVersion(binary);
  return {
    help: values.help,
    suites: select(
      suites,
      positionals.length > 0 ? positionals.map((name) => name.toLowerCase()) : ['goals', 'services', 'resumable'],
    ),
    peers: list('peers', values.peers, PEERS),
    subjects: list('io', (values.io ?? 'aio,io_uring').replace(/\bepoll\b/i, 'plain'), Object.keys(SUBJECTS)).map(
      (io) => SUBJECTS[io],
    ),
    baseline: builtCheckout(values.baseline),
    rounds: positive('rounds', values.rounds, 'whole number', Number.isInteger),
    seconds: positive('seconds', values.seconds, 'number', Number.isFinite) ?? 1,
    node: values.node ?? process.execPath,
    newestNode: values['newest-node'],
    out: values.out && resolve(values.out),
  };
}
