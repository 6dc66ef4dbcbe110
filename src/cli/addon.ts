import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { PACKAGE_ROOT } from './package.js';

export function run(): void {
  const { status } = spawnSync(process.execPath, [join(PACKAGE_ROOT, 'scripts/addon.js')], { stdio: 'inherit' });
  process.exitCode = status ?? 1;
}
