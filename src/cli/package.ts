// This copy of Picoveb, as files.
import { execSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const PACKAGE_ROOT = fileURLToPath(new URL('../..', import.meta.url));

interface Manifest {
  version: string;
  files: string[];
  scripts: Record<string, string>;
  devDependencies: Record<string, string>;
}

export function manifest(): Manifest {
  return JSON.parse(readFileSync(join(PACKAGE_ROOT, 'package.json'), 'utf8'));
}

/** Puts the binary that was built here where node-gyp-build looks for this platform's, unless zig's is there. */
export function addPrebuild(root: string): void {
  const built = join(PACKAGE_ROOT, 'build/Release/picoveb.node');
  if (!existsSync(built)) return;
  const libc = process.platform !== 'linux' ? '' : existsSync('/etc/alpine-release') ? '.musl' : '.glibc';
  const file = `prebuilds/${process.platform}-${process.arch}/picoveb${libc}.node`;
  const record = join(root, 'prebuilds/zig.json');
  const byZig = existsSync(record) && JSON.parse(readFileSync(record, 'utf8')).files.includes(file);
  if (!byZig) cpSync(built, join(root, file));
}

/** Makes a tarball of this copy, be it a checkout or an installed package, and gives the file's name. */
export function packInto(folder: string): string {
  // Without the scripts, which need the sources.
  const { scripts: _scripts, ...own } = manifest();
  const tarball = `picoveb-${own.version}.tgz`;
  const stage = mkdtempSync(join(tmpdir(), 'picoveb-'));
  try {
    for (const name of [...own.files, 'README.md', 'LICENSE'].filter((one) => existsSync(join(PACKAGE_ROOT, one)))) {
      cpSync(join(PACKAGE_ROOT, name), join(stage, name), { recursive: true });
    }
    addPrebuild(stage);
    writeFileSync(join(stage, 'package.json'), JSON.stringify(own, null, 2));
    // Through the shell, since on Windows npm is a batch file. So no path is among its arguments.
    execSync('npm pack --loglevel error --pack-destination .', { cwd: stage, stdio: 'pipe' });
    cpSync(join(stage, tarball), join(folder, tarball));
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
  return tarball;
}
