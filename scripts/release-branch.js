// Commits a tarball's files to the branch "release". A git URL of that branch installs with nothing to build, and so
// also where install scripts are off. The checkout and its index stay as they are.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const [tarball] = process.argv.slice(2);
if (!tarball) throw new Error('Name a tarball from "npm pack": node scripts/release-branch.js picoveb-1.0.0.tgz');

const folder = mkdtempSync(join(tmpdir(), 'picoveb-'));
const env = { ...process.env, GIT_INDEX_FILE: join(folder, 'index'), GIT_WORK_TREE: join(folder, 'package') };
const git = (...args) => execFileSync('git', args, { env, encoding: 'utf8' }).trim();
try {
  execFileSync('tar', ['-xf', resolve(tarball), '-C', folder]);
  const path = join(folder, 'package/package.json');
  const { scripts: _scripts, ...manifest } = JSON.parse(readFileSync(path, 'utf8'));
  writeFileSync(path, `${JSON.stringify(manifest, null, 2)}\n`);
  git('add', '--all', '--force');
  const last = git(
    'for-each-ref',
    '--count=1',
    '--format=%(objectname)',
    'refs/heads/release',
    'refs/remotes/origin/release',
  );
  const commit = git(
    'commit-tree',
    git('write-tree'),
    ...(last ? ['-p', last] : []),
    '-m',
    `Release ${manifest.version}`,
  );
  git('branch', '--force', 'release', commit);
} finally {
  rmSync(folder, { recursive: true });
}
