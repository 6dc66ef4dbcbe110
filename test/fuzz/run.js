// npm run fuzz -- [--seconds N] [--jobs N] [--seed N] [--paths io_uring,aio,plain,portable] [TARGET…]
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { ROOT, sanitized } from '../sanitize/environment.js';
import { IO_PATHS } from '../sanitize/io-paths.js';
import { TARGETS } from './targets.js';

const text = (value) => ({ type: 'string', default: `${value}` });
const options = {
  seconds: text(60),
  jobs: text(availableParallelism()),
  seed: text(Date.now() % 1e9),
  paths: text(Object.keys(IO_PATHS)),
};
const { values, positionals } = parseArgs({ options, allowPositionals: true });
/** libFuzzer's targets, each a C++ file here. */
const NATIVE = ['frames', 'compressed'];
const CODEC = ['frame_parser', 'inflater', 'deflater'].map((name) => `native/websocket/${name}.cc`);
const all = [...NATIVE, ...Object.keys(TARGETS)];
const queue = positionals.length > 0 ? positionals : all;
if (!queue.every((name) => all.includes(name))) throw new Error(`The targets are ${all.join(', ')}`);
const ON_ADDON = ['http', 'http2'];
const sanitizer = queue.some((name) => ON_ADDON.includes(name)) ? sanitized() : undefined;
/** A target that has not ended this long after its time is stuck on one input. */
const GRACE_MS = 60_000;

function commandOf(name) {
  if (!NATIVE.includes(name))
    return [process.execPath, join(ROOT, 'test/fuzz/worker.js'), name, values.seconds, values.seed, values.paths];
  const folder = mkdtempSync(join(tmpdir(), `picoveb-${name}-`));
  const flags = ['-std=c++17', '-O1', '-g', '-fsanitize=fuzzer,address,undefined', '-fno-sanitize-recover=all'];
  execFileSync('clang++', [...flags, `test/fuzz/${name}.cc`, ...CODEC, '-lz', '-o', join(folder, name)], { cwd: ROOT });
  const limits = [`-max_total_time=${values.seconds}`, '-max_len=700', '-timeout=10', `-seed=${values.seed}`];
  return [
    join(folder, name),
    ...limits,
    `-artifact_prefix=${folder}/`,
    '-verbosity=0',
    '-print_funcs=0',
    '-print_final_stats=1',
  ];
}

async function job() {
  for (let name = queue.shift(); name; name = queue.shift()) {
    const [command, ...args] = commandOf(name);
    const env = { ...process.env, ...(ON_ADDON.includes(name) ? sanitizer.env : {}) };
    const child = spawn(command, args, {
      env,
      stdio: ['ignore', 'inherit', 'pipe'],
      timeout: values.seconds * 1000 + GRACE_MS,
      killSignal: 'SIGKILL',
    });
    let errors = '';
    child.stderr.on('data', (data) => (errors += data));
    const [code, signal] = await once(child, 'close');
    const runs = /executed_units: (\d+)/.exec(errors)?.[1];
    if (runs) console.log(`${name}: ${runs} inputs`);
    if (code !== 0) console.error(errors);
    console.log(`${name}: ${code === 0 ? 'passed' : `FAILED with ${code ?? signal}`}`);
    if (code !== 0) process.exitCode = 1;
  }
}

console.log(`${values.seconds} s a target, with --seed ${values.seed}`);
await Promise.all(Array.from({ length: Number(values.jobs) }, job));
if (sanitizer?.finish()) process.exitCode = 1;
