import { cpSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { manifest, PACKAGE_ROOT, packInto } from './package.js';

function packageName(folder: string): string {
  const words = basename(folder)
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .toLowerCase()
    .match(/[a-z\d]+/g);
  const name = words?.join('-') ?? 'app';
  return name === 'picoveb' ? 'picoveb-app' : name;
}

export function run(given: string): void {
  const folder = resolve(given);
  if (existsSync(folder) && !(statSync(folder).isDirectory() && readdirSync(folder).every((name) => name === '.git'))) {
    throw new Error(`${given} exists and is not an empty folder. Nothing was written`);
  }
  const tarball = packInto(join(folder, 'vendor'));
  const versions = manifest().devDependencies;
  const project = {
    name: packageName(folder),
    private: true,
    type: 'module',
    scripts: { dev: 'picoveb dev', start: 'picoveb start', test: 'tsc && tsx --test test/*.test.ts' },
    dependencies: { picoveb: `file:vendor/${tarball}` },
    devDependencies: Object.fromEntries(['@types/node', 'tsx', 'typescript'].map((name) => [name, versions[name]])),
  };
  cpSync(join(PACKAGE_ROOT, 'starter'), folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(project, null, 2)}\n`);
  // npm leaves this file out of a package, so the starter cannot hold it.
  writeFileSync(join(folder, '.gitignore'), 'node_modules\n.env\n');
  const quoted = /^[\w./-]+$/.test(given) ? given : `'${given.replaceAll("'", "'\\''")}'`;
  console.log(`Made ${given}. Next:\n\n  cd ${quoted}\n  npm install\n  npm run dev`);
}
