import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Connection } from '../../engine/connection.js';
import { CloseCause, Command, CommandFlag, EventFlag } from '../../engine/protocol.js';
import { type Head, Refusal } from './request-head.js';
import { commonLines, statusOf } from './response-head.js';
import { ignore, type Peer } from './socket.js';
import { type Loop, type Wait, Wire } from './wire.js';

export type NodeRequest = IncomingMessage | Http2ServerRequest;
export type NodeResponse = ServerResponse | Http2ServerResponse;
/** By name in lower case: its spelling, and its values. */
export type Fields = Map<string, [string, string[]]>;

const NOTHING = Buffer.alloc(0);

function fieldsOf(lines: string): Fields {
  const fields: Fields = new Map();
  for (const line of lines.split('\r\n').slice(0, -1)) {
    const name = line.slice(0, line.indexOf(':'));
    const field = fields.get(name.toLowerCase()) ?? [name, []];
    field[1].push(line.slice(name.length + 2));
    fields.set(name.toLowerCase(), field);
  }
  return fields;
}

/** One request and its response, as Node's objects. Node does all the framing. */
export abstract class ResponseWire<
  Q extends NodeRequest = NodeRequest,
  S extends NodeResponse = NodeResponse,
> extends Wire {
  /** The whole response is here, or has gone to Node as well. */
  protected output: 'open' | 'finished' | 'ended' = 'open';
  protected bodyEnded = true;
  /** An error code, once it is to be broken off behind what is queued. */
  private ending: number | undefined = undefined;
  private arrived: Buffer[] = [];
  private bodyState: 'none' | 'flowing' | 'whole' | 'told' = 'none';

  constructor(
    loop: Loop,
    protected readonly req: Q,
    protected readonly res: S,
    readonly peer: Peer,
  ) {
    super(loop);
    (req as IncomingMessage).on('error', ignore);
    (res as ServerResponse).on('error', ignore).on('close', () => this.closed());
  }

  protected abstract inform(status: number, fields: Fields): void;
  protected abstract sendHead(status: number, fields: Fields, whole: boolean): void;
  /** Ends a response that is not whole so that the client sees it, or an upload that is not wanted. */
  protected abstract breakOff(code: number, now: boolean): void;

  protected closed(): void {
    this.close(this.output === 'ended' ? CloseCause.Done : CloseCause.Peer);
  }

  /** Hands the request to its transport. Without Last, its body follows. */
  begin(connection: Connection, head: Head | Refusal): void {
    this.connection = connection;
    if (!(head instanceof Refusal)) this.loop.requests++;
    if (head instanceof Refusal || !(head.flags & EventFlag.Last)) this.readBody();
    this.loop.enter(() => {
      if (head instanceof Refusal) connection.onRefusal(head.code, head.cause);
      else connection.onRequest(head);
    }, this);
  }

  private readBody(): void {
    const req = this.req as IncomingMessage;
    this.bodyState = 'flowing';
    this.bodyEnded = false;
    req.on('data', (bytes: Buffer | string) => {
      if (this.cause !== undefined || this.ending !== undefined) return;
      this.arrived.push(typeof bytes === 'string' ? Buffer.from(bytes, req.readableEncoding ?? undefined) : bytes);
      this.received = true;
      if (this.paused) req.pause();
      this.touch();
    });
    req.on('end', () => {
      if (!this.bodyIsWhole) return;
      this.bodyState = 'whole';
      this.touch();
    });
    req.resume();
  }

  /** Once Node says that it has ended. */
  protected get bodyIsWhole(): boolean {
    return true;
  }

  protected override get awaitsBody(): boolean {
    return this.bodyState === 'flowing';
  }

  protected override refuse(status: number, cause: string): void {
    this.connection?.onRefusal(status, cause);
  }

  protected override get takesOutput(): boolean {
    return this.output === 'open' && this.ending === undefined && this.cause === undefined;
  }

  override respond(detail: number, flags: number, bytes: Buffer, linesEnd: number, bodyEnd: number): void {
    if (!this.takesOutput) return;
    const status = statusOf(detail);
    const length = flags & CommandFlag.NoLength ? '' : `Content-Length: ${bodyEnd - linesEnd}\r\n`;
    const fields = fieldsOf(commonLines(detail, flags) + length + bytes.toString('latin1', 0, linesEnd));
    const whole = (flags & CommandFlag.Finish) !== 0;
    if (status < 200 && !whole) return this.inform(status, fields);
    this.sendHead(status, fields, whole);
    this.write(Buffer.from(bytes.subarray(linesEnd, bodyEnd)));
    if (whole) this.output = 'finished';
  }

  override command(kind: number, flags: number, argument: number): void {
    if (kind === Command.Finish) {
      if (this.takesOutput) this.output = 'finished';
    } else if (kind === Command.End || kind === Command.Abort) {
      this.ending ??= argument;
      if (kind === Command.Abort) this.close(CloseCause.Server, true);
    } else {
      super.command(kind, flags, argument);
    }
  }

  protected advance(): void {
    this.handOnBody();
    this.pump();
    if (this.unsent > 0 || this.cause !== undefined) return;
    this.reportDrain();
    if (this.output === 'finished') {
      this.output = 'ended';
      this.res.end();
    }
    if (this.ending !== undefined) this.close(this.output === 'ended' ? CloseCause.Done : CloseCause.Server);
  }

  protected handOnBody(): void {
    const { connection } = this;
    if (this.bodyState === 'none' || this.bodyState === 'told') return;
    const last = this.bodyState === 'whole';
    if (last) [this.bodyState, this.bodyEnded] = ['told', true];
    for (const bytes of this.arrived.splice(0)) connection?.onBody(bytes, 0, bytes.length, false);
    if (last) connection?.onBody(NOTHING, 0, 0, true);
    else if (this.paused && this.ending === undefined) this.req.pause();
    else this.req.resume();
  }

  protected awaited(): Wait {
    return this.unsent > 0 ? 'send' : this.beats && this.output === 'open' ? 'heartbeat' : 'nothing';
  }

  // Its only waits are those that every wire judges alike.
  protected expired(): void {}

  protected dispose(reset: boolean): void {
    this.req.resume();
    if (this.cause !== CloseCause.Peer) this.breakOff(this.ending ?? 0, reset);
  }
}
