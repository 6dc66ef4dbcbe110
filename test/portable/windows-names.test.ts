// These are ordinary files here, so a 404 shows that the name was refused before the file system saw it.
import { expect, onTestFinished, test } from 'vitest';
import { makeApp, tempFolder } from '../helpers/server.js';

const ALIASES = [
  'C:',
  'C:secret.txt',
  'a.txt::$DATA',
  'a.txt:stream',
  'a.txt.',
  'a.txt ',
  'a<',
  'a*',
  'a?',
  'a"',
  'a|b',
];
const DEVICES = ['CON', 'nul', 'Aux.txt', 'prn.tar.gz', 'COM1', 'lpt9.log', 'com¹', 'CONIN$', 'nul .txt'];
const PLAIN = ['a.txt', 'console.js', 'null', 'com10', 'é ü.txt', 'a~1.txt'];

function asOnWindows() {
  const real = Object.getOwnPropertyDescriptor(process, 'platform');
  Object.defineProperty(process, 'platform', { value: 'win32' });
  onTestFinished(() => void Object.defineProperty(process, 'platform', real));
}

async function served(windows) {
  const names = [...ALIASES, ...DEVICES, ...PLAIN];
  const root = tempFolder(Object.fromEntries(names.map((name) => [`sub/${name}`, name])));
  const app = makeApp().static('/static', root);
  app.get('/file/:name', (ctx) => ctx.file(`sub/${ctx.params.name}`, { root }));
  if (windows) asOnWindows();
  const by = async (prefix) => {
    const answers = await Promise.all(names.map((name) => app.fetch(prefix + encodeURIComponent(name))));
    return names.filter((_, i) => answers[i].ok);
  };
  return { names, ways: [await by('/static/sub/'), await by('/file/')] };
}

test('on Windows, drives, streams, wildcards, cut-off ends and devices are no files', async () => {
  expect((await served(true)).ways).toEqual([PLAIN, PLAIN]);
});

test('elsewhere they are served', async () => {
  const { names, ways } = await served(false);
  expect(ways).toEqual([names, names]);
});

test.for([
  ['/file/sub%5Ca.txt', 200],
  ['/file/sub%5C..%5C..%5Csecret.txt', 404],
  ['/file/sub%5C.env', 404],
  // A guard on /static/sub would not see it.
  ['/static/sub%5Ca.txt', 404],
])('on Windows a backslash parts the names of ctx.file(), and never those of a URL: %s', async ([path, status]) => {
  const root = `${tempFolder({ 'secret.txt': 'secret', 'root/sub/a.txt': 'a', 'root/sub/.env': 'key' })}/root`;
  const app = makeApp().static('/static', root);
  app.get('/file/:name', (ctx) => ctx.file(ctx.params.name, { root }));
  asOnWindows();
  expect((await app.fetch(path)).status).toBe(status);
});
