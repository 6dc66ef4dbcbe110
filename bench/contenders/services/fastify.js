import { summarise, TOKEN } from '../work.js';
import { findRows, ORIGIN, Order, requestIdFor, SECURE_HEADERS } from './work.js';

function validatorCompiler({ schema }) {
  return (value) => {
    const { data, error } = schema.safeParse(value);
    return error ? { error } : { value: data };
  };
}

export const services = {
  async stack(app) {
    await app.register(import('@fastify/cors'), { origin: [ORIGIN] });
    app.addHook('onRequest', (request, reply, done) => {
      reply.headers(SECURE_HEADERS).header('x-request-id', requestIdFor(request.headers['x-request-id']));
      done();
    });
    await app.register(import('@fastify/bearer-auth'), { keys: [TOKEN] });
    app.post('/orders', { schema: { body: Order }, validatorCompiler }, (request, reply) => {
      reply.send(summarise(request.body));
    });
  },

  async 'packed-list'(app) {
    // Picoveb's first choice, at Picoveb's quality, which is this plugin's default too.
    await app.register(import('@fastify/compress'), { encodings: ['br', 'gzip'] });
    app.get('/rows', (_request, reply) => {
      reply.send(findRows());
    });
  },
};
