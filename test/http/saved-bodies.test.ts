import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { readData } from '../../src/cli/input.js';
import { makeApp, tempFolder } from '../helpers/server.js';

const FORM = 'application/x-www-form-urlencoded';
const VALUE = { name: 'Zoë € 😀', last: 'voilà' };

const utf16 = (text) => Buffer.from(text, 'utf16le');
const utf32 = (text) => Buffer.from(Uint32Array.from(text, (character) => character.codePointAt(0)).buffer);
const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-16LE': utf16,
  'UTF-16BE': (text) => utf16(text).swap16(),
  'UTF-32LE': utf32,
  'UTF-32BE': (text) => utf32(text).swap32(),
};

async function read(type, body) {
  const app = makeApp().post('/', async ({ req }) =>
    type.includes('json') ? req.json() : Object.fromEntries(await req.form()),
  );
  const response = await app.fetch('/', { method: 'POST', headers: { 'content-type': type }, body });
  const result = await response.json();
  return response.ok ? result : result.detail;
}
const data = (bytes) => readData(join(tempFolder({ 'data.json': bytes }), 'data.json'));

describe.for(Object.keys(ENCODINGS))('%s', (encoding) => {
  test.for(['', '\n', '\r\n', '\r', '  \n', '\n\n\n', ' \t'])('with lines that end in %j', async (end) => {
    for (const mark of ['', '\ufeff']) {
      const json = ENCODINGS[encoding](`${mark}{${end}${JSON.stringify(VALUE).slice(1)}${end}`);
      const form = ENCODINGS[encoding](`${mark}name=Zo%C3%AB+€+😀&last=voilà${end}`);
      const results = [await data(json)];
      for (const declared of ['', `; charset=${encoding}`]) {
        results.push(await read(`application/json${declared}`, json), await read(FORM + declared, form));
      }
      expect(results).toEqual(Array(5).fill(VALUE));
    }
  });
});

test.for([
  ['\n\na=1\r\n&b=2&\n', { a: '1', b: '2' }],
  ['a=1+%20%0A\n', { a: '1  \n' }],
  ['a=x \ny &b= 2', { a: 'x \ny ', b: ' 2' }],
])('only the layout of the form %j is dropped', async ([body, expected]) => {
  expect(await read(FORM, body)).toEqual(expected);
});

test('windows-1252 is read where it is declared, and elsewhere the message names the encoding', async () => {
  const [json, form] = ['{"a":"\x80"}', 'a=\x80\r\n'].map((text) => Buffer.from(text, 'latin1'));
  expect(await read(`${FORM}; charset=windows-1252`, form)).toEqual({ a: '€' });
  expect(await read(FORM, form)).toMatch(/is not valid utf-8/);
  expect(await read('application/json', json)).toMatch(/is not valid utf-8/);
  await expect(data(json)).rejects.toThrow('Windows-1252');
});

test('broken UTF-32 and an empty file are named', async () => {
  for (const bytes of [utf32('[1]').subarray(0, -1), utf32('["\ud800"]')]) {
    expect(await read('application/json', bytes)).toMatch(/is not valid utf-32le/);
  }
  await expect(data('\n')).rejects.toThrow('is empty');
});

test('a multipart body that was saved with other line ends or as UTF-16 is told so', async () => {
  const body = '--b\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n--b--\r\n';
  const type = 'multipart/form-data; boundary=b';
  expect(await read(type, body.replaceAll('\r', ''))).toEqual({ a: '1' });
  for (const saved of [body.replaceAll('\n', ''), body.replace('1\r', '1'), utf16(body)]) {
    expect(await read(type, saved)).toMatch(/CRLF/);
  }
});
