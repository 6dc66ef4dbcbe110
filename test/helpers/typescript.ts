import { join } from 'node:path';
import { ROOT, run } from './processes.js';

/** Version 7 checks ten times as fast. .ci/run asks the one that builds the package too. */
const COMPILER = process.env.PICOVEB_TSC ?? 'typescript-7';
const FLAGS = '--noEmit --strict --skipLibCheck --target es2023 --module nodenext --types node'.split(' ');

export const TSC = join(ROOT, 'node_modules', COMPILER, 'bin/tsc');
/** Version 7 refuses a list of files beside a tsconfig.json without it. */
export const FILES_ONLY = COMPILER === 'typescript' ? [] : ['--ignoreConfig'];

export const tsc = (args, cwd) => run(process.execPath, [TSC, ...args], { cwd });

/** Gives tsc's complaints. Inside this checkout, "picoveb" means its build. */
export async function typeCheck(...files) {
  const { code, stdout, stderr } = await tsc([...FILES_ONLY, ...FLAGS, ...files], ROOT);
  return code === 0 ? '' : `${code}: ${stdout}${stderr}`;
}
