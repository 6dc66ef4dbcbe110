import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { defineConfig } from 'vitest/config';

/** What changes a process for good, is told only once in it, or is so large that it slows each later collection. */
const LASTING =
  /AsyncLocalStorage|fastGlobals|@opentelemetry|vi\.(mock|doMock|resetModules)|emitWarning|'warning'|'(openapi-)?typescript'|crossWith|process of its own/;

const files = readdirSync(new URL('test', import.meta.url), { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts'))
  .map((file) => `test/${file.replaceAll('\\', '/')}`);
const alone = files.filter((file) => LASTING.test(readFileSync(new URL(file, import.meta.url), 'utf8')));

// vitest does not hand --exclude on to projects.
const { exclude = [] } = parseArgs({ options: { exclude: { type: 'string', multiple: true } }, strict: false }).values;

export default defineConfig({
  // Below esnext, esbuild lowers standard decorators, which Node does not run.
  esbuild: { target: 'es2023' },
  test: {
    // Many tests wait for a timeout or for another process, so more run at once than there are cores.
    maxWorkers: availableParallelism() + 3,
    exclude: exclude.map(String),
    testTimeout: 30_000,
    hookTimeout: 60_000,
    // Loading the source takes longer than most files' tests, so files share their processes where they can.
    projects: [
      { extends: true, test: { name: 'alone', include: alone } },
      { extends: true, test: { name: 'shared', include: ['test/**/*.test.ts'], exclude: alone, isolate: false } },
    ],
  },
});
