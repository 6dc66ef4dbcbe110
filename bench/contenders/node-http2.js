// On the stream API, which is cheaper than the one that resembles node:http.
import { createServer } from 'node:http2';
import * as work from './work.js';

function json(stream, headers) {
  if (headers[':path'] !== '/json') return stream.respond({ ':status': 404 }, { endStream: true });
  const body = JSON.stringify({ message: 'Hello, World!' });
  stream.respond({ 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) });
  stream.end(body);
}

const subscribers = new Set();

function events(stream, headers) {
  const path = headers[':path'];
  if (path === '/events') {
    subscribers.add(stream.on('close', () => subscribers.delete(stream)));
    stream.respond(work.STREAM_HEADERS);
    stream.write(work.STREAM_OPENING);
  } else if (path.startsWith('/publish/')) {
    const bytes = work.encodeEvents(Number(path.slice('/publish/'.length)));
    for (const subscriber of subscribers) subscriber.write(bytes);
    stream.respond({ ':status': 204 });
  } else {
    json(stream, headers);
  }
}

const app = work.chooseApp({ json, events });
// A load that ends resets its connections.
const ignore = () => {};
createServer()
  .on('stream', (stream, headers) => app(stream.on('error', ignore), headers))
  .listen({ host: work.host, port: work.port, backlog: 4096 });
