// A target's run() gives false where the parser refused the input with its own error, and throws at any other outcome.
import assert from 'node:assert/strict';
import { Binary, BSONRegExp, Code } from 'bson';
import { z } from 'zod';
import { encodePath, parseTarget } from '../../lib/http/path.js';
import { Query } from '../../lib/http/query.js';
import { App, HttpError } from '../../lib/index.js';
import { decodePacket, encodePacket, MalformedPacket } from '../../lib/rpc/packets.js';
import { parseRange } from '../../lib/static/conditions.js';
import { httpTarget } from './http-target.js';
import { http2Target } from './http2-target.js';
import { TEMPLATE_TARGETS } from './template-targets.js';

function refusedWith(type, parse) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof type) return false;
    throw error;
  }
}

const paths = () => ({
  seeds: ['/a/b%20c/../%2e/d%2Fe//', 'http://h:1/caf%C3%A9/%2525#f'],
  words: ['/', '..', '%2e', '%2F', '%25', '%00', '%c0%af', '#', '@', '//'],
  run: (input) =>
    refusedWith(HttpError, () => {
      const { path } = parseTarget(input);
      assert.doesNotMatch(path, /\/\/|\/\.\.?(\/|$)|.\/$|\0|%(?!2F|25)|^[^/]/s);
      assert.equal(parseTarget(encodePath(path)).path, path);
    }),
});

const queries = () => ({
  seeds: ['a=1&b=x+y&a=%C3%A9&flag&=&ab==#f', 'ab=1&flag&a=2'],
  words: ['&', '=', 'a', '+', '%', '%61', '?', '#'],
  run(input) {
    // Within a longer text, as in a head. The first get() finds its value in place, and the oracle parses.
    const query = () => new Query(`a=0&${input}&b=0`, 4, 4 + input.length);
    for (const name of ['a', 'b', 'flag', '']) assert.equal(query().get(name), query().getAll(name)[0] ?? null);
    return query().has('a');
  },
});

const ranges = () => ({
  seeds: ['bytes=0-10', 'bytes=-5, 3-,7-9', 'Bytes = 99-100'],
  words: ['-', ',', ' ', '1', '=', '1e3', '.'],
  run(input, below) {
    const size = [0, 1, 100, 2 ** 40][below(4)];
    const range = parseRange(input, size);
    if (typeof range !== 'object') return false;
    assert(Number.isSafeInteger(range.start) && Number.isSafeInteger(range.size));
    assert(range.start >= 0 && range.size > 0 && range.start + range.size <= size);
  },
});

function forms() {
  const Tree = z.object({
    n: z.number().optional(),
    get kids() {
      return z.array(Tree).optional();
    },
  });
  const Choice = z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('a'), on: z.boolean() }),
    z.object({ kind: z.literal('b') }),
  ]);
  const body = z.looseObject({
    id: z.number(),
    tags: z.array(z.string()),
    tree: Tree.optional(),
    pair: z.tuple([z.number(), z.string()]).optional(),
    map: z.record(z.string(), z.any()).optional(),
    choice: Choice.optional(),
  });
  const fail = ({ err }) => assert.fail(err);
  const app = new App({ logger: { info() {}, warn: fail, error: fail } }).post('/', { body }, () => 'ok');
  const part = (name, value) => `--b\r\nContent-Disposition: form-data; name="${name}"\r\n\r\n${value}\r\n`;
  return {
    seeds: [
      'id=1&tags[]=a&tags[1]=b&tree.kids[0].n=2',
      'id=+2&pair[0]=1&pair[1]=x&map[a][b]=1&choice.kind=a&choice[on]',
      `${part('id', 1)}${part('tags"; filename*="utf-8\'\'a', 'x')}--b--`,
      `${part('id', 1)}--b--`,
    ],
    words: [
      '&',
      '=',
      '[',
      ']',
      '[]',
      '.',
      '.kids[0]',
      '%5B',
      'prototype',
      '_charset_=',
      '\r\n--b',
      '\r\n\r\n',
      '; ',
      part('tags', 'a'),
    ],
    async run(input) {
      const type = input.startsWith('--') ? 'multipart/form-data; boundary=b' : 'application/x-www-form-urlencoded';
      const { status } = await app.fetch('/', {
        method: 'POST',
        headers: { 'content-type': type },
        body: Buffer.from(input, 'latin1'),
      });
      assert([200, 400, 413, 415].includes(status), `status ${status}`);
      assert.deepEqual(Object.keys(Object.prototype), []);
      return status === 200;
    },
  };
}

const rpc = () => ({
  seeds: [
    {
      type: 'call',
      sequence: 1n,
      method: 'a.b',
      arguments: {
        n: 1,
        x: 1.5,
        list: [[null], 'é'],
        bytes: Uint8Array.of(1),
        id: new Binary(new Uint8Array(16), 3),
        re: new BSONRegExp('a', 'i'),
        code: new Code('f', { a: 1 }),
      },
    },
    { type: 'response', sequence: 2n, result: { $ref: 'a', $id: 1n, when: new Date(0) } },
    { type: 'error', sequence: 3n, message: 'no' },
  ].map((packet) => Buffer.from(encodePacket(packet)).toString('latin1')),
  words: ['\x03', '\x04', '\x05', '\x06', '\x0f', '\x12', '\0', '\xff\xff\xff\x7f', '\xff\xff\xff\xff', '\x05\0\0\0\0'],
  run(input, below) {
    const bytes = Buffer.from(input, 'latin1');
    // Mending the outer length lets most inputs past the first check.
    if (bytes.length > 4 && below(8)) bytes.writeInt32LE(bytes.length - 1, 1);
    return refusedWith(MalformedPacket, () => assert.equal(typeof decodePacket(bytes).sequence, 'bigint'));
  },
});

export const TARGETS = {
  http: httpTarget,
  http2: http2Target,
  paths,
  queries,
  ranges,
  forms,
  rpc,
  ...TEMPLATE_TARGETS,
};
