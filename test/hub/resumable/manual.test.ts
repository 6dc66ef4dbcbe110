// Runs the code of docs/resumable.md.
import { readFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { cors } from '../../../src/middleware/index.js';
import { eventsOf, makeAnswers, manualSource, told } from '../../helpers/answers.js';
import { openPage } from '../../helpers/browser.js';
import { startServer } from '../../helpers/processes.js';
import { makeApp, serve, until } from '../../helpers/server.js';

const manual = readFileSync(new URL('../../../docs/resumable.md', import.meta.url), 'utf8');

function codeUnder(heading) {
  const [, code] = /```ts\n(.*?)```/s.exec(manual.slice(manual.indexOf(heading)));
  return transformSync(code, { loader: 'ts' }).code;
}

test.for([
  ['## Reading with EventSource', 'watch', 'GET'],
  ['## Reading with fetch', 'read', 'POST'],
])(
  '%s: from another origin, Chromium gets the whole text across cuts',
  { timeout: 90_000 },
  async ([heading, name, method], context) => {
    const page = await openPage(context);
    const site = makeApp().get('/', (ctx) => ctx.html('<title>Reader</title>'));
    site.get('/client.js', { contentType: 'text/javascript' }, () => codeUnder(heading));
    const origin = (await serve(site)).url;
    const { answers, app } = makeAnswers();
    const source = manualSource();
    // By their last id, since a quick client may ask the closing server once more, and then the next for the same.
    const requests = new Map();
    app
      .use(cors({ origins: [origin] }))
      .use('/answers', ({ req }) => void requests.set(req.header('last-event-id'), req.method));
    let server = await serve(app);
    await answers.start('a', source);
    await page.goto(origin);
    const got = [];
    await page.exposeFunction('onText', (text) => got.push(text));
    // As text, since the test runner rewrites import().
    const reason = page.evaluate(
      `import('/client.js').then(({ ${name} }) => ${name}('${server.url}/answers?id=a', onText, { method: '${method}' }))`,
    );
    const texts = [' one', 'two\n\nevent: end\n', '', '世界'.repeat(100_000)];
    source.items.write({ retry: 10 });
    source.items.write({ event: 'tool', data: 'no text' });
    for (const [index, text] of texts.entries()) {
      source.items.write(text);
      await until(() => got.length > index);
      if (index > 1) continue;
      await server.close();
      server = await serve(app, { port: server.port });
    }
    source.items.end();
    expect([await reason, got, [...requests.values()]]).toEqual(['complete', texts, [method, 'GET', 'GET']]);
  },
);

test('the guard keeps each user to their own streams', async () => {
  const { url } = await startServer(`const secret = 'x'.repeat(32);
    async function* tokens() { yield 'private'; await new Promise(() => {}); }
    ${codeUnder('## Guarding an id').replaceAll('"', "'")}
    app.get('/login', async (ctx) => { await session.set(ctx, { user: ctx.query.get('as') }); return 'in'; });
    console.log((await app.listen({ port: 0, host: '127.0.0.1' })).url);`);
  async function logIn(user) {
    const cookie = (await fetch(`${url}/login?as=${user}`)).headers.get('set-cookie').split(';')[0];
    return (method) => fetch(`${url}/chat/1`, { method, headers: { cookie, origin: url } });
  }
  const [ada, bob] = [await logIn('ada'), await logIn('bob')];
  expect(await (await ada('POST')).json()).toBe(true);
  expect([(await fetch(`${url}/chat/1`)).status, (await bob('GET')).status]).toEqual([401, 404]);
  expect([await (await bob('DELETE')).json(), await (await ada('DELETE')).json()]).toEqual([false, true]);
  expect(told(await eventsOf(await ada('GET')).rest())).toEqual(['private', '<cancelled>']);
});
