// Errors, back-pressure and clients that leave. test/transport/matrix has the other ways to end.
import { once } from 'node:events';
import { createReadStream, readdirSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import compression from 'compression';
import express from 'express';
import session from 'express-session';
import multer from 'multer';
import { describe, expect, test } from 'vitest';
import { timeout } from '../../../src/middleware/index.js';
import { fromNode, nodeOf } from '../../../src/node/index.js';
import { connect, request } from '../../helpers/client.js';
import { gate, makeApp, serve, settled, takeErrors, tempFolder, textOf, until } from '../../helpers/server.js';
import { onNodeHttp, posted, postedForm, WAYS } from './clients.js';

const PIECE = Buffer.alloc(64 * 1024, 'x');
/** More than the kernel takes for a client that does not read. */
const PIECES = 400;
const error = (more) => Object.assign(new Error('private'), more);

function counted() {
  const source = Readable.from(
    (function* () {
      for (; source.made < PIECES; source.made++) yield PIECE;
    })(),
    { objectMode: false },
  );
  return Object.assign(source, { made: 0 });
}

/** The events of `req` and `res`, in their order. */
function watch(req, res, events) {
  for (const name of ['aborted', 'close']) req.on(name, () => events.push(`req ${name}`));
  for (const name of ['finish', 'close']) res.on(name, () => events.push(`res ${name} ${res.writableFinished}`));
}

test.for([
  ['next(error)', (_req, _res, next) => next(error()), 500, 1],
  ['next(error), later', (_req, _res, next) => setImmediate(next, error()), 500, 1],
  ['next with a string', (_req, _res, next) => next('private'), 500, 1],
  ['a throw', () => JSON.parse('private'), 500, 1],
  ['a rejection', async () => Promise.reject(error()), 500, 1],
  ['a rejection with nothing', async () => Promise.reject(), 500, 1],
  ['an error with a status', (_req, _res, next) => next(error({ status: 403 })), 403, 0],
  ['an error with a statusCode of 5xx', (_req, _res, next) => next(error({ statusCode: 502 })), 502, 1],
  ['an error with a status of success', (_req, _res, next) => next(error({ status: 200 })), 500, 1],
  ['an error behind res.statusCode', (_, res, next) => next(error(void (res.statusCode = 401))), 401, 0],
  ['an error behind writeHead()', (_, res, next) => next(error(void res.writeHead(200))), 500, 1],
  ['an error that Express does not handle', express().use(async () => Promise.reject(error())), 500, 1],
  ['a destroyed response', (_, res) => res.destroy(), 500, 1],
  ['a source that fails at once', (_, res) => pipeline(createReadStream('/no/such/private'), res), 500, 1],
  ['a status that cannot be sent', (_, res) => res.writeHead(700).end(), 500, 1],
  ['more than the declared length', (_, res) => res.setHeader('Content-Length', 1).end('private'), 500, 1],
])('%s is an error response, and lets nobody in', async ([, middleware, status, logged]) => {
  const app = makeApp().use(fromNode(middleware));
  const answer = await textOf(app.get('/', () => 'private').fetch('/'));
  expect(answer).toMatch(new RegExp(`^${status} `));
  expect(answer).not.toContain('private');
  expect(takeErrors(app)).toHaveLength(logged);
});

test('an error that is meant for the client keeps its message and headers', async () => {
  const refusal = error({ message: 'Slow down', status: 429, expose: true, headers: { 'Retry-After': '5' } });
  const seen = [];
  const app = makeApp().use(fromNode((_req, _res, next) => next(refusal)));
  const response = await app.onError((_, { cause }) => void seen.push(cause)).fetch('/');
  expect([response.status, response.headers.get('retry-after'), seen]).toEqual([429, '5', [refusal]]);
  expect(await response.text()).toContain('Slow down');
});

test.for([
  ['next() twice', (_req, _res, next) => [next(), next()], 'ours', []],
  ["next('route')", (_req, _res, next) => next('route'), 'ours', []],
  ['next() after the end', (_, res, next) => [res.end('theirs'), next()], 'theirs', []],
  ['an error after next()', (_req, _res, next) => [next(), next(error())], 'ours', ['private']],
  ['an error after the end', (_, res, next) => [res.end('theirs'), next(error())], 'theirs', ['private']],
  ['an end after next()', (_, res, next) => [next(), res.end('theirs')], 'ours', []],
  [
    'a listener that throws',
    (_, res) => res.on('finish', () => res.write(1)).end('theirs'),
    'theirs',
    [expect.any(String)],
  ],
])('%s leaves one answer', async ([, middleware, body, logged]) => {
  let calls = 0;
  const app = makeApp().use(fromNode(middleware));
  expect(await textOf(app.get('/', () => ++calls && 'ours').fetch('/'))).toBe(`200 ${body}`);
  expect([calls, takeErrors(app)]).toEqual([body === 'ours' ? 1 : 0, logged]);
});

// Express's manual has guards that refuse in these two ways.
test.for(['route', 'router'].flatMap((word) => ['use', 'route'].map((place) => [word, place])))(
  'next(%j) in a %s skips what it skips in Express',
  async ([word, place]) => {
    for (const guard of [(_req, _res, next) => next(word), (_req, _res, next) => setImmediate(next, word)]) {
      const [theirs, ours, handler] = [express(), makeApp(), (_, res) => res.end()];
      const [shared, own] = place === 'use' ? [[guard], []] : [[], [guard]];
      for (const one of shared) ours.use(fromNode(one));
      for (const one of shared) theirs.use(one);
      theirs.get('/', ...own, handler);
      ours.get('/', { use: own.map((one) => fromNode(one)) }, () => '');
      expect((await ours.fetch('/')).status).toBe((await (await onNodeHttp(theirs)).ask('/')).status);
    }
  },
);

test('next() after a head alone is a 500 that says why', async () => {
  const app = makeApp().use(fromNode((_, res, next) => next(void res.writeHead(200))));
  expect((await app.get('/', () => 'ours').fetch('/')).status).toBe(500);
  expect(takeErrors(app)).toEqual([expect.stringContaining('after writeHead()')]);
});

test('middleware that fails as our answer passes through it gives a 500', async () => {
  const app = makeApp().use(fromNode((_, res, next) => next(void (res.writeHead = () => JSON.parse('{')))));
  expect((await app.get('/', () => 'ours').fetch('/')).status).toBe(500);
  expect(takeErrors(app)).toHaveLength(1);
});

test('the head of a quiet stream goes through middleware, and then each chunk as it comes', async () => {
  const source = new Readable({ read() {} });
  const app = makeApp().use(fromNode(compression()));
  app.get('/', (ctx) => ctx.stream(source, { type: 'text/plain' }));
  const response = await app.fetch('/', { headers: { 'accept-encoding': 'gzip' } });
  const reader = response.body.pipeThrough(new DecompressionStream('gzip')).getReader();
  source.push('first');
  expect(`${Buffer.from((await reader.read()).value)}`).toBe('first');
  source.push(null);
  expect((await reader.read()).done).toBe(true);
});

test('Express may answer after timeout() has, and changes nothing', async () => {
  const called = gate();
  const app = makeApp()
    .use(timeout(5))
    .use(fromNode(express().use((_, res) => called.open([res]))));
  const response = await app.fetch('/');
  const [res] = await called;
  res.set('X-Late', '1').json({ late: true });
  expect([response.status, response.headers.has('x-late'), res.destroyed]).toEqual([503, false, true]);
});

describe.for(WAYS)('over $name', ({ open }) => {
  test.for([
    ['from Express', (app, source) => app.use(fromNode(express().use((_, res) => pipeline(source, res))))],
    [
      'from our handler, through middleware',
      (app, source) => app.use(fromNode(compression())).get('/', (ctx) => ctx.stream(source)),
    ],
  ])('a stream %s waits for its client', async ([, add]) => {
    const source = counted();
    const { stream } = await (await open(add(makeApp(), source))).send('/');
    expect(await settled(() => source.made)).toBeLessThan(PIECES / 2);
    let size = 0;
    for await (const chunk of stream) size += chunk.length;
    expect(size).toBe(PIECES * PIECE.length);
  });

  test('an upload waits for its reader', async () => {
    const [source, go] = [counted(), gate()];
    const reader = async (req, res) => {
      await once(req, 'readable');
      await go;
      res.end(`${(await buffer(req)).length}`);
    };
    const { ask } = await open(makeApp({ limits: { body: 1e8 } }).use(fromNode(reader)));
    const answer = ask('/', posted('text/plain', source));
    await until(() => source.made > 0);
    expect(await settled(() => source.made)).toBeLessThan(PIECES / 2);
    go.open();
    expect((await answer).body).toBe(`${PIECES * PIECE.length}`);
  });

  test('an error in the middle of a body cuts it, and is logged once', async () => {
    const source = new Readable({ read() {} });
    const app = makeApp().use(fromNode(express().use((_, res) => pipeline(source, res))));
    source.push('first');
    const { stream } = await (await open(app)).send('/');
    source.destroy(error());
    await expect(buffer(stream)).rejects.toThrow();
    expect(takeErrors(app)).toEqual(['private']);
  });

  test.for(['a whole answer', 'a long poll', 'events'])('%s ends with the events of node:http', async (kind) => {
    async function eventsOn(start) {
      const [events, called, leaving] = [[], gate(), new AbortController()];
      const { send } = await start((req, res) => {
        watch(req, res, events);
        if (kind === 'events') res.writeHead(200, { 'Content-Type': 'text/event-stream' }).write('data: 1\n\n');
        if (kind === 'a whole answer') res.end('whole');
        called.open();
      });
      const head = send('/', { signal: leaving.signal }).then(
        ({ stream }) => buffer(stream),
        () => {},
      );
      head.catch(() => {});
      await (kind === 'a whole answer' ? head : called);
      leaving.abort();
      await until(() => events.filter((one) => one.includes('close')).length === 2);
      return events.sort();
    }
    expect(await eventsOn((listener) => open(makeApp().use(fromNode(listener))))).toEqual(await eventsOn(onNodeHttp));
  });

  test('a client that leaves stops a pipeline, and that is no error', async () => {
    const [source, outcomes, leaving] = [counted(), [], new AbortController()];
    const app = makeApp().use({ finish: (_, outcome) => outcomes.push(outcome) });
    const { send } = await open(app.use(fromNode(express().use((_, res) => pipeline(source, res)))));
    (await send('/', { signal: leaving.signal })).stream.on?.('error', () => {});
    leaving.abort();
    await until(() => source.destroyed && outcomes.length > 0);
    expect(outcomes).toEqual(['left']);
  });

  test('a session is saved though its client has left', async () => {
    const [store, called, leaving] = [new session.MemoryStore(), gate(), new AbortController()];
    const app = makeApp().use(fromNode(session({ store, secret: 's', resave: false, saveUninitialized: false })));
    app.get('/', async (ctx) => {
      nodeOf(ctx).req.session.name = 'ada';
      called.open();
      return once(ctx.signal, 'abort').then(() => 'late');
    });
    (await open(app)).send('/', { signal: leaving.signal }).catch(() => {});
    await called;
    leaving.abort();
    await until(() => Object.keys(store.sessions).length > 0);
    expect(Object.values(store.sessions)[0]).toContain('ada');
  });
});

test('multer removes the file of a client that leaves, and the handler does not run', async () => {
  const [dest, outcomes] = [tempFolder(), []];
  const app = makeApp().use({ finish: (_, outcome) => outcomes.push(outcome) });
  app.post('/', { use: fromNode(multer({ dest }).single('file')) }, () => outcomes.push('ran'));
  const { headers, body } = await postedForm({ file: new File([PIECE, PIECE], 'a') });
  const client = (await connect(await serve(app))).write(request('POST /', headers, body).slice(0, -1000));
  await until(() => readdirSync(dest).length === 1);
  client.socket.destroy();
  await until(() => readdirSync(dest).length === 0 && outcomes.length > 0);
  expect(outcomes).toEqual(['left']);
});

test('a client that has sent FIN still gets its answers, in order', async () => {
  const legacy = express().post('/', express.text(), (req, res) => setTimeout(() => res.send(req.body), 10));
  const client = await connect(await serve(makeApp().use(fromNode(legacy))), { allowHalfOpen: true });
  client.socket.end(['one', 'two'].map((body) => request('POST /', { 'Content-Type': 'text/plain' }, body)).join(''));
  expect([(await client.response()).body, (await client.response()).body]).toEqual(['one', 'two']);
});

test('early hints go, and 100 Continue once the body is read', async () => {
  const listener = (req, res) => req.pipe(res, res.writeEarlyHints({ link: '</a.css>; rel=preload' }));
  const client = await connect(await serve(makeApp().use(fromNode(listener))));
  client.write(request('POST /', { 'Content-Length': 2, Expect: '100-continue' }));
  expect([(await client.head()).headers.link, (await client.head()).status]).toEqual(['</a.css>; rel=preload', 100]);
  expect((await client.write('hi').response()).body).toBe('hi');
});

test('a writer that ignores back-pressure is cut at limits.buffered', async () => {
  const flood = (_, res) => {
    for (let i = 0; i < PIECES; i++) res.write(PIECE);
    res.end();
  };
  const app = makeApp({ limits: { buffered: 4 << 20 } }).use(fromNode(flood));
  await expect((await WAYS[0].open(app)).ask('/')).rejects.toThrow();
  expect(takeErrors(app)).toEqual([expect.stringContaining('too many bodies')]);
});
