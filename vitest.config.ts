import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  // Below esnext, esbuild lowers standard decorators, which Node does not run.
  esbuild: { target: 'es2023' },
  test: {
    include: ['test/**/*.test.ts'],
    // Many tests wait for a timeout or for another process, so more run at once than there are cores.
    maxWorkers: availableParallelism() + 1,
    testTimeout: 30_000,
    hookTimeout: 60_000,
  },
});
