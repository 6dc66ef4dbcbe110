// Clients that we did not write.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { Hub } from '../../src/index.js';
import { openPage } from '../helpers/browser.js';
import { ask, openSession, SECURITY, serveHttp2 } from '../helpers/http2.js';
import { run, startServer } from '../helpers/processes.js';
import { needs } from '../helpers/programs.js';
import { makeApp, tempFolder, until } from '../helpers/server.js';

const LARGE = randomBytes(2_000_000);
const echoing = () =>
  makeApp()
    .get('/', (ctx) => ctx.req.httpVersion)
    .post('/', (ctx) => ctx.stream(ctx.req.stream()))
    .post('/sum', async (ctx) =>
      createHash('sha1')
        .update(await ctx.req.bytes())
        .digest('hex'),
    );

describe.for(SECURITY)('%s', (security) => {
  test('curl uploads and downloads at once', async (context) => {
    const [curl, folder] = [needs(context, 'curl'), tempFolder({ sent: LARGE })];
    const { url } = await serveHttp2(echoing(), security, context);
    const version = security === 'under TLS' ? '--http2' : '--http2-prior-knowledge';
    const flags = ['-sSk', '--noproxy', '*', version, '--data-binary', '@sent', '-o', 'got', '-w', '%{http_version}'];
    expect(await run(curl, [...flags, url], { cwd: folder })).toEqual({ code: 0, stdout: '2', stderr: '' });
    expect(readFileSync(join(folder, 'got')).equals(LARGE)).toBe(true);
  });

  test('curl and node:http2 get the 413 for an upload that they have not finished', async (context) => {
    const [curl, folder] = [needs(context, 'curl'), tempFolder({ sent: LARGE })];
    const app = makeApp({ limits: { body: 1000 } }).post('/', (ctx) => ctx.req.bytes());
    const server = await serveHttp2(app, security, context);
    const flags = ['-sk', '--noproxy', '*', '--http2-prior-knowledge', '--data-binary', '@sent', '-o', 'got'];
    expect((await run(curl, [...flags, '-w', '%{http_code}', server.url], { cwd: folder })).stdout).toBe('413');
    const answer = await ask(await openSession(server), 'POST /', { 'content-length': LARGE.length }, LARGE);
    expect(answer).toMatchObject({ status: 413, error: undefined });
  });

  test('nghttp uploads with padding, and reads through a window of three bytes', async (context) => {
    const [nghttp, folder] = [needs(context, 'nghttp'), tempFolder({ sent: LARGE })];
    const { url } = await serveHttp2(echoing(), security, context);
    const flags = ['-y', '--padding=100', '--window-bits=2', '-d', 'sent'];
    const { stdout } = await run(nghttp, [...flags, `${url}/sum`], { cwd: folder });
    expect(stdout).toBe(createHash('sha1').update(LARGE).digest('hex'));
  });

  test('h2load has every request answered', async (context) => {
    const h2load = needs(context, 'h2load');
    const { url } = await serveHttp2(echoing(), security, context);
    const { stdout } = await run(h2load, ['-n', '20000', '-c', '4', '-m', '128', url]);
    expect(stdout).toMatch(/20000 succeeded[\s\S]*20000 2xx/);
  });
});

test('curl --http2 in the clear asks for an upgrade, and is answered in HTTP/1.1', async (context) => {
  const { url } = await serveHttp2(echoing());
  expect((await run(needs(context, 'curl'), ['-s', '--noproxy', '*', '--http2', url])).stdout).toBe('1.1');
});

test('Chromium holds 50 EventSources to one host, and still loads a page and a WebSocket', async (context) => {
  const hub = new Hub();
  const app = makeApp().onClose(() => hub.close());
  app.get('/', (ctx) => ctx.html(`<p>${ctx.req.httpVersion}</p>`));
  app.get('/events', (ctx) => ctx.sse((stream) => hub.subscribe('news', stream)));
  app.get('/socket', (ctx) => ctx.websocket({ open: (socket) => socket.send(ctx.req.httpVersion) }));
  const server = await serveHttp2(app, 'under TLS', context);
  const page = await openPage(context, { ignoreHTTPSErrors: true });
  await page.goto(server.url);
  await page.evaluate(() => {
    window.heard = [];
    window.sources = Array.from({ length: 50 }, (_, index) => new EventSource(`/events?${index}`));
    for (const source of window.sources) source.onmessage = ({ data }) => window.heard.push(data);
  });
  await page.waitForFunction(() => window.sources.every(({ readyState }) => readyState === 1));
  const loaded = await page.evaluate(async () => {
    const frame = Object.assign(document.body.appendChild(document.createElement('iframe')), { src: '/?again' });
    const socket = new WebSocket(`wss://${location.host}/socket`);
    const event = (target, name) => new Promise((resolve) => target.addEventListener(name, resolve));
    const [, message] = await Promise.all([event(frame, 'load'), event(socket, 'message')]);
    return [frame.contentDocument.body.textContent, message.data];
  });
  expect(loaded).toEqual(['2.0', '1.1']);
  await hub.publish('news', { data: 'Extra!' });
  await page.waitForFunction(() => window.heard.length === 50);
  await page.evaluate(() => window.sources.map((source) => source.close()));
  await until(() => server.stats().exchanges <= 1);
}, 90_000);

test('workers speak it, and a rolling restart sends a connection away with its answers whole', async () => {
  const server = await startServer(`import { App, listenInWorkers } from 'picoveb';
    const app = new App().get('/', (ctx) => [ctx.req.httpVersion, process.pid]);
    const workers = await listenInWorkers(app, { workers: 2, port: 0, host: '127.0.0.1', http2: true });
    if (workers.isPrimary) console.log(workers.url);`);
  const session = await openSession(server);
  const { body } = await ask(session, '/');
  expect(JSON.parse(body)[0]).toBe('2.0');
  server.kill('SIGHUP');
  const answers = new Set();
  while (!session.closed) {
    const answer = await ask(session, '/');
    // Node itself refuses a request that it had not sent when the GOAWAY came.
    if (answer.error !== 'REFUSED_STREAM') answers.add(answer.error ?? answer.body);
  }
  expect([...answers]).toEqual([body]);
  expect((await ask(await openSession(server), '/')).status).toBe(200);
}, 90_000);
