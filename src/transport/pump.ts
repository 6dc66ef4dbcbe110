import { expectSpent } from '../engine/spent-buffers.js';
import { Timer } from '../engine/timers.js';
import type { ChunkSource, Closing } from '../http/body-source.js';
import type { Exchange, Occupant, Request } from './exchange.js';
import { isAbort, logStreamFailure } from './failure.js';

/** After a FIN, only a write can tell a client that has gone from one that still reads. Without one, it has gone. */
const QUIET_MS = 2000;

export function lengthError(sent: number, length: number): Error {
  if (sent > length) return new Error(`The stream is longer than its declared ${length} bytes`);
  return new Error(`The stream ended after ${sent} of its declared ${length} bytes`);
}

/** Ends events before their source has. A client that cannot ask again must see that its answer is not whole. */
export function breakOff(exchange: Exchange, resumable: boolean, outcome: 'left' | 'cut'): void {
  if (resumable) exchange.transport.sendEnd();
  else exchange.transport.abort();
  exchange.end(outcome);
}

/** Sends a body whose head has gone, as fast as the client reads it. */
export class Pump implements Occupant {
  private awaits: 'source' | 'client' = 'source';
  private quiet: Timer | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly req: Request,
    private readonly source: ChunkSource,
    private readonly length: number | undefined,
    private readonly events: boolean,
  ) {}

  start(): void {
    this.exchange.occupy(this);
    this.run().catch((error) => this.fail(error));
    this.exchange.catchUp();
  }

  private async run(): Promise<void> {
    const { exchange, source, length } = this;
    const { transport } = exchange;
    let sent = 0;
    for (let chunk = await source.next(); chunk !== undefined && !exchange.over; chunk = await source.next()) {
      if (length !== undefined) {
        sent += Buffer.byteLength(chunk);
        if (sent > length) throw lengthError(sent, length);
      }
      transport.sendChunk(chunk);
      if (typeof chunk !== 'string') expectSpent(chunk.length);
      // An empty chunk waits too, or a source of nothing else would starve the process.
      if (transport.unsent >= transport.highWater || chunk.length === 0) {
        this.awaits = 'client';
        await transport.drained();
        this.awaits = 'source';
        if (exchange.over) return;
      }
      this.quiet?.refresh();
    }
    if (exchange.over) return;
    if (length !== undefined && sent < length) throw lengthError(sent, length);
    transport.sendEnd();
    exchange.complete();
  }

  private fail(err: unknown): void {
    const { exchange, req } = this;
    // Closing a source may make it fail.
    if (exchange.over) return;
    const left = exchange.hungUp && (isAbort(exchange, err) || err === req.exchange.body?.error);
    if (!left) logStreamFailure(req, err);
    exchange.transport.abort();
    exchange.end(left ? 'left' : 'failed');
  }

  private get resumable(): boolean {
    return this.events && this.length === undefined && this.req.method === 'GET';
  }

  onHangup(): void {
    if (this.events) return breakOff(this.exchange, this.resumable, 'left');
    this.quiet ??= new Timer(() => {
      if (this.awaits === 'source') breakOff(this.exchange, false, 'left');
    }, QUIET_MS);
  }

  onShutdown(): void {
    if (this.resumable) breakOff(this.exchange, true, 'cut');
  }

  release(): Closing {
    this.quiet?.cancel();
    this.quiet = undefined;
    return this.source.discard();
  }
}
