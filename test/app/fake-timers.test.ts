// An app's own tests may stop the clock. Nothing may then wait for a time that the app did not choose.
import { get } from 'node:http';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { sessions, timeout } from '../../src/middleware/index.js';
import { built, run, script } from '../helpers/processes.js';
import { gate, makeApp } from '../helpers/server.js';

const never = () => new Promise(() => {});

const CLIENTS = {
  'app.fetch': (app) => ({
    async call() {
      const { status, body, headers } = await app.fetch('/');
      return { status, body, cookie: headers.get('set-cookie') };
    },
    close() {},
  }),
  async 'a socket'(app) {
    const server = await app.listen({ port: 0, host: '127.0.0.1' });
    onTestFinished(() => server.close());
    const call = () =>
      new Promise((resolve, reject) => {
        get(server.url, { agent: false }, (body) =>
          resolve({ status: body.statusCode, body, cookie: `${body.headers['set-cookie']}` }),
        ).on('error', reject);
      });
    return { call, close: () => server.close() };
  },
};

describe.for(Object.keys(CLIENTS))('with the clock stopped, through %s', (way) => {
  function open(handler, app = makeApp(), toFake = undefined) {
    vi.useFakeTimers(toFake && { toFake });
    onTestFinished(() => void vi.useRealTimers());
    return CLIENTS[way](app.get('/', handler));
  }
  async function* parts() {
    yield* ['a', '', 'b'];
  }
  const stream = (start) => new ReadableStream({ start });

  test.for([
    ['text', () => 'ab'],
    ['a stream with an empty chunk', (ctx) => ctx.stream(parts())],
    ['a web Response', () => new Response(new Blob(['a', 'b']))],
  ])('%s arrives, and the server closes', async ([, handler]) => {
    const { call, close } = await open(handler);
    expect(await text((await call()).body)).toBe('ab');
    await close();
  });

  test('a stream arrives where microtasks are faked too, as in Jest', async () => {
    const { call } = await open((ctx) => ctx.stream(parts()), makeApp(), ['queueMicrotask', 'setImmediate']);
    expect(await text((await call()).body)).toBe('ab');
  });

  test.for([
    ['nothing yet', ''],
    ['a first chunk', 'a'],
  ])('the head of a stream that has %s goes', async ([, first]) => {
    const rest = gate();
    const source = stream(async (controller) => {
      if (first) controller.enqueue(Buffer.from(first));
      void rest.then(() => [controller.enqueue(Buffer.from('b')), controller.close()]);
    });
    const { body } = await (await open(() => new Response(source))).call();
    rest.open();
    expect(await text(body)).toBe(`${first}b`);
  });

  test('waitUntil starts its work', async () => {
    const done = gate();
    const { call } = await open((ctx) => ctx.waitUntil(() => done.open('ran')) ?? 'ok');
    expect([await text((await call()).body), await done]).toEqual(['ok', 'ran']);
  });

  test('a change to the session that nobody awaits gets its cookie', async () => {
    const session = sessions({ secret: 'a secret' });
    const handler = (ctx) => {
      void session.set(ctx, 'ada');
      return 'ok';
    };
    const { body, cookie } = await (await open(handler, makeApp().use(session))).call();
    expect([await text(body), cookie]).toEqual(['ok', expect.stringMatching(/^sid=/)]);
  });

  test('timeout() follows the fake clock, and aborts the signal', async () => {
    const [entered, aborted] = [gate(), gate()];
    const handler = (ctx) => {
      ctx.signal.addEventListener('abort', () => aborted.open('aborted'));
      entered.open();
      return aborted;
    };
    const response = (await open(handler, makeApp().use(timeout(3_600_000)))).call();
    await entered;
    vi.advanceTimersByTime(3_600_000);
    expect([(await response).status, await aborted]).toEqual([503, 'aborted']);
  });

  if (way === 'a socket') {
    test.for([
      ['the real clock', 50, 0],
      ['the fake clock', 3_600_000, 3_600_000],
    ])('a shutdown cuts a stuck handler by %s', async ([, shutdown, skipped]) => {
      const entered = gate();
      const { call, close } = await open(() => entered.open() ?? never(), makeApp({ timeouts: { shutdown } }));
      const response = call().catch(({ code }) => code);
      await entered;
      const closed = close();
      vi.advanceTimersByTime(skipped);
      expect([await response, await closed]).toEqual(['ECONNRESET', undefined]);
    });
  }
});

test.for([
  ['after', '', 'mock.timers.enable();'],
  ['before', 'mock.timers.enable();', ''],
  ['only during', 'mock.timers.enable();', 'mock.timers.reset();'],
])("node:test's timers may be faked %s the import", async ([when, before, after]) => {
  const program = script(`import { mock } from 'node:test';
    ${before}
    const { App } = await import(process.argv[2]);
    ${after}
    const app = new App().get('/', () => new Response('hello')).get('/quiet', (ctx) => ctx.stream(new ReadableStream()));
    const server = await app.listen({ port: 0, host: '127.0.0.1' });
    console.log(await (await fetch(server.url)).text());
    if (${when !== 'before'}) await (await app.fetch('/quiet')).body.cancel();
    await server.close();
    console.log('closed');`);
  expect(await run(process.execPath, [program, built()], { timeout: 20_000 })).toMatchObject({
    code: 0,
    stdout: 'hello\nclosed\n',
  });
});
