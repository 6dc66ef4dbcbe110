// Response schemas and callback hooks throughout: they are Fastify's fast forms.
import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Fastify from 'fastify';
import { certificate, publicFolder } from './assets.js';
import * as work from './work.js';

const { AUTHORIZATION, encodeEvents, findOrder, summarise } = work;
const string = { type: 'string' };
const number = { type: 'number' };

function answers(properties) {
  return { schema: { response: { 200: { type: 'object', properties } } } };
}

function json(app) {
  app.get('/json', answers({ message: string }), (_request, reply) => {
    reply.send({ message: 'Hello, World!' });
  });
}

function plain(app) {
  app.get('/plain', (_request, reply) => {
    reply.send('Hello, World!');
  });
}

function api(app) {
  app.addHook('onRequest', (request, reply, done) => {
    if (request.headers.authorization === AUTHORIZATION) done();
    else reply.code(401).send('Unauthorized');
  });
  app.addHook('onSend', (_request, reply, payload, done) => {
    reply.header('x-frame-options', 'DENY');
    done(null, payload);
  });
  for (const path of work.otherRoutes()) app.get(path, (request) => ({ id: request.params.id }));
  app.get(
    work.ORDER_ROUTE,
    answers({ user: string, order: string, currency: string }),
    async ({ params, query }) => await findOrder(params.user, params.order, query.currency),
  );
}

function post(app) {
  app.post('/orders', answers({ customer: string, count: number, total: number }), (request, reply) => {
    reply.send(summarise(request.body));
  });
}

function files(app) {
  app.register(import('@fastify/static'), { root: publicFolder(), prefix: '/static/' });
}

function downloadStream(app) {
  const folder = publicFolder();
  for (const name of ['large.bin', 'huge.bin']) {
    app.get(`/stream/${name}`, (_request, reply) => {
      reply.send(createReadStream(join(folder, name)));
    });
  }
}

function events(app) {
  const subscribers = new Set();
  json(app);
  app.get('/events', (_request, reply) => {
    const { raw } = reply.hijack();
    raw.writeHead(200, work.STREAM_HEADERS).write(work.STREAM_OPENING);
    raw.on('close', () => subscribers.delete(raw));
    subscribers.add(raw);
  });
  app.post('/publish/:count', (request, reply) => {
    const bytes = encodeEvents(Number(request.params.count));
    for (const raw of subscribers) raw.write(bytes);
    reply.code(204).send();
  });
}

function latency(app) {
  events(app);
  files(app);
}

function tls() {
  const { cert, key } = certificate();
  return { cert: readFileSync(cert), key: readFileSync(key) };
}

const app = Fastify({ https: work.secure ? tls() : undefined });
const { services } = work.isService ? await import('./services/fastify.js') : {};
await work.chooseApp({
  json,
  plain,
  api,
  post,
  files,
  events,
  latency,
  'download-stream': downloadStream,
  ...services,
})(app);
await app.listen({ host: work.host, port: work.port, backlog: 4096 });
