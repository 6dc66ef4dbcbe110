// The package carries esbuild's JavaScript and depends on its binaries. To depend on esbuild itself would bring its
// install script, at which pnpm fails an install.
import { join } from 'node:path';
import { home } from '../../engine/home.js';

type Esbuild = typeof import('esbuild');

export const esbuildPath = (): string => join(home().root as string, 'dist/esbuild/lib/main.js');

function load(): Esbuild {
  const { require } = home();
  const library: Esbuild = require(esbuildPath());
  const binary = `@esbuild/${process.platform}-${process.arch}`;
  try {
    if (!process.env.ESBUILD_BINARY_PATH) require.resolve(`${binary}/package.json`);
  } catch {
    const remedy = `npm install ${binary}@${library.version}`;
    throw new Error(`Running TypeScript needs an optional dependency. Install it with: ${remedy}`);
  }
  return library;
}

let loaded: Esbuild | undefined;

export function esbuild(): Esbuild {
  loaded ??= load();
  return loaded;
}
