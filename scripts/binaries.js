// Builds the addon for each platform that the package carries, with "zig c++". Name platforms to build only those.
import { execFile, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { parseArgs, promisify } from 'node:util';
import { dropStaleBinaries, gypTarget, isBuilt, markBuilt, PLATFORMS } from './platforms.js';

const COMPILE = ['-std=c++17', '-O3', '-g0', '-fPIC', '-fvisibility=hidden', '-fno-exceptions', '-fno-rtti'];
const LINK = {
  // The script keeps the C++ library that is linked in from meeting Node's own.
  linux: ['-Wl,-z,nodelete', '-Wl,-z,lazy', '-Wl,--gc-sections', '-Wl,--version-script=scripts/exports.map'],
  darwin: ['-Wl,-undefined,dynamic_lookup', '-Wl,-dead_strip', '-Wl,-install_name,@rpath/picoveb.node'],
};

const zig = (args) => promisify(execFile)('zig', ['c++', ...args], { maxBuffer: 2 ** 26 });

function nodeHeaders() {
  const folder = join(process.env.npm_config_nodedir || join(dirname(process.execPath), '..'), 'include/node');
  if (existsSync(join(folder, 'openssl/archs'))) return folder;
  throw new Error(
    `${folder} lacks the headers of Node and of its OpenSSL for all platforms. ` +
      'Run an official build of Node, or set npm_config_nodedir to the folder of one',
  );
}

async function build({ os, target, file, tuning = [] }, jobs) {
  const { sources, defines } = gypTarget(os);
  const includes = [nodeHeaders(), dirname(createRequire(import.meta.url).resolve('node-addon-api'))];
  const flags = [
    ...COMPILE,
    ...tuning,
    ...defines.map((name) => `-D${name}`),
    ...includes.flatMap((path) => ['-isystem', path]),
  ];
  // Beside its place, so that the finished file can be renamed into it.
  mkdirSync('build', { recursive: true });
  const folder = mkdtempSync('build/zig-');
  try {
    const objects = sources.map((_, index) => join(folder, `${index}.o`));
    const waiting = [...sources.keys()];
    const compileAll = async () => {
      for (let index = waiting.shift(); index !== undefined; index = waiting.shift()) {
        await zig(['-target', target, ...flags, '-c', sources[index], '-o', objects[index]]);
      }
    };
    const failure = (await Promise.allSettled(Array.from({ length: jobs }, compileAll))).find(({ reason }) => reason);
    if (failure) throw failure.reason;
    await zig([
      '-target',
      target,
      '-O3',
      '-shared',
      '-s',
      ...tuning,
      ...LINK[os],
      ...objects,
      '-o',
      join(folder, 'picoveb.node'),
    ]);
    mkdirSync(dirname(file), { recursive: true });
    renameSync(join(folder, 'picoveb.node'), file);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function main() {
  const { values, positionals } = parseArgs({ options: { 'if-zig': { type: 'boolean' } }, allowPositionals: true });
  const names = positionals.length > 0 ? positionals : Object.keys(PLATFORMS);
  const unknown = names.find((name) => !Object.hasOwn(PLATFORMS, name));
  if (unknown) throw new Error(`There is no platform "${unknown}". Name some of ${Object.keys(PLATFORMS).join(', ')}`);
  if (spawnSync('zig', ['version']).status !== 0) {
    if (values['if-zig']) return console.warn('zig is not on the path, so no binary is built for another platform.');
    throw new Error('This needs zig on the path: micromamba install -c conda-forge zig');
  }
  const jobs = Math.max(1, Number.parseInt(process.env.JOBS, 10) || availableParallelism());
  dropStaleBinaries();
  for (const name of names) {
    if (isBuilt(name)) continue;
    // Not on stdout, where "npm pack" names its tarball.
    console.warn(`Building ${PLATFORMS[name].file}`);
    await build(PLATFORMS[name], jobs);
    markBuilt(name);
  }
}

await main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
