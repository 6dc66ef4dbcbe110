// A body that came with its head is read without a stream. app.fetch() always streams, and so is the oracle.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { findProblem, inspectJson } from '../../src/web/input/limits.js';
import { ask, connect, request } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, serve, textOf } from '../helpers/server.js';

const key = fc.constantFrom('"a"', '"0"', '"__proto__"', '"\\u005f_proto__"', '"constructor"', '"prototype"');
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 6 },
    fc.constantFrom('1', 'null', '"__proto__"', '"[[{"'),
    fc.array(tie('json'), { maxLength: 3 }).map((items) => `[${items}]`),
    fc.array(fc.tuple(key, tie('json')), { maxLength: 3 }).map((pairs) => `{${pairs.map((one) => one.join(':'))}}`),
  ),
}));

test('the quick look at JSON misses nothing that the full walk finds', () =>
  checkProperty(
    fc.property(json, fc.constantFrom(0, 0, 62, 70), fc.nat(7), (text, around, depth) => {
      const value = JSON.parse('['.repeat(around) + text + ']'.repeat(around));
      expect(inspectJson(value, around + depth)).toEqual(findProblem(value, around + depth));
    }),
    5000,
  ));

const BODIES = [
  ...['{"a":"x"}', '{"a":"Łódź 🎉"}', '\ufeff{"a":"é"}', '{"a":1}', '{"a":"é"', ' ', '7', 'é'].map((one) =>
    Buffer.from(one),
  ),
  Buffer.from('{"a":"é","b":[[[1]]]}'),
  Buffer.from('{"a":"x","__proto__":{}}'),
  Buffer.from(`{"a":"${'x'.repeat(17_000)}"}`),
  Buffer.from(`{"a":"${'é'.repeat(11_000)}"}`),
  Buffer.from('{"a":"é"}', 'latin1'),
  Buffer.from('{"a":"x"}', 'utf16le'),
  Buffer.from('{"a":"胂"}', 'utf16le').swap16(),
  gzipSync('{"a":"é"}'),
];
const HEADERS = [
  ...['', '; charset=utf-8', ';charset=UTF-8', '; charset=latin1', '; charset=none', '; v=1', 'p', '-seq'].map(
    (end) => ({ 'Content-Type': `application/json${end}` }),
  ),
  { 'Content-Type': 'application/json; charset=latin1; charset=utf-8' },
  { 'Content-Type': 'text/plain' },
  { 'Content-Type': 'application/json', 'Content-Encoding': 'gzip' },
  {},
];
const Body = z.object({ a: z.string() });

test.each(['/schema', '/async', '/json', '/text', '/again'])('%s answers as for a stream', async (path) => {
  const app = makeApp({ limits: { body: 20_000 } })
    .post('/schema', { body: Body, inputLimits: { depth: 3 } }, (_, { body }) => body)
    .post('/async', { body: Body.refine(async ({ a }) => a === 'x') }, (_, { body }) => body)
    .post('/json', async (ctx) => ctx.json(await ctx.req.json()))
    .post('/text', async (ctx) => ctx.json(await ctx.req.text()))
    .post('/again', { body: Body }, async ({ req }) => [await req.json(), (await req.bytes()).toString('hex')]);
  const server = await serve(app);
  for (const body of BODIES) {
    for (const headers of HEADERS) {
      const answer = await ask(server, `POST ${path}`, headers, body);
      const streamed = await textOf(app.fetch(path, { method: 'POST', headers, body }));
      expect(`${answer.status} ${answer.body}`, JSON.stringify([headers, `${body}`.slice(0, 30)])).toBe(streamed);
    }
  }
});

test('a broken body does not leave the failure of an async query schema unheard', async () => {
  const query = z.object({ q: z.string() }).refine(async () => {
    await new Promise(setImmediate);
    throw new Error('The check failed');
  });
  const schema = { '~standard': { version: 1, vendor: 'test', validate: (value) => query.parseAsync(value) } };
  const app = makeApp().post('/', { query: schema, body: Body }, () => expect.unreachable());
  const { status } = await ask(await serve(app), 'POST /?q=1', { 'Content-Type': 'application/json' }, '{');
  expect(status).toBe(400);
  // The runner fails on an unhandled rejection.
  await new Promise(setImmediate);
});

test('pipelined bodies are answered in order, however each is read', async () => {
  const app = makeApp().post('/', { body: Body }, (_, { body }) => body.a);
  const client = await connect(await serve(app));
  const types = ['application/json', 'application/x+json', 'application/json', 'application/json'];
  const bodies = ['{"a":"1"}', '{"a":"2"}', '{', '{"a":"é"}'].map((one) => Buffer.from(one));
  client.write(bodies.map((body, i) => request('POST /', { 'Content-Type': types[i] }, body)).join(''));
  for (const expected of [/^1$/, /^2$/, /not valid JSON/, /^é$/])
    expect((await client.response()).body).toMatch(expected);
});
