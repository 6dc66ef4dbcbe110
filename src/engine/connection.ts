import { HIGH_WATER } from './budget.js';
import { type Deferred, deferred } from './deferred.js';
import type { Outbox, Payload } from './outbox.js';
import { Command, CommandFlag, SLOT_MASK } from './protocol.js';
import type { RequestRecord } from './request-record.js';
import type { Limits } from './settings.js';
import { nextTurn } from './timers.js';

/** What the connections of one server share. */
export interface Shared {
  readonly outbox: Outbox;
  /** By slot. */
  readonly unsent: Float64Array;
  readonly limits: Limits;
  readonly secure: boolean;
}

/** A protocol keeps its own bits above these, since an idle stream costs little more than this object. */
export const State = { Closed: 1, Gone: 2, HungUp: 4, Ended: 8, FirstFree: 16 } as const;

/** A connection whose requests come on streams. To the addon, each of those is a Connection too. */
export interface Multiplexer {
  openStream(id: number): Connection;
}

export type Member = Pick<Connection, 'id' | 'closed'>;

/** A publishing command's last argument. The id of one that has closed may be another's by now. */
export function leftOut(except: Member | undefined): number {
  return except === undefined || except.closed ? 0 : except.id + 1;
}

// Few connections have one, so the others need no field for it.
const certificates = new WeakMap<object, Buffer>();

/**
 * A socket in the addon, which a protocol extends. Once it is gone, its id and slot may be another's, so nothing is
 * written for it. Any of the calls that the inbox makes may close any connection.
 */
export abstract class Connection<S extends Shared = Shared> {
  protected state = 0;
  private drainWaiter: Deferred | undefined = undefined;

  constructor(
    readonly engine: S,
    readonly id: number,
    readonly address: string,
  ) {}

  // Each protocol hears only some of these.
  /** The record is reused for the next request. */
  onRequest(_record: RequestRecord): void {}
  /** The bytes are valid only during the call. */
  onBody(_bytes: Buffer, _start: number, _end: number, _last: boolean): void {}
  /** `code` is an HTTP status or a WebSocket close code. */
  onRefusal(_code: number, _cause: string): void {}
  onData(_data: Buffer): void {}
  /** A string is a whole text message. */
  onFrame(_opcode: number, _data: string | Buffer, _last: boolean): void {}
  onQuiet(): void {}
  onShutdown(): void {}
  /** The peer sent FIN. Input from before it may still follow. */
  protected onHangup(): void {}
  protected onEnd(): void {}
  /** `cause` is a CloseCause. */
  protected abstract onClose(cause: number): void;

  /** Nothing more can be written. */
  get closed(): boolean {
    return (this.state & State.Closed) !== 0;
  }

  /** No more input will come. */
  get ended(): boolean {
    return (this.state & State.Ended) !== 0;
  }

  get secure(): boolean {
    return this.engine.secure;
  }

  get certificate(): Buffer | undefined {
    return certificates.get(this);
  }

  set certificate(der: Buffer) {
    certificates.set(this, der);
  }

  get unsent(): number {
    return this.state & State.Gone ? 0 : this.engine.unsent[this.id & SLOT_MASK];
  }

  get highWater(): number {
    return Math.min(HIGH_WATER, this.engine.limits.backlog / 2);
  }

  /** The addon puts the true figure in its place after each send. */
  count(bytes: number): void {
    this.engine.unsent[this.id & SLOT_MASK] += bytes;
  }

  write(data: Payload, flags = 0): void {
    if (!this.closed && data.length > 0) this.count(this.engine.outbox.send(Command.Write, flags, this.id, data));
  }

  command(kind: number, argument = 0): void {
    if (!(this.state & State.Gone)) this.engine.outbox.command(kind, this.id, argument);
  }

  pause(): void {
    this.command(Command.Pause);
  }

  resume(): void {
    this.command(Command.Resume);
  }

  /** Closes once what was written has been sent. */
  end(): void {
    this.command(Command.End);
    this.state |= State.Closed;
  }

  /** Closes now, whatever is unsent. A reset tells the client that what it got is not all. */
  destroy(reset = false): void {
    this.command(Command.Abort | (reset ? CommandFlag.Reset << 8 : 0));
    this.state |= State.Closed;
  }

  join(channel: number): void {
    this.command(Command.Join, channel);
  }

  leave(channel: number): void {
    this.engine.outbox.command(Command.Leave, this.id, channel);
  }

  /** Settles when everything written so far has been sent, or the connection has closed. */
  drained(): Promise<void> {
    // A turn of the loop, so that a writer which only ever awaits this cannot starve the process.
    if (this.state & State.Gone) return nextTurn();
    if (!this.drainWaiter) {
      this.drainWaiter = deferred();
      this.command(Command.AwaitDrain);
    }
    return this.drainWaiter.promise;
  }

  handleDrain(): void {
    this.drainWaiter?.resolve();
    this.drainWaiter = undefined;
  }

  handleHangup(): void {
    if (this.state & State.HungUp) return;
    this.state |= State.HungUp;
    this.onHangup();
  }

  handleEnd(): void {
    this.state |= State.Ended;
    this.handleHangup();
    this.onEnd();
  }

  handleClose(cause: number): void {
    this.state |= State.Closed | State.Gone;
    this.handleDrain();
    this.onClose(cause);
  }
}
