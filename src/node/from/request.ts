// `req`: a real IncomingMessage, which takes nothing of the body until somebody reads it.
import { IncomingMessage } from 'node:http';
import { IncomingBody } from '../../http/incoming-body.js';
import { forwardedBody, forwardedTarget } from '../../routing/forward.js';
import type { Request } from '../../transport/exchange.js';
import type { Classes } from './classes.js';
import type { SocketStandIn } from './socket.js';

/** A body up to this size is kept as it is read, so that a handler behind express.json() can read it too. */
const KEPT_BYTES = 16 * 1024 * 1024;
/** What a chunk costs beyond its bytes. */
const CHUNK_COST = 128;

const READER = Symbol('reader');

type Message = IncomingMessage & { [READER]: RequestReader; _addHeaderLines(lines: string[], count: number): void };

function read(this: Message, size: number): void {
  // Until its own has been called, an IncomingMessage does not read ahead.
  IncomingMessage.prototype._read.call(this, size);
  this[READER].read();
}

function destroy(this: Message, error: Error | null, done: (error?: Error | null) => void): void {
  this[READER].stop();
  if (!this.readableEnded || !this.complete) {
    this.aborted = true;
    // Node's own stream functions take the socket away first, where the request may still be answered.
    this.socket?.destroy(error ?? undefined);
    this.emit('aborted');
  }
  process.nextTick(() => done(this.listenerCount('error') > 0 ? error : null));
}

export class RequestReader {
  readonly req: IncomingMessage;
  private state: 'unread' | 'reading' | 'read' = 'unread';
  private chunks: AsyncGenerator<Buffer, void> | undefined;
  private kept: Buffer[] | undefined;
  private keptCost = 0;

  constructor(
    private readonly request: Request,
    socket: SocketStandIn,
    { Request }: Classes,
  ) {
    const req = new Request(socket as never) as Message;
    const { httpVersion } = request;
    req.method = request.method;
    // `OPTIONS *` and CONNECT have no path.
    req.url = request.path.startsWith('/') ? forwardedTarget(request) : request.url;
    req.httpVersion = httpVersion;
    req.httpVersionMajor = httpVersion === '2.0' ? 2 : 1;
    req.httpVersionMinor = httpVersion === '1.1' ? 1 : 0;
    const lines = request.listHeaders() as string[];
    req._addHeaderLines(lines, lines.length);
    // A target in absolute form outranks Host, and guards have gone by it.
    if (request.source[request.start] !== '/' && request.path.startsWith('/')) req.headers.host = request.host;
    req.complete = !(request.body instanceof IncomingBody);
    req[READER] = this;
    req._read = read;
    req._destroy = destroy;
    this.req = req;
  }

  /** Makes the headers describe the body that `req` would give now. */
  describeBody(): void {
    const { request } = this;
    if (request.body === undefined || this.state !== 'unread') return;
    const { headers } = this.req;
    if (request.gathered) for (const name of forwardedBody(request).dropped) delete headers[name];
    // Parsers know that there is a body by one of these, and HTTP/2 and app.fetch() need neither.
    if (headers['content-length'] === undefined) headers['transfer-encoding'] ??= 'chunked';
  }

  read(): void {
    if (this.state === 'read') return void this.req.push(null);
    const { request, req } = this;
    if (this.state === 'unread') {
      const { body, gathered } = request;
      if (!(body instanceof IncomingBody || gathered)) return this.readWhole(body);
      this.state = 'reading';
      this.chunks = forwardedBody(request).chunks;
      if (!gathered && !(Number(request.header('content-length')) > KEPT_BYTES)) this.kept = [];
    }
    this.chunks
      ?.next()
      .then(({ value }) => (value ? this.give(value) : this.end()))
      .catch((error) => req.destroy(error));
  }

  private readWhole(body: string | Buffer | undefined): void {
    // It throws into the stream, which is destroyed with that error.
    this.request.checkLength();
    // A copy, since the handler may read it too.
    if (body?.length) this.req.push(Buffer.from(body as string, 'latin1'));
    this.end();
  }

  private give(chunk: Buffer): void {
    const cost = chunk.length + CHUNK_COST;
    if (this.kept && this.keptCost < KEPT_BYTES && this.request.exchange.transport.site.take(cost)) {
      this.kept.push(chunk);
      this.keptCost += cost;
    } else {
      this.forget();
    }
    this.req.push(chunk);
  }

  private end(): void {
    if (this.req.destroyed) return;
    const { kept } = this;
    if (kept) this.request.body = kept.length === 1 ? kept[0] : Buffer.concat(kept);
    this.forget();
    this.state = 'read';
    this.req.complete = true;
    this.req.push(null);
  }

  /** No handler will read the body again. */
  forget(): void {
    if (this.keptCost > 0) this.request.exchange.transport.site.give(this.keptCost);
    this.kept = undefined;
    this.keptCost = 0;
  }

  stop(): void {
    this.forget();
    if (this.state === 'reading') this.chunks?.return().catch(() => {});
  }

  /** After a whole response a reader goes on. Without one `req` just ends, and leaves the body to whoever else wants it. */
  close(answered: boolean): void {
    const { req } = this;
    this.forget();
    if (!answered) return void req.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
    if (this.state !== 'unread' || req.readableFlowing !== null) return;
    if (req.listenerCount('end') + req.listenerCount('close') === 0) return;
    this.end();
    req.resume();
  }
}
