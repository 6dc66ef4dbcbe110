import { ROOT, workFolder } from './stage.js';
import { LEFT_OUT } from './white-box.js';

const project = (name, root, test) => ({
  root,
  cacheDir: workFolder('cache'),
  // Below esnext, esbuild lowers standard decorators, which Node does not run.
  esbuild: { target: 'es2023' },
  test: {
    name,
    include: ['test/**/*.test.ts'],
    testTimeout: 60_000,
    hookTimeout: 120_000,
    // Node loads the build itself, as it does for a user.
    server: { deps: { external: [/\/dist\//] } },
    ...test,
  },
});

export default {
  test: {
    projects: [
      project('kept', ROOT, { include: ['test/released/*.check.ts'] }),
      // A released test cannot be mended where it depends on the machine's speed.
      project('corrected', workFolder('corrected'), { exclude: LEFT_OUT, retry: 1 }),
      // Some of these wait for what no longer comes.
      project('unedited', workFolder('unedited'), { testTimeout: 5000 }),
    ],
  },
};
