// npm run test:released [-- parts of file names]: released programs still work, and what they stored still opens.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { DIFFERENCES } from './differences.js';
import { RELEASES, SUITE } from './releases.js';
import { applyEdits, extract, ROOT, sourceOf, stage, whyMissing, workFolder } from './stage.js';
import { ADAPTED } from './white-box.js';

const filters = process.argv.slice(2);

function vitest(args, stdio) {
  const config = ['--config', 'test/released/vitest.config.js', '--root', ROOT];
  // These tests mostly wait, so more of them than cores can run at once.
  const workers = ['--maxWorkers', `${availableParallelism() + 1}`];
  const command = [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', ...config, ...workers, ...args];
  return spawnSync(process.execPath, command, { cwd: ROOT, stdio }).status === 0;
}

/** Runs the listed tests as they were released, and names those that do not differ. */
function staleEntries(differences) {
  const report = workFolder('unedited.json');
  const names = differences.flatMap(({ tests }) => tests).map((name) => name.replace(/\W/g, '\\$&'));
  const output = ['--reporter', 'json', '--outputFile', report];
  const files = differences.map(({ file }) => file);
  vitest([...files, '--project', 'unedited', '-t', names.join('|'), ...output], ['ignore', 'ignore', 'inherit']);
  if (!existsSync(report)) return ['The unedited tests did not run'];
  const { testResults } = JSON.parse(readFileSync(report, 'utf8'));
  return differences.flatMap(({ file, tests }) => {
    const results = testResults.find(({ name }) => name.endsWith(file))?.assertionResults ?? [];
    return tests.flatMap((name) => {
      const statuses = results.filter(({ fullName }) => fullName.includes(name)).map(({ status }) => status);
      if (statuses.length === 0) return `${file} ran no test "${name}"`;
      if (statuses.includes('passed')) return `${file}: "${name}" passes as it was released. Take it off the list`;
      if (statuses.includes('skipped')) console.warn(`Skipped, so not shown to differ: ${file}: "${name}"`);
      return [];
    });
  });
}

function check() {
  for (const { commit } of RELEASES) extract(commit, sourceOf(commit));
  for (const [name, changes] of Object.entries({ unedited: ADAPTED, corrected: [...ADAPTED, ...DIFFERENCES] })) {
    stage(SUITE, workFolder(name));
    applyEdits(workFolder(name), changes);
  }
  const passed = vitest([...filters, '--project', 'kept', '--project', 'corrected'], 'inherit');
  if (!passed) {
    console.error(`Mend each failure. If ${SUITE} pinned a wrong result, list it in test/released/differences.js.\n`);
  }
  const listed = DIFFERENCES.filter(({ file }) => filters.length === 0 || filters.some((part) => file.includes(part)));
  if (listed.length === 0) return passed;
  console.log(`Listed differences from ${SUITE}:`);
  for (const { file, reason } of listed) console.log(`  ${file}: ${reason}`);
  const stale = staleEntries(listed);
  console.log(stale.length > 0 ? `\n${stale.join('\n')}` : 'No entry is out of date.');
  return passed && stale.length === 0;
}

const missing = RELEASES.map(({ commit }) => whyMissing(commit)).find(Boolean);
if (missing) {
  console.error(missing);
  process.exit(1);
}
process.env.PICOVEB_RELEASED = realpathSync(mkdtempSync(join(tmpdir(), 'picoveb-released-')));
// Ctrl-C ends vitest. This process stays to remove its folder.
process.on('SIGINT', () => {});
try {
  process.exitCode = check() ? 0 : 1;
} finally {
  rmSync(process.env.PICOVEB_RELEASED, { recursive: true, force: true });
}
