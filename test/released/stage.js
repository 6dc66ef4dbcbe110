// Lays a released commit out in a folder where "picoveb" means today's build.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
/** run.js makes this folder, and names it to the processes that it starts. */
export const workFolder = (name) => join(process.env.PICOVEB_RELEASED, name);
export const sourceOf = (commit) => workFolder(commit);
export const readPackage = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Why git cannot give this commit, if it cannot. */
export function whyMissing(commit) {
  const git = (...args) => spawnSync('git', args, { cwd: ROOT, encoding: 'utf8' });
  const found = git('cat-file', '-e', `${commit}^{commit}`);
  if (found.status === 0) return undefined;
  if (found.error)
    return `git is needed to read the released commit ${commit}, and did not start: ${found.error.message}`;
  const shallow = git('rev-parse', '--is-shallow-repository');
  const start = `git does not have the released commit ${commit}`;
  if (shallow.status !== 0) return `${start}: ${shallow.stderr.trim()}\nRun this in a clone of the repository.`;
  if (shallow.stdout.trim() === 'true') return `${start}, since this clone is shallow. Run "git fetch --unshallow".`;
  return `${start}. Fetch the history of the main branch.`;
}

/** The commit as it is, with today's dependencies. */
export function extract(commit, folder) {
  mkdirSync(folder, { recursive: true });
  const input = execFileSync('git', ['archive', commit], { cwd: ROOT, maxBuffer: 2 ** 28 });
  execFileSync('tar', ['-x', '-C', folder], { input });
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'));
}

/** The commit's tests, examples and manual around today's package. */
export function stage(commit, folder) {
  extract(commit, folder);
  const today = readPackage(ROOT);
  for (const [entry, { default: built }] of Object.entries(readPackage(folder).exports)) {
    if (!built) continue;
    if (!today.exports[entry]) throw new Error(`package.json no longer exports "${entry}"`);
    const source = built.replace('dist', 'src').replace(/js$/, 'ts');
    writeFileSync(join(folder, source), `export * from ${JSON.stringify(join(ROOT, today.exports[entry].default))};`);
  }
  for (const name of ['bin', 'dist']) {
    rmSync(join(folder, name), { recursive: true, force: true });
    symlinkSync(join(ROOT, name), join(folder, name));
  }
  // Without scripts, so that an example's "npm install" builds nothing here.
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...today, scripts: {} }));
}

export function applyEdits(folder, changes) {
  for (const { file, edits } of changes) {
    for (const [released, edited] of edits) {
      const parts = readFileSync(join(folder, file), 'utf8').split(released);
      if (parts.length !== 2) throw new Error(`${file} has this ${parts.length - 1} times, and not once:\n${released}`);
      writeFileSync(join(folder, file), parts.join(edited));
    }
  }
}
