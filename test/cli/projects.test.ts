// Projects as people lay them out. Each has a `word` that comes out right only if it is loaded as tsc means it.
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { picoveb, project } from '../helpers/command.js';
import { ROOT } from '../helpers/processes.js';

const config = (compilerOptions, more) => JSON.stringify({ compilerOptions, ...more });
const word = (text) => `export const word: string = '${text}';`;
const [RIGHT, WRONG] = [word('right'), word('wrong')];
const app = (head) => `import { App } from 'picoveb';\n${head}\nexport default new App().get(\`/\${word}\`, () => '');`;
const from = (specifier) => ({ 'src/app.ts': app(`import { word } from '${specifier}';`) });
const esm = (more) => ({ 'package.json': JSON.stringify({ type: 'module', ...more }) });
const ALIAS = { paths: { '@/*': ['./src/*'] } };

async function wordOf(cwd, ...args) {
  const { stdout, stderr } = await picoveb(['routes', ...args], { cwd });
  return [/^GET +\/(\S*)/m.exec(stdout)?.[1], stderr];
}

/**
 * One command loads all these projects, each from a folder of its own, since starting it costs more than any of them.
 * Gives each one's folder, its word or its error, and its warnings.
 */
async function loadTogether(projects) {
  const names = Object.keys(projects);
  const files = names.flatMap((name, index) =>
    Object.entries(projects[name]).map(([path, content]) => [`${index}/${path}`, content]),
  );
  const cwd = project({
    ...Object.fromEntries(files),
    'app.ts': `import { App } from 'picoveb';
      const all = new App();
      for (let index = 0; index < ${names.length}; index++) {
        const mount = (loaded) => all.mount(\`/\${index}\`, loaded.default);
        await import(\`./\${index}/src/app.js\`).then(mount, (error) => console.log(\`FAILED /\${index}/\${error}\`));
      }
      export default all;`,
  });
  symlinkSync(join(ROOT, 'node_modules/hono'), join(cwd, 'node_modules/hono'));
  const { stdout, stderr } = await picoveb(['routes'], { cwd });
  const warnings = stderr.split('\n').filter(Boolean);
  expect(warnings.filter((line) => !/^picoveb: \d+\//.test(line))).toEqual([]);
  return names.map((name, index) => ({
    name,
    folder: join(cwd, `${index}`),
    word: new RegExp(`^(?:GET|FAILED) +/${index}/(\\S*.*?)(?:  |$)`, 'm').exec(stdout)?.[1],
    warning: warnings.filter((line) => line.startsWith(`picoveb: ${index}/`)).join('\n'),
  }));
}

const mapValues = (table, change) =>
  Object.fromEntries(Object.entries(table).map(([name, one]) => [name, change(one)]));

/** tsc is the oracle: it must find the file that says "right", and none that says "wrong". */
const RESOLUTIONS = {
  paths: { ...from('@/lib/a.js'), 'tsconfig.json': config(ALIAS), 'src/lib/a.ts': RIGHT },
  'paths to a folder': { ...from('@/lib'), 'tsconfig.json': config(ALIAS), 'src/lib/index.tsx': RIGHT },
  'the longest pattern, and its first target that exists': {
    ...from('@/lib/a'),
    'tsconfig.json': config({ paths: { ...ALIAS.paths, '@/lib/*': ['./gone/*', './other/*', './src/lib/*'] } }),
    'src/lib/a.ts': WRONG,
    'other/a.ts': RIGHT,
  },
  'an exact pattern': {
    ...from('db'),
    'tsconfig.json': config({ paths: { '*': ['./src/*'], db: ['./pg.ts'] } }),
    'src/db.ts': WRONG,
    'pg.ts': RIGHT,
  },
  baseUrl: { ...from('lib/a'), 'tsconfig.json': config({ baseUrl: 'src' }), 'src/lib/a.ts': RIGHT },
  'paths of a base, from its own folder': {
    ...from('@/a'),
    'tsconfig.json': config({}, { extends: ['./first.json', './config/second'] }),
    'first.json': config(ALIAS),
    'config/second.json': config(ALIAS),
    'src/a.ts': WRONG,
    'config/src/a.ts': RIGHT,
  },
  "paths of a base, from the project's baseUrl": {
    ...from('@/a'),
    'tsconfig.json': config({ baseUrl: 'inner' }, { extends: './base.json' }),
    'base.json': config(ALIAS),
    'src/a.ts': WRONG,
    'inner/src/a.ts': RIGHT,
  },
  'a base in a package, with configDir': {
    ...from('~/a'),
    'tsconfig.json': config({}, { extends: '@acme/config' }),
    'node_modules/@acme/config/tsconfig.json': config({ paths: { '~/*': ['${configDir}/src/*'] } }),
    'src/a.ts': RIGHT,
  },
  imports: { ...from('#db'), ...esm({ imports: { '#db': './src/db.js' } }), 'src/db.ts': RIGHT },
  'imports with a star and conditions': {
    ...from('#lib/a'),
    ...esm({ imports: { '#lib/*': { import: './src/*.js', default: './gone.js' } } }),
    'src/a.tsx': RIGHT,
  },
  'imports into outDir, which is stale': {
    ...from('#db'),
    ...esm({ imports: { '#db': './dist/db.js' } }),
    'tsconfig.json': config({ rootDir: 'src', outDir: 'dist' }, { include: ['src'] }),
    'dist/db.js': "export const word = 'wrong';",
    'src/db.ts': RIGHT,
  },
  'its own name': {
    ...from('shop/db'),
    ...esm({ name: 'shop', exports: { './db': './src/db.js' } }),
    'src/db.ts': RIGHT,
  },
};

test('an import is found as tsc finds it', async () => {
  const more = {
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    jsx: ts.JsxEmit.React,
  };
  const projects = mapValues(RESOLUTIONS, (files) => ({ 'tsconfig.json': '{}', ...files }));
  for (const { name, folder, word, warning } of await loadTogether(projects)) {
    expect.soft([word, warning], name).toEqual(['right', '']);
    const { options } = ts.getParsedCommandLineOfConfigFile(join(folder, 'tsconfig.json'), more, ts.sys);
    const [, specifier] = /word \} from '(.*)'/.exec(RESOLUTIONS[name]['src/app.ts']);
    const { resolvedModule } = ts.resolveModuleName(specifier, join(folder, 'src/app.ts'), options, ts.sys);
    expect.soft(readFileSync(resolvedModule.resolvedFileName, 'utf8'), name).toBe(RIGHT);
  }
});

const FIELD = "class A { word = 'right' } class B extends A { word: string } const { word = 'defined' } = new B();";
const H = "const h = (tag, _, ...parts) => (tag === 'b' || tag === Frag ? parts.join('') : ''); const Frag = {};";
const COMPILED_ENTRY = `const { App } = require('picoveb');
  Object.defineProperty(exports, '__esModule', { value: true });
  exports.default = new App().get('/right', () => '');`;
const SERVICE = `import { App } from 'picoveb';
  import { nested, route } from './marks.js';
  const doubled = (method, context) => (context.kind === 'method' ? method : undefined);
  class Inner { @route @doubled index() { return ''; } }
  class Site { @nested right = new Inner(); }
  export default new App().register(new Site());`;

const PROJECTS = {
  'a JSX factory in tsconfig.json': {
    'src/app.tsx': app(`${H} const word = <><b>ri</b>ght</>;`),
    'tsconfig.json': config({ jsx: 'React', jsxFactory: 'h', jsxFragmentFactory: 'Frag' }),
  },
  'JSX that is preserved, in a .jsx file': {
    ...from('./a'),
    'src/a.jsx': `${H} export const word = <b>right</b>;`,
    'tsconfig.json': config({ jsx: 'preserve', jsxFactory: 'h' }),
  },
  'a JSX factory in a comment': {
    ...from('./a.js'),
    'src/a.tsx': `/** @jsx h */ ${H} export const word = <b>right</b>;`,
  },
  'another tsconfig.json in a package of the workspace': {
    ...from('../lib/index.js'),
    'tsconfig.json': config(ALIAS),
    'src/a.ts': WRONG,
    'lib/index.ts': "export * from '@/a';",
    'lib/tsconfig.json': config(ALIAS),
    'lib/src/a.ts': RIGHT,
  },
  'aliases in JavaScript under allowJs': {
    ...from('./b.mjs'),
    'src/b.mjs': "export * from '@/a';",
    'src/a.ts': RIGHT,
    'tsconfig.json': config({ ...ALIAS, allowJs: true }),
  },
  "aliases that would hide Node's modules, Picoveb or a package's exports": {
    'src/app.ts': app("import { sep } from 'path'; import { part } from 'lib'; const word = part.replace(sep, '');"),
    'tsconfig.json': config({ baseUrl: 'src', paths: { '*': ['../node_modules/*'], lib: ['./lib.d.ts'] } }),
    'src/path.ts': '',
    'src/picoveb.ts': '',
    'src/lib.d.ts': '',
    'node_modules/lib/package.json': '{"exports":"./main.mjs"}',
    'node_modules/lib/index.js': '',
    'node_modules/lib/main.mjs': "export const part = 'right';",
  },
  'JSON with no attribute': {
    'src/app.ts': app("import all, { a } from './a.json'; const word = a + all['b-c'];"),
    'src/a.json': '{"a":"ri","b-c":"ght"}',
  },
  'fields that are assigned': { 'src/app.ts': app(FIELD), 'tsconfig.json': config({ useDefineForClassFields: false }) },
  'fields under an old target': { 'src/app.ts': app(FIELD), 'tsconfig.json': config({ target: 'ES2020' }) },
  'standard decorators under experimentalDecorators': {
    'src/app.ts': SERVICE,
    'src/marks.ts': "export * from 'picoveb/web';",
    'tsconfig.json': config({ experimentalDecorators: true, emitDecoratorMetadata: true, target: 'es2020' }),
  },
  'standard decorators under the newest target': {
    'src/app.ts': SERVICE,
    'src/marks.ts': "export * from 'picoveb/web';",
    'tsconfig.json': config({ target: 'esnext' }),
  },
  'a type that is imported as a value': {
    'src/app.ts': app("import { Input } from 'picoveb'; const word: Input<{}> | string = 'right';"),
    'tsconfig.json': config({ verbatimModuleSyntax: true }),
  },
  'the names of a .cts file': {
    ...from('./a.cjs'),
    'src/a.cts': `${RIGHT} const a = 1; export { a as delete }; export default 1;`,
  },
  "CommonJS's variables in TypeScript": {
    'src/app.ts': app(`import path = require('node:path');
      const word = require(path.join(__dirname, 'a.json'))[path.basename(__filename)];
      if (require.main === module) throw new Error('It is not the program');`),
    'src/a.json': '{"app.ts":"right"}',
  },
  'its own variables of those names': {
    'src/app.ts': app("const require = () => 'ri'; const __dirname = 'ght'; const word = require() + __dirname;"),
  },
};

for (const jsx of ['react-jsx', 'react-jsxdev', 'preserve']) {
  PROJECTS[`JSX as ${jsx}, whose runtime is from jsxImportSource`] = {
    'src/app.tsx': app("const word = `${<b>{'<'}</b>}` === '<b>&lt;</b>' && 'right';"),
    'tsconfig.json': config({ jsx, jsxImportSource: 'hono/jsx' }),
  };
}

test('it runs projects of many kinds', async () => {
  for (const { name, word, warning } of await loadTogether(PROJECTS))
    expect.soft([word, warning], name).toEqual(['right', '']);
});

/** The command must find and read these entries itself. */
const ENTRIES = {
  'a .tsx entry': { 'src/app.tsx': app(`/** @jsx h */ ${H} const word = <b>right</b>;`) },
  'CommonJS from tsc': { 'app.js': COMPILED_ENTRY },
  'CommonJS in a .cjs file': { ...esm(), 'app.cjs': COMPILED_ENTRY },
  'a .cts entry that requires TypeScript in every way': {
    'src/app.cts': `import picoveb = require('picoveb');
      import { a } from './a.cjs'; import { b } from '@/b'; import { c } from '#c'; import { d } from '.';
      export = new picoveb.App().get('/' + a + b + c + d, () => '');`,
    'package.json': JSON.stringify({ imports: { '#c': './src/c.js' } }),
    'tsconfig.json': config(ALIAS, { extends: 'base' }),
    'node_modules/base/tsconfig.json': '{}',
    'src/a.cts': "export const a: string = 'r';",
    'src/b.ts': "export const b: string = 'i';",
    'src/c.ts': "export const c: string = 'g';",
    'src/index.tsx': "export const d: string = 'ht';",
  },
  'a .cts entry with a default export': { ...esm(), 'app.cts': app("const word: string = 'right';") },
  'module.exports in TypeScript': {
    'app.ts': "const { App } = require('picoveb'); module.exports = new App().get('/right', (): string => '');",
  },
  'export = in TypeScript': { 'app.ts': "import { App } from 'picoveb'; export = new App().get('/right', () => '');" },
  "an app.tsx that is the browser's": {
    'src/app.tsx': 'document.title;',
    'src/server.ts': app("const word = 'right';"),
  },
};

test.for(Object.keys(ENTRIES))('it runs a project with %s', async (name) => {
  expect(await wordOf(project(ENTRIES[name]))).toEqual(['right', '']);
});

const COMMENTED = '// Zoë\r\n{ "compilerOptions": { /* aliases */ "paths": { "@/*": [".\\\\src\\\\*"], }, }, }';

const CONFIGS = [
  ['comments, commas and backslashes', COMMENTED, ''],
  ['a byte order mark', `\ufeff${COMMENTED}`, ''],
  ['UTF-16', Buffer.from(`\ufeff${COMMENTED}`, 'utf16le'), ''],
  ['a comment in Latin-1', Buffer.from(COMMENTED, 'latin1'), ''],
  ['no-break spaces', COMMENTED.replaceAll(' ', '\u00a0'), ''],
  [
    'a base that is not installed',
    config(ALIAS, { extends: '@tsconfig/node22' }),
    'extends "@tsconfig/node22", which is not there',
  ],
  ['a circle', config(ALIAS, { extends: './tsconfig.json' }), 'extends it in turn'],
  ['a missing brace', `\n${config(ALIAS).slice(0, -1)}`, 'tsconfig.json:2: This is not JSON'],
  ['an option of the wrong type', config({ ...ALIAS, jsx: true }), '"jsx" must be a string'],
];

test('a tsconfig.json is read however it was saved, and a fault in it is a warning', async () => {
  const files = (content) => ({ ...from('@/a'), 'src/a.ts': RIGHT, 'tsconfig.json': content });
  const results = await loadTogether(Object.fromEntries(CONFIGS.map(([name, content]) => [name, files(content)])));
  for (const [index, { name, word, warning }] of results.entries()) {
    const [, , expected] = CONFIGS[index];
    expect.soft([word, warning], name).toEqual(['right', expected && expect.stringContaining(expected)]);
  }
});

test.for([
  ['an alias to nothing', { ...from('@/gone'), 'tsconfig.json': config(ALIAS) }, /'@\/gone'.*leads to src\/gone,/],
  [
    'a required alias to nothing',
    { 'app.cts': "require('@/lib/gone');", 'tsconfig.json': config(ALIAS) },
    /leads to src\/lib\/gone,/,
  ],
  ['bad JSX', { 'src/app.tsx': '\n<a></b>' }, /closing "b" tag.*\n {2}src\/app.tsx:2/],
  ['a throw in a .cts file', { 'app.cts': "type A = 1;\n\nthrow new Error('no');" }, /no\n {2}app.cts:3/],
  ['a throw below require()', { 'app.ts': "type A = 1;\nrequire('os');\nthrow new Error('no');" }, /no\n {2}app.ts:3/],
  ['a parameter decorator', { 'app.ts': 'class A { b(@c d) {} }' }, /not standard.*Compile with tsc/],
  [
    'a type that is exported as a value',
    { ...from('./a.js'), 'src/a.ts': "export { word } from './b.js';", 'src/b.ts': 'export interface word {}' },
    /export type \{ word \}/,
  ],
])('the error for %s says what is wrong', async ([, files, message]) => {
  expect(await wordOf(project(files))).toEqual([undefined, expect.stringMatching(message)]);
});

test("the starter's tsc objects to code that cannot be compiled file by file", () => {
  const cwd = project({
    ...esm(),
    'tsconfig.json': readFileSync(join(ROOT, 'starter/tsconfig.json')),
    'src/a.ts': 'export interface User {}',
    'src/b.ts': "export { User } from './a.js';",
  });
  // The libraries' declarations take seconds to read, and say nothing of this.
  const bare = { types: [], lib: undefined, noLib: true };
  const { fileNames, options, errors } = ts.getParsedCommandLineOfConfigFile(join(cwd, 'tsconfig.json'), {}, ts.sys);
  const found = [...errors, ...ts.createProgram(fileNames, { ...options, ...bare }).getSemanticDiagnostics()];
  expect(found.map(({ file, messageText }) => `${file?.fileName} ${messageText}`)).toEqual([
    expect.stringMatching(/src\/b.ts .*export type/),
  ]);
});
