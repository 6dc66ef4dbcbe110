// The live example where the addon cannot run.
import { cpSync, existsSync, readdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { connectWebRpc } from '../../src/rpc/index.js';
import { listening } from '../helpers/command.js';
import { openEvents } from '../helpers/frames.js';
import { ROOT, start } from '../helpers/processes.js';
import { findProgram, skipUnless } from '../helpers/programs.js';
import { tempFolder } from '../helpers/server.js';

const env = { PORT: '0', PICOVEB_ENGINE: '', PICOVEB_ADDON: '' };

/** The example, in a project whose Picoveb has its JavaScript and nothing else. */
function installWithoutBinary() {
  const folder = tempFolder({
    'package.json': '{"type":"module"}',
    'main.js': `import app from './app.ts';
      const server = await app.listen({ port: 0, host: '127.0.0.1' });
      process.on('SIGTERM', () => server.close().then(() => process.exit(0)));
      console.log('Listening on', server.url);`,
  });
  const home = join(folder, 'node_modules/picoveb');
  cpSync(join(ROOT, 'examples/live'), folder, { recursive: true });
  for (const name of ['package.json', 'bin', 'dist']) cpSync(join(ROOT, name), join(home, name), { recursive: true });
  for (const name of readdirSync(join(ROOT, 'node_modules')).filter((one) => !one.startsWith('.'))) {
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  }
  return folder;
}

async function expectLive(child, why) {
  const server = await listening(child);
  expect((await fetch(server.url)).headers.get('content-type')).toContain('text/html');
  expect((await (await fetch(`${server.url}/page.js`)).text()).length).toBeGreaterThan(1000);
  const events = await openEvents(server, '/events');
  await events.next();
  expect((await fetch(`${server.url}/api/messages`, { method: 'POST', body: '{"text":"hello"}' })).status).toBe(201);
  await events.through('hello');
  const link = await connectWebRpc(`${server.url.replace('http', 'ws')}/rpc`);
  expect(await link.peer.roll({ sides: 6 })).toBeLessThanOrEqual(6);
  await link.close();
  expect([await server.stop(), server.output]).toEqual([0, expect.stringMatching(why)]);
}

test('from an install with no binary', async () => {
  const args = ['node_modules/picoveb/bin/picoveb.js', 'start', 'app.ts', '--host', '127.0.0.1'];
  await expectLive(
    start(process.execPath, args, { cwd: installWithoutBinary(), env }),
    /did not load.*portable engine/s,
  );
}, 90_000);

test('on Bun', async (context) => {
  const bun = [join(ROOT, 'bench/node_modules/.bin/bun'), findProgram('bun')].find((path) => path && existsSync(path));
  skipUnless(context, bun, 'Bun is not installed: run npm ci in bench/');
  await expectLive(start(bun, ['main.js'], { cwd: installWithoutBinary(), env }), /this is Bun.*portable engine/s);
}, 90_000);
