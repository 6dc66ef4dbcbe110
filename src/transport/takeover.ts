import { Duplex } from 'node:stream';
import { HIGH_WATER } from '../engine/budget.js';
import type { Outgoing } from '../http/outgoing.js';
import { Exchange, type Occupant, type Outcome, type Request } from './exchange.js';
import { logFailure } from './failure.js';
import { send } from './sender.js';
import type { Line } from './transport.js';

type Done = (error?: Error | null) => void;

const takeovers = new WeakMap<object, Takeover>();

/** By the connection that a handler got, or by its exchange. */
export function takeoverOf(key: object): Takeover | undefined {
  return takeovers.get(key);
}

/**
 * A connection that a handler has taken over. Each response or event stream on it is a guest: an exchange of its own on
 * the same transport, so it is sent, and ends, as any other.
 */
export class Takeover implements Occupant {
  readonly connection: Duplex;
  /** Until an EventStream has taken them. */
  opening: { req: Request; res: Outgoing } | undefined;
  private readonly exchange: Exchange;
  private readonly guests = new Set<Exchange>();
  /** Responses that wait their turn, by the empty writes that mark their places in the stream's own queue. */
  private readonly queued = new Map<Buffer, { req: Request; res: Outgoing }>();
  private verdict: Outcome | undefined;
  private writing: 'open' | 'ended' = 'open';
  private inputPaused = false;

  constructor(
    private readonly line: Line,
    req: Request,
    res: Outgoing,
  ) {
    const { exchange } = req;
    this.exchange = exchange;
    this.opening = { req, res };
    this.connection = new Duplex({
      allowHalfOpen: true,
      writableHighWaterMark: HIGH_WATER,
      read: () => this.read(),
      write: (chunk, _encoding, done) => this.write(chunk, done),
      final: (done) => this.final(done),
      destroy: (error, done) => this.destroy(error, done),
    });
    Object.assign(this.connection, { remoteAddress: exchange.transport.address });
    // A write after the client has left must not end the process.
    this.connection.on('error', () => {});
    takeovers.set(this.connection, this).set(exchange, this);
    exchange.occupy(this);
    if (line.ended && !exchange.over) this.onEnd();
  }

  /** Writes one whole response, behind whatever the owner has written. */
  respond(req: Request, res: Outgoing): void {
    if (!this.connection.writable) return void res.release();
    const mark = Buffer.alloc(0);
    this.queued.set(mark, { req, res });
    this.connection.write(mark);
  }

  admit(): Exchange {
    const { exchange } = this;
    const guest = new Exchange(exchange.transport, exchange.scope);
    this.guests.add(guest);
    guest.hold((outcome) => {
      this.guests.delete(guest);
      if (outcome !== 'complete' || exchange.transport.closed) this.verdict ??= outcome;
    });
    if (exchange.over) guest.end(exchange.state as Outcome);
    else if (exchange.hungUp) guest.hangUp();
    return guest;
  }

  /** Its handler has thrown. */
  fail(): void {
    this.verdict ??= 'failed';
    this.connection.destroy();
  }

  private read(): void {
    if (this.inputPaused) this.line.resume();
    this.inputPaused = false;
  }

  // The transport copies at once, so the callback waits only for a slow client.
  private write(chunk: Buffer, done: Done): void {
    const response = this.queued.get(chunk);
    if (this.queued.delete(chunk) && response) return this.sendResponse(response.req, response.res, done);
    const { transport } = this.exchange;
    this.line.write(chunk);
    if (transport.unsent < HIGH_WATER) done();
    else void transport.drained().then(() => done());
  }

  private sendResponse(req: Request, res: Outgoing, done: Done): void {
    const guest = this.admit();
    guest.hold((outcome) => (outcome === 'complete' ? done() : void this.connection.destroy()));
    try {
      send(guest, req, res);
    } catch (error) {
      logFailure(req, error, 'A response could not be sent');
      res.release();
      guest.end('failed');
    }
  }

  private final(done: Done): void {
    this.writing = 'ended';
    this.line.end();
    void this.exchange.transport.drained().then(() => done());
  }

  private destroy(error: Error | null, done: Done): void {
    this.verdict ??= error ? 'failed' : this.connection.writableFinished ? 'complete' : 'cut';
    for (const { res } of this.queued.values()) res.release();
    this.queued.clear();
    this.line.destroy();
    done(error);
  }

  onData(data: Buffer): void {
    if (this.connection.destroyed || this.connection.push(data) || this.inputPaused) return;
    this.inputPaused = true;
    this.line.pause();
  }

  onEnd(): void {
    this.connection.push(null);
    // So that 'end' comes to an owner who never reads.
    this.connection.read(0);
  }

  onHangup(): void {
    for (const guest of this.guests) guest.hangUp();
  }

  onQuiet(): void {
    for (const guest of this.guests) guest.occupant?.onQuiet?.();
  }

  onShutdown(): void {
    for (const guest of this.guests) guest.occupant?.onShutdown?.();
  }

  private get bothEnded(): boolean {
    return this.writing === 'ended' && this.line.ended;
  }

  judge(outcome: Outcome): Outcome {
    const orderly = this.connection.writableFinished || (this.bothEnded && outcome === 'left');
    return this.verdict ?? (orderly ? 'complete' : outcome);
  }

  release(outcome: Outcome): void {
    for (const guest of this.guests) guest.end(outcome);
    // After an orderly close the owner still gets what it has not read, and the stream then destroys itself.
    if (!this.bothEnded) this.connection.destroy();
  }
}
