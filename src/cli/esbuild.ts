// The package carries esbuild's JavaScript and depends on its binaries. To depend on esbuild itself would bring its
// install script, at which pnpm fails an install.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

export const ESBUILD_URL = new URL('../../dist/esbuild/lib/main.js', import.meta.url);

export function loadEsbuild(): typeof import('esbuild') {
  const require = createRequire(import.meta.url);
  const binary = `@esbuild/${process.platform}-${process.arch}`;
  const esbuild = require(fileURLToPath(ESBUILD_URL)) as typeof import('esbuild');
  try {
    if (!process.env.ESBUILD_BINARY_PATH) require.resolve(`${binary}/package.json`);
  } catch {
    throw new Error(
      `Running TypeScript needs an optional dependency. Install it with: npm install ${binary}@${esbuild.version}`,
    );
  }
  return esbuild;
}
