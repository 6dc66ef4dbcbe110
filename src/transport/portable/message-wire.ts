import { type IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { CloseCause } from '../../engine/protocol.js';
import { REASONS } from '../../http/status.js';
import type { Parsers } from './request-parser.js';
import { type Fields, ResponseWire } from './response-wire.js';
import { closeSocket, type Peer } from './socket.js';
import type { SocketTransport } from './socket-transport.js';
import { SocketWire } from './socket-wire.js';
import type { Loop } from './wire.js';

/** What the host's middleware has said in these stays beside ours. */
const ADDITIVE = new Set(['set-cookie', 'vary']);

/** By socket, so that a long pipeline adds one listener to it. */
const queued = new WeakMap<Socket, Set<MessageWire>>();

/** A response that waits behind another has no socket yet, and does not hear of its close. */
function watchQueued(wire: MessageWire, socket: Socket, res: ServerResponse): void {
  const wires = queued.get(socket) ?? new Set();
  if (!queued.has(socket)) {
    queued.set(socket, wires);
    socket.once('close', () => {
      for (const one of wires) one.close(CloseCause.Peer);
    });
  }
  wires.add(wire);
  res.once('socket', () => wires.delete(wire));
}

/** A request and a response of somebody else's node:http server. */
export class MessageWire extends ResponseWire<IncomingMessage, ServerResponse> {
  /** No request may follow on the connection. */
  closes = false;
  /** Has the socket, once a handler has taken it. */
  private successor: SocketWire | undefined;
  private listens = false;

  constructor(
    loop: Loop,
    private readonly parsers: Parsers,
    req: IncomingMessage,
    res: ServerResponse,
    peer: Peer,
  ) {
    super(loop, req, res, peer);
    res.on('finish', () => this.touch());
    res.on('drain', () => {
      this.written();
      this.touch();
    });
    if (res.destroyed || (res.socket ?? req.socket)?.destroyed) this.close(CloseCause.Peer);
    else if (!res.socket && req.socket instanceof Socket) watchQueued(this, req.socket, res);
  }

  protected inform(_status: number, fields: Fields): void {
    if (this.req.httpVersion === '1.0') return;
    const hints = Object.fromEntries([...fields].map(([name, [, values]]) => [name, values.join(', ')]));
    try {
      this.res.writeEarlyHints({ ...hints, link: fields.get('link')?.[1] ?? [] });
    } catch {
      // Node takes only some forms of Link, and a hint may always be left out.
    }
  }

  protected sendHead(status: number, fields: Fields, whole: boolean): void {
    const { res } = this;
    // The host has answered meanwhile, as a timeout of its own does.
    if (res.headersSent) return this.close(CloseCause.Peer);
    // Node throws at a Trailer beside a length, and no trailers follow anyway.
    fields.delete('trailer');
    // Behind a length, it would garble a Content-Disposition that is not ASCII.
    const length = fields.get('content-length');
    if (length && fields.delete('content-length')) fields.set('content-length', length);
    for (const [lower, [name, values]] of fields) {
      const all = [ADDITIVE.has(lower) ? (res.getHeader(name) ?? []) : [], values].flat() as string[];
      res.setHeader(name, all.length === 1 ? all[0] : all);
    }
    if (this.closes) res.setHeader('Connection', 'close');
    res.writeHead(status, REASONS[status]);
    if (whole) return;
    // flushHeaders() alone would encode the head's bytes as UTF-8. Middleware that wraps write() may hold it back.
    const isAscii = [...fields.values()].every(([, values]) => !/[\x80-\xff]/.test(values.join()));
    if (!isAscii) ServerResponse.prototype.write.call(res, '', 'latin1');
    res.flushHeaders();
  }

  // Not by its callback, which middleware that wraps write() often drops.
  protected override transmit(bytes: Buffer): boolean {
    return this.res.write(bytes) !== false;
  }

  protected breakOff(_code: number, now: boolean): void {
    const { req, res } = this;
    const { socket } = req;
    if (this.successor || (this.output === 'ended' && this.bodyEnded)) return;
    if (!(socket instanceof Socket) || (!res.socket && !res.writableEnded)) return void res.destroy();
    // Where only the close marks the body's end, it takes a reset to show that it is cut.
    if (now || (req.httpVersion === '1.0' && this.output !== 'ended')) closeSocket(socket, socket, true);
    else if (res.writableFinished || !res.writableEnded) socket.destroySoon();
    else res.on('finish', () => socket.destroySoon());
  }

  /** Takes the socket from the host's server, which reads on only until the request's body has ended. */
  takeSocket(): SocketTransport {
    const { socket } = this.res;
    if (!(socket instanceof Socket) || this.res.headersSent) {
      throw new TypeError('This request of toNode() has no connection to take over');
    }
    socket.removeAllListeners('end').setTimeout(0);
    this.successor = new SocketWire(this.loop, this.parsers, socket);
    this.successor.input.openRequests = 1;
    this.touch();
    return this.successor.announce();
  }

  protected override advance(): void {
    super.advance();
    if (!this.successor || !this.bodyEnded || this.listens) return;
    this.listens = true;
    this.req.socket.removeAllListeners('data');
    this.successor.listen();
  }
}
