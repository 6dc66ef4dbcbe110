import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../helpers/processes.js';

const NATIVE = join(ROOT, 'native');
const CODECS = ['tls', 'http1', 'http2', 'websocket'];
/** Which other folders each may include. "." holds what all protocols share. */
const ALLOWED = {
  '.': [],
  io: [],
  ...Object.fromEntries(CODECS.map((codec) => [codec, ['.']])),
  loop: ['.', 'io', ...CODECS],
  binding: ['.', 'io', 'loop', ...CODECS],
};

const files = readdirSync(NATIVE, { recursive: true }).filter((file) => /\.(cc|h)$/.test(file));
const textOf = (file) => readFileSync(join(NATIVE, file), 'utf8');
const includes = (file) => [...textOf(file).matchAll(/^#include "(.+)"/gm)].map(([, to]) => join(dirname(file), to));

test('each folder of the addon includes only those below it, and only the binding knows Node', () => {
  const may = (from, to) => from === to || ALLOWED[from].includes(to);
  const wrong = files.flatMap((file) =>
    includes(file).flatMap((to) => (may(dirname(file), dirname(to)) ? [] : [file])),
  );
  expect(wrong).toEqual([]);
  expect(files.filter((file) => dirname(file) !== 'binding' && /<(napi|node\w*|uv)\.h>/.test(textOf(file)))).toEqual(
    [],
  );
});

test('no headers include each other in a circle', () => {
  const cleared = new Set();
  const visit = (file, path) => {
    expect(path).not.toContain(file);
    if (!cleared.has(file)) for (const to of includes(file)) visit(to, [...path, file]);
    cleared.add(file);
  };
  for (const file of files) visit(file, []);
});
