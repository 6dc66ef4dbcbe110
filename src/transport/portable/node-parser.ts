// node:http as a codec. Its server reads from a stream that is no socket, and its responses are never written.
import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import { Duplex } from 'node:stream';

export type ParseError = Error & { code?: string; reason?: string };

/** The one that is inside its feed(). Node calls back only from there. */
let running: NodeParser;

const NO_HEADERS = Object.freeze({});

class ParsedRequest extends IncomingMessage {
  override push(chunk: Buffer | null): boolean {
    if (chunk === null) running.ended = true;
    else running.body.push(chunk);
    return true;
  }

  // Node would start a stream that nobody reads, which costs two ticks.
  override resume(): this {
    return this;
  }
}
// Node would gather the headers only to look for Expect, and then answer that itself.
Object.defineProperty(ParsedRequest.prototype, 'headers', { get: () => NO_HEADERS, set() {} });

/** It never listens. */
export function parsingServer(headLimit: number): Server {
  const options = { maxHeaderSize: headLimit + 1, requireHostHeader: false, insecureHTTPParser: false };
  const server = createServer({ ...options, IncomingMessage: ParsedRequest, keepAliveTimeout: 0 });
  server.maxHeadersCount = 0;
  const note = (request: IncomingMessage, response: unknown): void => {
    running.request = request;
    running.response = response instanceof ServerResponse ? response : undefined;
  };
  return server
    .on('request', note)
    .on('connect', note)
    .on('clientError', (error) => {
      running.error = error;
    });
}

export class NodeParser {
  request: IncomingMessage | undefined = undefined;
  /** A CONNECT has none. */
  response: ServerResponse | undefined = undefined;
  body: Buffer[] = [];
  ended = false;
  error: ParseError | undefined = undefined;
  private readonly stream = new Duplex({ read() {}, write: (_bytes, _encoding, done) => done() });

  constructor(server: Server) {
    server.emit('connection', this.stream);
  }

  /** The bytes must not go past the end of a request. */
  feed(bytes: Buffer): void {
    running = this;
    this.stream.emit('data', bytes);
  }

  /** Has Node forget a request that has ended. */
  next(): void {
    this.response?.emit('finish');
    this.request = this.response = undefined;
    this.ended = false;
  }

  destroy(): void {
    this.stream.destroy();
  }
}
