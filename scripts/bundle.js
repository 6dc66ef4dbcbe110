// Joins the modules that tsc wrote to lib/ into a few files in dist/. Node takes half a millisecond to find and read
// each file, which was most of start-up.
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { rollup } from 'rollup';

const { exports, imports } = JSON.parse(readFileSync('package.json', 'utf8'));
const published = JSON.stringify([exports, imports]).match(/(?<=\.\/dist\/)[\w/-]+(?=\.js")/g);
// These are started or found by their path.
const commands = ['cli/main', 'cli/package', 'cli/module-hooks', 'cli/dev/index', 'cli/dev/child'];

const imported = new Map();
const bundle = await rollup({
  input: Object.fromEntries([...published, ...commands].map((name) => [name, `lib/${name}.js`])),
  external: (id) => !id.startsWith('.') && !id.startsWith('lib/') && !isAbsolute(id),
  preserveEntrySignatures: 'strict',
  // What ships is then the very code that the tests run from src/.
  treeshake: false,
  plugins: [{ name: 'imports', moduleParsed: ({ id, importedIds }) => void imported.set(id, importedIds) }],
  onwarn(warning) {
    throw new Error(warning.message);
  },
});

/** All that these entry points import, directly or not. */
function reach(...entries) {
  const found = new Set(entries.map((name) => resolve(`lib/${name}.js`)));
  for (const id of found) for (const next of imported.get(id) ?? []) found.add(next);
  return found;
}

// The server is one file, but for what runs without it: in a browser, or in a program that only renders.
const server = reach('index');
const [portable, apart] = [reach('rpc/index', 'templates/tags/index'), reach('templates/index', 'password/index')];
function manualChunks(id) {
  if (!server.has(id) || id === resolve('lib/index.js')) return undefined;
  return portable.has(id) ? 'portable' : apart.has(id) ? 'common' : 'server';
}

for (const file of readdirSync('dist', { recursive: true })) if (file.endsWith('.js')) rmSync(`dist/${file}`);
// One folder deep, as their modules are, which find the package's root from their own URL.
await bundle.write({ dir: 'dist', chunkFileNames: 'shared/[name].js', manualChunks, hoistTransitiveImports: false });
