import { relative } from 'node:path';
import { formatPattern, type Pattern } from '../routing/pattern.js';
import { REGISTRY, type Registry } from '../routing/registry.js';
import { columns } from './arguments.js';
import { loadApp } from './entry.js';

function fileRows({ statics, mounts }: Registry, prefix: Pattern, host = ''): string[][] {
  return [
    ...statics.map(({ path, root }) => [
      'GET',
      host + formatPattern([...prefix, ...path]),
      `static: ${relative('.', root.path) || '.'}`,
    ]),
    ...mounts.flatMap((mount) => fileRows(mount.child, [...prefix, ...mount.path], mount.host ?? host)),
  ];
}

export async function run(entry: string | undefined): Promise<void> {
  const registry = (await loadApp(entry))[REGISTRY];
  const rows = registry
    .allRoutes()
    .map(({ method, host = '', path, name }) => [method, host + formatPattern(path), name || '(anonymous)'])
    .concat(fileRows(registry, []))
    .sort((a, b) => a[1].localeCompare(b[1], 'en'));
  // The app may have started timers or pools.
  process.stdout.write(`${columns([['METHOD', 'PATH', 'HANDLER'], ...rows])}\n`, () => process.exit(0));
}
