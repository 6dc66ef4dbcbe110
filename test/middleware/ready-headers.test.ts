// Headers that are encoded once, against those that are made for each response.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { cors, etag, requestId, secureHeaders } from '../../src/middleware/index.js';
import { ask, connect, request } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, serve } from '../helpers/server.js';

const ORIGIN = 'https://app.example';
const SENT = { Origin: ORIGIN, 'X-Request-Id': 'r-1' };
const SECURE = [
  ['Content-Security-Policy', "base-uri 'self'; object-src 'none'; frame-ancestors 'self'"],
  ['Cross-Origin-Opener-Policy', 'same-origin'],
  ['Cross-Origin-Resource-Policy', 'same-origin'],
  ['Referrer-Policy', 'strict-origin-when-cross-origin'],
  ['X-Content-Type-Options', 'nosniff'],
  ['X-Frame-Options', 'SAMEORIGIN'],
];
const GRANTED = [
  ['Access-Control-Allow-Origin', ORIGIN],
  ['Access-Control-Allow-Credentials', 'true'],
  ['Access-Control-Expose-Headers', 'X-Total'],
];
const NAMES = [...SECURE, ...GRANTED, ['X-Request-Id'], ['X-Other']].flatMap(([name]) => [name, name.toLowerCase()]);

const linesOf = ({ raw }) =>
  raw
    .trimEnd()
    .split('\r\n')
    .slice(1)
    .filter((line) => !/^(date|content-type|content-length|etag):/i.test(line));

/** What the three middleware and the edits must come to, on a plain list. */
function model(inHandler, inAfter) {
  let list = [['Vary', 'Origin']];
  const same = (name) => (one) => one[0].toLowerCase() === name.toLowerCase();
  const edit = ([verb, name, value]) => {
    if (verb !== 'appendHeader') list = list.filter((one) => !same(name)(one));
    if (verb !== 'removeHeader') list.push([name, value]);
  };
  const stamps = [...GRANTED, ['X-Request-Id', 'r-1']].map((one) => ['setHeader', ...one]);
  for (const one of [...stamps, ...inHandler, ...stamps]) edit(one);
  list.push(...SECURE.filter(([name]) => !list.some(same(name))));
  for (const one of inAfter) edit(one);
  return list;
}

test('whatever a handler and a later after do to them, every view of the headers agrees', async () => {
  let [inHandler, inAfter, seen] = [[], [], []];
  const edit = (ctx, edits) => {
    for (const [verb, name, value] of edits) ctx[verb](name, value);
  };
  const app = makeApp()
    .use(etag())
    .use(cors({ origins: [ORIGIN], credentials: true, exposeHeaders: ['X-Total', 'X-Total'] }))
    .use(requestId())
    .use(secureHeaders())
    .after((ctx) => {
      edit(ctx, inAfter);
      seen = NAMES.map((name) => ctx.res.header(name));
    })
    .get('/:kind', (ctx) => {
      edit(ctx, inHandler);
      return ctx.params.kind === 'missing' ? ctx.notFound() : 'text';
    });
  const client = await connect(await serve(app));
  const verb = fc.constantFrom('setHeader', 'appendHeader', 'removeHeader');
  const edits = fc.array(fc.tuple(verb, fc.constantFrom(...NAMES), fc.constantFrom('a', 'nosniff')), { maxLength: 3 });
  const kind = fc.constantFrom(['GET /a', 200], ['HEAD /a', 200], ['GET /missing', 404], ['GET /a', 304]);
  await checkProperty(
    fc.asyncProperty(edits, edits, kind, async (first, second, [target, status]) => {
      [inHandler, inAfter] = [first, second];
      const [method, path] = target.split(' ');
      const headers = status === 304 ? { ...SENT, 'If-None-Match': '*' } : SENT;
      client.write(request(target, headers));
      const response = await (method === 'HEAD' ? client.head() : client.response());
      const list = model(first, second);
      expect([response.status, linesOf(response)]).toEqual([status, list.map((one) => one.join(': '))]);
      const expected = NAMES.map((name) => new Headers(list).get(name));
      expect(seen.map((one) => one ?? null)).toEqual(expected);
      const fetched = await app.fetch(path, { method, headers });
      expect(NAMES.map((name) => fetched.headers.get(name))).toEqual(expected);
    }),
    400,
  );
});

test('a listed origin gets what a test that allows it gives, in any spelling', async () => {
  const listed = [ORIGIN, 'https://other.example'];
  const [byList, byTest] = await Promise.all(
    [listed, (origin) => listed.includes(origin.toLowerCase())].map((origins) =>
      serve(
        makeApp()
          .use(cors({ origins, credentials: true }))
          .get('/', () => 'text'),
      ),
    ),
  );
  for (const Origin of [...listed, ORIGIN.toUpperCase(), 'https://none.example', '', ...listed]) {
    const response = await ask(byList, '/', { Origin });
    expect(linesOf(response)).toEqual(linesOf(await ask(byTest, '/', { Origin })));
    expect(response.headers['access-control-allow-origin']).toBe(/app|other/i.test(Origin) ? Origin : undefined);
  }
});

test('a header that frames the response is still for the sender to judge', async () => {
  const app = makeApp()
    .use(secureHeaders({ 'Content-Type': 'text/x-own', 'Content-Length': '99' }))
    .get('/', () => 'text');
  const { headers, body } = await ask(await serve(app), '/');
  expect([headers['content-type'], headers['content-length'], body]).toEqual(['text/x-own', '4', 'text']);
});
