// Links to this checkout's packages stand in for the installs, which test/package/install.test.ts runs.
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { openPage } from '../helpers/browser.js';
import { BIN, listening, picoveb, startCommand } from '../helpers/command.js';
import { ROOT, run, start } from '../helpers/processes.js';
import { tempFolder, textOf, until } from '../helpers/server.js';
import { runTranscripts, saveFiles, sectionsOf } from './pages.js';

const [make, api, live, tests, deploy, ...rest] = Object.values(sectionsOf('docs/tutorial.md'));
const commandsOf = (blocks) =>
  blocks
    .find(({ language }) => language === 'sh')
    .code.trim()
    .split('\n');

function link(cwd, targets) {
  for (const [name, target] of Object.entries(targets)) {
    const path = join(cwd, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target ?? join(ROOT, 'node_modules', name), path);
  }
}

const PRODUCTION = { picoveb: ROOT, '.bin/picoveb': BIN, zod: null };

test('its commands are those that are tested, and no step is left out', () => {
  expect([make, tests, deploy].map(commandsOf)).toEqual([
    ['npx picoveb new ../board', 'cd ../board', 'npm install zod', 'npm run dev'],
    ['npm test'],
    ['npm ci --omit=dev', 'npm start'],
  ]);
  expect(rest.flat()).toEqual([]);
});

test('a new project becomes an API while it runs, and passes its tests', async (context) => {
  const cwd = join(tempFolder(), 'board');
  expect(await picoveb(['new', cwd])).toMatchObject({ code: 0 });
  link(cwd, { ...PRODUCTION, '@types/node': null, '.bin/tsc': null, '.bin/tsx': null });
  const { scripts } = JSON.parse(readFileSync(join(cwd, 'package.json'), 'utf8'));
  expect(scripts).toMatchObject({ dev: 'picoveb dev', start: 'picoveb start' });

  const server = await startCommand(['dev'], { cwd });
  await runTranscripts(context, make, server, cwd);
  saveFiles(api, cwd);
  // The restart closes a connection that is kept, perhaps just as it is used.
  const listed = () => textOf(fetch(`${server.url}/api/messages`)).catch(() => {});
  await until(async () => (await listed()) === '200 []', 60_000);
  await runTranscripts(context, api, server, cwd);

  saveFiles([...live, ...tests], cwd);
  expect(await run('npm', ['test'], { cwd })).toMatchObject({ code: 0, stdout: expect.stringContaining('pass 2') });
}, 180_000);

test('deployed, the page is live in two windows, and starts afresh after a restart', async (context) => {
  const cwd = tempFolder();
  saveFiles([...api, ...live], cwd);
  link(cwd, PRODUCTION);
  const [, args] = /^ExecStart=\/usr\/bin\/node (.*)/m.exec(deploy.find(({ file }) => file).code);
  const serve = (port) =>
    listening(start(process.execPath, [...args.split(' '), '--host=127.0.0.1', `--port=${port}`], { cwd }));
  const server = await serve(0);
  const post = (text) => fetch(`${server.url}/api/messages`, { method: 'POST', body: new URLSearchParams({ text }) });
  const shows = (page, items) =>
    expect.poll(() => page.locator('li').allTextContents(), { timeout: 30_000 }).toEqual(items);

  await post('Early');
  const first = await openPage(context);
  const second = await openPage(context);
  for (const page of [first, second]) await page.goto(server.url);
  for (const text of ['<b>Zoë</b>', ' ']) {
    await expect.poll(() => first.getByLabel('Message').inputValue(), { timeout: 30_000 }).toBe('');
    await first.getByLabel('Message').fill(text);
    await first.getByRole('button').click();
  }
  await first.getByText('Not posted (400)').waitFor();
  for (const page of [first, second]) await shows(page, ['<b>Zoë</b>', 'Early']);

  expect(await server.stop()).toBe(0);
  await serve(server.port);
  await post('Afresh');
  await shows(second, ['Afresh']);

  const statuses = [];
  for (let i = 0; i < 30; i++) statuses.push((await post('More')).status);
  expect(statuses).toEqual([...Array(29).fill(201), 429]);
}, 180_000);
