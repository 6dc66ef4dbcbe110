import { State } from '../../engine/connection.js';
import type { Payload } from '../../engine/outbox.js';
import { Command, CommandFlag, EventFlag, Mode } from '../../engine/protocol.js';
import type { RequestRecord } from '../../engine/request-record.js';
import { linesOf } from '../../http/field.js';
import type { Field } from '../../http/header-values.js';
import { Incoming } from '../../http/incoming.js';
import type { Outgoing } from '../../http/outgoing.js';
import type { Problem } from '../../http/problem.js';
import { Exchange, type Outcome, type Request } from '../exchange.js';
import { asksToClose, writeHead } from '../head-writer.js';
import { lengthLine, type NativeSite, NativeTransport, OUTCOMES } from '../native.js';
import type { Broadcaster, Compression, Line, Transport } from '../transport.js';
import type { Deflater, Deflaters } from './deflater.js';
import { writeFrame } from './frames.js';
import { Pipeline } from './pipeline.js';

export interface Http1Site extends NativeSite {
  readonly broadcasters: Record<'plain' | 'chunked' | 'frames', Broadcaster>;
  readonly deflaters: Deflaters;
}

/** The next request waits while this much of the earlier responses is unsent. */
const UNSENT_LIMIT = 256 * 1024;
const CLOSE = 'Connection: close\r\n';
const UPGRADE = 'Connection: Upgrade\r\n';

const Bit = {
  /** Of the request that runs. */
  Http10: State.FirstFree,
  /** No request follows it. */
  Last: State.FirstFree << 1,
  /** Of its response's body: it is in chunks, or only the close marks its end. With neither, it has a length. */
  Chunked: State.FirstFree << 2,
  Unframed: State.FirstFree << 3,
  /** Of the connection, for good. */
  Taken: State.FirstFree << 4,
  Upgraded: State.FirstFree << 5,
  /** The waiting requests are being run, or will be. */
  Advancing: State.FirstFree << 6,
  Deflates: State.FirstFree << 7,
} as const;
const FRAMING = Bit.Chunked | Bit.Unframed;
const LEFT_HTTP = Bit.Taken | Bit.Upgraded;

// Only WebSockets that compress have one, so the other connections need no field for it.
const deflaters = new WeakMap<object, Deflater>();

/** HTTP/1.1 on one of the addon's connections: its requests run one after another, and are answered in order. */
export class Http1Transport extends NativeTransport<Http1Site> implements Transport, Line {
  private waiting: Pipeline<Request | Problem> | undefined = undefined;

  override onRequest(record: RequestRecord): void {
    if (this.closed || this.state & LEFT_HTTP) return;
    const req = new Incoming(new Exchange(this, this.engine.app.scope), record);
    if (!(record.flags & EventFlag.Last)) this.expectBody(req);
    if (this.current !== undefined || this.waiting !== undefined || this.unsent > UNSENT_LIMIT) this.enqueue(req);
    else this.run(req);
  }

  override onRefusal(status: number, message: string): void {
    // The request whose body it was is answered by its handler.
    if (this.failBody(status, message)) return;
    if (this.state & LEFT_HTTP) this.current?.occupant?.onRefusal?.(status, message);
    else if (!this.closed) this.enqueue({ status, message });
  }

  private enqueue(next: Request | Problem): void {
    this.waiting ??= new Pipeline();
    this.waiting.push(next);
    if (this.current === undefined) this.advance();
  }

  // Never inside the call that ended an exchange, which may be another client's, nor in its async context.
  private advance(): void {
    if (this.state & Bit.Advancing) return;
    this.state |= Bit.Advancing;
    if (this.unsent > UNSENT_LIMIT) void this.drained().then(() => this.engine.due.add(this));
    else this.engine.due.add(this);
  }

  runWaiting(): void {
    while (this.current === undefined && this.waiting !== undefined && !this.closed && this.unsent <= UNSENT_LIMIT) {
      const next = this.waiting.take();
      if (this.waiting.size === 0) this.waiting = undefined;
      if (next instanceof Incoming) this.run(next);
      else this.refuse(next);
    }
    this.state &= ~Bit.Advancing;
    if (this.current === undefined && this.waiting !== undefined && !this.closed) this.advance();
  }

  private run(req: Request): void {
    this.begin(req.exchange, req.flags);
    this.handle(req);
  }

  protected begin(exchange: Exchange, flags: number): void {
    this.current = exchange;
    this.state &= ~(Bit.Http10 | Bit.Last | FRAMING);
    if (flags & EventFlag.Http10) this.state |= Bit.Http10;
    if (!(flags & EventFlag.KeepAlive)) this.state |= Bit.Last;
  }

  protected sendRefusal(res: Outgoing, body: string): void {
    writeHead(this, res, CLOSE, 0, body);
  }

  /** Decides whether another request can follow this response, and gives the header that says so. */
  private connectionLine(res: Outgoing): string {
    if (this.state & Bit.Taken) return asksToClose(res) ? CLOSE : '';
    const { body, scope } = this.current as Exchange;
    const stops = this.engine.ledger.phase !== 'serving' && this.waiting === undefined;
    if (stops || asksToClose(res) || (body !== undefined && !body.canBeSkipped(scope.bodyLimit))) {
      this.state |= Bit.Last;
    }
    if (this.state & Bit.Last) return CLOSE;
    return this.state & Bit.Http10 ? 'Connection: keep-alive\r\n' : '';
  }

  sendContinue(): void {
    this.write('HTTP/1.1 100 Continue\r\n\r\n');
  }

  sendHints(fields: readonly Field[]): void {
    // RFC 9110 §15.2: never to HTTP/1.0.
    if (this.state & Bit.Http10) return;
    this.write(Buffer.from(`HTTP/1.1 103 Early Hints\r\n${linesOf(fields)}\r\n`, 'latin1'));
  }

  sendWhole(res: Outgoing, body: Payload | undefined): void {
    writeHead(this, res, this.connectionLine(res), CommandFlag.Finish, body);
  }

  sendHeadOnly(res: Outgoing, length: number | undefined): void {
    writeHead(this, res, lengthLine(length) + this.connectionLine(res), CommandFlag.NoLength | CommandFlag.Finish);
  }

  sendHead(res: Outgoing, length: number | undefined): void {
    this.state &= ~FRAMING;
    if (length === undefined && this.state & Bit.Http10) return this.sendUnframedHead(res);
    const framing = length === undefined ? 'Transfer-Encoding: chunked\r\n' : lengthLine(length);
    writeHead(this, res, framing + this.connectionLine(res), CommandFlag.NoLength);
    if (length === undefined) this.state |= Bit.Chunked;
  }

  private sendUnframedHead(res: Outgoing): void {
    writeHead(this, res, CLOSE, CommandFlag.NoLength);
    this.state = (this.state & ~FRAMING) | Bit.Unframed | Bit.Last;
  }

  sendChunk(data: Payload): void {
    this.write(data, this.state & Bit.Chunked ? CommandFlag.Chunk : 0);
  }

  sendEnd(): void {
    if (this.state & Bit.Chunked) this.write('0\r\n\r\n');
    if (this.state & Bit.Unframed) this.end();
    else this.command(Command.Finish);
  }

  abort(): void {
    // Where only the close marks the body's end, it takes a reset to show that it is cut.
    if (this.state & Bit.Unframed) this.destroy(true);
    else this.end();
  }

  release(exchange: object): void {
    if (exchange !== this.current) return;
    const { body, scope } = this.current;
    this.current = undefined;
    if (this.state & Bit.Last) this.end();
    if (this.closed) return this.dropRequests('cut');
    body?.markAnswered(scope.bodyLimit);
    if (this.waiting !== undefined) this.advance();
  }

  private dropRequests(outcome: Outcome): void {
    const { waiting } = this;
    this.waiting = undefined;
    while (waiting !== undefined && waiting.size > 0) {
      const dropped = waiting.take();
      if (dropped instanceof Incoming) dropped.exchange.end(outcome);
    }
  }

  openEvents(res: Outgoing): void {
    if (this.state & Bit.Taken) {
      // Its owner may write between the events, which chunks would not survive.
      this.sendUnframedHead(res);
      this.command(Command.Become, Mode.Stream);
    } else {
      this.sendHead(res, undefined);
      this.command(Command.Beat);
    }
  }

  sendEvent(text: string): void {
    this.write(text, this.state & Bit.Chunked ? CommandFlag.Message | CommandFlag.Chunk : CommandFlag.Message);
  }

  get broadcaster(): Broadcaster {
    if (this.state & Bit.Deflates) return deflaters.get(this) as Deflater;
    const { plain, chunked, frames } = this.engine.broadcasters;
    return this.state & Bit.Upgraded ? frames : this.state & Bit.Chunked ? chunked : plain;
  }

  upgrade(res: Outgoing, compression?: Compression): Line {
    writeHead(this, res, UPGRADE, CommandFlag.NoLength);
    this.leaveHttp(Bit.Upgraded, Mode.WebSocket);
    if (compression === undefined) return this;
    this.state |= Bit.Deflates;
    deflaters.set(this, this.engine.deflaters.of(compression));
    this.command(Command.Inflate, Number(compression.clientKeepsContext));
    return this;
  }

  tunnel(res: Outgoing): Line {
    writeHead(this, res, UPGRADE, CommandFlag.NoLength);
    return this.takeOver();
  }

  takeOver(): Line {
    return this.leaveHttp(Bit.Taken, Mode.Raw);
  }

  /** Requests that were pipelined behind the current one are dropped. */
  private leaveHttp(bit: number, mode: number): Line {
    if (this.waiting !== undefined) this.failBody(400, 'The connection was taken over');
    this.dropRequests('cut');
    this.state |= bit;
    this.command(Command.Become, mode);
    return this;
  }

  sendFrame(opcode: number, data: Payload): void {
    if (this.closed) return;
    if (this.state & Bit.Deflates) (deflaters.get(this) as Deflater).write(this, opcode, data);
    else writeFrame(this, opcode, data);
  }

  awaitCloseFrame(): void {
    this.command(Command.Become, Mode.WebSocketClosing);
  }

  override onData(data: Buffer): void {
    this.current?.occupant?.onData?.(data);
  }

  override onFrame(opcode: number, data: string | Buffer, last: boolean): void {
    this.current?.occupant?.onFrame?.(opcode, data, last);
  }

  protected override onEnd(): void {
    this.failBody(400, 'The body ended before its declared length');
    if (this.state & LEFT_HTTP) this.current?.occupant?.onEnd?.();
  }

  protected onClose(cause: number): void {
    this.dropRequests(OUTCOMES[cause]);
    this.failBody(400, 'The connection closed before the body was complete');
    this.current?.handleClose(OUTCOMES[cause]);
  }
}
