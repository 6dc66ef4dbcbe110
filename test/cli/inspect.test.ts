import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket from 'ws';
import { ask } from '../helpers/client.js';
import { BIN, listening, project } from '../helpers/command.js';
import { freePort, start } from '../helpers/processes.js';
import { until } from '../helpers/server.js';

const APP =
  "import { App } from 'picoveb'; console.log('loaded'); export default new App().get('/', (): number => process.pid);";

/** A worker takes the next port. */
async function freePair() {
  const port = await freePort();
  return (await freePort()) === port + 1 ? port : freePair();
}

/** `line` is what follows "node", with PICOVEB for the command and DEBUG for the inspector's port. */
async function launch(line, variable = '') {
  const [cwd, port] = [project({ 'app.ts': APP }), await freePair()];
  const args = line.replace('DEBUG', port).split(' ');
  const env = { PORT: '0', NODE_OPTIONS: variable.replace('DEBUG', port) };
  const all = [...args.map((one) => (one === 'PICOVEB' ? BIN : one)), '--host', '127.0.0.1'];
  return { cwd, port, child: start(process.execPath, all, { cwd, env }) };
}

/** Attaches to the inspector that was announced last. */
async function attach(child) {
  await child.says(/ws:\/\/\S+\n/);
  const url = child.output.match(/(?<=listening on )ws:\S+/g).at(-1);
  const socket = new WebSocket(url).on('error', () => {});
  onTestFinished(() => socket.terminate());
  const heard = [];
  socket.on('message', (data) => heard.push(JSON.parse(data)));
  await once(socket, 'open');
  const hears = (check) => until(() => heard.some(check)).then(() => heard.find(check));
  let last = 0;
  const call = async (method, params) => {
    const id = ++last;
    socket.send(JSON.stringify({ id, method, params }));
    return (await hears((message) => message.id === id)).result;
  };
  const pid = async () => `${(await call('Runtime.evaluate', { expression: 'process.pid' })).result.value}`;
  return { port: Number(new URL(url).port), call, hears, pid };
}

test.for([
  ['PICOVEB start --inspect=DEBUG'],
  ['PICOVEB dev --inspect=127.0.0.1:DEBUG'],
  ['--inspect=DEBUG PICOVEB dev'],
  ['PICOVEB dev', '--inspect=DEBUG'],
])('a debugger reaches the app of %s, on the port that was asked for', async ([line, variable]) => {
  const { child, port } = await launch(line, variable);
  const { body } = await ask(await listening(child), '/');
  const session = await attach(child);
  expect([session.port, await session.pid()]).toEqual([port, body]);
});

test.for(['PICOVEB start --workers 1 --inspect=DEBUG', '--inspect=DEBUG PICOVEB start --workers 1'])(
  'the worker of %s has the next port',
  async (line) => {
    const { child, port } = await launch(line);
    const { body } = await ask(await listening(child), '/');
    const session = await attach(child);
    expect([session.port, await session.pid()]).toEqual([port + 1, body]);
  },
);

test('with a debugger attached, dev shows a crash and restarts on the same port', async () => {
  const { child, port, cwd } = await launch('PICOVEB dev --inspect=DEBUG');
  await listening(child);
  await (await attach(child)).call('Runtime.evaluate', {
    expression: "setTimeout(() => { throw new Error('late'); })",
  });
  await child.says(/picoveb: late/);
  writeFileSync(join(cwd, 'app.ts'), `${APP}\n`);
  await until(async () => (await ask(child, '/')).status === 200);
  const session = await attach(child);
  expect([session.port, await session.pid()]).toEqual([port, (await ask(child, '/')).body]);
});

test.for(['start', 'dev'])('%s --inspect-brk pauses before the app, whose source has a map', async (command) => {
  const { child } = await launch(`PICOVEB ${command} --inspect-brk=DEBUG`);
  const { call, hears } = await attach(child);
  await call('Debugger.enable');
  await call('Runtime.runIfWaitingForDebugger');
  await hears(({ method }) => method === 'Debugger.paused');
  expect(child.output).not.toMatch('loaded');
  await call('Debugger.resume');
  await listening(child);
  const { params } = await hears((message) => message.params?.url?.endsWith('/app.ts'));
  expect(JSON.parse(atob(params.sourceMapURL.split(',')[1])).sourcesContent).toEqual([APP]);
});
