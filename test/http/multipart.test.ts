import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseForm, streamParts } from '../../src/http/form.js';
import { checkProperty } from '../helpers/property.js';

const TYPE = 'multipart/form-data; boundary=B';
const END = '--B--\r\n';
const head = (parameters, more = '') => `Content-Disposition: form-data; ${parameters}\r\n${more}`;
const part = (parameters, content = '', more = '') => `--B\r\n${head(parameters, more)}\r\n${content}\r\n`;
const typed = (charset) => `Content-Type: text/plain; charset=${charset}\r\n`;
const charsetField = (label) => part('name=_charset_', label);
const bytes = (text) => Buffer.from(text, 'latin1');
const refusal = (error) => error.status ?? error;

async function entriesOf(form) {
  const file = async (value) => [value.name, Buffer.from(await value.arrayBuffer()).toString('latin1')];
  const entry = async ([name, value]) => [name, ...(typeof value === 'string' ? [value] : await file(value))];
  return Promise.all([...form].map(entry));
}

const viaForm = (body, type = TYPE) => parseForm(type, async () => body).then(entriesOf, refusal);

function partsOf(pieces, type = TYPE) {
  return streamParts(type, async function* () {
    yield* pieces;
  });
}

async function viaParts(pieces, type) {
  const seen = [];
  try {
    for await (const one of partsOf(pieces, type)) {
      const isFile = one.filename !== undefined;
      seen.push([one.name, ...(isFile ? [one.filename, (await one.bytes()).toString('latin1')] : [await one.text()])]);
    }
  } catch (error) {
    return refusal(error);
  }
  return seen;
}

/** Through form(), and through parts() with the body cut at each byte and at all of them. */
async function expectRead(text, expected, type = TYPE) {
  const body = bytes(text);
  expect(await viaForm(body, type)).toEqual(expected);
  for (let at = 0; at <= body.length; at++) {
    expect(await viaParts([body.subarray(0, at), body.subarray(at)], type), `cut at ${at}`).toEqual(expected);
  }
  const singles = Array.from(body, (byte) => Buffer.of(byte));
  expect(await viaParts(singles, type)).toEqual(expected);
}

describe('delimiters', () => {
  const a = `${head('name=a')}\r\n1\r\n`;
  const b = `${head('name=b')}\r\n2\r\n`;
  const plain = `--B\r\n${a}--B\r\n${b}${END}`;
  test.for([
    ['padding', `--B \t\r\n${a}--B\t \r\n${b}--B-- \r\n`],
    ['no last line break', plain.trimEnd()],
    ['a preamble and an epilogue', `--Bx\r\nsee --B\r\n${plain}--B\r\n${a}`],
    ['a byte order mark', `\xef\xbb\xbf${plain}`],
    ['bare line feeds', plain.replaceAll('\r', '')],
    ['a delimiter after the last part', `--B\r\n${a}--B\r\n${b}--B\r\n${END}`],
  ])('a body with %s is read', ([, body]) =>
    expectRead(body, [
      ['a', '1'],
      ['b', '2'],
    ]),
  );

  test.for(['\r\n--Bx', '\r\n--B x', '\r\n--B-', '\r\n--B\rx', '\n--B\n', 'x--B--', '\r\n--', '\r', '\r\n\r\n'])(
    '%j is content',
    (content) => expectRead(part('name=a', content) + END, [['a', content]]),
  );

  test.for([
    ['a field with no body', `--B\r\n${head('name=a')}\r\n${END}`, [['a', '']]],
    [
      'a file with no body',
      `--B\r\n${head('name=a; filename=f')}\r\n--B\r\n${b}${END}`,
      [
        ['a', 'f', ''],
        ['b', '2'],
      ],
    ],
    ['a form with one blank part', `--B\r\n\r\n${END}`, []],
  ])('%s is empty', ([, body, expected]) => expectRead(body, expected));

  test.for([
    ['half a closing delimiter', `--B\r\n${a}--B-`],
    ['no closing delimiter', `--B\r\n${a}--B\r\n`],
    ['content with no headers', `--B\r\n\r\n1\r\n${END}`],
    ['headers with no end', `--B\r\n${head('name=a')}${END}`],
    ['content with no empty line before it', `--B\r\n${head('name=a')}1\r\n\r\n${END}`],
    ['mixed line breaks', `--B\r\n${head('name=a')}\n1\r\n\r\n2\r\n${END}`],
    ['another disposition', `--B\r\nContent-Disposition: inline; name=a\r\n\r\n1\r\n${END}`],
    ['endless padding', `--B${' '.repeat(1001)}\r\n${a}${END}`],
  ])('%s is refused', ([, body]) => expectRead(body, 400));

  test('headers have a limit', async () => {
    expect(await viaForm(bytes(part(`name=${'a'.repeat(90_000)}`) + END))).toBe(400);
  });

  test('a broken body stays broken for a handler that catches the error', async () => {
    const parts = partsOf([bytes(`--B\r\n${a}`)]);
    await expect((await parts.next()).value.text()).rejects.toThrow('closing boundary');
    await expect(parts.next()).rejects.toThrow('closing boundary');
  });
});

describe('names', () => {
  test.for([
    ['name="docs\\"; filename="f"', 'docs\\', 'f'],
    ['name="a\\b\\\\c"; filename="dir\\"', 'a\\b\\\\c', ''],
    ['name="say \\"hi\\""; filename="\\"f\\"; g"', 'say "hi"', '"f"; g'],
    ['name="App\\\\Model"; filename=f', 'App\\Model', 'f'],
    ['filename="a; name=b"; name="c"', 'c', 'a; name=b'],
    ['NAME = voil\xc3\xa0 ;; filename=d\xc3\xa9j\xc3\xa0;', 'voilà', 'déjà'],
    ["name*=utf-8''%C3%A9; filename=x; filename*=iso-8859-1''%E9", 'é', 'é'],
    ['name="a";\r\n\tfilename="f"', 'a', 'f'],
    ['name=a; odd; filename=5" disk', 'a', '5" disk'],
  ])('%j', ([parameters, name, filename]) => expectRead(part(parameters) + END, [[name, filename, '']]));

  test('what Node writes is read as Node reads it', () => {
    const word = fc.string({ unit: fc.constantFrom(...'a\\";= é😀\r\n%'), minLength: 1, maxLength: 6 });
    const content = fc.string({ unit: fc.constantFrom('\r\n', '--', 'é', ' ', '\0') });
    const filename = fc.option(word.map((name) => name.replaceAll('\\', '_')));
    const property = fc.asyncProperty(fc.array(fc.tuple(word, content, filename), { minLength: 1 }), async (fields) => {
      const form = new FormData();
      for (const [name, value, file] of fields) form.append(name, file === null ? value : new File([value], file));
      const sent = new Response(form);
      const type = sent.headers.get('content-type');
      const body = Buffer.from(await sent.arrayBuffer());
      const expected = await entriesOf(await new Response(body, { headers: { 'content-type': type } }).formData());
      expect(await viaForm(body, type)).toEqual(expected);
      expect(await viaParts([body], type)).toEqual(expected);
    });
    return checkProperty(property, 200);
  });
});

describe('charsets', () => {
  test.for([
    ['utf-16', '\xfe\xff\0h\0\xe9'],
    ['utf-16', '\xff\xfeh\0\xe9\0'],
    ['utf-8', '\xef\xbb\xbfh\xc3\xa9'],
    ['windows-1252', '\xef\xbb\xbfh\xc3\xa9'],
    ['""', '\xfe\xff\0h\0\xe9'],
    ['""', 'h\xc3\xa9'],
  ])('a field in %s holds %j', ([charset, content]) =>
    expectRead(part('name=a', content, typed(charset)) + END, [['a', 'hé']]),
  );

  const CYRILLIC = ['_charset_', 'windows-1251'];
  const cyrillic = charsetField('windows-1251');
  const field = part('name=\xe4', '\xe4\xe0');
  const file = part('name=f; filename=\xe4', '\xff');
  test.for([
    ['first', cyrillic + field + file, [CYRILLIC, ['д', 'да'], ['f', 'д', '\xff']]],
    ['last', field + file + cyrillic, [['д', 'да'], ['f', 'д', '\xff'], CYRILLIC]],
    ['twice', cyrillic + charsetField('l1') + field, [CYRILLIC, ['_charset_', 'l1'], ['д', 'да']]],
    ['before what could be UTF-8', cyrillic + part('name=a', '\xc4\xb8'), [CYRILLIC, ['a', 'Дё']]],
    ['after what is UTF-8', part('name=a', '\xc3\xa9') + cyrillic, [['a', 'é'], CYRILLIC]],
    ["beside a part's own", cyrillic + part('name=a', '\xe4', typed('l1')), [CYRILLIC, ['a', 'ä']]],
    ['empty', charsetField('') + field, 400],
    ['absent', field, 400],
    ['unknown', charsetField('klingon') + field, 415],
  ])('the charset field comes %s', ([, parts, expected]) => expectRead(parts + END, expected));

  test("the body's own charset outranks the field, and UTF-16 leaves the names alone", async () => {
    await expectRead(cyrillic + field + END, [CYRILLIC, ['ä', 'äà']], `${TYPE}; charset=l1`);
    await expectRead(part('name=a', '\xfe\xff\0h') + END, [['a', 'h']], `${TYPE}; charset=UTF-16`);
  });

  test('the field counts though it is skipped, and not for the text of a file', async () => {
    const texts = [];
    for await (const one of partsOf([bytes(cyrillic + field + part('name=f; filename=f', '\xc3\xa9') + END)])) {
      if (one.name !== '_charset_') texts.push(await one.text());
    }
    expect(texts).toEqual(['да', 'é']);
  });

  test("a field's text waits for the charset past a large file, and a name does not", async () => {
    const body = bytes(field + part('name=f; filename=f', 'x'.repeat(2 ** 21)) + cyrillic + END);
    expect((await viaForm(body))[0]).toEqual(['ä', 'да']);
    expect((await viaParts([body.subarray(0, 999), body.subarray(999)]))[0]).toEqual(['ä', 'да']);
  });

  test('a part in UTF-8 is given before any more of the body is read', async () => {
    function* pieces() {
      yield bytes(`${part('name=\xc3\xa9', '\xc3\xa9')}--B\r\n${head('name=f; filename=\xc3\xa9')}\r\nx`);
      throw new Error('read too far');
    }
    const parts = partsOf(pieces());
    expect(await (await parts.next()).value.text()).toBe('é');
    expect((await parts.next()).value.filename).toBe('é');
  });
});

test('form() and parts() agree on any body, however it is cut', () => {
  const content = fc.constantFrom('', 'x', '\xe4', '\xc3\xa9', 'l1', 'koi8-r', '\xff\xfe', '\r\n--B', '\r\n--B x');
  const parameters = fc.constantFrom('name=a', 'name=_charset_', 'name=\xe4', 'name="\\"; filename=\xe4');
  const piece = fc.oneof(
    { weight: 6, arbitrary: fc.tuple(parameters, content).map(([one, text]) => part(one, text)) },
    fc.constantFrom('--B', '\r\n', '\n', ' ', '--'),
  );
  const property = fc.asyncProperty(fc.array(piece), fc.integer({ min: 1, max: 80 }), async (pieces, step) => {
    const body = bytes(pieces.join('') + END);
    const cut = Array.from({ length: body.length / step + 1 }, (_, n) => body.subarray(n * step, (n + 1) * step));
    expect(await viaParts(cut)).toEqual(await viaForm(body));
  });
  return checkProperty(property, 500);
});

test.for([
  ['UTF-8 with a mark', Buffer.from('\ufeffa=é+%C3%A9\n')],
  ['UTF-16', Buffer.from('\ufeffa=é+%C3%A9\r\n', 'utf16le')],
])('an urlencoded body from a file in %s is read', async ([, body]) => {
  expect(await viaForm(body, 'application/x-www-form-urlencoded')).toEqual([['a', 'é é']]);
});
