// Where this package's files and dependencies are. After a bundler, that is no longer where its code runs from.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export interface Home {
  /** The package's folder. A bundle that runs with no installed Picoveb has none. */
  root: string | undefined;
  bundled: boolean;
  require: NodeJS.Require;
}

function isPicoveb(folder: string): boolean {
  try {
    return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).name === 'picoveb';
  } catch {
    return false;
  }
}

function findHome(): Home {
  // A CommonJS bundle has no import.meta.
  const here = typeof __filename === 'string' && !import.meta.url ? __filename : fileURLToPath(import.meta.url);
  const root = join(here, '../../..');
  if (isPicoveb(root)) return { root, bundled: false, require: createRequire(here) };
  for (const from of [here, join(process.cwd(), 'index.js')]) {
    try {
      const manifest = createRequire(from).resolve('picoveb/package.json');
      return { root: dirname(manifest), bundled: true, require: createRequire(manifest) };
    } catch {}
  }
  return { root: undefined, bundled: true, require: createRequire(here) };
}

let found: Home | undefined;

export function home(): Home {
  found ??= findHome();
  return found;
}

export const BUNDLE_ADVICE =
  'Install picoveb where the bundle runs, and best keep it out of the bundle (esbuild: --external:picoveb)';

/** A built-in module, a path, or one of this package's dependencies. */
export function requireOwn<T>(name: string): T {
  const { root, require } = home();
  try {
    return require(name);
  } catch (cause) {
    if (root !== undefined || (cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error(`Picoveb loads ${name} at its first use, so the bundle lacks it. ${BUNDLE_ADVICE}`, { cause });
  }
}
