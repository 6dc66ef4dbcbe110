import type { Connection } from '../../engine/connection.js';
import { CloseCause, Command } from '../../engine/protocol.js';
import type { Timeouts } from '../../engine/settings.js';
import type { Http1Site } from '../http1/transport.js';
import type { Http2Site } from '../http2/stream.js';
import { Alarm } from './alarm.js';
import { type Holdings, SendQueue } from './send-queue.js';

/** What a wire needs of its server. */
export interface Loop extends Http1Site, Http2Site {
  readonly timeouts: Timeouts;
  readonly holdings: Holdings;
  readonly stopping: boolean;
  /** Open sockets, and those of them that do not count against the limit. */
  connections: number;
  spare: number;
  requests: number;
  /** Gives its id. */
  add(wire: Wire): number;
  remove(wire: Wire): void;
  /** Has it settled before the process sleeps. */
  schedule(wire: Wire): void;
  /** For work that calls a connection from one of Node's events. */
  enter<W extends Wire>(work: (this: W) => void, wire: W): void;
}

/** What a wire's timer is waiting for. */
export type Wait =
  'nothing' | 'head' | 'keepAlive' | 'send' | 'heartbeat' | 'frame' | 'pong' | 'closeFrame' | 'linger' | 'room';

/** When TCP keep-alive begins on a connection that may stay quiet for good. */
export const IDLE_PROBE_MS = 60_000;
/** A closing peer may be quiet for this long. */
const CLOSING_MS = 2000;
const LAGGING_TURNS = 3;
/** How long a stream may stall while its connection is past its backlog limit. */
export const CROWDED_MS = 2000;
/** How long a shutdown waits for a new client's first request, and for a peer's side of a close. */
export const STOPPING_MS = 500;

/**
 * What a socket or a stream is to the addon: it carries out one Connection's commands, and tells it what happens. A
 * command or an event of Node's only changes its state. All that follows from that is done when it settles, after the
 * turn's reads, so no connection is called from inside its own command, and a timeout is judged after what has arrived.
 */
export abstract class Wire {
  readonly id: number;
  /** Once there is something to answer. */
  protected connection: Connection | undefined = undefined;
  protected readonly queue: SendQueue;
  /** A CloseCause, once it has closed. */
  protected cause: number | undefined = undefined;
  protected paused = false;
  protected bodyWanted = false;
  protected beats = false;
  protected awaitsDrain = false;
  /** Since it last settled. */
  protected received = false;
  protected sent = false;
  private fresh = 0;
  /** The front of the queue is with Node. */
  protected writing = false;
  /** For how many turns some output has been unsent. */
  private lag = 0;
  /** Anew, the next wait gets its whole time, even if it is of the same kind as the last. */
  protected wait: Wait | 'anew' = 'anew';
  protected readonly alarm = new Alarm(this);
  private bodyAlarm: Alarm | undefined = undefined;
  private touched = false;

  constructor(protected readonly loop: Loop) {
    this.id = loop.add(this);
    this.queue = new SendQueue(loop.holdings);
    this.touch();
  }

  /** Hands bytes to Node. Returns whether they have gone; if not, written() follows. */
  protected transmit(_bytes: Buffer): boolean {
    return true;
  }
  /** Reads, writes and closes, as far as its state allows. */
  protected abstract advance(): void;
  /** When nothing is unsent. */
  protected abstract awaited(): Wait;
  protected abstract expired(): void;
  /** Lets go of Node's objects. A reset tells the client that what it got is not all. */
  protected abstract dispose(reset: boolean): void;
  protected get awaitsBody(): boolean {
    return false;
  }
  protected refuse(_status: number, _cause: string): void {}
  protected get takesOutput(): boolean {
    return this.cause === undefined;
  }
  /** Whether a write ends within its call when the kernel has room, so that only a slow client leaves bytes behind. */
  protected get writesAtOnce(): boolean {
    return false;
  }

  /** `lines` and `body` are valid only during the call. */
  respond(_detail: number, _flags: number, _bytes: Buffer, _linesEnd: number, _bodyEnd: number): void {}

  get unsent(): number {
    return this.queue.size;
  }

  /** The memory that cutting it would free. */
  get weight(): number {
    return this.queue.size;
  }

  touch(): void {
    if (this.touched) return;
    this.touched = true;
    this.loop.schedule(this);
  }

  /** For a command that has no bytes. */
  command(kind: number, _flags: number, _argument: number): void {
    if (kind === Command.Pause) this.paused = true;
    else if (kind === Command.Resume) [this.paused, this.bodyWanted] = [false, true];
    else if (kind === Command.AwaitDrain) this.awaitsDrain = true;
    else if (kind === Command.Beat) this.beats = true;
  }

  /** The bytes are kept, and may be shared with other wires. Before a message, the backlog limit is tested. */
  write(bytes: Buffer, isMessage = false): void {
    if (!this.takesOutput || bytes.length === 0 || (isMessage && !this.admitsMessage())) return;
    this.queue.push(bytes, this.writing);
    this.fresh += bytes.length;
    this.touch();
  }

  // A burst is not the client's fault: only what it has had the chance to take counts.
  private admitsMessage(): boolean {
    const { backlog, connectionBacklog } = this.loop.limits;
    if (this.unsent <= backlog) return true;
    this.pump();
    const burst = this.writesAtOnce ? 0 : Math.min(this.fresh, connectionBacklog);
    if (this.unsent - burst > backlog) this.cut();
    return this.cause === undefined;
  }

  protected pump(): void {
    while (!this.writing && this.queue.size > 0) {
      this.writing = true;
      if (this.transmit(this.queue.front())) this.written();
    }
  }

  protected written(): void {
    if (!this.writing || this.cause !== undefined) return;
    this.writing = false;
    this.sent = true;
    this.queue.shift();
    if (this.queue.size === 0) this.lag = 0;
  }

  protected reportDrain(): void {
    if (!this.awaitsDrain) return;
    this.awaitsDrain = false;
    this.connection?.handleDrain();
  }

  /** The server has begun to shut down. */
  stop(): void {
    this.touch();
    this.connection?.onShutdown();
  }

  cut(): void {
    this.close(CloseCause.Server, true);
  }

  /** The shutdown's time is up. What the kernel takes at once still goes. */
  cutOff(): void {
    if (this.writesAtOnce) this.pump();
    this.cut();
  }

  close(cause: number, reset = false): void {
    if (this.cause !== undefined) return;
    this.cause = cause;
    this.queue.clear();
    this.alarm.stop();
    this.bodyAlarm?.stop();
    this.dispose(reset);
    this.touch();
  }

  settle(): void {
    this.touched = false;
    if (this.cause !== undefined) return this.leave(this.cause);
    this.advance();
    if (this.cause === undefined) this.timeBody();
    if (this.cause === undefined) this.retime();
    this.fresh = 0;
  }

  private leave(cause: number): void {
    const { connection } = this;
    this.connection = undefined;
    this.loop.remove(this);
    connection?.handleClose(cause);
  }

  protected patience(): number {
    const { wait, loop } = this;
    if (wait === 'nothing' || wait === 'anew') return 0;
    if (wait === 'room') return CROWDED_MS;
    if (wait === 'frame' || wait === 'pong') return loop.timeouts.ping;
    if (wait === 'closeFrame' || wait === 'linger') return loop.stopping ? STOPPING_MS : CLOSING_MS;
    return loop.timeouts[wait];
  }

  /** Whether this turn starts its wait anew. */
  protected progressed(): boolean {
    return this.sent && (this.wait === 'send' || this.wait === 'heartbeat');
  }

  private retime(): void {
    // Under TLS every write takes a turn or two, which must not start the other waits anew.
    if (this.unsent > 0 && ++this.lag < LAGGING_TURNS && !this.writesAtOnce) return this.touch();
    const wait = this.unsent > 0 ? 'send' : this.awaited();
    const anew = wait !== this.wait || this.progressed();
    this.received = this.sent = false;
    this.wait = wait;
    if (!anew && !this.alarm.due) return;
    if (!anew) this.judge();
    if (this.cause === undefined) this.alarm.set(this.patience());
  }

  private judge(): void {
    if (this.wait === 'send') this.cut();
    else if (this.wait === 'heartbeat') this.connection?.onQuiet();
    else this.expired();
    this.touch();
  }

  // It has its own alarm, since a body may arrive while a response goes.
  private timeBody(): void {
    if (!this.bodyWanted || this.paused || !this.awaitsBody) {
      this.bodyAlarm?.stop();
      this.bodyAlarm = undefined;
    } else if (this.bodyAlarm === undefined || this.received) {
      this.bodyAlarm ??= new Alarm(this);
      this.bodyAlarm.set(this.loop.timeouts.body);
    } else if (this.bodyAlarm.due) {
      this.bodyWanted = false;
      this.refuse(408, "The request's body did not arrive in time");
      this.touch();
    }
  }
}
