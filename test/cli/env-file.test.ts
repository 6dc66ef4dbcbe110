import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ask } from '../helpers/client.js';
import { picoveb, project, startCommand } from '../helpers/command.js';
import { freePort } from '../helpers/processes.js';

const APP = {
  'app.mjs': `import { App } from 'picoveb';
    const seen = Object.fromEntries(Object.entries(process.env).filter(([name]) => name.startsWith('X_')));
    console.log(JSON.stringify(seen));
    export default new App().get('/', () => seen);`,
};
const seenBy = async (server) => JSON.parse((await ask(server, '/')).body);
const read = (content) => picoveb(['routes', '--env-file', 'a.env'], { cwd: project({ ...APP, 'a.env': content }) });

const TEXT =
  '# Zoë\nX_A=Zoë # a comment\nexport X_B = "a#b"\n\nX_C=\nX_KEY="-----BEGIN\nab==\n\nc d\n-----END"\nX_D=\'$X_A\'';

test('a file gives its variables in UTF-8, with a mark and CRLF, in UTF-16, and with a comment in Latin-1', async () => {
  const windows = (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
  const saves = [
    (text) => text,
    windows,
    (text) => Buffer.from(windows(text), 'utf16le'),
    (text) => Buffer.concat([Buffer.from('# Zoë\n', 'latin1'), Buffer.from(text)]),
  ];
  const files = saves.map((save, n) => [`${n}.env`, save(TEXT.replaceAll('X_', `X_${n}`))]);
  const flags = files.map(([name]) => `--env-file=${name}`);
  const { stdout, stderr } = await picoveb(['routes', ...flags], {
    cwd: project({ ...APP, ...Object.fromEntries(files) }),
  });
  const variables = saves.flatMap((_, n) =>
    Object.entries({ A: 'Zoë', B: 'a#b', C: '', KEY: '-----BEGIN\nab==\n\nc d\n-----END', D: `$X_${n}A` }).map(
      ([name, value]) => [`X_${n}${name}`, value],
    ),
  );
  expect([JSON.parse(stdout.split('\n')[0]), stderr]).toEqual([Object.fromEntries(variables), '']);
});

test.for([
  ['a stray line', 'X_A=1\nhunter2\nX_B=2', 0, 'a.env:2: This line is not NAME=value'],
  ['a value in Latin-1', Buffer.from('X_A=hunter2ë', 'latin1'), 1, 'The value of X_A is not UTF-8'],
  ['a zero byte', 'X_A=hunter2\0', 1, 'a.env: The file has a zero byte'],
])('%s is reported, without the secret', async ([, content, code, message]) => {
  const result = await read(content);
  expect(result).toMatchObject({ code, stderr: expect.stringContaining(message) });
  expect(result.stderr).not.toMatch('hunter2');
});

test.for([
  ['dev', { X_A: 'default', X_C: 'set' }],
  ['start', { X_C: 'set' }],
  ['dev --env-file one --env-file=two', { X_B: 'two', X_C: 'set', X_D: 'one' }],
  ['start --env-file one --env-file=two', { X_B: 'two', X_C: 'set', X_D: 'one' }],
])('"%s" ranks the environment and the files, and takes PORT from them', async ([line, seen]) => {
  const port = await freePort();
  const files = { '.env': `X_A=default\nX_C=default\nPORT=${port}`, one: `X_B=one\nX_C=one\nX_D=one\nPORT=${port}` };
  const cwd = project({ ...APP, ...files, two: 'X_B=two' });
  // Plain "start" reads no file.
  const env = { X_C: 'set', PORT: line === 'start' ? `${port}` : undefined };
  const server = await startCommand([...line.split(' '), '--host', '127.0.0.1'], { cwd, env });
  expect([server.port, await seenBy(server)]).toEqual([port, seen]);
});

test('a folder named .env is not for dev', async () => {
  expect(await seenBy(await startCommand(['dev'], { cwd: project({ ...APP, '.env/pyvenv.cfg': '' }) }))).toEqual({});
});

test('a rolling restart reads the file again', async () => {
  const cwd = project({ ...APP, 'a.env': 'X_A=old\nX_B=old' });
  const server = await startCommand('start --host 127.0.0.1 --workers 1 --env-file a.env'.split(' '), { cwd });
  expect(await seenBy(server)).toEqual({ X_A: 'old', X_B: 'old' });
  writeFileSync(join(cwd, 'a.env'), 'X_A=new');
  server.kill('SIGHUP');
  await server.says(/have been replaced/);
  expect(await seenBy(server)).toEqual({ X_A: 'new' });
});
