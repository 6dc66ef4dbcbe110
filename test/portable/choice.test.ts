// The rest of the suite runs on the portable engine under PICOVEB_ENGINE=node.
import { expect, onTestFinished, test, vi } from 'vitest';
import { ask } from '../helpers/client.js';
import { run, script, startServer } from '../helpers/processes.js';
import { makeApp, serve } from '../helpers/server.js';

const NO_ADDON = { PICOVEB_ADDON: '/no/such/addon.node', PICOVEB_ENGINE: '' };
const warningsIn = (output) => output.match(/PICOVEB_PORTABLE_ENGINE/g)?.length ?? 0;

function setVariable(value) {
  vi.stubEnv('PICOVEB_ENGINE', value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

test.for([
  ['', undefined, false],
  ['', 'node', true],
  [' Node ', undefined, true],
  ['node', 'native', false],
  ['NATIVE', 'node', true],
])('with the variable "%s" and the option %s, the portable engine runs: %s', async ([variable, engine, portable]) => {
  setVariable(variable);
  const server = await serve(
    makeApp().get('/', () => 'ok'),
    { engine },
  );
  expect([server.stats().io === 'node', (await ask(server, '/')).body]).toEqual([portable, 'ok']);
});

test('an unknown name is an error', async () => {
  await expect(makeApp().listen({ port: 0, engine: 'uws' })).rejects.toThrow('must be native or node, not "uws"');
  setVariable('portable');
  await expect(makeApp().listen({ port: 0 })).rejects.toThrow('PICOVEB_ENGINE must be native or node');
});

const TWO_SERVERS = `import { App } from 'picoveb';
  for (const http2 of [false, true]) {
    const server = await new App().get('/', () => 'ok').listen({ port: 0, host: '127.0.0.1', http2 });
    console.log(server.stats().io, await (await fetch(server.url)).text());
    await server.close();
  }`;

test.for([
  ['no binary', '', NO_ADDON, /did not load/],
  [
    'an llhttp that surprises it',
    "Object.defineProperty(process.versions, 'llhttp', { value: '8.0.0' });",
    {},
    /llhttp 8/,
  ],
  ['Windows', "Object.defineProperty(process, 'platform', { value: 'win32' });", {}, /Windows/],
])('with %s it falls back, after one warning that says why and what it costs', async ([, before, env, why]) => {
  const result = await run(process.execPath, [script(before + TWO_SERVERS)], { env: { PICOVEB_ENGINE: '', ...env } });
  expect([result.code, result.stdout, warningsIn(result.stderr)]).toEqual([0, 'node ok\nnode ok\n', 1]);
  expect([result.stderr, result.stderr]).toEqual([expect.stringMatching(why), expect.stringContaining('CPU')]);
});

test('an engine that is named gets no warning, and no stand-in', async () => {
  const under = (PICOVEB_ENGINE) =>
    run(process.execPath, [script(TWO_SERVERS)], { env: { ...NO_ADDON, PICOVEB_ENGINE } });
  expect(await under('node')).toEqual({ code: 0, stdout: 'node ok\nnode ok\n', stderr: '' });
  expect(await under('native')).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('did not load') });
});

test('where signals only kill, as on Windows, workers are still drained, and only the primary warns', async () => {
  const primary = await startServer(
    `import { App, listenInWorkers } from 'picoveb';
    Object.defineProperty(process, 'platform', { value: 'win32' });
    const app = new App().get('/', async () => {
      console.log('began');
      await new Promise((resolve) => process.on('message', ({ picoveb }) => picoveb === 'stop' && resolve()));
      return 'drained';
    });
    const { isPrimary, url } = await listenInWorkers(app, { port: 0, host: '127.0.0.1', workers: 2 });
    if (isPrimary) console.log(url);`,
    { env: { PICOVEB_ENGINE: '' } },
  );
  const answer = ask(primary, '/');
  await primary.says(/began/);
  // There it says that the console is closing.
  primary.kill('SIGHUP');
  expect([(await answer).body, await primary.exited, warningsIn(primary.output)]).toEqual(['drained', 0, 1]);
}, 90_000);
