// app.fetch(): a web Request through the same chains, with no socket.
import { deferred } from '../../engine/deferred.js';
import type { RequestRecord } from '../../engine/link.js';
import { EventFlag } from '../../engine/protocol.js';
import { BodySource, type ChunkSource, Handover } from '../../http/body-source.js';
import { type BodyFlow, IncomingBody } from '../../http/incoming-body.js';
import { COMMON_TYPES, type Reply, Type } from '../../http/reply.js';
import { HttpRequest, Progress, type Wire } from '../../http/request.js';
import { forbidsBody, REASONS } from '../../http/status.js';
import { HOP_BY_HOP } from '../../http/web-response.js';
import type { Served } from '../../server/server.js';
import { declaredLength } from '../http1/head-writer.js';
import { MemoryLink } from './transport.js';

const UNLIMITED = { take: () => true, give: () => {} };

function recordOf(request: Request, url: URL): RequestRecord {
  const method = request.method.toUpperCase();
  const lines = [...request.headers].map(([name, value]) => `${name}: ${value}\r\n`);
  if (!request.headers.has('host')) lines.unshift(`host: ${url.host}\r\n`);
  const pathEnd = method.length + 1 + url.pathname.length;
  const text = `${method} ${url.pathname}${url.search} HTTP/1.1\r\n${lines.join('')}\r\n`;
  const targetEnd = pathEnd + url.search.length;
  return {
    method,
    flags: EventFlag.Repeats,
    text,
    start: 0,
    pathEnd,
    targetEnd,
    headEnd: text.length,
    body: undefined,
  };
}

/** Reads the Request's stream only while the body's reader wants more. */
function bodyOf(request: Request, link: MemoryLink): IncomingBody {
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
  const body = new IncomingBody(flow, UNLIMITED, Number(request.headers.get('content-length')), false);
  link.body = body;
  return body;
}

function headersOf(res: Reply): Headers {
  const headers = new Headers();
  for (const { name, value } of res.allFields()) if (!HOP_BY_HOP.test(name.lower)) headers.append(name.lower, value);
  const typed = res.type !== Type.None && !forbidsBody(res.code);
  if (typed && !headers.has('content-type')) headers.set('content-type', COMMON_TYPES[res.type]);
  return headers;
}

function streamOf(source: ChunkSource, link: MemoryLink, finish: () => void): ReadableStream<Uint8Array> {
  const pull = async (controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const chunk = await source.next();
      if (chunk !== undefined) return controller.enqueue(Buffer.from(chunk));
      controller.close();
      finish();
    } catch (error) {
      controller.error(error);
    }
    source.discard();
  };
  const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
    link.owner = {
      onClose() {
        controller.error(new DOMException('The request was aborted', 'AbortError'));
        source.discard();
      },
    };
  };
  return new ReadableStream({ start, pull, cancel: () => link.handleClose() }, { highWaterMark: 0 });
}

function responseOf(req: HttpRequest, res: Reply, link: MemoryLink, app: Served): Response {
  const { content, code: status } = res;
  const init = { status, statusText: REASONS[status], headers: headersOf(res) };
  const finish = (): void => {
    req.flags |= Progress.Finished;
    link.controller = link.owner = undefined;
  };
  const length = content instanceof BodySource ? content.size : content && Buffer.byteLength(content);
  if (!forbidsBody(status) && (content !== undefined || req.method !== 'HEAD')) {
    const known = content instanceof BodySource ? (length ?? declaredLength(res)) : length || 0;
    if (known !== undefined) init.headers.set('content-length', `${known}`);
  }
  const empty = link.closed || req.method === 'HEAD' || forbidsBody(status);
  if (empty || !(content instanceof BodySource)) {
    if (content instanceof BodySource) content.discard();
    if (!link.left) finish();
    return new Response(empty || content === undefined ? null : Buffer.from(content as string), init);
  }
  if (!(content instanceof Handover)) return new Response(streamOf(content as ChunkSource, link, finish), init);
  const response = new Response(link.openStream(app.timeouts.heartbeat), init);
  content.open(link, req);
  return response;
}

export function fetchFrom(app: Served, request: Request): Promise<Response> {
  const { signal } = request;
  if (signal.aborted) return Promise.reject(signal.reason);
  const url = new URL(request.url);
  const link = new MemoryLink(url.protocol === 'https:', app.limits.backlog);
  const answer = deferred<Response>();
  const wire: Wire = { link, budget: UNLIMITED, send: (req, res) => answer.resolve(responseOf(req, res, link, app)) };
  const req = new HttpRequest(wire, app.scope, recordOf(request, url));
  if (request.body) req.body = bodyOf(request, link);
  // A Request's signal follows its source only while the Request lives, so the link holds on to it.
  link.request = request;
  signal.addEventListener('abort', () => {
    answer.reject(signal.reason);
    link.cut(signal.reason);
  });
  app.handle(req);
  return answer.promise;
}
