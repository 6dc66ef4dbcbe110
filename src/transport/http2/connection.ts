import { Connection, type Multiplexer } from '../../engine/connection.js';
import { Timer } from '../../engine/timers.js';
import type { Request } from '../exchange.js';
import { type Http2Site, Http2Stream, type StreamHost } from './stream.js';

/** How long a request waits for the handlers of streams that are gone, before the client is told to try again. */
const PATIENCE_MS = 2000;

/**
 * Decides when the requests of a connection of HTTP/2 may run. The addon bounds its open streams, but a handler can
 * outlive its stream, so a client could otherwise pile up work by resetting them.
 */
export class Http2Connection extends Connection<Http2Site> implements Multiplexer, StreamHost {
  /** Exchanges that have begun and not retired. */
  private running = 0;
  /** Their streams are all open, which bounds them. */
  private waiting: Map<Http2Stream, Request> | undefined = undefined;
  private patience: Timer | undefined = undefined;
  private advancing = false;

  openStream(id: number): Http2Stream {
    return new Http2Stream(this, id);
  }

  private get full(): boolean {
    return this.running >= this.engine.limits.streams;
  }

  private get crowded(): boolean {
    return this.unsent > this.engine.limits.connectionBacklog;
  }

  admit(stream: Http2Stream, req: Request): void {
    if (this.waiting === undefined && !this.full && !this.crowded) return this.run(stream, req);
    this.waiting ??= new Map();
    this.waiting.set(stream, req);
    this.advance();
  }

  withdraw(stream: Http2Stream): void {
    this.waiting?.delete(stream);
    if (this.waiting?.size !== 0) return;
    this.waiting = undefined;
    this.stopTiming();
  }

  dismiss(): void {
    this.running--;
    if (this.waiting === undefined) return;
    this.stopTiming();
    this.advance();
  }

  private run(stream: Http2Stream, req: Request): void {
    this.running++;
    stream.run(req);
  }

  // Never inside the call that ended an exchange, nor in its async context.
  private advance(): void {
    if (this.full) this.patience ??= new Timer(() => this.refuseWaiting(), PATIENCE_MS);
    if (this.full || this.advancing) return;
    this.advancing = true;
    if (this.crowded) void this.drained().then(() => this.engine.due.add(this));
    else this.engine.due.add(this);
  }

  runWaiting(): void {
    for (const [stream, req] of this.waiting ?? []) {
      if (this.full || this.crowded || this.closed) break;
      this.withdraw(stream);
      this.run(stream, req);
    }
    this.advancing = false;
    if (this.waiting !== undefined && !this.closed) this.advance();
  }

  private refuseWaiting(): void {
    for (const stream of this.waiting?.keys() ?? []) stream.turnAway();
  }

  private stopTiming(): void {
    this.patience?.cancel();
    this.patience = undefined;
  }

  // Each of its streams has closed before it.
  protected onClose(): void {}
}
