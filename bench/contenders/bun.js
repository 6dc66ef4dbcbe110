import { join } from 'node:path';
import { certificate, publicFolder } from './assets.js';
import * as work from './work.js';

const { AUTHORIZATION, encodeEvents, findOrder, summarise } = work;

function json() {
  return { routes: { '/json': () => Response.json({ message: 'Hello, World!' }) } };
}

function plain() {
  return { routes: { '/plain': () => new Response('Hello, World!') } };
}

// Bun.serve has no middleware, so both steps are plain calls.
function api() {
  const after = (response) => {
    response.headers.set('X-Frame-Options', 'DENY');
    return response;
  };
  const guarded = (handler) => ({
    GET: (request) =>
      request.headers.get('authorization') === AUTHORIZATION
        ? handler(request)
        : after(new Response('Unauthorized', { status: 401 })),
  });
  const routes = {};
  for (const path of work.otherRoutes())
    routes[path] = guarded(({ params }) => after(Response.json({ id: params.id })));
  routes[work.ORDER_ROUTE] = guarded(async ({ params, url }) => {
    // Cheaper than parsing the whole URL.
    const query = new URLSearchParams(url.slice(url.indexOf('?') + 1));
    return after(Response.json(await findOrder(params.user, params.order, query.get('currency'))));
  });
  return { routes };
}

function post() {
  return { routes: { '/orders': { POST: async (request) => Response.json(summarise(await request.json())) } } };
}

function events() {
  const subscribers = new Set();
  const broadcast = (count) => {
    const bytes = encodeEvents(count);
    for (const sink of subscribers) {
      sink.write(bytes);
      sink.flush();
    }
  };
  const subscribe = (request) => {
    // A direct stream writes to the socket with no queue between, and stays open while `pull` is pending.
    const pull = (sink) =>
      new Promise((resolve) => {
        subscribers.add(sink);
        request.signal.onabort = () => {
          subscribers.delete(sink);
          resolve();
        };
        sink.write(work.STREAM_OPENING);
        sink.flush();
      });
    return new Response(new ReadableStream({ type: 'direct', pull }), { headers: work.STREAM_HEADERS });
  };
  const publish = ({ params }) => {
    // After the request has let go of the loop's cork buffer, as in uws.js.
    setImmediate(broadcast, Number(params.count));
    return new Response(null, { status: 204 });
  };
  return { idleTimeout: 0, routes: { ...json().routes, '/events': subscribe, '/publish/:count': { POST: publish } } };
}

function latency() {
  const path = join(publicFolder(), 'large.bin');
  const options = events();
  options.routes['/static/large.bin'] = () => new Response(Bun.file(path));
  return options;
}

function websocket() {
  return {
    fetch: (request, server) => (server.upgrade(request) ? undefined : new Response(null, { status: 426 })),
    websocket: {
      perMessageDeflate: false,
      message(socket, data) {
        socket.send(data);
      },
    },
  };
}

function channel() {
  const broadcast = (server, count) => {
    for (let left = count; left > 0; left--) server.publish('room', work.nextEventData());
  };
  const publish = ({ params }, server) => {
    setImmediate(broadcast, server, Number(params.count));
    return new Response(null, { status: 204 });
  };
  const options = websocket();
  options.websocket.open = (socket) => socket.subscribe('room');
  return { ...options, routes: { '/publish/:count': { POST: publish } } };
}

function tls() {
  const { cert, key } = certificate();
  return { cert: Bun.file(cert), key: Bun.file(key) };
}

Bun.serve({
  hostname: work.host,
  port: work.port,
  development: false,
  http2: work.http2,
  tls: work.secure ? tls() : undefined,
  ...work.chooseApp({ json, plain, api, post, events, latency, websocket, channel })(),
});
