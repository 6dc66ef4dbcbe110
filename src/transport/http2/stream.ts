import { type Connection, State } from '../../engine/connection.js';
import type { Payload } from '../../engine/outbox.js';
import { CloseCause, Command, CommandFlag, EventFlag, Mode, SLOT_MASK } from '../../engine/protocol.js';
import type { RequestRecord } from '../../engine/request-record.js';
import { linesOf } from '../../http/field.js';
import type { Field } from '../../http/header-values.js';
import { Incoming } from '../../http/incoming.js';
import type { Outgoing } from '../../http/outgoing.js';
import { Exchange, type Request } from '../exchange.js';
import { writeHead } from '../head-writer.js';
import { lengthLine, type NativeSite, NativeTransport, OUTCOMES } from '../native.js';
import type { Broadcaster, Line, Transport } from '../transport.js';
import { TakenStream } from './taken-stream.js';

export interface Http2Site extends NativeSite {
  /** By slot. */
  readonly streamsUnsent: Float64Array;
  readonly streamBroadcaster: Broadcaster;
}

/** The connection that a stream is on. */
export interface StreamHost extends Connection<Http2Site> {
  /** Calls the stream's run(), now or when there is room. */
  admit(stream: Http2Stream, req: Request): void;
  /** For one that has not run. */
  withdraw(stream: Http2Stream): void;
  /** An exchange that ran has retired. */
  dismiss(): void;
}

/** RFC 9113 §7. */
const REFUSED_STREAM = 7;
export const HTTP_1_1_REQUIRED = 13;

const RAW_WRITE =
  'A raw write to a taken stream of HTTP/2 was refused. The client may repeat the request over HTTP/1.1, and stay there';

const Bit = {
  Ran: State.FirstFree,
  Taken: State.FirstFree << 1,
  /** Its head has gone, and the client will see its end as an orderly one. */
  OpenEnded: State.FirstFree << 2,
} as const;

/** A stream of HTTP/2. It has one exchange, and the addon does all its framing. */
export class Http2Stream extends NativeTransport<Http2Site> implements Transport {
  declare private readonly host: StreamHost;

  constructor(host: StreamHost, id: number) {
    super(host.engine, id, host.address);
    this.host = host;
  }

  override get certificate(): Buffer | undefined {
    return this.host.certificate;
  }

  override get unsent(): number {
    return this.state & State.Gone ? 0 : this.engine.streamsUnsent[this.id & SLOT_MASK];
  }

  override count(bytes: number): void {
    this.engine.streamsUnsent[this.id & SLOT_MASK] += bytes;
    this.host.count(bytes);
  }

  override onRequest(record: RequestRecord): void {
    this.engine.streamsUnsent[this.id & SLOT_MASK] = 0;
    this.current = new Exchange(this, this.engine.app.scope);
    const req = new Incoming(this.current, record);
    if (!(record.flags & EventFlag.Last)) this.expectBody(req);
    this.host.admit(this, req);
  }

  override onRefusal(status: number, message: string): void {
    // The request whose body it was is answered by its handler.
    if (!this.failBody(status, message) && this.current === undefined) this.refuse({ status, message });
  }

  run(req: Request): void {
    this.state |= Bit.Ran;
    this.handle(req);
  }

  /** Nothing has been done for its request, so the client may send it again. */
  turnAway(): void {
    this.reset(REFUSED_STREAM);
    this.current?.end('cut');
  }

  /** For what only a connection of its own could carry. */
  requireHttp1(): void {
    if (!this.closed) this.current?.scope.logger.warn({ route: this.current.scope.route }, RAW_WRITE);
    this.reset(HTTP_1_1_REQUIRED);
  }

  private reset(error: number): void {
    if (!this.closed) this.command(Command.End, error);
    this.state |= State.Closed;
  }

  protected sendRefusal(res: Outgoing, body: string): void {
    this.sendWhole(res, body);
  }

  private inform(status: number, lines: string): void {
    if (this.closed) return;
    const { outbox } = this.engine;
    const start = outbox.reserve(lines.length);
    const end = start + outbox.bytes.latin1Write(lines, start);
    const flags = CommandFlag.NoLength | CommandFlag.NoDate;
    outbox.commit(Command.Respond | (flags << 8) | (status << 16), this.id, end - start, 0, end);
  }

  sendContinue(): void {
    this.inform(100, '');
  }

  sendHints(fields: readonly Field[]): void {
    this.inform(103, linesOf(fields));
  }

  sendWhole(res: Outgoing, body: Payload | undefined): void {
    writeHead(this, res, '', CommandFlag.Finish, body);
  }

  sendHeadOnly(res: Outgoing, length: number | undefined): void {
    writeHead(this, res, lengthLine(length), CommandFlag.NoLength | CommandFlag.Finish);
  }

  sendHead(res: Outgoing, length: number | undefined): void {
    writeHead(this, res, lengthLine(length), CommandFlag.NoLength);
  }

  sendChunk(data: Payload): void {
    this.write(data);
  }

  sendEnd(): void {
    this.command(Command.Finish);
  }

  abort(): void {
    this.end();
  }

  release(exchange: object): void {
    if (exchange !== this.current) return;
    if (!(this.state & Bit.Ran)) this.host.withdraw(this);
    const { body, scope } = this.current;
    if (body === undefined || this.closed) return;
    if (body.canBeSkipped(scope.bodyLimit)) body.markAnswered(scope.bodyLimit);
    else this.end();
  }

  retire(exchange: object): void {
    if (exchange === this.current && this.state & Bit.Ran) this.host.dismiss();
  }

  openEvents(res: Outgoing): void {
    this.sendHead(res, undefined);
    this.command(Command.Beat);
    this.state |= Bit.OpenEnded;
  }

  sendEvent(text: string): void {
    this.write(text, CommandFlag.Message);
  }

  get broadcaster(): Broadcaster {
    return this.engine.streamBroadcaster;
  }

  upgrade(_res: Outgoing): Line {
    throw new Error('HTTP/2 has no upgrades');
  }

  tunnel(res: Outgoing): Line {
    return this.upgrade(res);
  }

  takeOver(): Line {
    this.state |= Bit.Taken;
    this.command(Command.Become, Mode.Raw);
    return new TakenStream(this);
  }

  /** Its owner has ended a taken stream. On a connection, that would be the end of its events. */
  leaveTaken(): void {
    if (this.state & Bit.OpenEnded && !this.closed) this.sendEnd();
    this.end();
  }

  protected override onEnd(): void {
    this.failBody(400, 'The body ended before its declared length');
    if (this.state & Bit.Taken) this.current?.occupant?.onEnd?.();
  }

  protected onClose(cause: number): void {
    this.failBody(400, 'The stream closed before the body was complete');
    if (cause === CloseCause.Done && this.state & Bit.Taken && !this.ended) this.handleEnd();
    this.current?.handleClose(OUTCOMES[cause]);
  }
}
