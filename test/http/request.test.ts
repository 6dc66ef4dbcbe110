import { randomBytes } from 'node:crypto';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ask, connect, exchange, request } from '../helpers/client.js';
import { makeApp, serve, sleep } from '../helpers/server.js';

async function reading(read, headers, body, options) {
  const server = await serve(makeApp(options).post('/', async (ctx) => ({ value: await read(ctx) })));
  const { status, body: text } = await ask(server, 'POST /', headers, body);
  return status === 200 ? JSON.parse(text).value : `${status} ${JSON.parse(text).detail}`;
}

test('headers are found in any case, joined when repeated, and undefined when absent', async () => {
  const app = makeApp().get('/', ({ req }) => [
    req.header('x-A'),
    req.header('a') ?? null,
    req.header('empty'),
    req.headers,
  ]);
  const text =
    'GET / HTTP/1.1\r\nHost: h\r\nX-a:  1 \r\nEmpty:\r\n__proto__: p\r\nx-A:2\r\nCookie: a=1\r\nCookie: b=2\r\n\r\n';
  const client = (await connect(await serve(app))).write(text + request('/', { A: 'of the next request' }));
  const headers = JSON.parse('{"host":"h","x-a":"1, 2","empty":"","__proto__":"p","cookie":"a=1; b=2"}');
  expect(JSON.parse((await client.response()).body)).toEqual(['1, 2', null, '', headers]);
});

test.for([
  'a=&b=2',
  'flag',
  'a=1&a=2',
  'b=x%20y+z&a=%C3%A9',
  'a=%zz&b=%',
  '&&a==1&',
  '?a=1',
  'ab=1&a=2',
  '%61=1&a=2',
  '=1',
  '',
])('the query "%s" reads as in URLSearchParams', async (query) => {
  const describe = (params) => [
    [...params],
    ...['a', 'b', 'flag', ''].map((name) => [params.has(name), params.getAll(name)]),
  ];
  const app = makeApp().get('/', (ctx) => [
    ['a', 'b', 'flag', ''].map((name) => ctx.query.get(name)),
    describe(ctx.query),
  ]);
  const { searchParams } = new URL(`http://h/?${query}`);
  const expected = [['a', 'b', 'flag', ''].map((name) => searchParams.get(name)), describe(searchParams)];
  expect(JSON.parse((await ask(await serve(app), `/?${query}`)).body)).toEqual(expected);
});

test.for([
  ['s=1; s=2', '1'],
  ['junk; =x; other={"a":1};s=ok', 'ok'],
  ['s="quoted"', 'quoted'],
  ['s=a%20b', 'a b'],
  ['s=100%', '100%'],
  ['s=YQ==', 'YQ=='],
  ['s=caf\xc3\xa9', 'café'],
  ['other=1', undefined],
])('the cookie header %s gives %s', async ([Cookie, value]) => {
  expect(await reading((ctx) => ctx.cookie('s'), { Cookie })).toBe(value);
});

describe('JSON', () => {
  const text = '{"name":"Zoë €"}';
  const json = (ctx) => ctx.req.json();
  test.for([
    ['UTF-8', 'application/json', Buffer.from(text)],
    ['a byte order mark', 'Application/JSON; Charset="UTF-8"', Buffer.from(`\ufeff${text}`)],
    ['UTF-16 with a mark', 'application/json', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16 without one', 'application/json', Buffer.from(text, 'utf16le').swap16()],
    ['windows-1252', 'application/json;charset=windows-1252', Buffer.from('{"name":"Zo\xeb \x80"}', 'latin1')],
  ])('in %s gives the same value', async ([, type, body]) => {
    expect(await reading(json, { 'Content-Type': type }, body)).toEqual({ name: 'Zoë €' });
  });

  test('UTF-16 that is all ASCII is not mistaken for it', async () => {
    expect(await reading(json, {}, Buffer.from('[1]', 'utf16le'))).toEqual([1]);
  });

  test('what cannot be read gets a 4xx that says why', async () => {
    expect(await reading(json, {}, '{"a":')).toMatch(/^400 The body is not valid JSON/);
    expect(await reading(json, {}, '')).toBe('400 The body is empty, and JSON was expected');
    expect(await reading(json, {}, '"\xe9"')).toMatch(/^400 The body is not valid utf-8/);
    expect(await reading(json, { 'Content-Type': 'text/plain; charset=klingon' }, '1')).toMatch(/^415/);
  });

  test('the readers can be mixed and repeated', async () => {
    const read = async ({ req }) => [
      (await req.bytes()).length,
      await req.json(),
      await req.text(),
      await new Response(req.stream()).text(),
    ];
    expect(await reading(read, {}, '[1]')).toEqual([3, [1], '[1]', '[1]']);
    expect(await reading(read, { 'Transfer-Encoding': 'chunked' }, '3\r\n[1]\r\n0\r\n\r\n')).toEqual([
      3,
      [1],
      '[1]',
      '[1]',
    ]);
  });

  test.for([
    ['gzip', gzipSync],
    ['BR', brotliCompressSync],
    ['deflate', deflateSync],
  ])('%s is decoded under the limit', async ([coding, pack]) => {
    const headers = { 'Content-Encoding': coding };
    expect(await reading(json, headers, pack(text))).toEqual({ name: 'Zoë €' });
    expect(await reading(json, headers, pack(Buffer.alloc(1 << 20)), { limits: { body: 50_000 } })).toMatch(/^413/);
    expect(await reading(json, headers, pack(text).subarray(0, 9))).toMatch(/^400 The body is not valid \w+ data/);
  });

  test('an unknown content coding is a 415', async () => {
    expect(await reading(json, { 'Content-Encoding': 'lzma' }, '1')).toMatch(/^415/);
  });
});

describe('forms', () => {
  const entries = async (ctx) =>
    Promise.all(
      [...(await ctx.req.form())].map(async ([name, value]) =>
        typeof value === 'string'
          ? [name, value]
          : [name, value.name, value.type, Buffer.from(await value.arrayBuffer()).toString('hex')],
      ),
    );
  const urlencoded = (parameters = '') => ({ 'Content-Type': `Application/X-WWW-Form-Urlencoded${parameters}` });
  const MULTIPART = { 'Content-Type': 'Multipart/Form-Data; Boundary="b 1"' };
  const part = (disposition, content, more = '') =>
    `--b 1\r\ncontent-disposition: form-data; ${disposition}\r\n${more}\r\n${content}\r\n`;
  const END = '--b 1--\r\n';

  test('urlencoded fields keep their order and their text', async () => {
    expect(await reading(entries, urlencoded(), 'a=1+2&flag&a=%C3%A9&b=x=y&c=100%')).toEqual([
      ['a', '1 2'],
      ['flag', ''],
      ['a', 'é'],
      ['b', 'x=y'],
      ['c', '100%'],
    ]);
  });

  test('a declared legacy charset is decoded, and an undeclared one refused', async () => {
    expect(await reading(entries, urlencoded('; charset=ISO-8859-1'), 'n=caf%E9')).toEqual([['n', 'café']]);
    expect((await reading(entries, urlencoded(), 'n=%93%FA%96%7B&_charset_=Shift_JIS'))[0]).toEqual(['n', '日本']);
    expect(await reading(entries, urlencoded(), 'n=caf%E9')).toMatch(/^400 The field "n" is not valid utf-8/);
    const typed = part('name=n', '\xcf\xf0\xe8', 'Content-Type: text/plain; charset=windows-1251\r\n');
    expect(await reading(entries, MULTIPART, typed + END)).toEqual([['n', 'При']]);
  });

  test('files keep their names and bytes, without folders', async () => {
    const body = [
      part('name="f"; filename="\xc3\xa9.txt"', 'a\r\n--b\r\n', 'Content-Type: Text/Plain\r\n'),
      part('name="f"; filename="C:\\docs\\one"', ''),
      part('name="f"; filename="../../two"', ''),
      part("name=g; filename*=UTF-8''%E6%97%A5.txt", 'x'),
      part('name="say %22hi%22"', 'text'),
    ];
    expect(await reading(entries, MULTIPART, `preamble\r\n${body.join('')}${END}epilogue`)).toEqual([
      ['f', 'é.txt', 'text/plain', '610d0a2d2d620d0a'],
      ['f', 'one', 'text/plain', ''],
      ['f', 'two', 'text/plain', ''],
      ['g', '日.txt', 'text/plain', '78'],
      ['say "hi"', 'text'],
    ]);
  });

  test.for([
    ['no boundary', { 'Content-Type': 'multipart/form-data' }, 'x', 400],
    ['another boundary', MULTIPART, '--c\r\n\r\n--c--', 400],
    ['no end', MULTIPART, part('name=a', 'x'), 400],
    ['no body', MULTIPART, '', 400],
    ['a part without a name', MULTIPART, part('x=y', 'x') + END, 400],
    ['headers without an end', MULTIPART, `--b 1\r\nContent-Disposition: form-data; name=a\r\n${END}`, 400],
    ['a false claim of chunks', { ...MULTIPART, 'Transfer-Encoding': 'chunked' }, part('name=a', 'x') + END, 400],
    ['another type', { 'Content-Type': 'application/json' }, '{}', 415],
    ['too many parts', MULTIPART, part('name=a', '').repeat(10_001) + END, 413],
    ['too many fields', urlencoded(), 'a&'.repeat(10_001), 413],
  ])('%s is refused', async ([, headers, body, status]) => {
    expect(await reading(entries, headers, body)).toMatch(new RegExp(`^${status} `));
  });

  test('a form with no fields is empty', async () => {
    expect(await reading(entries, MULTIPART, END)).toEqual([]);
  });

  async function partsServer() {
    const app = makeApp().post('/', async (ctx) => {
      const seen = [];
      for await (const one of ctx.req.parts()) {
        seen.push(
          one.name === 'skip' ? 'skipped' : one.filename ? (await one.bytes()).toString('hex') : await one.text(),
        );
      }
      return seen;
    });
    return serve(app);
  }

  test('parts() streams what fetch sends', async () => {
    const data = Buffer.concat([randomBytes(300_000), Buffer.from('\r\n\r\n--')]);
    const form = new FormData();
    form.append('skip', new Blob([data]), 'a.bin');
    form.append('file', new Blob([data]), 'b.bin');
    form.append('note', 'größe');
    const response = await fetch((await partsServer()).url, { method: 'POST', body: form });
    expect(await response.json()).toEqual(['skipped', data.toString('hex'), 'größe']);
  });

  test('parts() reads a body that is split at any byte', async () => {
    const server = await partsServer();
    const body = `${part('name=a', '-\r\n--b\r\r\n--b 2')}${part('name=f; filename=x', '')}${part('name=c', '--')}${END}`;
    const chunk = (text) => (text ? `${text.length.toString(16)}\r\n${text}\r\n` : '');
    const client = await connect(server);
    for (let at = 0; at <= body.length; at++) {
      const head = request('POST /', { ...MULTIPART, 'Transfer-Encoding': 'chunked' });
      await client.writeApart([head + chunk(body.slice(0, at)), `${chunk(body.slice(at))}0\r\n\r\n`]);
      expect((await client.response()).body, `split at ${at}`).toBe(JSON.stringify(['-\r\n--b\r\r\n--b 2', '', '--']));
    }
  });
});

describe('trustProxy', () => {
  const FORWARDED = {
    'X-Forwarded-For': '9.9.9.9, 8.8.8.8, 10.0.0.7',
    'X-Forwarded-Proto': 'HTTPS',
    'X-Forwarded-Host': 'Shop.example',
  };
  const origin = ({ req }) => `${req.ip} ${req.protocol} ${req.host}`;
  test.for([
    [undefined, '127.0.0.1 http test'],
    [true, '9.9.9.9 https shop.example'],
    [1, '10.0.0.7 https shop.example'],
    [['loopback', '10.0.0.0/8'], '8.8.8.8 https shop.example'],
    ['private', '127.0.0.1 http test'],
  ])('%j gives %s', async ([trustProxy, expected]) => {
    expect(await reading(origin, FORWARDED, '', { trustProxy })).toBe(expected);
  });

  test('Forwarded counts when it stands alone, and what is no address does not', async () => {
    const Forwarded = 'for=1.1.1.1, For="[2001:DB8::1]:4711";proto=https;host=a.example';
    expect(await reading(origin, { Forwarded }, '', { trustProxy: 1 })).toBe('2001:db8::1 https a.example');
    expect(await reading(origin, { Forwarded, 'X-Forwarded-For': '7.7.7.7:80' }, '', { trustProxy: 1 })).toBe(
      '7.7.7.7 http test',
    );
    expect(await reading(origin, { 'X-Forwarded-For': '<script>' }, '', { trustProxy: true })).toBe(
      '127.0.0.1 http test',
    );
    expect(() => makeApp({ trustProxy: 'yes' })).toThrow('not "yes"');
  });
});

test('a URL that is sent as raw UTF-8 reads like the escaped one, or is refused', async () => {
  const server = await serve(makeApp().get('/:name', (ctx) => `${ctx.params.name} ${ctx.query.get('q')}`));
  const { status, body } = await exchange(server, request('/caf\xc3\xa9?q=\xc3\xa9'));
  expect([status, body]).toEqual(status === 200 ? [200, 'café é'] : [400, expect.stringContaining('Invalid char')]);
});

test.for([
  ['in large pieces', 3_000_000, 300_000, false],
  ['in small pieces', 3000, 10, false],
  ['before it is asked for', 3_000_000, 300_000, true],
])('a body that comes %s is gathered whole', async ([, size, piece, late]) => {
  const sent = randomBytes(size);
  const app = makeApp().post('/', async (ctx) => {
    if (late) await sleep(50);
    return (await ctx.req.bytes()).equals(sent);
  });
  const client = (await connect(await serve(app))).write(request('POST /', { 'Content-Length': size }));
  await client.writeApart(Array.from({ length: size / piece }, (_, i) => sent.subarray(i * piece, (i + 1) * piece)));
  expect((await client.response()).body).toBe('true');
});

test.for([
  ['a broken chunk', {}, 'one', 'x\r\n'],
  ['a body past its limit', {}, 'one', `800\r\n${'a'.repeat(2048)}\r\n`],
  ['broken gzip', { 'Content-Encoding': 'gzip' }, gzipSync('one').toString('latin1', 0, 15), '0\r\n\r\n'],
])('%s cuts a response that is made of it, and logs nothing', async ([, headers, first, rest]) => {
  const app = makeApp({ limits: { body: 1000 } }).post('/', (ctx) => ctx.stream(ctx.req.stream()));
  const client = await connect(await serve(app));
  const chunk = `${first.length.toString(16)}\r\n${first}\r\n`;
  await client.write(request('POST /', { 'Transfer-Encoding': 'chunked', ...headers }, chunk)).through('one\r\n');
  expect(await client.write(rest).rest()).toBe('');
  expect(app.logs).toEqual([]);
});
