import { relative } from 'node:path';
import { formatPattern, type Pattern } from '../routing/pattern.js';
import { REGISTRY, type Registry } from '../routing/registry.js';
import { columns, type Flags } from './arguments.js';
import { loadApp } from './entry.js';
import { useEnvFiles } from './env-file.js';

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

export async function run(entry: string | undefined, flags: Flags): Promise<void> {
  useEnvFiles(flags);
  const registry = (await loadApp(entry))[REGISTRY];
  const rows = registry
    .allRoutes()
    .map(({ method, host = '', path, name }) => [method, host + formatPattern(path), name || '(anonymous)'])
    .concat(fileRows(registry, []))
    .sort((a, b) => a[1].localeCompare(b[1], 'en'));
  // The app may have started timers or pools.
  process.stdout.write(`${columns([['METHOD', 'PATH', 'HANDLER'], ...rows])}\n`, () => process.exit(0));
}
