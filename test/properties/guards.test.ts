import { once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { App } from '../../src/index.js';
import { proxy } from '../../src/middleware/index.js';
import { connect, request } from '../helpers/client.js';
import { checkProperty } from '../helpers/property.js';
import { makeApp, tempFolder } from '../helpers/server.js';

const WORDS = ['a', 'b', 'é', 'x y', 'c;d', '50%'];
const path = fc.array(fc.constantFrom(...WORDS, 'e/f'), { maxLength: 3 });
const guard = fc.tuple(fc.array(fc.constantFrom(...WORDS, ':', ':', ':'), { maxLength: 3 }), fc.boolean());

const escaped = (byte, upper) => `%${upper ? byte.toString(16).toUpperCase() : byte.toString(16)}`;

/** One of the ways to write a path, chosen by a list of numbers. */
function spell(segments, dice) {
  let thrown = 0;
  const roll = (sides) => dice[thrown++ % dice.length] % sides;
  const byte = (code) =>
    code <= 32 || code > 126 || code === 37 || code === 47 || roll(3) === 0
      ? escaped(code, roll(2))
      : String.fromCharCode(code);
  const noise = () => ['', '', '', '/', '/.', '/%2e', '/z/..', '/z/%2E%2e', '/z/.%2e'][roll(9)];
  const body = segments.map((one) => `${noise()}/${[...Buffer.from(one)].map(byte).join('')}`).join('');
  return `${['', '', 'http://test', 'HTTP://test:80'][roll(4)]}${['', '', '/..'][roll(3)]}${`${body}${noise()}` || '/'}${['', '?q=/..', '#/x'][roll(3)]}`;
}

function expectedParams([parts, rest], segments) {
  if (parts.length > segments.length || parts.some((part, i) => part !== ':' && part !== segments[i])) return undefined;
  const named = parts.flatMap((part, i) => (part === ':' ? [[`p${i}`, segments[i]]] : []));
  return Object.fromEntries(rest ? [...named, ['rest', segments.slice(parts.length).join('/')]] : named);
}

const patternOf = ([parts, rest]) =>
  `/${[...parts.map((part, i) => (part === ':' ? `:p${i}` : encodeURIComponent(part))), ...(rest ? [':rest...'] : [])].join('/')}`;

test('a guard whose pattern covers the normal path runs first, with its own parameters', async () => {
  const upstream = createServer((_, res) => res.end('upstream'));
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => upstream.close().closeAllConnections());
  const forward = proxy(`http://127.0.0.1:${upstream.address().port}`);
  const root = tempFolder(
    Object.fromEntries(WORDS.flatMap((a) => WORDS.flatMap((b) => WORDS.map((c) => [`${a}/${b}/${c}`, 'file'])))),
  );
  // These give the guard's names to other segments.
  const routes = (app, answer, verb = 'get') =>
    ['/', '/:p2', '/:p1/:p0', '/:rest/:p0/:p1'].reduce((all, one) => all[verb](one, answer), app);
  const ANSWERERS = {
    route: routes,
    'rest route': (app, answer) => app.get('/:p0...', answer),
    'wrong method': (app, answer) => routes(app, answer, 'put'),
    'host route': (app, answer) => app.mount('/', routes(new App(), answer), { host: 'test' }),
    controller: (app, answer) => app.mount('/:p1', new App().get('/:p0...', answer)),
    middleware: (app, answer) => app.use(answer),
    'mounted handler': (app, answer) => app.mount('/', () => new Response(answer() ?? 'mounted')),
    proxy: (app) => app.use(forward),
    file: (app) => app.static('/', root, { index: false }),
    onNotFound: (app, answer) => app.onNotFound(answer),
    nothing: (app) => app,
  };
  const visits = fc.array(fc.tuple(path, fc.array(fc.nat(), { minLength: 5, maxLength: 12 })), {
    minLength: 12,
    maxLength: 12,
  });
  const seen = { guarded: 0, open: 0 };
  const property = fc.asyncProperty(
    guard,
    fc.constantFrom(...Object.keys(ANSWERERS)),
    visits,
    async (pattern, name, all) => {
      const calls = [];
      const app = makeApp().use(patternOf(pattern), (ctx) => calls.push({ ...ctx.params }) && false);
      ANSWERERS[name](app, () => calls.push('answered') && new Response('answered'));
      const server = await app.listen({ port: 0, host: '127.0.0.1' });
      const client = await connect(server);
      try {
        for (const [segments, dice] of all) {
          const { status } = await client.write(request(`GET ${spell(segments, dice)}`)).response();
          const params = expectedParams(pattern, segments);
          seen[params ? 'guarded' : 'open']++;
          if (params) expect([status, calls.splice(0)]).toEqual([403, [expect.objectContaining(params)]]);
          else
            expect([status === 403 || status === 400, calls.splice(0).some((one) => one !== 'answered')]).toEqual([
              false,
              false,
            ]);
        }
      } finally {
        client.socket.destroy();
        await server.close();
      }
    },
  );
  await checkProperty(property, 200);
  expect(Math.min(seen.guarded, seen.open)).toBeGreaterThan(200);
});
