import type { Socket } from 'node:net';
import { HIGH_WATER } from '../../engine/budget.js';
import { CloseCause, Command, CommandFlag, Mode } from '../../engine/protocol.js';
import { uptimeMs } from '../../engine/timers.js';
import { Alarm } from './alarm.js';
import { beginsMessage, deflatedFrame, historyAfter, keepsContext } from './deflate.js';
import { Refusal } from './request-head.js';
import type { Parsers } from './request-parser.js';
import { responseOf } from './response-head.js';
import { closeSocket, ignore, type Peer, peerOf } from './socket.js';
import { type InputHost, SocketInput } from './socket-input.js';
import { SocketTransport } from './socket-transport.js';
import { IDLE_PROBE_MS, type Loop, STOPPING_MS, type Wait, Wire } from './wire.js';

/** A closing peer may talk without closing for this long. */
const CLOSING_TOTAL_MS = 30_000;
/** So many that are only closing do not count against the limit on connections. */
const SPARE_CLOSING = 128;
/** A connection that has left HTTP is still read while this much is unsent, or two peers that both write would jam. */
const DUPLEX_SLACK = 1024 * 1024;
/** Node sees no reset on a socket that it does not read, but an empty write fails on one. */
const PROBE_MS = 250;
const NOTHING = Buffer.alloc(0);
const PREFACE = 'PRI ';

/** A socket that speaks HTTP/1.1, or has left it for a WebSocket or a takeover. */
export class SocketWire extends Wire implements InputHost {
  readonly input = new SocketInput(this);
  readonly peer: Peer;
  /** Takes a socket that begins with the preface of HTTP/2. */
  onPreface: (() => void) | undefined = undefined;
  /** Ending, it takes no more output and sends what it has. Lingering, it has sent FIN. */
  private phase: 'open' | 'ending' | 'lingering' = 'open';
  private fin: 'none' | 'arrived' | 'told' | 'ended' = 'none';
  /** The server chose to end it, whoever closes first. */
  private dismissed = false;
  private spare = false;
  private closingSince = 0;
  private held = 0;
  private probe: Alarm | undefined = undefined;
  /** What the client has inflated last, if it keeps its context. */
  private history: Buffer | undefined = undefined;

  constructor(
    loop: Loop,
    readonly parsers: Parsers,
    private socket: Socket,
    private readonly raw = socket,
  ) {
    super(loop);
    this.peer = peerOf(socket);
    loop.connections++;
    socket.on('error', ignore).on('end', this.onEnd).on('close', this.onClose);
    if (socket.destroyed) this.close(CloseCause.Peer);
  }

  /** `first` is what somebody else has read already. */
  listen(first?: Buffer): this {
    if (first) this.input.add(first);
    this.socket.on('data', this.onData).resume();
    this.touch();
    return this;
  }

  /** Its head is due when the handshake before it was. */
  inherit(ms: number): this {
    this.wait = 'head';
    this.alarm.set(ms);
    return this;
  }

  /** Answers a client for which the server has no room. */
  turnAway(answer: Buffer): void {
    this.stopCounting();
    this.write(answer);
    this.end();
  }

  readonly onData = (bytes: Buffer): void => {
    this.received = true;
    this.input.add(bytes);
    if (this.input.stashed >= HIGH_WATER) this.socket.pause();
    this.touch();
  };

  private readonly onEnd = (): void => {
    this.fin = 'arrived';
    this.touch();
  };

  // After both FINs, a taken connection's owner may still have bytes to get.
  private readonly onClose = (failed: boolean): void => {
    if (failed || this.fin === 'none' || this.phase !== 'lingering') this.close(CloseCause.Peer);
  };

  private readonly onWritten = (error?: Error | null): void => {
    if (error) return this.close(CloseCause.Peer);
    if (!this.writing || this.socket.writableLength > 0) return;
    this.written();
    this.touch();
  };

  get messageLimit(): number {
    return this.loop.limits.message;
  }

  get hungry(): boolean {
    if (this.paused) return false;
    if (!this.writing || this.input.inBody) return true;
    return this.input.mode !== Mode.Http && this.unsent <= Math.min(DUPLEX_SLACK, this.loop.limits.backlog / 2);
  }

  override get weight(): number {
    return this.unsent + this.held;
  }

  announce(): SocketTransport {
    this.connection ??= new SocketTransport(this.loop, this);
    return this.connection as SocketTransport;
  }

  requestBegan(): void {
    this.loop.requests++;
    this.bodyWanted = false;
    // Its wait is over, even if the next one is of the same kind. An earlier request's heartbeat goes on.
    if (!this.beats) this.wait = 'anew';
  }

  refused(): void {
    this.dismissed = true;
  }

  protected override refuse(status: number, cause: string): void {
    this.input.refuse(new Refusal(status, cause));
  }

  protected override get takesOutput(): boolean {
    return this.phase === 'open' && this.cause === undefined;
  }

  protected override get writesAtOnce(): boolean {
    return !this.peer.secure;
  }

  protected override get awaitsBody(): boolean {
    return this.input.inBody && this.fin === 'none';
  }

  /** Nothing may follow a close frame. */
  get takesMessages(): boolean {
    return this.input.mode !== Mode.WebSocketClosing;
  }

  protected override transmit(bytes: Buffer): boolean {
    const { socket } = this;
    socket.write(bytes, this.onWritten);
    return socket.writableLength === 0 && socket.writable;
  }

  override respond(detail: number, flags: number, bytes: Buffer, linesEnd: number, bodyEnd: number): void {
    this.write(responseOf(detail, flags, bytes, linesEnd, bodyEnd));
    if (flags & CommandFlag.Finish) this.finish();
  }

  /** `shared` is the frame of a broadcast. */
  deflate(detail: number, plain: Buffer, shared?: Buffer): void {
    if (!this.takesOutput || !this.takesMessages) return;
    // The client's window gets the bytes of a broadcast and of fragments too, which the history then lacks.
    const keeps = shared === undefined && keepsContext(detail);
    const frame = shared ?? deflatedFrame(detail, plain, keeps ? this.history : undefined);
    this.history = keeps ? historyAfter(this.history, plain, frame, detail) : undefined;
    this.write(frame, beginsMessage(detail));
  }

  override command(kind: number, flags: number, argument: number): void {
    if (kind === Command.Finish) {
      this.finish();
    } else if (kind === Command.End) {
      // A taken connection's end is its owner's, shutdown or not.
      if (this.loop.stopping && this.fin === 'none' && this.input.mode !== Mode.Raw) this.dismissed = true;
      this.end();
    } else if (kind === Command.Abort) {
      this.pump();
      this.close(CloseCause.Server, (flags & CommandFlag.Reset) !== 0);
    } else if (kind === Command.Become) {
      this.become(argument);
    } else if (kind === Command.Inflate) {
      this.input.inflates = { keepsContext: argument !== 0 };
    } else {
      super.command(kind, flags, argument);
    }
  }

  private finish(): void {
    this.beats = false;
    this.input.finish();
  }

  private become(mode: number): void {
    const leavesHttp = this.input.mode === Mode.Http;
    this.input.become(mode);
    if (leavesHttp) this.beats = false;
    if (leavesHttp && !this.input.inBody) this.paused = false;
    // It has no timeout of ours, so the kernel must notice a peer that has vanished.
    if (mode === Mode.Raw) this.raw.setKeepAlive(true, IDLE_PROBE_MS);
  }

  /** A taken connection is only half closed, and its owner goes on reading. */
  private end(): void {
    if (this.phase === 'open') this.phase = 'ending';
    if (this.input.mode !== Mode.Raw) this.input.discard();
  }

  protected advance(): void {
    const { input } = this;
    if (this.onPreface && this.awaitsPreface()) return;
    input.read();
    this.pump();
    if (this.cause !== undefined) return;
    if (this.fin !== 'none') this.reportFin();
    if (input.mode === Mode.Http && input.openRequests === 0 && this.phase === 'open' && input.stashed === 0) {
      if (this.fin !== 'none') this.end();
      else if (this.loop.stopping && this.connection && !input.inRequest && this.unsent === 0) this.dismissIdle();
    }
    if (this.unsent === 0) this.reportDrain();
    if (this.unsent === 0 && this.phase !== 'open') this.linger();
    if (this.cause === undefined) this.regulate();
  }

  /** Whether the first bytes are HTTP/2's, or too few to tell. */
  private awaitsPreface(): boolean {
    const { socket, onPreface } = this;
    const start = this.input.peek().toString('latin1', 0, PREFACE.length);
    if (!PREFACE.startsWith(start) || this.fin !== 'none' || this.connection) this.onPreface = undefined;
    if (start !== PREFACE || !this.onPreface) return this.onPreface !== undefined;
    socket.off('data', this.onData).off('end', this.onEnd).off('close', this.onClose).pause();
    socket.unshift(this.input.takeAll());
    this.close(CloseCause.Done);
    onPreface?.();
    return true;
  }

  private reportFin(): void {
    const { connection } = this;
    if (this.fin === 'ended' || (this.fin === 'told' && !this.input.caughtUp)) return;
    this.fin = this.input.caughtUp ? 'ended' : 'told';
    if (this.fin === 'ended') connection?.handleEnd();
    else connection?.handleHangup();
  }

  // A request that has arrived is read in the next turn, and is then answered.
  private dismissIdle(): void {
    if (!this.dismissed) this.touch();
    else this.close(CloseCause.Server);
    this.dismissed = true;
  }

  // Closing a socket with unread input sends a reset, which can overtake the last response (RFC 9112 §9.6). So send
  // FIN, and read until the peer closes too.
  private linger(): void {
    if (this.phase === 'ending') {
      this.phase = 'lingering';
      this.socket.end();
      if (this.input.mode !== Mode.Raw && this.loop.spare < SPARE_CLOSING) this.stopCounting();
    }
    if (this.fin === 'ended') this.close(CloseCause.Peer);
  }

  private stopCounting(): void {
    if (!this.spare) this.loop.spare++;
    this.spare = true;
  }

  /** Returns how much more it holds than before. */
  private account(): number {
    const growth = this.input.held + (this.history?.length ?? 0) - this.held;
    this.held += growth;
    this.loop.holdings.bytes += growth;
    return growth;
  }

  /** Reads a little ahead of what can be handed on, since only reading shows a FIN. */
  private regulate(): void {
    const { input, socket } = this;
    if (this.account() > 0 && input.inMessage && !this.loop.take(0)) {
      this.refuse(1013, 'The server holds too many messages at once');
      this.account();
    }
    if (input.stashed > 0 && input.ready) this.touch();
    if (input.stashed < HIGH_WATER) {
      if (this.probe !== undefined || this.received) socket.resume();
      this.probe?.stop();
      this.probe = undefined;
    } else if (this.probe === undefined || this.probe.due) {
      if (this.probe && !this.writing && socket.writable) socket.write(NOTHING);
      this.probe ??= new Alarm(this);
      this.probe.set(PROBE_MS);
    }
  }

  protected awaited(): Wait {
    const { mode, openRequests, inRequest, inBody, stashed } = this.input;
    if (this.phase === 'lingering') return 'linger';
    if (this.beats || mode === Mode.Stream) return 'heartbeat';
    if (mode === Mode.WebSocket) return this.wait === 'pong' && !this.received && stashed === 0 ? 'pong' : 'frame';
    if (mode === Mode.WebSocketClosing) return 'closeFrame';
    if (mode !== Mode.Http || openRequests > 0 || inBody) return 'nothing';
    return this.connection && !inRequest ? 'keepAlive' : 'head';
  }

  protected override patience(): number {
    const { wait, loop } = this;
    if (wait === 'head' && loop.stopping && !this.connection) return STOPPING_MS;
    if (wait !== 'linger' && wait !== 'closeFrame') return super.patience();
    this.closingSince ||= uptimeMs();
    return this.input.mode === Mode.Raw && !loop.stopping ? loop.timeouts.keepAlive : super.patience();
  }

  protected override progressed(): boolean {
    const { wait } = this;
    if (wait === 'frame') return this.received;
    if (wait !== 'linger' && wait !== 'closeFrame') return super.progressed();
    return this.received && (this.input.mode === Mode.Raw || uptimeMs() - this.closingSince < CLOSING_TOTAL_MS);
  }

  protected expired(): void {
    if (this.wait === 'head' && (!this.loop.stopping || this.input.inRequest)) {
      this.refuse(408, "The request's head did not arrive in time");
    } else if (this.wait === 'keepAlive') {
      this.dismissed = true;
      this.end();
    } else if (this.wait === 'frame') {
      this.wait = 'pong';
      this.connection?.onQuiet();
    } else {
      this.close(CloseCause.Server);
    }
  }

  override stop(): void {
    // Some waits are shorter now.
    if (!this.connection || this.phase === 'lingering') this.wait = 'anew';
    super.stop();
  }

  override close(cause: number, reset = false): void {
    super.close(this.dismissed && this.phase === 'lingering' ? CloseCause.Server : cause, reset);
  }

  protected dispose(reset: boolean): void {
    const { loop } = this;
    this.input.discard();
    this.probe?.stop();
    loop.holdings.bytes -= this.held;
    loop.connections--;
    if (this.spare) loop.spare--;
    // Done: it speaks HTTP/2 from here on.
    if (this.cause !== CloseCause.Done) closeSocket(this.socket, this.raw, reset);
  }
}
