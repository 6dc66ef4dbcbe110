import { randomUUID } from 'node:crypto';
import { App, HttpError, ResumableStreams } from 'picoveb';
import { derive, secureHeaders } from 'picoveb/middleware';
import { redisStreams } from 'picoveb/redis';
import { words } from './model.js';

const UUID = /^[\da-f-]{36}$/;
const url = process.env.REDIS_URL;
const answers = new ResumableStreams({ backend: url ? redisStreams({ url, name: 'chat' }) : undefined });

const app = new App({ limits: { body: 16_384 } }).use(secureHeaders());

// A random cookie stands in for a login.
app.get('/', (ctx) => {
  if (!UUID.test(ctx.cookie('visitor') ?? '')) {
    ctx.setCookie('visitor', randomUUID(), { httpOnly: true, sameSite: 'lax' });
  }
  ctx.setHeader('Cache-Control', 'no-store');
  return ctx.file(new URL('index.html', import.meta.url));
});
app.static('/', new URL('public', import.meta.url));

// The owner is part of a stream's id, so nobody can name another's answer.
const stream = derive((ctx) => {
  const visitor = ctx.cookie('visitor') ?? '';
  if (!UUID.test(visitor)) throw new HttpError(403, 'Open the page first, and allow its cookie');
  return `${visitor}/${ctx.params.id}`;
});
app.use('/chat/:id', stream);

// The page picks the id, so it may repeat a request whose response it never got.
app.post('/chat/:id', async (ctx) => {
  const prompt = ((await ctx.req.json()) as { prompt?: unknown } | null)?.prompt;
  if (typeof prompt !== 'string' || !prompt.trim() || prompt.length > 500) {
    throw new HttpError(400, 'prompt must have 1 to 500 characters');
  }
  await answers.start(stream.get(ctx), (signal) => words(prompt, signal));
  return ctx.noContent();
});
app.get('/chat/:id', (ctx) => answers.respond(ctx, stream.get(ctx), { after: ctx.query.get('after') }));
app.delete('/chat/:id', (ctx) => answers.cancel(stream.get(ctx)));

// On Redis, readers go on at another server while this one finishes. In memory there is nobody to finish for.
app.onClose(() => answers.close(url ? {} : { timeout: 0 }));

export default app;
