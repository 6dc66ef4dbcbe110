import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { transformSync } from 'esbuild';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { openEvents } from '../helpers/frames.js';
import { ROOT, startServer } from '../helpers/processes.js';
import { patternOf } from './pages.js';

// Inside this checkout, "picoveb" means its build.
const require = createRequire(import.meta.url);
const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((file) => file.endsWith('.md'));
const PAGES = ['README.md', 'examples/README.md', ...docs.map((file) => `docs/${file}`)];
const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code);

const entries = Object.entries(JSON.parse(read('package.json')).exports).filter(([, { types }]) => types);
const files = entries.map(([, { types }]) => join(ROOT, types));
let compiled;

/** One program of all examples and entry points, since most of its cost is the declarations that they share. */
function compile() {
  const folder = join(ROOT, 'build/manual');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const examples = PAGES.flatMap((page) =>
    blocksOf(page, 'ts').map((code, index) => {
      const file = join(folder, `${page.replaceAll('/', '-')}-${index + 1}.ts`);
      writeFileSync(file, code);
      return file;
    }),
  );
  const options = { strict: true, skipLibCheck: true, target: 'es2023', module: 'nodenext', types: ['node'] };
  const program = ts.createProgram([...examples, ...files], ts.convertCompilerOptionsFromJson(options, ROOT).options);
  return { examples, program };
}

function exportedNames() {
  compiled ??= compile();
  const { program } = compiled;
  const checker = program.getTypeChecker();
  const namesOf = (file) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  return Object.fromEntries(
    entries.map(([path], i) => [
      path,
      namesOf(files[i])
        .map(({ name }) => name)
        .sort(),
    ]),
  );
}

test("the README's example runs", async () => {
  const { outputText } = ts.transpileModule(blocksOf('README.md', 'ts')[0], {
    compilerOptions: { module: 'esnext', target: 'es2023' },
  });
  const server = await startServer(outputText, { env: { PORT: '0' } });
  expect(await (await fetch(`${server.url}/hello/Ada`)).json()).toEqual({ hello: 'Ada' });
  const events = await openEvents(server, '/events');
  await events.next();
  await fetch(`${server.url}/news`, { method: 'POST', body: 'Extra!' });
  expect((await events.next()).data).toBe('Extra!');
});

test('the code in the manual compiles', () => {
  compiled ??= compile();
  const host = { getCurrentDirectory: () => ROOT, getCanonicalFileName: (name) => name, getNewLine: () => '\n' };
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(compiled.program), host)).toBe('');
  expect(compiled.examples.length).toBeGreaterThan(20);
}, 120_000);

// As in "// POST /notes text=Hi → 201 Saved". Both bodies are optional, and a request's is JSON or a form.
const EXCHANGE = /^\/\/ ([A-Z]+) (\S+)(?: (.+))? → (\d+)(?: (.+))?$/gm;
const shown = PAGES.flatMap((page) =>
  blocksOf(page, 'ts').map((code, index) => ({ name: `${page}, example ${index + 1}`, code })),
).filter(({ code }) => code.includes('→'));

test.for(shown)('$name answers as its comments say', async ({ code }) => {
  const script = transformSync(`${code}\nexport { app };`, { loader: 'ts', format: 'cjs', target: 'es2023' }).code;
  const module = {};
  new Function('require', 'module', script)(require, module);
  const exchanges = [...code.matchAll(EXCHANGE)];
  expect(exchanges).toHaveLength(code.match(/→/g).length);
  for (const [line, method, path, body, status, text = '…'] of exchanges) {
    const type = body?.startsWith('{') ? 'application/json' : 'application/x-www-form-urlencoded';
    const response = await module.exports.app.fetch(path, { method, body, headers: body && { 'content-type': type } });
    const answer = (await response.text()).replaceAll('\n', ' ');
    expect([response.status, answer], line).toEqual([Number(status), expect.stringMatching(patternOf(text))]);
  }
});

test.for(['diet', 'vweb', 'jinja', 'spice', 'hatter'])("the %s page's example gives what it says", (dialect) => {
  const [[template], [page]] = [dialect, 'html'].map((language) => blocksOf(`docs/templates/${dialect}.md`, language));
  const { Views } = require('picoveb/templates');
  const rendered = new Views().renderString(template, { title: 'Fruit & veg', items: ['fig', 'leek'] }, { dialect });
  expect(rendered.replaceAll('\n', '')).toBe(page.replaceAll('\n', ''));
});

test('the exports are those that were promised, and the manual names each', async () => {
  const names = exportedNames();
  const listed = Object.entries(names).map(([path, all]) => `${path}: ${all.join(' ')}\n`);
  await expect(listed.join('')).toMatchFileSnapshot('exports.txt');
  const words = new Set(PAGES.map(read).join().match(/\w+/g));
  const isHtmlTag = (path, name) => path === './tags' && /^[a-z\d]+$/.test(name);
  const missing = Object.entries(names).flatMap(([path, all]) =>
    all.filter((name) => !words.has(name) && !isHtmlTag(path, name)),
  );
  expect(missing).toEqual([]);
}, 120_000);

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...PAGES, 'CHANGELOG.md'].flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https:)([\w./-]*)(?:#([\w-]+))?\)/g)]
      .filter(([, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
      })
      .map(([link]) => `${page}: ${link}`),
  );
  expect(broken).toEqual([]);
});
