// The application of the `shapes` workload: a route for each thing that reads what a client sent.
import { publicFolder } from './assets.js';

export const READERS_OPTIONS = {
  trustProxy: ['loopback', 'private'],
  limits: { head: 2 ** 20, headerCount: 100_000, body: 2 ** 26 },
};

/** `load` imports one of Picoveb's entry points. */
export async function readers(app, load) {
  const { basicAuth, compress, cors, csrf, etag, proxy, rateLimit, requestId } = await load('middleware/index.js');
  const { z } = await import('zod');
  const upstream = (await import('node:http')).createServer({ maxHeaderSize: 2 ** 20 }, (_, res) => res.end());
  await new Promise((resolve) => upstream.listen(0, '127.0.0.1', resolve));

  const ok = () => 'ok';
  const guarded = (path, hooks) => app.use(path, hooks).all(path, ok);
  const Input = z.object({ n: z.number().optional(), list: z.array(z.number()).optional() });
  const Rows = z.object({ rows: z.array(z.object({ a: z.number(), b: z.number() })) });

  app.get('/cpu', () => process.cpuUsage());
  app.static('/static', publicFolder());
  app.static('/spa', publicFolder(), { fallback: 'small.txt' });
  app.get('/params/:one/:rest...', ok);
  app.get('/query', ({ query }) => [query.get('absent'), query.size]);
  app.get('/headers', ({ req }) => [Object.keys(req.headers).length, req.header('x')?.length]);
  app.get('/origin', ({ req }) => [req.ip, req.protocol, req.hostname].join().length);
  app.get('/cookie', (ctx) => [ctx.cookie('a')?.length]);
  app.get('/redirect', (ctx) => ctx.redirect(ctx.query.get('to')));
  app.get('/socket', (ctx) => ctx.websocket({}, { protocols: ['chat'], compress: true }));
  app.get('/input', { query: Input }, ok);
  app.post('/input', { body: Input }, ok);
  app.post('/rows', { body: Rows }, ok);
  app.post('/text', async ({ req }) => [(await req.text()).length]);
  app.post('/form', async ({ req }) => [[...(await req.form())].length]);
  app.all('/proxy', proxy(`http://127.0.0.1:${upstream.address().port}`));
  app.mount('/mounted', () => new Response('ok'));
  guarded('/auth', basicAuth({ users: { ann: 'secret' } }));
  guarded('/cors', cors({ origins: ['https://shop.example'] }));
  guarded('/csrf', csrf());
  guarded('/etag', etag());
  guarded('/id', requestId());
  guarded('/limited', rateLimit({ limit: 1e9 }));
  app.use('/compress', compress()).get('/compress', () => 'x'.repeat(2000));
}
