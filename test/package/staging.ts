import { chmodSync, cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect } from 'vitest';
import { ROOT, run } from '../helpers/processes.js';

export const SLOW = 900_000;

// As from a user's shell, without the variables of the npm that runs this suite.
export const SHELL = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(npm_(package|lifecycle|config_local_prefix)|PICOVEB_)/.test(name))
    .map((name) => [name, undefined]),
);

export const attempt = (cwd, command, args, env) =>
  run(command, args, { cwd, env: { ...SHELL, ...env }, timeout: SLOW });

export async function succeed(cwd, command, args, env) {
  const result = await attempt(cwd, command, args, env);
  expect(result.code, result.stdout + result.stderr).toBe(0);
  return result.stdout;
}

/** Packing builds, and other tests are using this checkout's build. */
export function copySources(to) {
  const built = ['node_modules', 'binding.gyp', 'build', 'dist', 'lib', 'prebuilds'];
  for (const name of readdirSync(ROOT)) {
    if ([...built, '.git', 'bench', 'examples', 'test'].includes(name)) continue;
    cpSync(join(ROOT, name), join(to, name), { recursive: true });
  }
  return to;
}

export function stageIn(folder) {
  symlinkSync(join(ROOT, 'node_modules'), join(copySources(folder), 'node_modules'), 'junction');
  return folder;
}

/** Variables under which "zig" is this shell script. By default it is none that works, since the real one takes minutes. */
export function withZig(folder, script = 'exit 1') {
  const bin = join(folder, 'stand-ins');
  mkdirSync(bin, { recursive: true });
  writeFileSync(join(bin, 'zig'), `#!/bin/sh\n${script}\n`);
  chmodSync(join(bin, 'zig'), 0o755);
  return { PATH: bin + delimiter + process.env.PATH };
}
