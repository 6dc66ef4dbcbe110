import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { TemplateError, Views } from '../../src/templates/index.js';
import { makeApp, serve, takeErrors, tempFolder } from '../helpers/server.js';

const PAGES = {
  'a.dt': 'h1= title\n- foreach (i, row; rows)\n  li #{i}#{row}\np #{rows.length}',
  'a.html': '<h1>@title</h1>\n@for i, row in rows { <li>@i@{row}</li> }\n<p>@rows.len</p>',
  'a.j2':
    '<h1>{{ title }}</h1>{% for row in rows %}<li>{{ loop.index0 }}{{ row }}</li>{% endfor %}<p>{{ rows|length }}</p>',
  'a.spice':
    '<h1>{{ title }}</h1>{% foreach(i, row; rows) %}<li>{{ i }}{{ row }}</li>{% end %}<p>{{ length(rows) }}</p>',
  'a.hat': '<h1> title\nfor i, row in rows\n  <li> "{i}{row}"\n<p> len(rows)',
};

async function* arriving(items) {
  yield* items;
}

async function chunksOf(stream) {
  const chunks = [];
  for await (const chunk of stream) chunks.push(chunk);
  return chunks;
}

const pageOf = async (stream) => (await chunksOf(stream)).join('');
const nextOf = async (stream) => (await stream.next()).value.replaceAll('\n', '');

test('the limit on rounds is not for a whole stream', async () => {
  const root = tempFolder({ 'a.j2': '{% for row in rows %}{% for i in inner() %}{% endfor %}{{ row }}{% endfor %}' });
  const inner = () => new Uint8Array(600_000);
  expect(await pageOf(new Views({ root }).renderStream('a.j2', { rows: arriving([1, 2]), inner }))).toBe('12');
});

describe.for(Object.keys(PAGES))('%s', (view) => {
  const start = (rows) => new Views({ root: tempFolder(PAGES) }).renderStream(view, { title: '&', rows });

  test('gives its head before the list has begun, and each item as it comes', async () => {
    const rows = new PassThrough({ objectMode: true });
    const stream = start(rows);
    expect(await nextOf(stream)).toBe('<h1>&amp;</h1>');
    rows.write('<');
    expect(await nextOf(stream)).toBe('<li>0&lt;</li>');
    rows.end('b');
    expect((await pageOf(stream)).replaceAll('\n', '')).toBe('<li>1b</li><p>2</p>');
  });

  test('gives the page of an ordinary render, whatever carries the items', async () => {
    const rows = ['<"\'>', 1n, new Error('a')];
    const page = new Views({ root: tempFolder(PAGES) }).render(view, { title: '&', rows });
    const carriers = [
      rows,
      arriving(rows),
      Readable.toWeb(Readable.from(rows)),
      Promise.resolve(rows),
      Promise.resolve(arriving(rows)),
    ];
    for (const carrier of carriers) expect(await pageOf(start(carrier))).toBe(page);
  });

  test('closes its source when the reader leaves, before the loop or while it waits', async () => {
    const [unread, awaited] = [new PassThrough(), new PassThrough()];
    await start(unread).return();
    const stream = start(awaited);
    await stream.next();
    const waiting = stream.next();
    await stream.return();
    expect([unread.destroyed, awaited.destroyed, (await waiting).done]).toEqual([true, true, true]);
  });

  test('names the loop whose source has failed', async () => {
    const rows = new PassThrough();
    const stream = start(rows);
    rows.destroy(new Error('gone'));
    const error = await pageOf(stream).catch((thrown) => thrown);
    expect([error instanceof TemplateError, error.reason, error.line]).toEqual([
      true,
      'gone',
      /j2|spice/.test(view) ? 1 : 2,
    ]);
  });
});

const streamOf = (view, text, data) => new Views({ root: tempFolder({ [view]: text }) }).renderStream(view, data);

test.for([
  ['a.dt', 'p(class=rows) #{rows} #{user.name} #{user?.none?.a.b} #{[...rows].join()}'],
  ['a.dt', '- if (!no && rows[1])\n  p= `${user.name}`\n- const { name } = user\np= name'],
  [
    'a.dt',
    '- outer: for (const [c] of rows)\n  - for (var d of rows)\n    | #{c}#{d}\n    - continue outer\n- return\np',
  ],
  [
    'a.dt',
    '- function all()\n  - foreach (row; rows)\n    p= row\n- all()\n- rows.forEach((row) => {\n  i= row + user.name\n- })',
  ],
  ['a.html', '@if "a" in rows { @{json(rows)} @{json({ rows })} $user.name }\n<textarea>@{text}</textarea>'],
  ['a.j2', '{% macro m(xs) %}{{ xs|join }}{{ user.name }}{% endmacro %}{{ m(rows) }}{% if no %}never{% endif %}'],
  [
    'a.j2',
    '{% for row in rows if row %}{{ loop.last }}{% else %}never{% endfor %}{% set x %}{{ rows[0] }}{% endset %}{{ x }}',
  ],
  [
    'a.dt',
    '- class A { n = user.name; f() { return new Intl.ListFormat("en").format(rows); } }\n- for(const[c]of rows)\n  p= new A().f() + new A().n + c',
  ],
  ['a.spice', '{% if(no) %}never{% elif(rows) %}{{ rows }}{{ user.name }}{% end %}'],
  ['a.hat', 'list := <ul> for row in rows do <li> row\n<p> list\n<a href=no> user.name\nfor row in rows do print(row)'],
])('%s waits wherever it uses a value: %j', async ([view, text]) => {
  const data = { rows: ['a', '<'], user: { name: '&' }, no: false, text: '\na' };
  const late = Object.fromEntries(Object.entries(data).map(([name, value]) => [name, Promise.resolve(value)]));
  const page = new Views({ root: tempFolder({ [view]: text }) }).render(view, data);
  expect(await pageOf(streamOf(view, text, { ...late, rows: arriving(data.rows) }))).toBe(page);
});

test.for([
  {
    'page.j2':
      '{% extends "base.j2" %}{% macro one(rows) %}{{ rows }}{% endmacro %}{% block b %}{{ super() }}{% for row in rows %}{{ one(row) }}{% endfor %}{% endblock %}',
    'base.j2': '<h1>{% block b %}</h1>{% endblock %}',
  },
  {
    'page.dt': 'extends base\nappend b\n  - foreach (row; rows)\n    - one(row)',
    'base.dt': '- function one(rows)\n  |= rows\nblock b\n  h1',
  },
])('layout %# does not hold back the head', async (files) => {
  const rows = new PassThrough({ objectMode: true });
  const stream = new Views({ root: tempFolder(files) }).renderStream('page', { rows });
  expect(await nextOf(stream)).toBe('<h1></h1>');
  rows.write('<');
  expect(await nextOf(stream)).toBe('&lt;');
  await stream.return();
});

test('a long list leaves in chunks of bounded size, and is read no faster than they are', async () => {
  let made = 0;
  function* endless() {
    for (;;) yield made++;
  }
  for (const rows of [endless(), arriving(endless())]) {
    made = 0;
    const stream = streamOf('a.dt', '- foreach (row; rows)\n  p= row', { rows });
    const { value } = await stream.next();
    expect([value.length > 16_000, value.length < 17_000, made < 2000]).toEqual([true, true, true]);
    await stream.return();
  }
});

test('what cannot be waited for or kept is an error', async () => {
  const twice = '- foreach (row; rows)\n  br\np= rows.length';
  await expect(pageOf(streamOf('a.dt', twice, { rows: arriving(Array(10_002)) }))).rejects.toThrow('only once');
  const inside = '- function f(user)\n  - if (user.isAdmin())\n    p\n- f(me)';
  await expect(pageOf(streamOf('a.dt', inside, { me: { isAdmin: async () => false } }))).rejects.toThrow('cannot wait');
  expect(() => streamOf('a.dt', 'p(')).toThrow(TemplateError);
});

test('an object that is read for its fields is neither consumed nor closed', async () => {
  const req = Object.assign(new PassThrough(), { url: '/a' });
  expect([await pageOf(streamOf('a.j2', '{{ req.url }}', { req })), req.destroyed]).toEqual(['/a', false]);
});

test('ctx.stream sends it as HTML, and a failure before the first chunk is a 500', async () => {
  const views = new Views({ root: tempFolder(PAGES) });
  const rows = new PassThrough({ objectMode: true });
  const app = makeApp()
    .get('/', (ctx) => ctx.stream(views.renderStream('a.dt', { title: 'é', rows })))
    .get('/bad', (ctx) => ctx.stream(views.renderStream('a.dt', {})));
  const server = await serve(app);
  const response = await fetch(`http://127.0.0.1:${server.port}/`);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  expect([response.headers.get('content-type'), (await reader.read()).value]).toEqual([
    'text/html; charset=utf-8',
    '<h1>é</h1>',
  ]);
  const closed = new Promise((resolve) => rows.on('close', resolve));
  await reader.cancel();
  await closed;
  expect([(await app.fetch('/bad')).status, takeErrors(app)]).toEqual([
    500,
    [expect.stringContaining('"title" is not')],
  ]);
});

describe('data that fails before it is read', () => {
  // Vitest fails the run on an unhandled rejection or an uncaught error, which Node reports within one turn.
  const turn = () => new Promise((resolve) => setImmediate(resolve));
  const failed = () => Promise.reject(new Error('down'));

  test.for([
    ['{% for x in b %}{{ x }}{% endfor %}', () => [1, failed()]],
    ['{{ b.c.d }}', () => ({ c: new Map([['d', failed()]]) })],
    ['{{ b.c }}', () => Promise.resolve({ c: failed() })],
    ['{% for x in b.c %}{% endfor %}', () => ({ c: new PassThrough().destroy(new Error('down')) })],
  ])('is the error of %s', async ([text, make]) => {
    const stream = streamOf('a.j2', text, { b: make(), unnamed: new Set([failed()]) });
    await turn();
    await expect(pageOf(stream)).rejects.toThrow('down');
  });

  test('is held in an item that has arrived', async () => {
    async function* rows() {
      yield { a: turn(), b: failed() };
    }
    const stream = streamOf('a.j2', '{% for r in rows %}{{ r.a }}{{ r.b }}{% endfor %}', { rows: rows() });
    await expect(pageOf(stream)).rejects.toThrow('down');
  });

  test.for(['missing.j2', 'broken.j2'])('is held, and sources are closed, for %s', async (view) => {
    const [rows, late] = [new PassThrough(), new PassThrough()];
    const req = Object.assign(new PassThrough(), { httpVersion: '1.1', method: 'GET' });
    const views = new Views({ root: tempFolder({ 'broken.j2': '{{ b }' }) });
    const data = { b: failed(), rows, late: Promise.resolve(late), req };
    expect(() => views.renderStream(view, data)).toThrow(TemplateError);
    await turn();
    expect([rows.destroyed, late.destroyed, req.destroyed]).toEqual([true, true, false]);
  });

  test('is sought without getters or proxies, and within a bound', async () => {
    const calls = [];
    const data = {
      lazy: Object.defineProperty({}, 'x', { enumerable: true, get: () => calls.push('getter') }),
      proxy: new Proxy({}, { ownKeys: () => calls.push('proxy') && [] }),
      huge: Array(2 ** 32 - 1),
    };
    data.self = data;
    expect([await pageOf(streamOf('a.j2', 'a', data)), calls]).toEqual(['a', []]);
  });
});

test('bytes are decoded across their chunks', async () => {
  const chunks = [...Buffer.from('hé€<😀'), 0xe2].map((byte) => Uint8Array.of(byte));
  for (const xs of [arriving(chunks), Readable.from(chunks, { objectMode: false }), ReadableStream.from(chunks)])
    expect(await pageOf(streamOf('a.j2', '{% for x in xs %}{{ x }}{% endfor %}', { xs }))).toBe('hé€&lt;😀\ufffd');
});

test.for([
  ['a.j2', '{{ 1 in ps }}'],
  ['a.j2', '{{ ps == [1] }}'],
  ['a.j2', '{{ ps|join }}'],
  ['a.html', '@{1 in ps}'],
])('a promise in a list that is used whole is an error: %s %s', async ([view, text]) => {
  await expect(pageOf(streamOf(view, text, { ps: [Promise.resolve(1)] }))).rejects.toThrow('used whole');
});
