// app.fetch(): a web Request through the same chains, with no socket.
import { AsyncResource } from 'node:async_hooks';
import { EventFlag } from '../../engine/protocol.js';
import type { RequestRecord } from '../../engine/request-record.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import { Incoming } from '../../http/incoming.js';
import { type BodyFlow, IncomingBody } from '../../http/incoming-body.js';
import type { Application } from '../exchange.js';
import { Ledger } from '../ledger.js';
import { type MemorySite, MemoryTransport } from './transport.js';

/** No server waits for its exchanges, and what its caller sends is in memory already, so it has no budget. */
export function memorySite(limits: Limits, timeouts: Timeouts): MemorySite {
  return { limits, timeouts, ledger: new Ledger(), take: () => true, give: () => {} };
}

function recordOf(request: Request, url: URL): RequestRecord {
  const method = request.method.toUpperCase();
  const lines = [...request.headers].map(([name, value]) => `${name}: ${value}\r\n`);
  if (!request.headers.has('host')) lines.unshift(`host: ${url.host}\r\n`);
  const pathEnd = method.length + 1 + url.pathname.length;
  const text = `${method} ${url.pathname}${url.search} HTTP/1.1\r\n${lines.join('')}\r\n`;
  const targetEnd = pathEnd + url.search.length;
  const flags = EventFlag.Repeats;
  return { method, flags, text, start: 0, pathEnd, targetEnd, headEnd: text.length, body: undefined };
}

/** Reads the Request's stream only while the body's reader wants more. */
function bodyOf(request: Request, { site, exchange }: MemoryTransport): IncomingBody {
  const reader = (request.body as ReadableStream<Uint8Array>).getReader();
  let flowing = false;
  let reading = false;
  const pump = async (): Promise<void> => {
    for (reading = true; flowing && !body.done && !body.error; ) {
      const { done, value } = await reader.read();
      body.push(Buffer.from(value ?? []), done);
    }
    reading = false;
  };
  const flow: BodyFlow = {
    resume() {
      flowing = true;
      if (!reading) pump().catch(() => body.fail(400, "The request's stream failed"));
    },
    pause() {
      flowing = false;
    },
    sendContinue() {},
    giveUp: () => void reader.cancel().catch(() => {}),
  };
  const body = new IncomingBody(flow, site, Number(request.headers.get('content-length')), false);
  exchange.hold((outcome) => {
    if (outcome === 'complete') return;
    body.fail(400, 'The request ended before its body was complete');
    flow.giveUp();
  });
  return body;
}

export function fetchFrom(app: Application, site: MemorySite, request: Request): Promise<Response> {
  if (request.signal.aborted) return Promise.reject(request.signal.reason);
  const url = new URL(request.url);
  const transport = new MemoryTransport(site, app.scope, url.protocol === 'https:');
  const { exchange } = transport;
  const req = new Incoming(exchange, recordOf(request, url));
  if (request.body) req.body = exchange.body = bodyOf(request, transport);
  // A Request's signal follows its source only while the Request lives, and this keeps it until the exchange is over.
  const leave = (): void => transport.break(request.signal.reason, 'left');
  request.signal.addEventListener('abort', leave);
  exchange.hold(() => request.signal.removeEventListener('abort', leave));
  // It inherits the caller's async context, and what it enters there stays its own.
  new AsyncResource('PicovebRequest').runInAsyncScope(app.handle, app, req);
  return transport.answer.promise;
}
