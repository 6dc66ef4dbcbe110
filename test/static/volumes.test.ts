import fs, { mkdirSync, renameSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { ask } from '../helpers/client.js';
import { makeApp, serve, tempFolder } from '../helpers/server.js';

const NAMES = ['app.js', 'app.js.gz', 'docs/index.html', '.token'];
const dated = (version) => `..2026_01_0${version}_00_00_00.123456789`;

/** Writes a version of a Kubernetes volume as the kubelet does. Each file holds its name and the version. */
function publish(volume, version) {
  for (const name of NAMES) {
    const path = join(volume, dated(version), name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `${name} ${version}`);
    utimesSync(path, version, version);
  }
  symlinkSync(dated(version), join(volume, '..data_tmp'));
  renameSync(join(volume, '..data_tmp'), join(volume, '..data'));
  if (version > 1) return rmSync(join(volume, dated(version - 1)), { recursive: true });
  for (const [name] of NAMES.map((one) => one.split('/'))) symlinkSync(`..data/${name}`, join(volume, name));
}

async function site(under = '') {
  const root = tempFolder({ '.git/config': 'hidden', '..old/file': 'hidden' });
  const volume = join(root, under);
  publish(volume, 1);
  const app = makeApp()
    .static('/', root)
    .get('/file', (ctx) => ctx.file(ctx.query.get('path'), { root }));
  const server = await serve(app);
  const get = async (path, headers) => {
    const { status, body } = await ask(server, path, headers);
    return status === 200 ? body : status;
  };
  return { app, root, volume, get };
}

test.for(['', '/mounted/here'])('a volume at "%s" is served by its names', async (under) => {
  const { get } = await site(under);
  expect(await get(`${under}/app.js`)).toBe('app.js 1');
  expect(await get(`${under}/app.js`, { 'Accept-Encoding': 'gzip' })).toBe('app.js.gz 1');
  expect(await get(`${under}/docs/`)).toBe('docs/index.html 1');
  expect(await get(`/file?path=${under}/docs/index.html`)).toBe('docs/index.html 1');
});

test('its dot-folders and dotfiles stay hidden, as does all else behind a link', async () => {
  const { root, get } = await site();
  const links = { token: '..data/.token', git: '.git', config: '.git/config', old: '..old/file' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(root, name));
  for (const [folder, target] of Object.entries({ dotted: '../.git', outside: tempFolder({ config: 'hidden' }) })) {
    mkdirSync(join(root, folder));
    symlinkSync(target, join(root, folder, '..data'));
    symlinkSync('..data/config', join(root, folder, 'config'));
  }
  const own = ['..data/app.js', `${dated(1)}/app.js`, '.token'];
  for (const path of [...own, 'token', 'git/config', 'config', 'old', 'dotted/config', 'outside/config']) {
    expect([await get(`/${path}`), await get(`/file?path=${path}`)], path).toEqual([404, 404]);
  }
});

test.for([
  [{}, 'app.js 2'],
  [{ 'Accept-Encoding': 'gzip' }, 'app.js.gz 2'],
])('a switch between finding a file and opening it gives the new one, with %j', async ([headers, expected]) => {
  const { app, volume, get } = await site();
  app.use(() => void publish(volume, 2));
  expect(await get('/app.js', headers)).toBe(expected);
});

test('a switch while a path is being resolved gives the new file', async () => {
  const { volume, get } = await site();
  const resolve = fs.realpathSync.native;
  const spy = vi.spyOn(fs.realpathSync, 'native').mockImplementation((path) => {
    const resolved = resolve(path);
    if (resolved.includes(dated(1))) publish(volume, 2);
    return resolved;
  });
  onTestFinished(() => spy.mockRestore());
  expect(await get('/file?path=app.js')).toBe('app.js 2');
});
