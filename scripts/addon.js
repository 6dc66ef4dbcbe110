// Compiles the addon for this machine, in a clone or an installed package. With --optional a failure is only a warning.
import { spawnSync } from 'node:child_process';
import { existsSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The one that the running package manager names, or npm's, or else one on the path. */
function nodeGyp() {
  const beside = join(dirname(process.execPath), '../lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js');
  const script = [process.env.npm_config_node_gyp, beside].find((path) => path?.endsWith('.js') && existsSync(path));
  return script ? [process.execPath, script] : ['node-gyp'];
}

function compile() {
  // Package managers take a binding.gyp for an install script, which some refuse and none lets fail. So none is kept.
  const gyp = join(root, 'binding.gyp');
  if (!existsSync(gyp)) writeFileSync(gyp, '{"includes": ["addon.gypi"]}\n');
  const [command, ...args] = [...nodeGyp(), 'configure', 'build', '--jobs', 'max', '--loglevel', 'error'];
  // Not on stdout, where "npm pack" names its tarball.
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (error) console.error(`node-gyp did not start: ${error.message}`);
  return status === 0;
}

if (process.platform === 'win32') {
  console.warn('Windows has no native engine, so there is nothing to compile. Picoveb serves on its portable engine.');
} else if (!compile()) {
  // One of older sources would misread the memory that it shares with JavaScript.
  rmSync(join(root, 'build/Release/picoveb.node'), { force: true });
  console.error(
    `\nPicoveb's addon did not compile on ${process.platform}-${process.arch}. Without one it serves on its slower, ` +
      'portable engine.\nIt needs a C++17 compiler, make and Python 3:\n' +
      '  Debian, Ubuntu: apt-get install g++ make python3\n' +
      '  Alpine: apk add g++ make python3 linux-headers\n' +
      '  macOS: xcode-select --install',
  );
  if (!process.argv.includes('--optional')) process.exitCode = 1;
}
