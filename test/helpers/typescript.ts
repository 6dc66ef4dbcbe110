import { join } from 'node:path';
import { ROOT, run } from './processes.js';

// tsgo is TypeScript 7, which checks ten times as fast, under a name that leaves "tsc" to the version that builds the package.
const FAST = process.env.PICOVEB_TSC !== 'tsc';
const FLAGS = '--noEmit --strict --skipLibCheck --target es2023 --module nodenext --types node'.split(' ');

export const TSC = join(ROOT, 'node_modules', FAST ? '@typescript/native-preview/bin/tsgo' : 'typescript/bin/tsc');
/** Version 7 refuses a list of files beside a tsconfig.json without it. */
export const FILES_ONLY = FAST ? ['--ignoreConfig'] : [];

export const tsc = (args, cwd) => run(process.execPath, [TSC, ...args], { cwd });

/** Gives tsc's complaints. Inside this checkout, "picoveb" means its build. */
export async function typeCheck(...files) {
  const { code, stdout, stderr } = await tsc([...FILES_ONLY, ...FLAGS, ...files], ROOT);
  return code === 0 ? '' : `${code}: ${stdout}${stderr}`;
}
