// Runs on Bun.
import { timingSafeEqual } from 'node:crypto';
import { bearer } from '@elysiajs/bearer';
import { cors } from '@elysiajs/cors';
import { Elysia, sse } from 'elysia';
import { findRows, ORIGIN, Order, Rows, requestIdFor, SECURE_HEADERS, tokens } from './services/work.js';
import * as work from './work.js';

const token = Buffer.from(work.TOKEN);

function guard({ bearer = '', status }) {
  const sent = Buffer.from(bearer);
  if (sent.length !== token.length || !timingSafeEqual(sent, token)) return status(401, 'Unauthorized');
}

function stack(app) {
  return (
    app
      // Without these settings the plugin would send more headers than the others do.
      .use(cors({ origin: [ORIGIN], credentials: false, methods: null, allowedHeaders: [], exposeHeaders: [] }))
      .headers(SECURE_HEADERS)
      .onRequest(({ request, set }) => {
        set.headers['x-request-id'] = requestIdFor(request.headers.get('x-request-id'));
      })
      .use(bearer())
      .post('/orders', ({ body }) => work.summarise(body), { body: Order, beforeHandle: guard })
  );
}

async function* answer() {
  for await (const token of tokens()) yield sse(token);
}

const build = work.chooseApp({
  stack,
  list: (app) => app.get('/rows', () => findRows()),
  'typed-list': (app) => app.get('/rows', () => findRows(), { response: Rows }),
  tokens: (app) => app.get('/answer', answer),
});
build(new Elysia()).listen({ hostname: work.host, port: work.port });
