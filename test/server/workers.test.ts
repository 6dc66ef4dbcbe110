import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { certificates } from '../helpers/certificates.js';
import { ask, connect, request } from '../helpers/client.js';
import { accepts, run, script, start, startServer } from '../helpers/processes.js';
import { needsLinux } from '../helpers/programs.js';
import { sleep, tempFolder, until } from '../helpers/server.js';

const program = (before = '', options = '') => `import { App, Hub, listenInWorkers } from 'picoveb';
  import { rateLimit, sessions } from 'picoveb/middleware';
  import { existsSync } from 'node:fs';
  const app = new App().get('/', () => String(process.pid)).onClose(() => console.log('closed'));
  app.get('/slow', () => new Promise((resolve) => { console.log('working'); setTimeout(resolve, 500, 'done'); }));
  ${before}
  const workers = await listenInWorkers(app, { workers: 2, port: 0, host: '127.0.0.1', ${options} });
  if (workers.isPrimary) console.log(workers.url);`;

async function pidsOf(server) {
  const pids = new Set();
  // Together, since one shared socket tends to give clients that come in turn to the same worker.
  await until(async () => {
    for (const { body } of await Promise.all([1, 2, 3, 4].map(() => ask(server, '/')))) pids.add(Number(body));
    return pids.size >= 2;
  });
  return [...pids].sort();
}

function brokenBy(flag) {
  return `if (existsSync(${JSON.stringify(flag)})) throw new Error('a bad release');`;
}

test('two workers share a port, and SIGTERM drains them all', async () => {
  const server = await startServer(program());
  expect(await pidsOf(server)).not.toContain(server.pid);
  const slow = ask(server, '/slow');
  await server.says(/working/);
  expect([await server.stop(), (await slow).body]).toEqual([0, 'done']);
  expect([server.output.match(/closed/g).length, await accepts(server.port)]).toEqual([3, false]);
});

test('a worker that dies is replaced, with back-off while its successors fail, and its clients wait', async () => {
  const flag = join(tempFolder(), 'broken');
  const server = await startServer(program(brokenBy(flag)));
  const before = await pidsOf(server);
  writeFileSync(flag, '');
  process.kill(before[0], 'SIGKILL');
  await server.says(/ended by SIGKILL. A new one starts in 100 ms/);
  const waiting = Promise.all(Array.from({ length: 20 }, () => ask(server, '/')));
  await server.says(/did not start.* in 200 ms[\s\S]*did not start.* in 400 ms/);
  rmSync(flag);
  expect((await waiting).map(({ status }) => status)).toEqual(Array(20).fill(200));
  const after = await pidsOf(server);
  expect([after.includes(before[0]), after.includes(before[1])]).toEqual([false, true]);
}, 90_000);

test('rolling restarts under load fail no request', async () => {
  const server = await startServer(program());
  const kept = new Agent({ keepAlive: true });
  const outcomes = { pids: new Set(), failures: [] };
  // Like browsers and proxies, it tries again only where a connection that had been idle turned out closed.
  const send = (agent) =>
    new Promise((resolve) => {
      const sent = get({ host: '127.0.0.1', port: server.port, agent }, (response) => {
        response.on('data', (pid) => outcomes.pids.add(`${pid}`)).on('end', resolve);
        if (response.statusCode !== 200) outcomes.failures.push(response.statusCode);
      });
      sent.on('error', (error) => resolve(sent.reusedSocket ? send(agent) : outcomes.failures.push(error.code)));
    });
  let loading = true;
  const clients = Array.from({ length: 16 }, async (_, i) => {
    while (loading) await send(i % 4 === 0 ? false : kept).then(() => sleep(1));
  });
  for (let round = 1; round <= 3; round++) {
    await until(() => outcomes.pids.size === 2 * round);
    server.kill('SIGHUP');
    await server.says(new RegExp(`(have been replaced[\\s\\S]*){${round}}`));
  }
  await until(() => outcomes.pids.size === 8).finally(() => {
    loading = false;
  });
  await Promise.all(clients);
  kept.destroy();
  expect(outcomes.failures).toEqual([]);
}, 120_000);

test("connections in a leaving worker's accept queue are answered", async () => {
  const server = await startServer(program());
  const old = await pidsOf(server);
  for (const pid of old) process.kill(pid, 'SIGSTOP');
  const clients = await Promise.all(Array.from({ length: 300 }, () => connect(server)));
  for (const client of clients) client.write(request('/'));
  server.kill('SIGHUP');
  await Promise.any(clients.map((client) => until(() => client.pending.length > 0, 60_000)));
  for (const pid of old) process.kill(pid, 'SIGCONT');
  for (const client of clients) expect((await client.response()).status).toBe(200);
  await server.says(/have been replaced/);
}, 90_000);

test('a release that does not start leaves the running workers in place', async () => {
  const flag = join(tempFolder(), 'broken');
  const server = await startServer(program(brokenBy(flag)));
  const before = await pidsOf(server);
  writeFileSync(flag, '');
  server.kill('SIGHUP');
  await server.says(/Worker 0 did not start: it ended with code 1. The running workers stay/);
  expect(await pidsOf(server)).toEqual(before);
});

test('workers leave when their primary is killed', async () => {
  const server = await startServer(program());
  await server.stop('SIGKILL');
  expect([server.output.match(/closed/g).length, await accepts(server.port)]).toEqual([2, false]);
});

test('a port that another copy holds, or a bad certificate, stops the start', async () => {
  const { port } = await startServer(program());
  const failure = (options) => run(process.execPath, [script(program('', options))]);
  expect(await failure(`port: ${port}`)).toMatchObject({ code: 1, stderr: expect.stringMatching(/EADDRINUSE/) });
  expect(await failure("tls: { cert: 'x', key: 'y' }")).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Worker \d did not start: .*cert/),
  });
});

test('workers share one Unix socket, whose file outlasts a restart and goes with the primary', async () => {
  const path = join(tempFolder(), 'app.sock');
  const server = start(process.execPath, [script(program('', `path: ${JSON.stringify(path)}`))]);
  await server.says(/http\+unix/);
  server.kill('SIGHUP');
  await server.says(/have been replaced/);
  expect((await (await connect({}, { path })).write(request('/')).response()).status).toBe(200);
  expect([await server.stop(), existsSync(path)]).toEqual([0, false]);
});

test('state in memory gets one warning for each kind', async () => {
  const state = "new Hub(); new Hub(); sessions({ secret: 's'.repeat(32) }); rateLimit({ limit: 1 });";
  const [many, one] = await Promise.all([startServer(program(state)), startServer(program(state, 'workers: 1'))]);
  await many.says(/A rate limit/);
  expect(many.output.match(/A [\w ]+(?= is kept in memory, so each of the 2 workers)/g)).toEqual([
    'A Hub',
    'A session store',
    'A rate limit',
  ]);
  expect(one.output).not.toMatch(/kept in memory/);
});

test('the old worker serves while its successor starts, even if a spawn makes what it hands down blocking', async () => {
  const flag = join(tempFolder(), 'slow');
  // Every libuv does that to a child's standard input, and newer ones to all descriptors.
  const before = `import children from 'node:child_process';
    import { syncBuiltinESMExports } from 'node:module';
    const { spawn, spawnSync } = children;
    children.spawn = (command, args, options) => {
      for (const fd of options.stdio.filter(Number.isInteger)) spawnSync(command, ['-v'], { stdio: [fd] });
      return spawn(command, args, options);
    };
    syncBuiltinESMExports();
    if (existsSync(${JSON.stringify(flag)})) console.log('starting');
    while (existsSync(${JSON.stringify(flag)})) await new Promise((resolve) => setTimeout(resolve, 20));`;
  const server = await startServer(program(before, 'workers: 1'));
  const old = (await ask(server, '/')).body;
  writeFileSync(flag, '');
  server.kill('SIGHUP');
  await server.says(/starting/);
  const answer = await Promise.race([ask(server, '/'), sleep(10_000)]);
  rmSync(flag);
  if (!answer) process.kill(Number(old), 'SIGKILL');
  expect(answer?.body).toBe(old);
});

async function startWithTls(tls) {
  const file = join(tempFolder({ tls: JSON.stringify(tls) }), 'tls');
  const read = `tls: JSON.parse(readFileSync(${JSON.stringify(file)}, 'utf8'))`;
  const server = await startServer(program("import { readFileSync } from 'node:fs';", read));
  let restarts = 0;
  server.restart = (changes) => {
    writeFileSync(file, JSON.stringify({ ...tls, ...changes }));
    server.kill('SIGHUP');
    return server.says(new RegExp(`(have been replaced[\\s\\S]*){${++restarts}}`));
  };
  return server;
}

async function visit(server, options) {
  const client = await connect(server, options);
  const pid = Number((await client.write(request('/')).response()).body);
  return { pid, resumed: client.socket.isSessionReused(), session: client.socket.getSession() };
}

test.for(['TLSv1.2', 'TLSv1.3'])(
  'a %s session resumes at every worker, and at their successors',
  async (maxVersion, context) => {
    const server = await startWithTls(certificates(context).local);
    const { session, pid } = await visit(server, { maxVersion });
    const seen = new Set();
    const resumesAt = (workers) =>
      until(async () => {
        const { pid, resumed } = await visit(server, { maxVersion, session });
        expect(resumed).toBe(true);
        return seen.add(pid).size === workers;
      });
    await resumesAt(2);
    process.kill(pid, 'SIGKILL');
    await server.says(/A new one starts/);
    await resumesAt(3);
    await server.restart({});
    await resumesAt(5);
  },
);

test('no session resumes past a change of what clients must show', async (context) => {
  const { local, ca, client, stranger } = certificates(context);
  const server = await startWithTls({ ...local, clientCa: ca });
  const [anonymous, known] = [await visit(server, {}), await visit(server, client)];
  await server.restart({ requireClientCertificate: true });
  await expect(visit(server, { session: anonymous.session })).rejects.toThrow();
  await server.restart({ clientCa: stranger.cert });
  expect((await visit(server, { session: known.session })).resumed).toBe(false);
});

test("the secret of the tickets is not in a worker's environment or command line", async (context) => {
  needsLinux(context);
  const { local } = certificates(context);
  const [one, other] = await Promise.all([startWithTls(local), startWithTls(local)]);
  const [first, second] = [await visit(one, {}), await visit(other, {})];
  const shown = ({ pid }) =>
    ['environ', 'cmdline'].map((name) =>
      readFileSync(`/proc/${pid}/${name}`, 'utf8').replace(/picoveb-\w+|"port":\d+|WORKER=\d/g, ''),
    );
  // They show the same, and yet their keys differ.
  expect(shown(first).join() === shown(second).join()).toBe(true);
  expect((await visit(other, { session: first.session })).resumed).toBe(false);
});
