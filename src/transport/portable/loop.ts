import type { NativeStats } from '../../engine/addon.js';
import { ServerContext } from '../../engine/async-context.js';
import { leftOut, type Member } from '../../engine/connection.js';
import type { Payload } from '../../engine/outbox.js';
import { Command, CommandFlag, Size } from '../../engine/protocol.js';
import type { Limits, Timeouts } from '../../engine/settings.js';
import { nextTurn } from '../../engine/timers.js';
import { logError } from '../../http/logger.js';
import { DueConnections } from '../due.js';
import type { Application } from '../exchange.js';
import { broadcasterOf, broadcastersOf, ownedBy } from '../http1/broadcasters.js';
import { Deflaters } from '../http1/deflater.js';
import { Ledger } from '../ledger.js';
import { DirectOutbox } from './direct-outbox.js';
import { Parsers } from './request-parser.js';
import { Holdings } from './send-queue.js';
import type { Loop, Wire } from './wire.js';

/** The transports ask their wires instead. */
const NO_SLOTS = new Float64Array(0);

/** Does with Node's sockets and streams what the addon's loop does, under the same transports. */
export class PortableLoop implements Loop {
  protected readonly wires = new Map<number, Wire>();
  readonly outbox = new DirectOutbox(this.wires);
  readonly context = new ServerContext();
  readonly ledger = new Ledger();
  readonly holdings = new Holdings();
  readonly unsent = NO_SLOTS;
  readonly streamsUnsent = NO_SLOTS;
  readonly broadcasters = broadcastersOf(this);
  readonly streamBroadcaster = broadcasterOf(this, CommandFlag.Streams);
  readonly deflaters = new Deflaters(this, (transport) => ownedBy(this, transport));
  readonly due: DueConnections;
  readonly parsers: Parsers;
  secure = false;
  stopping = false;
  connections = 0;
  spare = 0;
  requests = 0;
  private buffered = 0;
  private channels = 0;
  private lastId = 0;
  private touched: Wire[] = [];
  private turning = false;

  constructor(
    readonly app: Application,
    readonly limits: Limits,
    readonly timeouts: Timeouts,
  ) {
    this.due = new DueConnections(this.context, (error) => this.report(error));
    this.parsers = new Parsers(limits);
  }

  protected report(err: unknown): void {
    logError(this.app.scope.logger, { err }, 'A connection failed');
  }

  add(wire: Wire): number {
    do this.lastId = (this.lastId + 1) % Size.StreamBit;
    while (this.wires.has(this.lastId));
    this.wires.set(this.lastId, wire);
    return this.lastId;
  }

  remove(wire: Wire): void {
    this.wires.delete(wire.id);
  }

  schedule(wire: Wire): void {
    if (this.touched.push(wire) === 1 && !this.turning) void nextTurn().then(this.turn);
  }

  enter<W extends Wire>(work: (this: W) => void, wire: W): void {
    this.context.runBatch(this.guard, this, { work, wire } as { work: () => void; wire: Wire });
  }

  private guard({ work, wire }: { work: () => void; wire: Wire }): void {
    try {
      work.call(wire);
    } catch (error) {
      // The others belong to other clients.
      wire.cut();
      this.report(error);
    }
  }

  private readonly turn = (): void => this.context.runBatch(this.settleAll, this, undefined);

  private settleAll(): void {
    const { touched } = this;
    this.touched = [];
    this.turning = true;
    for (const wire of touched) this.guard({ work: wire.settle, wire });
    if (this.holdings.bytes > this.limits.buffered) this.shed();
    this.turning = false;
    if (this.touched.length > 0) void nextTurn().then(this.turn);
  }

  // Those that hold the most go first. Freeing an eighth keeps scans rare.
  private shed(): void {
    for (const wire of [...this.wires.values()]
      .filter(({ weight }) => weight > 0)
      .sort((a, b) => b.weight - a.weight)) {
      if (this.holdings.bytes <= (this.limits.buffered / 8) * 7) return;
      wire.cut();
    }
  }

  newChannel(): number {
    return ++this.channels;
  }

  publish(channel: number, flags: number, data: Payload, except?: Member): void {
    this.outbox.send(Command.Publish, CommandFlag.Message | flags, channel, data, leftOut(except));
  }

  take(bytes: number): boolean {
    const fits = this.buffered + this.holdings.bytes + bytes <= this.limits.buffered;
    if (fits) this.buffered += bytes;
    return fits;
  }

  give(bytes: number): void {
    this.buffered -= bytes;
  }

  stats(): NativeStats {
    const { connections, requests } = this;
    let unsentBytes = 0;
    for (const wire of this.wires.values()) unsentBytes += wire.unsent;
    return { connections, requests, unsentBytes, bufferedBytes: this.buffered + this.holdings.bytes, io: 'node' };
  }
}
