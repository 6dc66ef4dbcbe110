// Each step of the migration is run as it is printed, and must answer as the Express app does on its own.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { accepts, freePort, ROOT, start } from '../helpers/processes.js';
import { until } from '../helpers/server.js';

const page = readFileSync(join(ROOT, 'docs/migrating.md'), 'utf8');
const [legacy, ...steps] = [...page.matchAll(/^```ts\n([\s\S]*?)^```/gm)].map(([, code]) => code);
const compile = (code) =>
  ts.transpileModule(code, { compilerOptions: { module: 'esnext', target: 'es2023' } }).outputText;

const PROGRAMS = ['legacy.listen(process.env.PORT);', ...steps];

test.for(PROGRAMS.map((_, step) => step))('step %i', async (step) => {
  // Inside the checkout, where its packages are found.
  const folder = join(ROOT, 'build/migrating', `${step}`);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'legacy.js'), `${compile(legacy)}\nexport { legacy, login, notes };`);
  writeFileSync(
    join(folder, 'main.js'),
    `import { legacy, login, notes } from './legacy.js';\n${compile(PROGRAMS[step])}`,
  );
  const port = await freePort();
  const child = start(process.execPath, [join(folder, 'main.js')], { env: { PORT: `${port}`, SECRET: 'secret' } });
  await until(async () => child.exitCode !== null || (await accepts(port)), 25_000);
  expect(child.output).toBe('');

  let cookie = '';
  async function ask(path, value) {
    const headers = { cookie, 'content-type': 'application/json' };
    const init = value && { method: 'POST', headers, body: JSON.stringify(value) };
    const response = await fetch(`http://127.0.0.1:${port}${path}`, init);
    cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    expect(response.headers.get('x-content-type-options')).toBe('nosniff');
    return response.ok ? `${response.status} ${await response.text()}` : response.status;
  }
  expect([
    await ask('/notes', { text: 'early' }),
    await ask('/login', { name: 'Ada' }),
    await ask('/notes', { text: 'hello' }),
    await ask('/notes/1'),
    await ask('/notes/2'),
    await ask('/'),
  ]).toEqual([401, '204 ', '201 {"id":1}', '200 {"note":"Ada: hello"}', 404, 404]);
});

test('the page has its four steps', () => expect(steps).toHaveLength(4));
