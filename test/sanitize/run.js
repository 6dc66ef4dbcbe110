// npm run test:sanitize [-- arguments for vitest]: the suite on the sanitized addon, on each I/O path.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, sanitized } from './environment.js';

const { env, finish } = sanitized();
// The package's tests build an addon of their own, and the others that are left out only run tsc.
const excluded = ['--exclude', 'test/{package,types}/**'];
const command = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', ...excluded, '--testTimeout', '180000'];
const chosen = process.argv.slice(2);
// The other two paths make the plain calls too, for every lone transfer, so there the sockets' own tests are enough.
const filters = { io_uring: [], aio: [], plain: ['test/engine', 'test/faults', 'test/transport'] };
const failed = Object.keys(filters).filter((io) => {
  console.log(`\nSanitized, with PICOVEB_IO=${io}`);
  const options = { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...env, PICOVEB_IO: io } };
  return spawnSync(process.execPath, [...command, ...(chosen.length > 0 ? chosen : filters[io])], options).status !== 0;
});
const reports = finish();
console.log(`${reports} sanitizer reports`);
process.exitCode = failed.length > 0 || reports > 0 ? 1 : 0;
