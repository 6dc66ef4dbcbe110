import type { Http2Server } from 'node:http2';
import type { Socket } from 'node:net';
import type { TLSSocket, Server as TlsServer } from 'node:tls';
import { type Deferred, deferred } from '../../engine/deferred.js';
import { CloseCause, Size } from '../../engine/protocol.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import { nextTurn } from '../../engine/timers.js';
import type { TlsOptions } from '../../engine/tls.js';
import type { Application } from '../exchange.js';
import { PortableLoop } from './loop.js';
import { lastTurns, SessionWire, sessionServer } from './session-wire.js';
import { ignore } from './socket.js';
import { SocketWire } from './socket-wire.js';
import { tlsServer } from './tls.js';
import { type Loop, STOPPING_MS, type Wait, Wire } from './wire.js';

const FULL = 'The server has too many connections\n';
const TOO_MANY_CONNECTIONS = Buffer.from(
  'HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\n' +
    `Content-Type: text/plain; charset=utf-8\r\nContent-Length: ${FULL.length}\r\n\r\n${FULL}`,
);

/** The same for a socket and for the TLS socket around it. */
function keyOf(socket: Socket): unknown {
  const { remoteAddress, remotePort, localAddress } = socket;
  return remotePort ? `${remoteAddress} ${remotePort} ${localAddress}` : (Reflect.get(socket, '_parent') ?? socket);
}

/** A socket that node:tls has, until its handshake is over. */
class Handshake extends Wire {
  constructor(
    loop: Loop,
    readonly raw: Socket,
    private readonly onOver: () => void,
  ) {
    super(loop);
    loop.connections++;
    raw.on('close', () => this.close(CloseCause.Peer));
  }

  get left(): number {
    return this.wait === 'head' ? this.alarm.left : this.loop.timeouts.head;
  }

  protected advance(): void {}

  protected awaited(): Wait {
    return 'head';
  }

  protected override patience(): number {
    return this.loop.stopping ? STOPPING_MS : super.patience();
  }

  protected expired(): void {
    this.cut();
  }

  override stop(): void {
    this.wait = 'anew';
    super.stop();
  }

  protected dispose(): void {
    this.loop.connections--;
    this.onOver();
    if (this.cause !== CloseCause.Done) this.raw.destroy();
  }
}

/** A server on Node's own sockets, for where the addon cannot run. */
export class PortableEngine extends PortableLoop {
  private readonly sessions: Http2Server | undefined;
  private readonly handshakes = new Map<unknown, Handshake>();
  private tls: TlsServer | undefined;
  private stopped: Deferred | undefined;

  constructor(app: Application, limits: Limits, timeouts: Timeouts, http2: boolean) {
    super(app, limits, timeouts);
    this.sessions = http2 ? sessionServer(limits) : undefined;
  }

  /** Connections that are open keep the certificates that they began with. */
  useTls(options: TlsOptions): void {
    this.tls = tlsServer(options, this.sessions !== undefined, (socket) => this.secured(socket));
    this.secure = true;
  }

  admit(socket: Socket): void {
    if (this.ledger.phase === 'cutting') return void socket.destroy();
    const { tls, sessions } = this;
    const full = this.connections - this.spare >= this.limits.connections;
    // A FIN in mid-handshake is the end of a connection, as from a health check.
    socket.allowHalfOpen = tls === undefined;
    socket.on('error', ignore).setNoDelay(true);
    // Under TLS a refusal would cost a handshake, so there the socket just closes.
    if (full && (tls || this.spare >= Size.SpareSlots)) return void socket.destroy();
    if (tls) {
      const key = keyOf(socket);
      this.handshakes.set(key, new Handshake(this, socket, () => this.handshakes.delete(key)));
      return void tls.emit('connection', socket);
    }
    const wire = new SocketWire(this, this.parsers, socket).listen();
    if (full) wire.turnAway(TOO_MANY_CONNECTIONS);
    else if (sessions) wire.onPreface = () => new SessionWire(this, sessions, socket);
  }

  private secured(socket: TLSSocket): void {
    const handshake = this.handshakes.get(keyOf(socket));
    if (handshake === undefined) return void socket.destroy();
    const { raw, left } = handshake;
    socket.allowHalfOpen = raw.allowHalfOpen = true;
    if (this.sessions && socket.alpnProtocol === 'h2') new SessionWire(this, this.sessions, socket, raw);
    else if (this.stopping) new SocketWire(this, this.parsers, socket, raw).listen();
    else new SocketWire(this, this.parsers, socket, raw).inherit(left).listen();
    handshake.close(CloseCause.Done);
  }

  /** Settles when the last connection has closed. More may be admitted until `shut`. */
  async stop(shut: Promise<void> | undefined): Promise<void> {
    this.stopping = true;
    for (const wire of [...this.wires.values()]) this.enter(wire.stop, wire);
    await shut;
    this.stopped = deferred();
    if (this.wires.size > 0) await this.stopped.promise;
    if (this.sessions) await lastTurns();
    // libuv lets go of the descriptors in its close phase.
    for (let turn = 0; turn < 2; turn++) await nextTurn();
  }

  override remove(wire: Wire): void {
    super.remove(wire);
    if (this.wires.size === 0) this.stopped?.resolve();
  }

  closeAll(): void {
    for (const wire of this.wires.values()) wire.cutOff();
  }
}
