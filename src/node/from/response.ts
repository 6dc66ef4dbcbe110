// `res`: a real ServerResponse, which keeps its headers as ever. Only the methods that would write to a socket are ours.
import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { HIGH_WATER } from '../../engine/budget.js';
import type { Chunk } from '../../http/body-source.js';
import { overloaded } from '../../http/incoming-body.js';
import { forbidsBody } from '../../http/status.js';
import type { Exchange } from '../../transport/exchange.js';
import type { Classes } from './classes.js';
import { type Author, destroyedError, type Written, WrittenBody } from './written-body.js';

export interface ResponseOwner {
  readonly exchange: Exchange;
  /** The response has its head, and a body or the start of one. */
  onAnswer(): void;
  sendHints(hints: Record<string, string | string[]>): void;
  destroy(error: unknown): void;
  /** Calls the middleware's listeners, where nobody could hear of their failure. */
  tell(work: () => void): void;
}

const WRITER = Symbol('writer');

/** `headersSent`, `writableEnded` and `writableLength` are getters over these, which middleware also reads directly. */
type Response = ServerResponse & {
  [WRITER]: ResponseWriter;
  writeHeader: unknown;
  _header: string;
  outputSize: number;
  _closed: boolean;
};
type GivenHeaders = OutgoingHttpHeaders | unknown[] | undefined;

function coded(error: Error, code: string): Error {
  return Object.assign(error, { code });
}

function chunkOf(chunk: unknown, encoding: unknown): Chunk {
  if (chunk instanceof Uint8Array) return chunk;
  if (typeof chunk !== 'string') {
    throw coded(new TypeError(`A chunk must be a string or bytes, not ${typeof chunk}`), 'ERR_INVALID_ARG_TYPE');
  }
  return typeof encoding === 'string' && encoding !== 'utf8' ? Buffer.from(chunk, encoding as BufferEncoding) : chunk;
}

function callbackOf(...candidates: unknown[]): Written | undefined {
  return candidates.find((one) => typeof one === 'function') as Written | undefined;
}

function setAll(res: Response, headers: GivenHeaders): void {
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers ?? {})) res.setHeader(name, value as string);
    return;
  }
  const list = (Array.isArray(headers[0]) ? headers.flat() : headers) as string[];
  for (let i = 0; i < list.length; i += 2) res.removeHeader(list[i]);
  for (let i = 0; i < list.length; i += 2) res.appendHeader(list[i], list[i + 1]);
}

function writeHead(this: Response, status: number, reason?: string | GivenHeaders, headers?: GivenHeaders): Response {
  if (this.headersSent)
    throw coded(new Error('Cannot write headers after they are sent to the client'), 'ERR_HTTP_HEADERS_SENT');
  const code = status | 0;
  if (code < 100 || code > 999)
    throw coded(new RangeError(`Invalid status code: ${status}`), 'ERR_HTTP_INVALID_STATUS_CODE');
  const given = typeof reason === 'string' ? headers : (headers ?? reason);
  if (given) setAll(this, given);
  this.statusMessage = typeof reason === 'string' ? reason : this.statusMessage || (STATUS_CODES[code] ?? 'unknown');
  this.statusCode = this[WRITER].status = code;
  this._header = `HTTP/1.1 ${code}\r\n\r\n`;
  return this;
}

function write(this: Response, chunk: unknown, encoding?: unknown, callback?: unknown): boolean {
  return this[WRITER].write(chunkOf(chunk, encoding), callbackOf(encoding, callback));
}

function end(this: Response, chunk?: unknown, encoding?: unknown, callback?: unknown): Response {
  const last = chunk && typeof chunk !== 'function' ? chunkOf(chunk, encoding) : undefined;
  this[WRITER].end(last, callbackOf(chunk, encoding, callback));
  return this;
}

function flushHeaders(this: Response): void {
  this[WRITER].flush();
}

function writeContinue(this: Response, callback?: () => void): void {
  this[WRITER].owner.exchange.body?.sendContinue();
  if (callback) process.nextTick(callback);
}

function writeEarlyHints(this: Response, hints: Record<string, string | string[]>, callback?: () => void): void {
  if (hints.link?.length && !this.headersSent) this[WRITER].owner.sendHints(hints);
  if (callback) process.nextTick(callback);
}

export class ResponseWriter implements Author {
  readonly res: Response;
  status = 200;
  /** A whole body, or the queue of one that is written in parts. */
  body: Chunk | WrittenBody | undefined;
  /** The body is another's, so what is written here is dropped. */
  muted = false;
  private needsDrain = false;

  constructor(
    readonly owner: ResponseOwner,
    req: IncomingMessage,
    { Response }: Classes,
  ) {
    const res = new Response(req) as Response;
    (res as { socket: unknown }).socket = req.socket;
    res[WRITER] = this;
    res.writeHead = res.writeHeader = writeHead as Response['writeHead'];
    res.write = write;
    res.end = end;
    res.flushHeaders = flushHeaders;
    res.writeContinue = writeContinue;
    res.writeEarlyHints = writeEarlyHints;
    this.res = res;
  }

  /** Whether middleware has put itself in the way of the body. */
  get wrapped(): boolean {
    return this.res.write !== write || this.res.end !== end;
  }

  private get dropsWrites(): boolean {
    return this.muted || this.res.req.method === 'HEAD' || forbidsBody(this.status);
  }

  private startHead(): void {
    // Through `res`, where middleware waits for it.
    if (!this.res.headersSent) this.res.writeHead(this.res.statusCode);
  }

  private stream(): WrittenBody {
    if (this.body instanceof WrittenBody) return this.body;
    const { res } = this;
    const body = new WrittenBody(this.owner.exchange.transport.site, this);
    this.body = body;
    const get = (): boolean => this.needsDrain && !res.destroyed && !res.finished;
    Object.defineProperty(res, 'writableNeedDrain', { get, configurable: true });
    this.owner.onAnswer();
    return body;
  }

  flush(): void {
    this.startHead();
    if (this.res.finished || this.res.destroyed || this.body !== undefined) return;
    this.stream().untried = true;
  }

  write(chunk: Chunk, callback: Written | undefined): boolean {
    const { res } = this;
    if (res.finished || res.destroyed) return this.refuse(callback);
    this.startHead();
    if (this.dropsWrites) {
      if (callback) process.nextTick(callback);
      return true;
    }
    const body = this.stream();
    if (!body.write(typeof chunk === 'string' ? Buffer.from(chunk) : chunk, callback)) {
      this.owner.destroy(overloaded());
      return this.refuse(callback);
    }
    res.outputSize = body.queued;
    this.needsDrain ||= body.queued >= HIGH_WATER;
    return body.queued < HIGH_WATER;
  }

  private refuse(callback: Written | undefined): false {
    const { res } = this;
    const error = res.finished ? coded(new Error('write after end'), 'ERR_STREAM_WRITE_AFTER_END') : destroyedError();
    const emits = !res.destroyed;
    process.nextTick(() =>
      this.owner.tell(() => {
        callback?.(error);
        if (emits) res.emit('error', error);
      }),
    );
    return false;
  }

  end(chunk: Chunk | undefined, callback: Written | undefined): void {
    const { res, body } = this;
    if (res.finished && (chunk || res.destroyed)) return void this.refuse(callback);
    if (callback) res.once('finish', callback);
    if (res.finished) return;
    this.startHead();
    if (body instanceof WrittenBody) {
      if (chunk) this.write(chunk, undefined);
      body.close('ended');
    }
    res.finished = true;
    // It keeps `writableFinished` false until the response has gone.
    res.outputSize ||= 1;
    if (body !== undefined || res.destroyed) return;
    this.body = chunk;
    this.owner.onAnswer();
  }

  onSent(callbacks: Written[], error?: Error): void {
    const { res } = this;
    const drains = res.writableNeedDrain;
    this.needsDrain = false;
    if (!res.finished) res.outputSize = 0;
    for (const callback of callbacks) this.owner.tell(() => callback(error));
    if (drains) this.owner.tell(() => res.emit('drain'));
  }

  onDiscard(): void {
    if (!this.res.finished) this.res.destroyed = true;
  }

  /** The exchange is over. With `status`, a whole response has gone. */
  close(status: number | undefined): void {
    const { res, owner } = this;
    if (this.body instanceof WrittenBody) this.body.discard();
    if (status !== undefined) {
      res.statusCode = status;
      res.finished = true;
      res.outputSize = 0;
      // Newer Nodes go by a private mark, which only their own end() sets.
      if (!res.writableFinished) Object.defineProperty(res, 'writableFinished', { value: true });
      owner.tell(() => res.emit('finish'));
    }
    res.destroyed = res._closed = true;
    owner.tell(() => res.emit('close'));
  }
}
