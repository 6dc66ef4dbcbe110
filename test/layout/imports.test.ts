import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/processes.js';

/** As in docs/architecture.md. */
const FOLDERS = ['engine', 'http', 'transport', 'static', 'realtime', 'context', 'hub', 'routing', 'server'].concat([
  'middleware',
  'web',
  'app',
  'node',
  'rpc',
  'templates',
  'password',
  'redis',
  'cli',
  'index.ts',
]);

const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
// Imports of types count too.
const imports = new Map(
  files.map((file) => [
    file,
    ts
      .preProcessFile(readFileSync(join(ROOT, 'src', file), 'utf8'))
      .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
      .map(({ fileName }) => join(dirname(file), fileName).replace(/\.js$/, '.ts')),
  ]),
);
const rank = (file) => FOLDERS.indexOf(file.split('/')[0]);

test('a folder imports only from those before it', () => {
  expect(files.filter((file) => rank(file) < 0)).toEqual([]);
  const edges = [...imports].flatMap(([from, all]) => all.map((to) => [from, to]));
  expect(edges.length).toBeGreaterThan(files.length);
  expect(edges.filter(([from, to]) => rank(to) > rank(from))).toEqual([]);
});

test('no files import each other in a circle', () => {
  const [cleared, circles] = [new Set(), []];
  const visit = (file, trail) => {
    if (trail.includes(file)) return circles.push([...trail.slice(trail.indexOf(file)), file].join(' > '));
    if (cleared.has(file)) return;
    for (const next of imports.get(file)) visit(next, [...trail, file]);
    cleared.add(file);
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});
