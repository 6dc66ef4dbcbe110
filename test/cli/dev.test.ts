import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { openPage } from '../helpers/browser.js';
import { ask, connect, request } from '../helpers/client.js';
import { project, startCommand } from '../helpers/command.js';
import { accepts } from '../helpers/processes.js';
import { sleep, until } from '../helpers/server.js';

const FILES = {
  'app.ts': `import { writeFileSync } from 'node:fs';
    import { App, HttpError } from 'picoveb';
    import { compress } from 'picoveb/middleware';
    import { Views } from 'picoveb/templates';
    import { route } from 'picoveb/web';
    import settings from './settings.json' with { type: 'json' };
    import { word } from './word.js';
    class Site { @route index(ctx) { return ctx.render('page.dt', { word: word() }); } }
    const app = new App({ views: new Views() }).use(compress({ threshold: 0 })).register(new Site()).static('/', 'public');
    app.use((ctx) => (ctx.req.path.includes('__') ? false : undefined));
    app.get('/pid', () => { writeFileSync('visits.json', '1'); return { pid: process.pid, ...settings }; });
    app.get('/teapot', () => { throw new HttpError(418); });
    app.get('/crash', () => { setTimeout(() => { throw new Error('a late one'); }); return 'ok'; });
    export default app;`,
  'word.ts': "export const word = (): string => 'one';",
  'settings.json': '{"n":1}',
  'views/page.dt': 'h1= word',
  'public/plain.html': '<h1>static</h1>',
};

async function develop(files) {
  const cwd = project({ ...FILES, ...files });
  const server = await startCommand(['dev'], { cwd });
  return { server, save: (file, text) => writeFileSync(join(cwd, file), text) };
}

test('the browser follows code, views, files, mistakes and their repair', async (context) => {
  const page = await openPage(context);
  const { server, save } = await develop();
  const shows = (text) => page.locator('h1', { hasText: text }).waitFor();
  await page.goto(server.url);
  await shows('one');
  save('word.ts', "export const word = (): string => 'two';");
  await shows('two');
  const said = server.output;
  save('views/page.dt', 'h1 #{word}!');
  await shows('two!');
  expect([said, server.output]).toEqual([expect.stringContaining('word.ts changed. Restarting'), said]);

  save('word.ts', "interface Gone {}\n\nexport function word(): string {\n  throw new Error('<b>broken</b>');\n}");
  await shows('<b>broken</b>');
  expect(await page.textContent('mark')).toMatch(/^ +4 +throw new Error/);
  save('word.ts', '\nexport const word = (: string;');
  await shows('Unexpected');
  expect(await page.textContent('mark')).toMatch(/^ +2 +export const word/);
  save('word.ts', "export const word = (): string => 'three';");
  await shows('three!');
  save('views/page.dt', 'h1\n  p(a=');
  await shows('page.dt:2');

  await page.goto(`${server.url}/plain.html`);
  save('public/plain.html', '<h1>edited</h1>');
  await shows('edited');
}, 120_000);

test('it restarts for JSON that the app imports and not for JSON that it writes, refusing nobody', async () => {
  const { server, save } = await develop();
  const state = async () => JSON.parse((await ask(server, '/pid')).body);
  const first = await state();
  await sleep(400);
  expect([await state(), (await ask(server, '/teapot')).status]).toEqual([first, 418]);
  save('settings.json', '{"n":2}');
  await until(async () => (await state()).n === 2);
  expect([server.url, await server.stop(), await accepts(server.port)]).toEqual([
    expect.stringMatching('127.0.0.1'),
    0,
    false,
  ]);
});

test('an app that is broken from the start, or crashes later, shows why until the next save', async () => {
  const { server, save } = await develop({ 'word.ts': "import './gone.js';" });
  expect(await ask(server, '/')).toMatchObject({ status: 500, body: expect.stringMatching(/gone\.js/) });
  save('word.ts', FILES['word.ts']);
  await until(async () => (await ask(server, '/')).status === 200);
  await ask(server, '/crash');
  await server.says(/picoveb: a late one\n {2}app.ts:13/);
  expect((await ask(server, '/')).body).toMatch(/a late one/);
});

/** An app that answers with `value`, and says when it starts. */
async function follow(head, files, { entry = 'app.ts', flags = [], folder = '' } = {}) {
  const [top, end] = entry.endsWith('.cjs')
    ? ["const { App } = require('picoveb');", 'module.exports =']
    : ["import { App } from 'picoveb'; import * as fs from 'node:fs';", 'export default'];
  const source = `${top} console.log('starts'); ${head};\n${end} new App().get('/', async () => \`\${await value()}\`);`;
  const cwd = join(project({ [join(folder, entry)]: source, ...files }), folder);
  const server = await startCommand(['dev', ...flags], { cwd });
  return {
    server,
    async gives(pattern) {
      let body;
      const matches = async () => {
        ({ body } = await ask(server, '/'));
        return body.match(pattern);
      };
      await until(matches, 25_000).catch(() => expect(body).toMatch(new RegExp(pattern)));
    },
    starts: () => server.output.match(/^starts$/gm).length,
    /** As editors do, with a new file. */
    save(file, text) {
      mkdirSync(dirname(join(cwd, file)), { recursive: true });
      writeFileSync(join(cwd, `${file}~`), text);
      renameSync(join(cwd, `${file}~`), join(cwd, file));
    },
  };
}

const word = (text) => `export const word = '${text}';`;
const importing = (specifier) => `import { word } from '${specifier}'; const value = () => word`;
const aliasTo = (file) => JSON.stringify({ compilerOptions: { paths: { alias: [`./${file}.ts`] } } });
const BOTH = { 'old.ts': word('old'), 'new.ts': word('new') };

const json = (text) => `"${text}"`;

/** One app has all its sources, each as [code that gives its word, file, its content for a word]. */
test.for([
  [
    'app.cjs',
    '',
    [
      ["require('./a.json')", 'a.json', json],
      ["require('./a.mjs').word", 'b.mjs', word],
    ],
  ],
  [
    'app.ts',
    `import * as made from './.made/a.js'; import * as outside from '../lib/a.js';
    import * as aliased from 'alias'; import * as imported from '#a'; const text = fs.readFileSync('conf/a.yml')`,
    [
      ["require('./a.cjs')", 'a.cjs', (text) => `module.exports = '${text}'`],
      ["(await import('./late.js')).word", 'late.tsx', word],
      ['made.word', '.made/a.ts', word],
      ['outside.word', '../lib/a.ts', word],
      ['aliased.word', 'base.json', aliasTo],
      ['imported.word', 'package.json', (file) => `{"imports":{"#a":"./${file}.js"}}`],
      ['process.env.WORD', '.env', (text) => `WORD=${text}`],
      ['text', 'conf/a.yml', String],
    ],
  ],
])('%s restarts for each file that it is made from', { timeout: 90_000 }, async ([entry, head, sources]) => {
  const files = [
    ...Object.entries({ ...BOTH, 'a.mjs': "export * from './b.mjs';", 'tsconfig.json': '{"extends":"./base"}' }),
    ...Object.entries({ 'base.json': '{}', 'conf/b.yml': '' }),
    ...sources.map(([, file, content]) => [file, content('old')]),
  ];
  const { gives, save } = await follow(
    `${head}; const value = async () => [${sources.map(([code]) => code)}]`,
    Object.fromEntries(files.map(([file, content]) => [join('site', file), content])),
    { entry, flags: ['--watch', 'conf'], folder: 'site' },
  );
  const words = sources.map(() => 'old');
  await gives(`^${words}$`);
  for (const [index, [, file, content]] of sources.entries()) {
    save(file, content('new'));
    words[index] = 'new';
    await gives(`^${words}$`);
  }
});

test('it does not restart for the same bytes, for code that is not loaded, or for what the app builds', async () => {
  const builds = `import { made } from './build.js'; const { default: built } = await import(made)`;
  const { gives, save, starts, server } = await follow(`${builds}; ${importing('./a.js')}`, {
    'a.ts': word('old'),
    'build.ts': `import { writeFileSync } from 'node:fs';
      export const made = './made.mjs';
      for (const file of [made, 'bundle.js']) writeFileSync(file, \`export default \${Math.random()}\`);`,
  });
  save('a.ts', word('old'));
  save('a.test.ts', word('unused'));
  await sleep(400);
  save('a.ts', word('new'));
  await gives(/^new$/);
  await sleep(400);
  expect([starts(), server.output.match(/\S+ changed/g)]).toEqual([2, ['a.ts changed']]);
});

test('it settles when the app rewrites JSON that it has loaded', async () => {
  const counts = "const n = require('./n.json'); fs.writeFileSync('n.json', `${n + 1}`); const value = () => n";
  const { server, gives, save } = await follow(counts, { 'n.json': '0' });
  await server.says(/n.json changes with each start/);
  await gives(/^2$/);
  // A save in the very moment of a start passes for the app's own, so it may take a second one.
  const restartsFor = async (text) => {
    const said = server.output.length;
    save('n.json', text);
    await until(() => /n.json change.*\n/.test(server.output.slice(said)));
    return server.output.slice(said).includes('changed. Restarting');
  };
  expect((await restartsFor('100')) || (await restartsFor('101'))).toBe(true);
  await gives(/^10\d$/);
});

test('an app that builds and then fails waits for the file that it missed', async () => {
  const head =
    "fs.writeFileSync('bundle.js', `${Math.random()}`); const { word } = await import('./lib/a.js'); const value = () => word";
  const { gives, save, starts } = await follow(head, {});
  await gives(/Cannot find module/);
  await sleep(400);
  expect(starts()).toBe(1);
  save('lib/a.ts', word('new'));
  await gives(/^new$/);
});

test('a .env may come later, lose a variable, or be unreadable for a while', async () => {
  const { gives, save } = await follow('const value = () => process.env.WORD', {});
  save('.env', 'WORD=one');
  await gives(/^one$/);
  save('.env', Buffer.from('WORD=Zoë', 'latin1'));
  await gives(/value of WORD is not UTF-8/);
  save('.env', '');
  await gives(/^undefined$/);
});

test('a restart does not wait for a resumable stream', async () => {
  const source = (word) => `import { App, ResumableStreams } from 'picoveb';
    const answers = new ResumableStreams();
    const endless = async function* () { await new Promise(() => {}); };
    export default new App().onClose(() => answers.close()).get('/', async () => (await answers.start('a', endless), '${word}'));`;
  const { server, save } = await develop({ 'app.ts': source('one') });
  expect((await ask(server, '/')).body).toBe('one');
  save('app.ts', source('two'));
  await until(async () => (await ask(server, '/')).body === 'two', 25_000);
});

test('a handler that a restart cuts has time to clean up', async () => {
  const source = `import { setTimeout as sleep } from 'node:timers/promises';
    import { App } from 'picoveb';
    export default new App().get('/', async ({ signal }) => {
      console.log('working');
      await sleep(60_000, 0, { signal }).catch(() => sleep(20));
      console.log('cleaned up');
      return 'late';
    });`;
  const { server, save } = await develop({ 'app.ts': source });
  (await connect(server)).write(request('/'));
  await server.says(/working/);
  save('app.ts', `${source} // changed`);
  await until(() => server.output.includes('cleaned up'));
});
