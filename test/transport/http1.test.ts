import { describe, expect, test } from 'vitest';
import { ask, connect, eachByte, exchange, request } from '../helpers/client.js';
import { gate, makeApp, serve, sleep, until } from '../helpers/server.js';

function echoApp(options) {
  const app = makeApp(options);
  app.get('/', () => 'home');
  app.get('/thousand', () => 'x'.repeat(1000));
  app.get('/wait/:ms', (ctx) => sleep(Number(ctx.params.ms)).then(() => ctx.params.ms));
  app.get('/stream', (ctx) => ctx.stream(['a', '', 'b']));
  app.all('/echo', (ctx) => ctx.req.text());
  app.post('/ignore', () => 'ignored');
  app.post('/small', { bodyLimit: 4 }, (ctx) => ctx.req.text());
  app.post('/guarded', { use: () => false }, (ctx) => ctx.req.text());
  return app;
}
const open = async (options) => connect(await serve(echoApp(options)));
const CHUNKED = { 'Transfer-Encoding': 'chunked' };

describe('connections', () => {
  test('a response has its type, its length in bytes and a date', async () => {
    const { headers, bytes, raw } = await ask(await serve(makeApp().get('/', () => 'café')), '/');
    expect(raw).toMatch(/^HTTP\/1.1 200 OK\r\n/);
    expect(bytes.toString('hex')).toBe('636166c3a9');
    expect(headers).toEqual({
      'content-type': 'text/plain; charset=utf-8',
      'content-length': '5',
      date: expect.any(String),
    });
    expect(new Date(headers.date).toUTCString()).toBe(headers.date);
    expect(Math.abs(Date.parse(headers.date) - Date.now())).toBeLessThan(60_000);
  });

  test('pipelined requests run one after another and are answered in order', async () => {
    const client = await open();
    const waits = ['30', '0', '10', '1'];
    client.write(
      `${waits.map((ms) => request(`/wait/${ms}`)).join(request('POST /echo', {}, 'between'))}\r\n${request('/')}`,
    );
    const bodies = [];
    for (let i = 0; i < 8; i++) bodies.push((await client.response()).body);
    expect(bodies).toEqual(['30', 'between', '0', 'between', '10', 'between', '1', 'home']);
  });

  test('requests split at every byte are read the same', async () => {
    const client = await open();
    const chunked = request('POST /echo', CHUNKED, '3;ext=1\r\n{"a\r\n4\r\n":1}\r\n0\r\nTrailer: x\r\n\r\n');
    await client.writeApart(eachByte(chunked + request('POST /echo', {}, 'sized') + request('/')));
    for (const body of ['{"a":1}', 'sized', 'home']) expect((await client.response()).body).toBe(body);
  });

  test('Connection: close is echoed, and nothing behind it is answered', async () => {
    const client = await open();
    client.write(request('/', { Connection: 'Close' }) + request('/'));
    expect((await client.response()).headers.connection).toBe('close');
    expect(await client.rest()).toBe('');
  });

  test('HTTP/1.0 needs no Host, gets no chunks, and stays only if it asks', async () => {
    const client = await open();
    const kept = await client.write('GET / HTTP/1.0\r\nConnection: Keep-Alive\r\n\r\n').response();
    expect(kept.headers.connection).toBe('keep-alive');
    const last = await client.write('GET /stream HTTP/1.0\r\n\r\n').response();
    expect(last).toMatchObject({ body: 'ab', headers: { connection: 'close' } });
    expect(last.headers['transfer-encoding']).toBeUndefined();
  });

  test('HEAD has the length and no body', async () => {
    const client = await open();
    client.write(request('HEAD /thousand') + request('HEAD /stream') + request('/'));
    expect((await client.head()).headers['content-length']).toBe('1000');
    expect((await client.head()).headers['content-length']).toBeUndefined();
    expect((await client.response()).body).toBe('home');
  });

  test("Java's offer of h2c is ignored", async () => {
    const client = await open();
    const offer = { Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': 'AAMAAABk' };
    client.write(request('POST /echo', offer, 'body') + request('/', offer) + request('/'));
    for (const body of ['body', 'home', 'home']) expect((await client.response()).body).toBe(body);
  });

  test('an offer that is answered before its body has come is ignored too', async () => {
    const client = await open();
    await client
      .write(request('POST /ignore', { Connection: 'Upgrade', Upgrade: 'h2c', 'Content-Length': 4 }))
      .response();
    expect((await client.write(`body${request('/')}`).response()).body).toBe('home');
  });

  test('an absolute target, OPTIONS * and CONNECT get their answers', async () => {
    const server = await serve(makeApp().get('/a', (ctx) => `${ctx.req.host} ${ctx.req.url} ${ctx.query.get('q')}`));
    expect((await ask(server, 'GET http://Other:81/a?q=1')).body).toBe('other:81 http://Other:81/a?q=1 1');
    expect((await ask(server, 'OPTIONS *')).status).toBe(204);
    expect((await ask(server, 'CONNECT test:443')).status).toBe(405);
  });

  test('a FIN aborts the signal, and the requests before it are still answered', async () => {
    const app = makeApp().get('/', (ctx) => until(() => ctx.signal.aborted).then(() => 'aborted'));
    const client = await connect(await serve(app), { allowHalfOpen: true });
    client.socket.end(request('/').repeat(300));
    expect((await client.rest()).match(/aborted/g)).toHaveLength(300);
  });

  test('a Context stays whole after its connection has gone', async () => {
    const kept = [];
    const server = await serve(makeApp().post('/:id', (ctx) => `${kept.push(ctx)}`));
    await ask(server, 'POST /first?q=1', { Cookie: 'a=b', 'X-Note': 'one' }, Buffer.from('ünï'));
    await ask(server, 'POST /other?q=2', { Cookie: 'a=c', 'X-Note': 'two' }, Buffer.from('çöd'));
    await until(() => server.stats().connections === 0);
    const [ctx] = kept;
    const seen = [
      ctx.params.id,
      ctx.query.get('q'),
      ctx.cookie('a'),
      ctx.req.header('x-note'),
      ctx.req.ip,
      ctx.signal.aborted,
    ];
    expect([...seen, await ctx.req.text()]).toEqual(['first', '1', 'b', 'one', '127.0.0.1', false, 'ünï']);
    expect(ctx.text('too late')).toBe(ctx.res);
  });
});

describe('bodies', () => {
  test('100 Continue goes out when the body is first asked for, in any letter case', async () => {
    const asked = gate();
    const client = await connect(await serve(makeApp().post('/', (ctx) => asked.then(() => ctx.req.text()))));
    await client.writeApart([request('POST /', { Expect: '100-Continue', 'Content-Length': 2 })]);
    expect(client.pending).toHaveLength(0);
    asked.open();
    expect((await client.response()).status).toBe(100);
    expect((await client.write('hi').response()).body).toBe('hi');
  });

  test.for([
    ['/guarded', 403],
    ['/small', 413],
    ['/nowhere', 404],
  ])('%s refuses with %i before the body comes', async ([path, status]) => {
    const client = await open();
    client.write(request(`POST ${path}`, { Expect: '100-continue', 'Content-Length': 5 }));
    expect(await client.response()).toMatchObject({ status, headers: { connection: 'close' } });
  });

  test('a body that nobody reads is skipped, and the connection goes on', async () => {
    const client = await open();
    expect((await client.write(request('POST /ignore', { 'Content-Length': 3 << 20 })).response()).body).toBe(
      'ignored',
    );
    client.write(Buffer.alloc(3 << 20)).write(request('POST /ignore', CHUNKED, '1\r\na\r\n0\r\n\r\n') + request('/'));
    for (const body of ['ignored', 'home']) expect((await client.response()).body).toBe(body);
  });

  test('skipping ends at the limit', async () => {
    const client = await open({ limits: { body: 1000 } });
    expect((await client.write(request('POST /ignore', CHUNKED)).response()).body).toBe('ignored');
    expect(await client.write(`7d0\r\n${'a'.repeat(2000)}\r\n0\r\n\r\n${request('/')}`).rest()).toBe('');
  });

  test('413 reaches a client that is still sending', async () => {
    const client = await open();
    client.write(request('POST /echo', { 'Content-Length': 30 << 20 })).write(Buffer.alloc(30 << 20));
    expect((await client.response()).status).toBe(413);
    await client.rest();
    expect(client.error).toBeUndefined();
  });

  test("a route's limit is exact, also for chunks", async () => {
    const server = await serve(echoApp());
    expect((await ask(server, 'POST /small', {}, 'four')).body).toBe('four');
    expect((await ask(server, 'POST /small', {}, 'five!')).status).toBe(413);
    expect((await ask(server, 'POST /small', CHUNKED, '3\r\nabc\r\n2\r\nde\r\n0\r\n\r\n')).status).toBe(413);
  });

  test('a type without a length is an empty body', async () => {
    expect(await ask(await serve(echoApp()), 'DELETE /echo', { 'Content-Type': 'application/json' })).toMatchObject({
      status: 200,
      body: '',
    });
  });

  test('a body that ends early is a 400, and not a shorter body', async () => {
    const client = await connect(await serve(echoApp()), { allowHalfOpen: true });
    client.socket.end(request('POST /echo', { 'Content-Length': 10 }, 'abc'));
    expect((await client.response()).status).toBe(400);
  });

  test('bytes behind the declared length start the next request', async () => {
    const client = await open();
    client.write(request('POST /echo', { 'Content-Length': 5 }, '123456789'));
    expect((await client.response()).body).toBe('12345');
    expect((await client.response()).status).toBe(400);
  });
});

describe('refusals', () => {
  const post = (lines, body = '') => `POST /echo HTTP/1.1\r\nHost: a\r\n${lines}\r\n\r\n${body}`;
  const many = (count) => Array.from({ length: count }, (_, i) => `H${i}: v`).join('\r\n');
  test.for([
    ['no Host', 'GET / HTTP/1.1\r\n\r\n', 400],
    ['two Hosts', post('HOST: b'), 400],
    ['a Host with a path', 'GET / HTTP/1.1\r\nHost: a/b\r\n\r\n', 400],
    ['both framings', post('Content-Length: 3\r\nTransfer-Encoding: chunked', '0\r\n\r\n'), 400],
    ['two lengths', post('Content-Length: 1\r\nContent-Length: 2', 'ab'), 400],
    ['a signed length', post('Content-Length: +1', 'a'), 400],
    ['an endless length', post('Content-Length: 99999999999999999999999'), 400],
    ['an unknown coding', post('Transfer-Encoding: rot13'), 400],
    ['a coding under chunked', post('Transfer-Encoding: gzip, chunked', '0\r\n\r\n'), 400],
    ['chunks in HTTP/1.0', 'POST /echo HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n0\r\n\r\n', 400],
    ['a bad chunk size', post('Transfer-Encoding: chunked', 'zz\r\n'), 400],
    ['a chunk without its end', post('Transfer-Encoding: chunked', '1\r\nab\r\n'), 400],
    ['an endless chunk extension', post('Transfer-Encoding: chunked', `1;${'a'.repeat(40_000)}`), 431],
    ['a space before the colon', post('Name : v'), 400],
    ['a folded line', post('Name: a\r\n b'), 400],
    ['a NUL in a value', post('Name: a\0b'), 400],
    ['bare line feeds', 'GET / HTTP/1.1\nHost: a\n\n', 400],
    ['no version', 'GET /\r\n\r\n', 400],
    ['another protocol', 'GET / RTSP/1.0\r\nHost: a\r\n\r\n', 400],
    ['two spaces after the target', 'GET /?a=1  HTTP/1.1\r\nHost: a\r\n\r\n', 400],
    ['HTTP/2', 'GET / HTTP/2.0\r\nHost: a\r\n\r\n', 505],
    ["HTTP/2's preface", 'PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n', 400],
    ['garbage with no end of line', '\x16\x03\x01', 400],
    ['an unknown expectation', post('Expect: magic'), 417],
    ['one header too many', post(many(200)), 431],
    ['too many headers, unfinished', `GET / HTTP/1.1\r\n${many(202)}`, 431],
    ['a large head', post(`Big: ${'a'.repeat(33_000)}`), 431],
    ['a long target', request(`/${'a'.repeat(33_000)}`), 414],
  ])('%s is refused, after the responses before it', async ([, text, status]) => {
    const client = await open();
    client.write(request('/wait/5') + text);
    expect((await client.response()).body).toBe('5');
    const refusal = await client.response();
    expect(refusal).toMatchObject({
      status,
      headers: { connection: 'close', 'content-type': 'application/problem+json' },
    });
    expect(JSON.parse(refusal.body).detail).toBeTruthy();
    expect(await client.rest()).toBe('');
  });

  test('a head at its limits passes', async () => {
    const server = await serve(echoApp());
    expect((await exchange(server, post(many(199)))).status).toBe(200);
    const padded = (size) => post(`P: ${'a'.repeat(size - post('P: ').length)}`);
    expect((await exchange(server, padded(32_768))).status).toBe(200);
    expect((await exchange(server, padded(32_769))).status).toBe(431);
  });

  test.for(['/$$$%', '/%zz', '/%c3%28', '/a%00'])('the path %s is a 400, and the connection goes on', async (path) => {
    const client = await open();
    expect((await client.write(request(path)).response()).status).toBe(400);
    expect((await client.write(request('//')).response()).body).toBe('home');
  });

  test('what the parser refuses meets no middleware', async () => {
    const seen = [];
    const server = await serve(
      makeApp()
        .use(() => void seen.push('before'))
        .after(() => void seen.push('after')),
    );
    expect((await exchange(server, 'GET / HTTP/1.1\r\n\r\n')).status).toBe(400);
    expect(seen).toEqual([]);
  });
});
