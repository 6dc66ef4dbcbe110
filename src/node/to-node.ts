import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Context } from '../context/context.js';
import { EventFlag } from '../engine/protocol.js';
import { isToken } from '../http/header-values.js';
import { logError } from '../http/logger.js';
import type { Mountable } from '../routing/types.js';
import { runtimeOf } from '../server/runtime.js';
import { PortableLoop } from '../transport/portable/loop.js';
import { MessageTransport } from '../transport/portable/message-transport.js';
import { MessageWire } from '../transport/portable/message-wire.js';
import { type Head, headOf, Refusal, TOO_LARGE, TOO_LONG } from '../transport/portable/request-head.js';
import { chunkOf } from '../transport/portable/response-head.js';
import type { NodeRequest } from '../transport/portable/response-wire.js';
import { ignore, peerOf } from '../transport/portable/socket.js';
import { SocketWire } from '../transport/portable/socket-wire.js';
import { ForeignHost, StreamTransport } from '../transport/portable/stream-transport.js';
import { StreamWire, streamHeadOf } from '../transport/portable/stream-wire.js';
import { fieldsFor, rawBodyOf } from './raw-body.js';

export interface NodeListener {
  (req: IncomingMessage | Http2ServerRequest, res: ServerResponse | Http2ServerResponse): void;
  /** For a server's `upgrade` event. Once that has any listener, Node gives it the requests for WebSockets. */
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): void;
}

const MALFORMED = new Refusal(400, 'The request is malformed');
const READ_ALREADY = 'The body was read before toNode() got the request. Put toNode() before the body parser';

const isStream = (req: NodeRequest): req is Http2ServerRequest => req.httpVersionMajor === 2 && 'stream' in req;

/** From `headers`, which is what middleware changes and what adapters fill in. No parser may have seen those. */
function fieldsOf({ headers }: NodeRequest): string[] | undefined {
  const fields: string[] = [];
  for (const [name, given] of Object.entries(headers)) {
    for (const value of [given ?? []].flat()) {
      if (!isToken(name.replace(/^:/, '')) || /[\r\n\0]/.test(value)) return undefined;
      fields.push(name, `${value}`);
    }
  }
  return fields;
}

function messageHeadOf(req: IncomingMessage, fields: string[], loop: PortableLoop): Head | Refusal {
  const { limits } = loop;
  // Whether a request needs a Host is for the server that read it to say.
  if (!fields.some((name, at) => at % 2 === 0 && name.toLowerCase() === 'host')) fields.push('host', '');
  const flags = req.httpVersion === '1.0' ? EventFlag.Http10 : 0;
  const head = headOf(req.method ?? 'GET', req.url || '/', fields, flags, limits);
  if (head instanceof Refusal) return head;
  if (head.headEnd > limits.head) return head.targetEnd > limits.head ? TOO_LONG : TOO_LARGE;
  if (head.length === 0) head.flags |= EventFlag.Last;
  return head;
}

function headFor(req: NodeRequest, loop: PortableLoop): Head | Refusal {
  const given = fieldsOf(req);
  if (!given || /[\r\n\0]/.test(req.url ?? '')) return MALFORMED;
  const wasRead = req.readableEnded || req.readableDidRead;
  const rawBody = wasRead ? rawBodyOf(req) : undefined;
  const fields = rawBody ? fieldsFor(req, rawBody, given) : given;
  const head = isStream(req) ? streamHeadOf(req, fields, loop.limits) : messageHeadOf(req, fields, loop);
  if (head instanceof Refusal) return head;
  // Node has answered the expectation.
  head.flags &= ~EventFlag.Expect;
  if (head.flags & EventFlag.Last || !wasRead) return head;
  if (rawBody) return { ...head, flags: head.flags | EventFlag.Last, body: rawBody };
  logError(loop.app.scope.logger, { method: req.method, url: req.url }, READ_ALREADY);
  return new Refusal(500, 'Internal Server Error');
}

/** From Node 26, the body of a request for an upgrade comes through `req`, and no longer raw through the socket. */
const PARSES_OFFERED_BODY = Number.parseInt(process.versions.node, 10) >= 26;

function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** Gives the wire that body as it was framed, and then the socket. Until then `stream` may be a stand-in for that. */
function replayBody(req: IncomingMessage, stream: Duplex, rest: Buffer, wire: SocketWire): void {
  const { socket } = req;
  const chunked = req.headers['transfer-encoding'] !== undefined;
  stream.on('error', ignore);
  req.on('error', ignore).on('data', (bytes: Buffer) => wire.onData(chunked ? chunkOf(bytes, bytes.length) : bytes));
  req.on('end', () => {
    if (chunked) wire.onData(Buffer.from('0\r\n\r\n'));
    socket.removeAllListeners('data');
    const following: Buffer | null = stream === socket ? rest : stream.read();
    wire.listen(following?.length ? following : undefined);
  });
}

/** The app as a listener for a server of node:http, node:https or node:http2, and for whatever takes one. */
export function toNode<C extends Context>(app: Mountable<C>): NodeListener {
  const runtime = app ? runtimeOf(app) : undefined;
  if (!runtime) throw new TypeError('toNode() takes an App');
  runtime.compiled();
  const loop = new PortableLoop(runtime, runtime.limits, runtime.timeouts);

  const listener: NodeListener = (req, res) => {
    const peer = peerOf(req.socket);
    const host = new ForeignHost(loop, 0, peer.address);
    const head = headFor(req, loop);
    if (isStream(req)) {
      const wire = new StreamWire(loop, req, res as Http2ServerResponse, peer);
      wire.begin(new StreamTransport(host, wire), head);
    } else {
      const wire = new MessageWire(loop, loop.parsers, req, res as ServerResponse, peer);
      wire.begin(new MessageTransport(host, wire), head);
    }
  };

  listener.upgrade = (req, socket, rest) => {
    const fields = fieldsOf(req);
    if (!fields || /[\r\n]/.test(req.url ?? '')) return void socket.destroy();
    const lines = fields.map((text, at) => (at % 2 === 0 ? `${text}: ` : `${text}\r\n`)).join('');
    const head = Buffer.from(`${req.method} ${req.url} HTTP/${req.httpVersion}\r\n${lines}\r\n`, 'latin1');
    const parsed = PARSES_OFFERED_BODY && hasBody(req);
    const wire = new SocketWire(loop, loop.parsers, parsed ? req.socket : (socket as Socket));
    // Later requests would come past whatever the server puts before the app.
    wire.input.lastOnly = true;
    if (!parsed) return void wire.listen(Buffer.concat([head, rest]));
    wire.onData(head);
    replayBody(req, socket, rest, wire);
  };
  return listener;
}
