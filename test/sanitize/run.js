// npm run test:sanitize [-- arguments for vitest]: the suite on the sanitized addon, on each I/O path.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { ROOT, sanitized } from './environment.js';

const { env, finish } = sanitized();
const command = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', '--testTimeout', '180000'];
const chosen = process.argv.slice(2);
// These load no addon, build their own, or spend their time in other programs.
const LEFT_OUT = [
  'test/{cli,docs,layout,package,password,portable,redis,types}/**',
  'test/transport/matrix/{portable,memory}*',
  'test/templates/{diet,hatter,misreading,slips,spice,tags,values,vweb}.test.ts',
  'test/templates/jinja/**',
  'test/middleware/session*',
  'test/{properties/input,web/responses-property,web/services}.test.ts',
];
// The sanitizer checks the buffers of recv() and send(), and cannot see those of a batch, so all runs on the plain calls.
// The other two paths differ only in how a batch reaches the kernel, and these tests have the crowds that make batches.
const SOCKETS = ['test/engine', 'test/faults', 'test/http2'];
const filters = { plain: LEFT_OUT.flatMap((files) => ['--exclude', files]), io_uring: SOCKETS, aio: SOCKETS };
const failed = Object.keys(filters).filter((io) => {
  console.log(`\nSanitized, with PICOVEB_IO=${io}`);
  const options = { cwd: ROOT, stdio: 'inherit', env: { ...process.env, ...env, PICOVEB_IO: io } };
  return spawnSync(process.execPath, [...command, ...(chosen.length > 0 ? chosen : filters[io])], options).status !== 0;
});
const reports = finish();
console.log(`${reports} sanitizer reports`);
process.exitCode = failed.length > 0 || reports > 0 ? 1 : 0;
