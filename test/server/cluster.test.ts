import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { get } from 'node:http';
import { connect } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import WebSocket from 'ws';
import { certificates } from '../helpers/certificates.js';
import { ask } from '../helpers/client.js';
import { freePort, script, start } from '../helpers/processes.js';
import { makeApp, serve, tempFolder, until } from '../helpers/server.js';

// On SIGHUP it reloads as process managers do: a new worker, and once that listens, a disconnect of an old one.
const PROGRAM = `import cluster from 'node:cluster';
  import { once } from 'node:events';
  import { App } from 'picoveb';
  if (cluster.isPrimary) {
    const workers = [cluster.fork(), cluster.fork()];
    cluster.on('exit', (worker, code) => console.log('exit', code));
    process.on('SIGHUP', async () => {
      for (const old of workers.splice(0)) {
        workers.push(cluster.fork());
        await once(workers.at(-1), 'listening');
        await once(old.disconnect(), 'exit');
      }
      console.log('reloaded');
    });
  } else {
    const app = new App().get('/', (ctx) => \`\${process.pid} \${ctx.req.ip}\`).onClose(() => console.log('closed'));
    app.get('/ws', (ctx) => ctx.websocket({ message: (socket, data) => void socket.send(data) }));
    app.get('/slow', async () => {
      console.log('working');
      while (!cluster.worker.exitedAfterDisconnect) await new Promise((resolve) => setTimeout(resolve, 20));
      await new Promise((resolve) => setTimeout(resolve, 100));
      return 'done';
    });
    app.get('/close', () => { server.close().then(() => console.log('left')); return process.pid; });
    const server = await app.listen(JSON.parse(process.argv[2])).catch((error) => ({ url: error.code }));
    console.log('url', server.url);
  }`;

async function startCluster(options, env) {
  const given = JSON.stringify(options.path ? options : { port: 0, host: '127.0.0.1', ...options });
  const primary = start(process.execPath, [script(PROGRAM), given], { env });
  const [, url, other] = await primary.says(/^url (.*)\n[\s\S]*^url (.*)\n/m);
  expect(other).toBe(url);
  return Object.assign(primary, { url, port: Number(url.split(':')[2]) });
}

async function answersOfBoth(get) {
  const answers = new Set();
  await until(async () => answers.add(await get()).size === 2);
  return [...answers];
}

test.for(['rr', 'none'])('workers share a port under the policy %s, and see their client', async (policy) => {
  const server = await startCluster({ port: await freePort() }, { NODE_CLUSTER_SCHED_POLICY: policy });
  for (const answer of await answersOfBoth(async () => (await ask(server, '/')).body)) {
    expect(answer).toMatch(/^\d+ 127\.0\.0\.1$/);
  }
  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/ws`);
  await once(socket, 'open');
  socket.send('hello');
  expect(`${(await once(socket, 'message'))[0]}`).toBe('hello');
  socket.terminate();
});

async function overHttp2(url, options) {
  const client = connect(url, options);
  return text(client.request({ ':path': '/' })).finally(() => client.close());
}

test('they share TLS and HTTP/2', async (context) => {
  const { cert, key } = certificates(context).local;
  const { url } = await startCluster({ tls: { cert: `${cert}`, key: `${key}` }, http2: true });
  expect(await answersOfBoth(() => overHttp2(url, { rejectUnauthorized: false }))).toHaveLength(2);
});

test('they share a Unix socket, whose file outlasts one of them', async () => {
  const path = join(tempFolder(), 'app.sock');
  const primary = await startCluster({ path });
  const call = async (url) => text((await once(get({ socketPath: path, path: url, agent: false }), 'response'))[0]);
  const answers = await answersOfBoth(() => call('/'));
  const gone = await call('/close');
  await primary.says(/left/);
  const staying = answers.find((answer) => !answer.startsWith(gone));
  expect([existsSync(path), await call('/'), await call('/')]).toEqual([true, staying, staying]);
});

test('a port that another program holds is an error', async () => {
  const { port } = await serve(makeApp());
  expect((await startCluster({ port })).url).toBe('EADDRINUSE');
});

test('a reload finishes the running requests, fails no new one, and lets the old workers end', async () => {
  const server = await startCluster({});
  const slow = ask(server, '/slow');
  await server.says(/working/);
  server.kill('SIGHUP');
  await until(async () => {
    expect((await ask(server, '/')).status).toBe(200);
    return server.output.includes('reloaded');
  }, 25_000);
  expect([(await slow).body, server.output.match(/^(closed|exit.*)$/gm)]).toEqual([
    'done',
    ['closed', 'exit 0', 'closed', 'exit 0'],
  ]);
});
