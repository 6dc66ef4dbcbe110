import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import fs, { rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ask, connect, request } from '../helpers/client.js';
import { PORTABLE } from '../helpers/engine.js';
import { needs } from '../helpers/programs.js';
import { makeApp, serve, tempFolder, until } from '../helpers/server.js';

async function site(files, options, prefix = '/') {
  const folder = tempFolder(files);
  const app = makeApp().static(prefix, folder, options);
  const server = await serve(app);
  return { folder, app, server, get: (...args) => ask(server, ...args) };
}

test('files are served by their decoded names, with their types', async () => {
  const files = { '50%.txt': 'a', 'my pic.PNG': 'b', 'sub/app.mjs': 'c', 'x.what': 'd', 'x.glsl': 'e', 日本: 'f' };
  const { get } = await site(files, { types: { GLSL: 'text/x-shader' } }, '/static');
  const targets = ['50%25.txt', 'my%20pic.PNG', 'sub//app.mjs/', 'x.what', 'x.glsl?v=1', '%E6%97%A5%E6%9C%AC'];
  const replies = await Promise.all(targets.map((target) => get(`/static/${target}`)));
  expect(replies.map(({ body, headers }) => `${body} ${headers['content-type']}`)).toEqual([
    'a text/plain; charset=utf-8',
    'b image/png',
    'c text/javascript; charset=utf-8',
    'd application/octet-stream',
    'e text/x-shader',
    'f application/octet-stream',
  ]);
  expect((await get('POST /static/x.what')).headers.allow).toBe('GET, HEAD, OPTIONS');
});

test('a folder answers with its index, after a redirect to its slash', async () => {
  const { get, app } = await site({ 'configs/index.htm': 'index', 'a.b/c d/index.html': '', 'empty/x': '' });
  app.get('/', () => 'home');
  expect(await get('/configs?a=1')).toMatchObject({ status: 301, headers: { location: '/configs/?a=1' } });
  expect((await get('//evil.test/../a.b/c%20d')).headers.location).toBe('/a.b/c%20d/');
  expect([(await get('/configs/')).body, (await get('/')).body, (await get('/empty/')).status]).toEqual([
    'index',
    'home',
    404,
  ]);
});

test('one file can be served, and a missing folder stops start-up', async () => {
  const folder = tempFolder({ 'icon.svg': '<svg/>', other: '' });
  const app = makeApp().static('/favicon.ico', join(folder, 'icon.svg'));
  expect((await app.fetch('/favicon.ico')).headers.get('content-type')).toBe('image/svg+xml');
  expect((await app.fetch('/favicon.ico/other')).status).toBe(404);
  expect(() => app.static('/', join(folder, 'none'))).toThrow('no folder or file at');
  expect(() => app.static('/', folder, { fallback: 'none.html' })).toThrow('fallback none.html');
});

test('nothing hidden or outside the root is served', async (context) => {
  const outer = tempFolder({
    secret: 's',
    'public-old/x': 's',
    'public/.env': 's',
    'public/.git/config': 's',
    'public/ok': 'ok',
    'public/.well-known/a': 'ok',
    'public/.well-known/.b': 's',
  });
  const links = {
    out: '../secret',
    up: '..',
    near: '../public-old',
    env: '.env',
    loop: 'loop',
    fine: 'ok',
    'ok.gz': '../secret',
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(outer, 'public', name));
  execFileSync(needs(context, 'mkfifo'), [join(outer, 'public/pipe')]);
  const server = await serve(makeApp().static('/p', join(outer, 'public')));
  const paths = [
    '../secret',
    '%2e%2e/secret',
    '..%2fsecret',
    '..%5csecret',
    '%252e%252e/secret',
    '.env',
    '%2Eenv',
    '.git/config',
    '.well-known/.b',
    'out',
    'up/secret',
    'near/x',
    'env',
    'loop',
    'pipe',
    'ok/x',
    'a'.repeat(5000),
  ];
  for (const path of paths) expect((await ask(server, `/p/${path}`)).status, path).toBe(404);
  for (const path of ['ok', 'fine', '.well-known/a'])
    expect((await ask(server, `/p/${path}`, { 'Accept-Encoding': 'gzip' })).body).toBe('ok');
});

test("a file's guard also covers it as an index, a fallback and a compressed sibling", async () => {
  const { app, get } = await site(
    { 'docs/index.html': '', 'app.html': '', 'a.js': '', 'a.js.gz': '' },
    { fallback: 'app.html' },
  );
  for (const path of ['/docs/index.html', '/app.html', '/a.js']) app.use(path, () => false);
  for (const path of ['/docs/', '/some/page', '/a.js.gz']) expect((await get(path)).status, path).toBe(403);
});

test('on a file system that ignores case, only the listed spelling is served', async () => {
  const { folder, app, get } = await site({ 'admin/secret.txt': 's', 'open.txt': 'ok' });
  const blind =
    (original) =>
    (path, ...rest) =>
      original(`${path}`.startsWith(folder) ? folder + path.slice(folder.length).toLowerCase() : path, ...rest);
  for (const [owner, name] of [
    [fs, 'statSync'],
    [fs, 'lstatSync'],
    [fs, 'readdirSync'],
    [fs.realpathSync, 'native'],
  ]) {
    const replacement = blind(owner[name]);
    vi.spyOn(owner, name).mockImplementation(replacement);
  }
  syncBuiltinESMExports();
  onTestFinished(() => void syncBuiltinESMExports(vi.restoreAllMocks()));
  app.use('/admin', () => false);
  expect(fs.statSync(join(folder, 'ADMIN/secret.txt')).isFile()).toBe(true);
  expect([(await get('/ADMIN/secret.txt')).status, (await get('/open.txt')).status]).toEqual([404, 200]);
});

test('a new, changed or deleted file shows', async () => {
  const { folder, get } = await site({ old: 'one' });
  expect([(await get('/old')).body, (await get('/new')).status]).toEqual(['one', 404]);
  writeFileSync(join(folder, 'old'), 'two');
  writeFileSync(join(folder, 'new'), '');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 999 });
  onTestFinished(() => void vi.useRealTimers());
  expect([(await get('/old')).body, (await get('/new')).status]).toEqual(['two', 200]);
  rmSync(join(folder, 'old'));
  vi.setSystemTime(Date.now() + 999);
  expect((await get('/old')).status).toBe(404);
});

describe.for([20, 200_000])('a file of %i bytes', (size) => {
  const data = randomBytes(size);
  const [BEFORE, AT, AFTER] = [
    'Sat, 01 Jan 2000 00:00:00 GMT',
    'Sun, 02 Jan 2000 00:00:00 GMT',
    'Mon, 03 Jan 2000 00:00:00 GMT',
  ];
  async function getWith(headers, method = 'GET') {
    const { folder, get } = await site({ f: data });
    utimesSync(join(folder, 'f'), 0, Date.parse(AT) / 1000 + 0.5);
    const { etag } = (await get('HEAD /f')).headers;
    return get(`${method} /f`, JSON.parse(JSON.stringify(headers).replaceAll('TAG', etag.replaceAll('"', '\\"'))));
  }

  test.for([
    [{ 'If-None-Match': '"a,b", W/TAG' }, 304],
    [{ 'If-None-Match': '*' }, 304],
    [{ 'If-None-Match': '"old"', 'If-Modified-Since': AFTER }, 200],
    [{ 'If-Modified-Since': AT }, 304],
    [{ 'If-Modified-Since': 'Sunday, 02-Jan-00 00:00:00 GMT' }, 304],
    [{ 'If-Modified-Since': 'Sun Jan  2 00:00:00 2000' }, 304],
    [{ 'If-Modified-Since': BEFORE }, 200],
    [{ 'If-Modified-Since': '3000' }, 200],
    [{ 'If-Match': 'TAG', 'If-Unmodified-Since': BEFORE }, 200],
    [{ 'If-Match': 'W/TAG' }, 412],
    [{ 'If-Match': '"old"', 'If-None-Match': 'TAG' }, 412],
    [{ 'If-Unmodified-Since': BEFORE }, 412],
    [{ 'If-Unmodified-Since': AT }, 200],
    [{ Range: 'bytes=0-1', 'If-Range': 'TAG' }, 206],
    [{ Range: 'bytes=0-1', 'If-Range': AT }, 206],
    [{ Range: 'bytes=0-1', 'If-Range': 'W/TAG' }, 200],
    [{ Range: 'bytes=0-1', 'If-Range': AFTER }, 200],
    [{ Range: 'bytes=5-2' }, 200],
    [{ Range: 'lines=0-1' }, 200],
    [{ Range: 'bytes=0-1,5-6' }, 200],
  ])('%j gives %i', async ([headers, status]) => {
    const response = await getWith(headers);
    expect(response.status).toBe(status);
    if (status === 304)
      expect(Object.keys(response.headers)).toEqual(['date', 'cache-control', 'etag', 'last-modified']);
    if (status === 200) expect(response.bytes.equals(data)).toBe(true);
  });

  test.for([
    ['0-1', 0, 2],
    ['5-', 5, size],
    ['-3', size - 3, size],
    ['-999999', 0, size],
    ['7-99999999999999999999', 7, size],
    ['4-6, 2-3', 2, 7],
  ])('the range %s is sent', async ([range, start, end]) => {
    const { status, headers, bytes } = await getWith({ Range: `Bytes=${range}` });
    expect([status, headers['content-range'], bytes.equals(data.subarray(start, end))]).toEqual([
      206,
      `bytes ${start}-${end - 1}/${size}`,
      true,
    ]);
  });

  test('a range past the end is a 416, and HEAD ignores ranges', async () => {
    expect(await getWith({ Range: `bytes=${size}-` })).toMatchObject({
      status: 416,
      headers: { 'content-range': `bytes */${size}` },
    });
    expect(await getWith({ Range: 'bytes=0-1' }, 'HEAD')).toMatchObject({
      status: 200,
      headers: { 'content-length': `${size}` },
    });
  });
});

describe('compressed siblings', () => {
  const files = { 'a.js': 'plain', 'a.js.br': 'br', 'a.js.zst': 'zstd', 'a.js.gz': 'gzip' };
  async function fresh(options) {
    const made = await site(files, options);
    utimesSync(join(made.folder, 'a.js'), 0, 1000);
    return made;
  }

  test.for([
    ['gzip, deflate, br, zstd', 'br'],
    ['BR;q=0.5, GZip;Q=0.8', 'gzip'],
    ['br;q=0, *', 'zstd'],
    ['gzip;q=0.1, identity', 'plain'],
    ['deflate', 'plain'],
    ['', 'plain'],
  ])('"%s" gets %s', async ([accepted, body]) => {
    const response = await (await fresh()).get('/a.js', { 'Accept-Encoding': accepted });
    expect(response).toMatchObject({
      body,
      headers: { vary: 'Accept-Encoding', 'content-type': 'text/javascript; charset=utf-8' },
    });
    expect(response.headers['content-encoding']).toBe(body === 'plain' ? undefined : body);
  });

  test('a sibling older than its file is ignored, and the option switches them off', async () => {
    const { folder, get } = await fresh();
    utimesSync(join(folder, 'a.js.br'), 0, 500);
    expect((await get('/a.js', { 'Accept-Encoding': 'br' })).body).toBe('plain');
    expect((await (await fresh({ precompressed: false })).get('/a.js', { 'Accept-Encoding': 'br' })).body).toBe(
      'plain',
    );
  });
});

test('the fallback answers pages, and Cache-Control can depend on the file', async () => {
  const cacheControl = (path) => (path.startsWith('assets/') ? 'max-age=31536000, immutable' : 'no-store');
  const { get } = await site({ 'index.html': 'app', 'assets/a.js': '' }, { fallback: 'index.html', cacheControl });
  expect(await get('/users/j.doe', { Accept: 'text/html' })).toMatchObject({
    body: 'app',
    headers: { 'cache-control': 'no-store' },
  });
  expect((await get('/assets/a.js')).headers['cache-control']).toContain('immutable');
  const misses = [get('/assets/b.js'), get('/api/x', { Accept: 'application/json' }), get('POST /users')];
  expect((await Promise.all(misses)).map(({ status }) => status)).toEqual([404, 404, 404]);
});

test('a large file reaches a slow reader whole, without being held in memory', async () => {
  const data = randomBytes(50 << 20);
  const { server } = await site({ big: data });
  const client = await connect(server);
  client.socket.pause();
  client.write(request('/big') + request('/big', { Range: 'bytes=-1' }));
  await until(() => server.stats().unsentBytes > 0);
  expect(server.stats().bufferedBytes).toBeLessThan(PORTABLE ? 600_000 : 10_000);
  client.socket.resume();
  expect((await client.response()).bytes.equals(data)).toBe(true);
  expect((await client.response()).bytes).toEqual(data.subarray(-1));
});

test('clients that leave in mid-file leak nothing', async () => {
  const { server, get } = await site({ big: Buffer.alloc(20 << 20), small: 'ok' });
  for (let i = 0; i < 100; i++) {
    const client = await connect(server);
    await client.write(request('/big')).head();
    client.socket.destroy();
  }
  await until(() => server.stats().connections === 0);
  expect((await get('/small')).body).toBe('ok');
});

describe('ctx.file', () => {
  test.for([
    ['日本.txt', 'attachment; filename="__.txt"; filename*=UTF-8\'\'%E6%97%A5%E6%9C%AC.txt'],
    ['a"b\r\n.txt', 'attachment; filename="a\\"b__.txt"; filename*=UTF-8\'\'a%22b%0D%0A.txt'],
    [true, 'attachment; filename="data.csv"'],
  ])('a download named %j', async ([download, expected]) => {
    const path = join(tempFolder({ 'data.csv': 'x' }), 'data.csv');
    const { headers } = await makeApp()
      .get('/', (ctx) => ctx.file(path, { download }))
      .fetch('/');
    expect([headers.get('content-disposition'), headers.get('content-type')]).toEqual([
      expected,
      'text/csv; charset=utf-8',
    ]);
  });

  test('root confines a path that came from a client', async () => {
    const outer = tempFolder({ secret: 's', 'root/a/b': 'x'.repeat(70_000), 'root/.env': 's' });
    const app = makeApp()
      .get('/', (ctx) => ctx.file(ctx.query.get('f'), { root: join(outer, 'root') }))
      .onNotFound(() => 'ours');
    expect(await (await app.fetch('/?f=./a/b')).text()).toHaveLength(70_000);
    for (const name of ['../secret', join(outer, 'secret'), '.env', 'a', 'a/b%00', '']) {
      expect(await (await app.fetch(`/?f=${name}`)).text(), name).toBe('ours');
    }
  });

  test('a file can be an error page, whatever the conditions', async () => {
    const path = join(tempFolder({ '404.html': 'sorry' }), '404.html');
    const response = await makeApp()
      .onNotFound((ctx) => ctx.file(path))
      .fetch('/', { headers: { 'If-None-Match': '*' } });
    expect([response.status, await response.text()]).toEqual([404, 'sorry']);
  });
});

test('an index that is no name stops start-up, and true is the default', async () => {
  const { folder, get } = await site({ 'index.html': 'home' }, { index: true });
  expect((await get('/')).body).toBe('home');
  for (const index of [42, ['index.html', null]]) {
    expect(() => makeApp().static('/', folder, { index })).toThrow("index takes a file's name");
  }
});

test('ranges are joined up to a limit, past which the whole file is sent', async () => {
  const { get } = await site({ 'a.txt': 'abc' });
  const bodyFor = async (count) => (await get('/a.txt', { Range: `bytes=${'1-1,'.repeat(count)}` })).body;
  expect([await bodyFor(200), await bodyFor(201)]).toEqual(['b', 'abc']);
});

test('a path with more segments than a call takes arguments is a 404', async () => {
  const server = await serve(makeApp({ limits: { head: 2 ** 20 } }).static('/', tempFolder()));
  expect((await ask(server, '/a'.repeat(300_000))).status).toBe(404);
});
