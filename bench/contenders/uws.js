import { open } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { certificate, publicFolder } from './assets.js';
import { UWS_BINARY } from './uws-binary.js';
import { ignore, onBody, sendJson } from './uws-parts.js';
import * as work from './work.js';

const uws = createRequire(import.meta.url)(UWS_BINARY);
const { AUTHORIZATION, encodeEvents, findOrder, summarise } = work;

function json(app) {
  app.get('/json', (res) => sendJson(res, { message: 'Hello, World!' }));
}

// uWebSockets.js closes when asked to, but does not say so in its reply, which wrk then counts as an error.
function closingJson(app) {
  app.get('/json', (res) => sendJson(res.writeHeader('Connection', 'close'), { message: 'Hello, World!' }));
}

function plain(app) {
  app.get('/plain', (res) => {
    res.writeHeader('Content-Type', 'text/plain').end('Hello, World!');
  });
}

function routes(app) {
  for (const path of work.otherRoutes()) app.get(path, (res, req) => sendJson(res, { id: req.getParameter(0) }));
}

// uWebSockets.js has no middleware, so both steps are plain calls.
function api(app) {
  const after = (res) => res.writeHeader('X-Frame-Options', 'DENY');
  const guarded = (handler) => (res, req) => {
    if (req.getHeader('authorization') === AUTHORIZATION) handler(res, req);
    else after(res.writeStatus('401 Unauthorized')).end('Unauthorized');
  };
  const other = (res, req) => sendJson(after(res), { id: req.getParameter(0) });
  const order = async (res, req) => {
    let aborted = false;
    res.onAborted(() => {
      aborted = true;
    });
    const found = await findOrder(req.getParameter(0), req.getParameter(1), req.getQuery('currency'));
    if (!aborted) res.cork(() => sendJson(after(res), found));
  };
  for (const path of work.otherRoutes()) app.get(path, guarded(other));
  app.get(work.ORDER_ROUTE, guarded(order));
}

function post(app) {
  app.post('/orders', (res) => onBody(res, (body) => sendJson(res, summarise(JSON.parse(body.toString())))));
}

function bodies(app) {
  app.post('/upload', (res, req) => {
    const body = Buffer.allocUnsafe(Math.min(Number(req.getHeader('content-length')), work.BODY_LIMIT));
    let bytes = 0;
    res.onAborted(ignore);
    res.onData((chunk, last) => {
      bytes += Buffer.from(chunk).copy(body, bytes);
      if (last) sendJson(res, { bytes });
    });
  });
}

function events(app) {
  const subscribers = new Set();
  const broadcast = (count) => {
    const bytes = encodeEvents(count);
    for (const res of subscribers) res.cork(() => res.write(bytes));
  };
  json(app);
  app.get('/events', (res) => {
    res.onAborted(() => subscribers.delete(res));
    for (const [name, value] of Object.entries(work.STREAM_HEADERS)) res.writeHeader(name, value);
    res.write(work.STREAM_OPENING);
    subscribers.add(res);
  });
  app.post('/publish/:count', (res, req) => {
    // The loop has one cork buffer, and this request holds it. Uncorked, each chunk would take several sends.
    setImmediate(broadcast, Number(req.getParameter(0)));
    res.writeStatus('204 No Content').endWithoutBody();
  });
}

// uWebSockets.js has no file responder: this reads in pieces and heeds backpressure.
async function sendFile(res, path) {
  let aborted = false;
  let resume = ignore;
  res.onAborted(() => {
    aborted = true;
    resume();
  });
  res.onWritable(() => {
    resume();
    return true;
  });
  const file = await open(path);
  const { size } = await file.stat();
  const piece = Buffer.allocUnsafe(256 * 1024);
  for (let flushed = true, done = false; !done && !aborted; ) {
    if (!flushed) await new Promise((resolve) => (resume = resolve));
    if (aborted) break;
    const { bytesRead } = await file.read(piece, 0, piece.length, res.getWriteOffset());
    if (!aborted) res.cork(() => ([flushed, done] = res.tryEnd(piece.subarray(0, bytesRead), size)));
  }
  await file.close();
}

function latency(app) {
  const path = join(publicFolder(), 'large.bin');
  events(app);
  app.get('/static/large.bin', (res) => sendFile(res, path));
}

function websocket(app) {
  app.ws('/echo', { compression: uws.DISABLED, message: (socket, data, binary) => socket.send(data, binary) });
}

function channel(app) {
  const broadcast = (count) => {
    for (let left = count; left > 0; left--) app.publish('room', work.nextEventData());
  };
  app.ws('/room', { compression: uws.DISABLED, open: (socket) => socket.subscribe('room') });
  app.post('/publish/:count', (res, req) => {
    // After the request has let go of the cork buffer, as for events.
    setImmediate(broadcast, Number(req.getParameter(0)));
    res.writeStatus('204 No Content').endWithoutBody();
  });
}

function secureApp() {
  const { cert, key } = certificate();
  return uws.SSLApp({ cert_file_name: cert, key_file_name: key });
}

const app = work.secure ? secureApp() : uws.App();
// Leaves out the header in which the server names itself.
uws._cfg('silent');
const { services } = work.isService ? await import('./services/uws.js') : {};
const apps = { json, connect: closingJson, plain, routes, api, post, bodies, events, latency, websocket, channel };
work.chooseApp({ ...apps, ...services })(app);
app.listen(work.host, work.port, (socket) => {
  if (!socket) throw new Error(`uWebSockets.js cannot listen on port ${work.port}`);
});
