// Real middleware in front of our own handlers.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import cors from 'cors';
import express from 'express';
import session from 'express-session';
import helmet from 'helmet';
import morgan from 'morgan';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { describe, expect, test } from 'vitest';
import { WebSocket } from 'ws';
import { z } from 'zod';
import { HttpError } from '../../../src/index.js';
import { bearerAuth, compress, etag, proxy } from '../../../src/middleware/index.js';
import { fromNode, nodeOf } from '../../../src/node/index.js';
import { certificates } from '../../helpers/certificates.js';
import { ask } from '../../helpers/client.js';
import { makeApp, serve, takeErrors, tempFolder, textOf, until } from '../../helpers/server.js';
import { cookieOf, onNodeHttp, posted, postedForm, postedJson, WAYS } from './clients.js';

const TEXT = 'some text '.repeat(30_000);
const using = (...all) => all.reduce((app, one) => app.use(fromNode(one)), makeApp());

/** It takes a while to save, as a real one does. */
function slowSessions() {
  const store = new session.MemoryStore();
  const set = store.set.bind(store);
  store.set = (...args) => setTimeout(set, 20, ...args);
  return session({ store, secret: 's', resave: false, saveUninitialized: false });
}

function addAnswers(app) {
  const folder = tempFolder({ 'page.txt': TEXT });
  app.get('/text', () => TEXT).static('/files', folder);
  app.get('/stream', (ctx) => ctx.stream(TEXT.match(/.{5000}/g), { type: 'text/plain' }));
  app.get('/events', (ctx) => ctx.sse([{ data: 'one' }]));
  return app.get('/moved', (ctx) => ctx.redirect('/text')).get('/error', () => new HttpError(409));
}

const ANSWERS = [
  ['/text', 200],
  ['/text', 200, 'HEAD'],
  ['/files/page.txt', 200],
  ['/stream', 200],
  ['/events', 200],
  ['/moved', 302],
  ['/error', 409],
  ['/nothing', 404],
];

describe.for(WAYS)('over $name', ({ open }) => {
  test('helmet and cors set on every answer what they set on node:http, and cors answers a preflight', async () => {
    const both = [helmet(), cors({ origin: true })];
    const oracle = await onNodeHttp((req, res) => both[0](req, res, () => both[1](req, res, () => res.end())));
    const ours = await open(addAnswers(using(...both)));
    const headers = { origin: 'https://a.example' };
    const named = (response) => Object.entries(response.headers).filter(([name]) => /^(x-|access-)|policy$/.test(name));
    const expected = Object.fromEntries(named(await oracle.ask('/', { headers })));
    expect(Object.keys(expected).length).toBeGreaterThan(8);
    for (const [path, status, method] of ANSWERS) {
      expect(await ours.ask(path, { method, headers }), path).toMatchObject({ status, headers: expected });
    }
    const preflight = ['/text', { method: 'OPTIONS', headers: { ...headers, 'access-control-request-method': 'PUT' } }];
    const answer = await ours.ask(...preflight);
    expect([answer.status, named(answer).sort()]).toEqual([204, named(await oracle.ask(...preflight)).sort()]);
  });

  test('morgan logs each answer once, as the afters left it', async () => {
    const lines = [];
    const format = ':method :url :status :res[content-length] :response-time[0]';
    const app = addAnswers(using(morgan(format, { stream: { write: (line) => lines.push(line) } })));
    const { ask } = await open(app.after('/moved', (ctx) => ctx.text('stay', 418)));
    for (const [path, , method] of ANSWERS) await ask(path, { method });
    await until(() => lines.length >= ANSWERS.length);
    expect(lines.map((line) => line.replace(/ \d+\n/, '').replace(/(40\d) \d+/, '$1'))).toEqual([
      'GET /text 200 300000',
      'HEAD /text 200 300000',
      'GET /files/page.txt 200 300000',
      'GET /stream 200 -',
      'GET /events 200 -',
      'GET /moved 418 4',
      'GET /error 409',
      'GET /nothing 404',
    ]);
  });

  test.for([{}, { threshold: 0 }])('compression(%o) packs our bodies, and leaves events alone', async (options) => {
    const { ask } = await open(addAnswers(using(compression(options))).use(etag()));
    const headers = { 'accept-encoding': 'gzip' };
    for (const path of ['/text', '/files/page.txt', '/stream']) {
      const packed = await ask(path, { headers });
      expect([packed.headers['content-encoding'], packed.body === TEXT], path).toEqual(['gzip', true]);
      expect((await ask(path)).body === TEXT).toBe(true);
    }
    const events = await ask('/events', { headers });
    expect([events.headers['content-encoding'], events.body.includes('data: one')]).toEqual([undefined, true]);
    const tag = (await ask('/text', { headers })).headers.etag;
    expect(await ask('/text', { headers: { ...headers, 'if-none-match': tag } })).toMatchObject({
      status: 304,
      body: '',
    });
  });

  test('a session is saved before any kind of answer has ended', async () => {
    const app = using(slowSessions());
    app.use((ctx) => {
      if (ctx.req.path !== '/last') nodeOf(ctx).req.session.last = ctx.req.path;
      ctx.setCookie('ours', '1');
    });
    const { ask } = await open(addAnswers(app).get('/last', (ctx) => nodeOf(ctx).req.session.last ?? 'lost'));
    for (const [path, status, method] of ANSWERS) {
      const response = await ask(path, { method });
      const cookie = cookieOf(response);
      expect([response.status, cookie], path).toEqual([status, expect.stringMatching(/^ours=1; connect\.sid=[^;]+$/)]);
      expect((await ask('/last', { headers: { cookie } })).body).toBe(path);
    }
  });

  test('passport logs in and out', async () => {
    const passport = new Passport().use(
      new Strategy((name, password, done) => done(null, password === 'pw' && { name })),
    );
    passport.serializeUser(({ name }, done) => done(null, name));
    passport.deserializeUser((name, done) => done(null, { name }));
    const app = using(cookieParser('s'), slowSessions(), express.urlencoded(), passport.session());
    app.post('/login', { use: fromNode(passport.authenticate('local')) }, (ctx) => ctx.redirect('/me', 303));
    app.get('/me', (ctx) => nodeOf(ctx).req.user ?? new HttpError(401));
    app.post('/logout', { use: fromNode((req, _, next) => req.logout(next)) }, (ctx) => ctx.noContent());
    const { ask } = await open(app);
    const login = (password) =>
      ask('/login', posted('application/x-www-form-urlencoded', `username=ada&password=${password}`));
    expect(await login('wrong')).toMatchObject({ status: 401, body: 'Unauthorized' });
    const headers = { cookie: cookieOf(await login('pw')) };
    expect(await ask('/me', { headers })).toMatchObject({ status: 200, body: '{"name":"ada"}' });
    expect((await ask('/me')).status).toBe(401);
    expect((await ask('/logout', { method: 'POST', headers })).status).toBe(204);
    expect((await ask('/me', { headers })).status).toBe(401);
  });

  test("multer stores a file, and its refusal reaches onError as multer's own", async () => {
    const upload = fromNode(multer({ dest: tempFolder(), limits: { fileSize: 400_000 } }).single('file'));
    const app = makeApp().onError((ctx, error) => ctx.text(error instanceof multer.MulterError && error.code, 413));
    app.post('/', { use: upload }, (ctx) => {
      const { body, file } = nodeOf(ctx).req;
      return [body.title, readFileSync(file.path, 'utf8') === TEXT];
    });
    const { ask } = await open(app);
    expect((await ask('/', await postedForm({ title: 'ü', file: new File([TEXT], 'a') }))).body).toBe('["ü",true]');
    const refused = await ask('/', await postedForm({ file: new File([TEXT, TEXT], 'a') }));
    expect(refused).toMatchObject({ status: 413, body: 'LIMIT_FILE_SIZE' });
  });

  test.for(['small', TEXT])('a body is there for each side, whoever has read it first (%#)', async (text) => {
    const parse = fromNode(express.json({ limit: '1mb' }));
    const both = async (ctx) => [(await ctx.req.json()).text === text, nodeOf(ctx).req.body?.text === text];
    const app = using(
      helmet(),
      express().get('/other', () => {}),
    );
    app.post('/unread', both).post('/parsed', { use: parse }, both);
    app.post('/ours-first', { use: [async (ctx) => void (await ctx.req.bytes()), parse] }, both);
    app.post('/schema', { use: parse, body: z.object({ text: z.string() }) }, (_, { body }) => [body.text === text]);
    const { ask } = await open(app);
    const packed = posted('application/json', gzipSync(JSON.stringify({ text })), { 'content-encoding': 'gzip' });
    for (const options of [postedJson({ text }), packed]) {
      const bodies = [];
      for (const path of ['/unread', '/parsed', '/ours-first', '/schema']) bodies.push((await ask(path, options)).body);
      expect(bodies).toEqual(['[true,false]', '[true,true]', '[true,true]', '[true]']);
    }
  });

  test.for([20, 300_000])('our limit holds for a body of %i bytes that middleware reads', async (size) => {
    const app = makeApp({ limits: { body: 10 } }).use(fromNode(express.text({ limit: '1mb' })));
    const { send } = await open(app.post('/', () => 'let in'));
    expect((await send('/', posted('text/plain', 'x'.repeat(size)))).status).toBe(413);
  });

  test('afters see, change and replace what Express answers', async () => {
    const seen = [];
    const app = using(express().get('/:any', (_, res) => res.status(201).cookie('a', '1').type('html').send(TEXT)));
    app.after(({ res }) => void seen.push([res.status, res.header('content-type'), res.body.length]));
    app.after('/changed', (ctx) => void (ctx.res.body = 'changed')).after('/replaced', (ctx) => ctx.json(1, 200));
    const { ask } = await open(app.use(compress()));
    const packed = await ask('/packed', { headers: { 'accept-encoding': 'br' } });
    expect([packed.headers['content-encoding'], packed.body === TEXT]).toEqual(['br', true]);
    expect(await ask('/changed')).toMatchObject({ status: 201, body: 'changed' });
    const { headers, body } = await ask('/replaced');
    expect([body, headers['content-type'], headers.etag]).toEqual(['1', 'application/json; charset=utf-8', undefined]);
    expect(headers['set-cookie']).toEqual(['a=1; Path=/']);
    expect(seen).toEqual(Array(3).fill([201, 'text/html; charset=utf-8', TEXT.length]));
  });
});

test('each side sees the headers of the other, and may remove them', async () => {
  const app = makeApp().use((ctx) => {
    ctx.setHeader('X-Powered-By', 'us');
    ctx.setHeader('X-Ours', 'a');
    ctx.setCookie('first', '1');
  });
  app.use(fromNode(helmet())).use(fromNode(express()));
  app.use(
    fromNode((_, res, next) =>
      next(void res.setHeader('X-Seen', res.getHeader('x-ours')).removeHeader('x-powered-by')),
    ),
  );
  app.get('/', (ctx) => {
    ctx.removeHeader('X-Frame-Options');
    ctx.setCookie('second', '2');
    nodeOf(ctx).res.cookie('third', '3');
    return ctx.res.header('x-content-type-options');
  });
  const response = await app.fetch('/');
  const names = ['x-powered-by', 'x-frame-options', 'x-ours', 'x-seen'];
  expect(names.map((name) => response.headers.get(name))).toEqual([null, null, 'a', 'a']);
  expect(response.headers.getSetCookie().map((line) => line.split('=')[0])).toEqual(['first', 'second', 'third']);
  expect(await response.text()).toBe('nosniff');
});

test('typed responses and proxied ones come whole through a session that holds their end back', async () => {
  const rows = (name) => Array(300).fill({ name });
  const upstream = await serve(makeApp().get('/proxied', () => rows('proxied')));
  const app = using(slowSessions()).use((ctx) => void (nodeOf(ctx).req.session.seen = true));
  app.get('/proxied', proxy(upstream.url));
  app.get('/:name', { response: z.array(z.object({ name: z.string() })) }, (ctx) => rows(ctx.params.name));
  const names = ['żółć', 'other', 'proxied'];
  const answers = await Promise.all(names.map(async (name) => (await app.fetch(`/${name}`)).json()));
  expect(answers).toEqual(names.map(rows));
});

test('a WebSocket opens behind middleware, with its session', async () => {
  const app = using(compression(), slowSessions()).get('/', (ctx) => {
    nodeOf(ctx).req.session.name = 'ada';
    return ctx.websocket({ open: (socket) => socket.send(nodeOf(ctx).req.session.name) });
  });
  const client = new WebSocket((await serve(app)).url.replace('http', 'ws'));
  const [[upgrade], [message]] = await Promise.all([once(client, 'upgrade'), once(client, 'message')]);
  client.close();
  expect([`${message}`, cookieOf(upgrade)]).toEqual(['ada', expect.stringContaining('connect.sid=')]);
});

test('Express knows its client and TLS', async (context) => {
  const app = using(express().get('/', (req, res) => res.json([req.ip, req.protocol, req.httpVersion, req.hostname])));
  const server = await serve(app, { tls: certificates(context).local });
  expect((await ask(server, '/')).body).toBe('["127.0.0.1","https","1.1","test"]');
  expect((await ask(server, 'https://other.example/')).body).toBe('["127.0.0.1","https","1.1","other.example"]');
});

test('the chain goes on in the store that middleware has entered, but not in that of a late caller', async () => {
  const storage = new AsyncLocalStorage();
  const app = makeApp().use(
    '/now',
    fromNode((_req, _res, next) => storage.run('entered', next)),
  );
  app.use(
    '/later',
    fromNode((_req, _res, next) => setImmediate(() => storage.run("another's", next))),
  );
  app.get('/:when', () => storage.getStore() ?? 'none');
  expect([await textOf(app.fetch('/now')), await textOf(app.fetch('/later'))]).toEqual(['200 entered', '200 none']);
});

describe('paths', () => {
  const echo = () => express().get('/*any', (req, res) => res.send(req.url));

  test('middleware runs only at and below its path, and sees all of the path that guards saw', async () => {
    const server = await serve(
      makeApp()
        .use('/old', fromNode(echo()))
        .get('/:other', () => 'ours'),
    );
    const paths = ['/old', '/old/a/?b=1', '/x/..//%6fld/a', '/older', '/old/../new', '/old/%zz'];
    const answers = await Promise.all(paths.map((path) => ask(server, path)));
    expect(answers.map(({ status, body }) => (status === 200 ? body : status))).toEqual([
      ...['/old', '/old/a/?b=1', '/old/a'],
      ...['ours', 'ours', 400],
    ]);
  });

  test('no spelling of a guarded path reaches Express without the guard', async () => {
    const legacy = express().use(express.static(tempFolder({ 'admin/key.txt': 'secret', 'Open.txt': 'open' })));
    legacy.get('/admin/users', (_, res) => res.send('secret'));
    const server = await serve(
      makeApp()
        .use('/admin', bearerAuth({ tokens: 't' }))
        .use(fromNode(legacy)),
    );
    const paths = ['/admin/users', '/x/../admin/users', '/ADMIN/users', '/admin%2fkey.txt', '/x%2F..%2Fadmin/key.txt'];
    const answers = await Promise.all([...paths, '/Open.txt'].map((path) => ask(server, path)));
    expect(answers.map(({ status }) => status)).toEqual([401, 401, 404, 404, 404, 200]);
    expect((await ask(server, '/admin/Users', { Authorization: 'Bearer t' })).body).toBe('secret');
  });

  test.for([
    ['use', (app, legacy) => app.use(legacy)],
    ['a rest route', (app, legacy) => app.all('/:rest...', legacy)],
    ['onNotFound', (app, legacy) => app.onNotFound(legacy)],
  ])('as %s, an app answers what it has and passes on the rest', async ([, add]) => {
    const legacy = express().get('/theirs', (_, res) => res.send('theirs'));
    const app = add(makeApp(), fromNode(legacy)).get('/ours', () => 'ours');
    const answers = await Promise.all(['/theirs', '/ours', '/none'].map((path) => textOf(app.fetch(path))));
    expect(answers).toEqual(['200 theirs', '200 ours', expect.stringMatching(/^404 .*Not Found/)]);
  });
});

test('slips get a clear error', async () => {
  expect(() => fromNode({})).toThrow('must be a function');
  expect(() => fromNode((_error, _req, _res, _next) => {})).toThrow('use app.onError()');
  const app = makeApp().mount('/mounted', fromNode(helmet())).get('/', nodeOf);
  for (const path of ['/mounted', '/']) expect((await app.fetch(path)).status).toBe(500);
  expect(takeErrors(app)).toEqual([expect.stringContaining('not to app.mount()'), expect.stringContaining('has run')]);
});
