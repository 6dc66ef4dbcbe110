import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { Views } from '../../src/templates/index.js';
import { openEvents } from '../helpers/frames.js';
import { ROOT, startServer } from '../helpers/processes.js';
import { typeCheck } from '../helpers/typescript.js';

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const docs = readdirSync(join(ROOT, 'docs'), { recursive: true }).filter((file) => file.endsWith('.md'));
const PAGES = ['README.md', 'examples/README.md', ...docs.map((file) => `docs/${file}`)];
const blocksOf = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code);

function exportedNames() {
  const entries = Object.entries(JSON.parse(read('package.json')).exports).filter(([, { types }]) => types);
  const files = entries.map(([, { types }]) => join(ROOT, types));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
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

test('the code in the manual compiles', async () => {
  const folder = join(ROOT, 'build/manual');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const files = PAGES.flatMap((page) =>
    blocksOf(page, 'ts').map((code, index) => {
      const file = join(folder, `${page.replaceAll('/', '-')}-${index + 1}.ts`);
      writeFileSync(file, code);
      return file;
    }),
  );
  expect([files.length > 20, await typeCheck(...files)]).toEqual([true, '']);
}, 120_000);

test.for(['diet', 'vweb', 'jinja', 'spice', 'hatter'])("the %s page's example gives what it says", (dialect) => {
  const [[template], [page]] = [dialect, 'html'].map((language) => blocksOf(`docs/templates/${dialect}.md`, language));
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
