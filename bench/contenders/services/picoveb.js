// `load` imports one of Picoveb's entry points.
import { BODY_LIMIT, summarise, TOKEN, upstream } from '../work.js';
import { findRows, ORIGIN, Order, Rows, tokens } from './work.js';

export const services = {
  async stack(app, load) {
    const { bearerAuth, cors, requestId, secureHeaders } = await load('middleware/index.js');
    for (const one of [cors({ origins: [ORIGIN] }), secureHeaders(), requestId(), bearerAuth({ tokens: TOKEN })]) {
      app.use(one);
    }
    app.post('/orders', { body: Order }, (_, { body }) => summarise(body));
  },

  list(app) {
    app.get('/rows', () => findRows());
  },

  'typed-list'(app) {
    app.get('/rows', { response: Rows }, () => findRows());
  },

  async 'packed-list'(app, load) {
    services.list(app.use((await load('middleware/index.js')).compress()));
  },

  tokens(app) {
    app.get('/answer', (ctx) => ctx.sse(tokens()));
  },

  async hono(app) {
    const { hono } = await import('./hono-app.js');
    app.mount('/', hono.fetch, ...(process.env.FAST_GLOBALS ? [{ fastGlobals: true }] : []));
  },

  async express(app, load) {
    const { express } = await import('./express-app.js');
    app.use((await load('node/index.js')).fromNode(express));
  },

  async proxy(app, load) {
    app.use((await load('middleware/index.js')).proxy(`http://${upstream}`));
  },

  upload(app) {
    app.post('/upload', { bodyLimit: BODY_LIMIT }, async (ctx) => {
      let bytes = 0;
      for await (const chunk of ctx.req.stream()) bytes += chunk.length;
      return { bytes };
    });
  },
};
