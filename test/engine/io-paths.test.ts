import { randomBytes } from 'node:crypto';
import { connect as dial } from 'node:net';
import { constants } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { chooseIo, IO_PATHS } from '../../src/engine/io-path.js';
import { ask, connect, request } from '../helpers/client.js';
import { freePort, ROOT, run, script, start, startServer } from '../helpers/processes.js';
import { needs, needsLinux } from '../helpers/programs.js';
import { makeApp, serve, tempFolder, until } from '../helpers/server.js';

const { EPERM, EAGAIN, EINVAL, ENOBUFS, ENOSYS } = constants.errno;
const UNSET = { PICOVEB_IO: '', PICOVEB_IO_URING: '' };

describe('the choice of a path', () => {
  test.for([
    [{}, {}, 'io_uring'],
    [{ io: 'aio' }, {}, 'aio'],
    [{ io: 'plain' }, { PICOVEB_IO: 'aio' }, 'plain'],
    [{ io: undefined }, { PICOVEB_IO: 'aio' }, 'aio'],
    [{}, { PICOVEB_IO: ' AIO\r' }, 'aio'],
    [{}, { PICOVEB_IO: 'io-uring' }, 'io_uring'],
    [{}, { PICOVEB_IO: '' }, 'io_uring'],
    [{ ioUring: false }, { PICOVEB_IO: 'aio' }, 'plain'],
    [{ ioUring: 'false' }, {}, 'plain'],
    [{ ioUring: true }, { PICOVEB_IO_URING: '0' }, 'plain'],
    [{}, { PICOVEB_IO: 'aio', PICOVEB_IO_URING: 'Off' }, 'plain'],
    [{ io: 'aio' }, { PICOVEB_IO_URING: '0' }, 'aio'],
    [{ io: 'io_uring' }, { PICOVEB_IO_URING: '0' }, 'plain'],
  ])('%j with %j is %s', ([options, env, path]) => {
    expect(chooseIo(options, env)).toBe(path);
  });

  test('an unknown name is an error that lists the known ones, and leaves no port open', async () => {
    expect(() => chooseIo({}, { PICOVEB_IO: 'fast' })).toThrow('PICOVEB_IO must be io_uring, aio or plain, not "fast"');
    const port = await freePort();
    await expect(makeApp().listen({ port, io: true })).rejects.toThrow('must be io_uring, aio or plain, not "true"');
    await expect(connect({ port, url: `http://127.0.0.1:${port}` })).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test('stats say which path runs, for servers side by side', async (context) => {
    needsLinux(context);
    const choices = [{ io: 'aio' }, { io: 'plain' }, { ioUring: false }, { io: 'aio' }];
    const app = makeApp().get('/', () => 'ok');
    const servers = await Promise.all(choices.map((choice) => serve(app, choice)));
    for (const server of servers) await answersMany(server);
    expect(servers.map((server) => server.stats().io)).toEqual(['aio', 'epoll', 'epoll', 'aio']);
  });
});

/** All the requests are there before the server's next turn, so they make a batch. */
async function answersMany(server, count = 300) {
  const clients = await Promise.all(Array.from({ length: count }, () => connect(server)));
  const signal = (name) => server.pid && process.kill(server.pid, name);
  signal('SIGSTOP');
  for (const client of clients) client.write(request('/'));
  signal('SIGCONT');
  for (const client of clients) expect((await client.response()).body).toBe('ok');
}

async function refusing(context, calls) {
  needsLinux(context);
  const binary = join(tempFolder(), 'refuse');
  const compiled = await run(needs(context, 'cc'), [join(ROOT, 'test/engine/refuse.c'), '-o', binary]);
  expect(compiled).toMatchObject({ code: 0 });
  const rules = Object.entries(calls).map(([name, error]) => `${name}=${error}`);
  return ['sh', '-c', 'exec "$@"', 'sh', binary, ...rules, '--'];
}

const SERVER = `import { App } from 'picoveb';
  const app = new App().get('/', () => 'ok').get('/io', () => server.stats().io);
  const server = await app.listen({ port: 0, host: '127.0.0.1' });`;

test.for([
  ['io_uring is refused, as in Docker', { io_uring_setup: EPERM }, {}, 'aio'],
  ['the use of a ring is refused', { io_uring_enter: EPERM }, {}, 'aio'],
  ['io_uring is asked for and refused', { io_uring_setup: ENOSYS }, { PICOVEB_IO: 'io_uring' }, 'aio'],
  ['io_setup is refused too', { io_uring_setup: EPERM, io_setup: EPERM }, {}, 'epoll'],
  // This is the kernel's answer then. The real limit is the whole machine's, and no test may use it up.
  ['aio-max-nr is used up', { io_setup: EAGAIN }, { PICOVEB_IO: 'aio' }, 'epoll'],
  ['io_submit is refused', { io_submit: EPERM }, { PICOVEB_IO: 'aio' }, 'epoll'],
  ['io_submit is refused after its probe', { io_submit_batch: EPERM }, { PICOVEB_IO: 'aio' }, 'epoll'],
  ['io_submit is short of memory', { io_submit_batch: EAGAIN }, { PICOVEB_IO: 'aio' }, 'aio'],
  ['a send finds the kernel short of buffers', { sendto: ENOBUFS }, { PICOVEB_IO: 'plain' }, 'epoll'],
  ['the older variable switches io_uring off', {}, { PICOVEB_IO_URING: '0' }, 'epoll'],
])('where %s, the next path serves without a word', async ([, calls, env, expected], context) => {
  const wrapper = await refusing(context, calls);
  const child = await startServer(`${SERVER} console.log(server.url);`, { wrapper, env: { ...UNSET, ...env } });
  await answersMany(child, 20);
  expect([(await ask(child, '/io')).body, child.output.trim()]).toEqual([expected, child.url]);
});

test('where a file system has no sendfile, its files and their ranges are still sent', async (context) => {
  const data = randomBytes(2 ** 21 + 7);
  const source = `import { App } from 'picoveb';
    const app = new App().static('/', '${tempFolder({ data })}');
    console.log((await app.listen({ port: 0, host: '127.0.0.1' })).url);`;
  const client = await connect(await startServer(source, { wrapper: await refusing(context, { sendfile: EINVAL }) }));
  client.write(request('/data') + request('/data', { Range: 'bytes=5-1500004' }));
  expect((await client.response()).bytes.equals(data)).toBe(true);
  expect((await client.response()).bytes.equals(data.subarray(5, 1_500_005))).toBe(true);
});

test('where libuv cannot watch the poller, listen() fails, and leaves nothing open', async (context) => {
  const [shell, ...wrapper] = await refusing(context, { FIONBIO: EPERM });
  const file = script(`import { writeSync } from 'node:fs';
    import { App } from 'picoveb';
    const port = ${await freePort()};
    const attempt = () => new App().listen({ port, host: '127.0.0.1' }).catch((error) => error.code);
    writeSync(1, [await attempt(), await attempt()].join());`);
  expect(await run(shell, [...wrapper, process.execPath, file])).toMatchObject({ code: 0, stdout: 'EPERM,EPERM' });
});

test('closing servers and ending threads never waits in io_destroy, and uses up no contexts', async (context) => {
  const [shell, ...wrapper] = await refusing(context, { io_destroy: 0 });
  const file = script(`import { readFileSync } from 'node:fs';
    import { once } from 'node:events';
    import { isMainThread, parentPort, Worker } from 'node:worker_threads';
    ${SERVER}
    if (!isMainThread) parentPort.postMessage(server.stats().io);
    else {
      const seen = new Set();
      for (let round = 0; round < 4; round++) {
        const other = await app.listen({ port: 0, host: '127.0.0.1' });
        await other.close();
        const worker = new Worker(new URL(import.meta.url));
        seen.add(other.stats().io).add((await once(worker, 'message'))[0]);
        await worker.terminate();
      }
      await server.close();
      console.log(...seen, readFileSync('/proc/self/maps', 'utf8').match(/\\[aio\\]/g).length);
    }`);
  const child = start(shell, [...wrapper, process.execPath, file], { env: { ...UNSET, PICOVEB_IO: 'aio' } });
  expect([await child.exited, child.output]).toEqual([0, 'aio 2\n']);
});

test.for(IO_PATHS)('on %s, writing to peers that have closed raises no SIGPIPE', async (io, context) => {
  needsLinux(context);
  const folder = tempFolder({ 'large.bin': 'x'.repeat(2 ** 20) });
  // Once its last listener has gone, the signal ends the process. The clients close while the server cannot see it.
  const child = await startServer(
    `import { existsSync } from 'node:fs';
    import { App } from 'picoveb';
    process.on('SIGPIPE', console.log).off('SIGPIPE', console.log);
    const waiting = [];
    const later = (answer) => (ctx) => new Promise((resolve) => waiting.push(resolve)).then(() => answer(ctx));
    const app = new App().get('/', () => 'ok').get('/waiting', () => waiting.length);
    app.get('/text', later(() => 'late')).get('/file', later((ctx) => ctx.file('${folder}/large.bin')));
    app.get('/go', () => {
      console.log('held');
      while (!existsSync('${folder}/go'));
      for (const resolve of waiting) resolve();
      return 'gone';
    });
    await app.listen({ path: '${folder}/socket', io: '${io}' });
    console.log((await app.listen({ port: 0, host: '127.0.0.1', io: '${io}' })).url);`,
    { env: UNSET },
  );

  const sockets = ['/text', '/text', '/text', '/file'].map((path) => {
    const socket = dial(join(folder, 'socket'));
    socket.write(request(path));
    return socket;
  });
  await until(async () => (await ask(child, '/waiting')).body === '4');
  const answer = ask(child, '/go');
  await child.says(/held/);
  for (const socket of sockets) socket.destroy();
  await run('touch', [join(folder, 'go')]);
  expect([(await answer).body, (await ask(child, '/')).body, child.signalCode]).toEqual(['gone', 'ok', null]);
});
