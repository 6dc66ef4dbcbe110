import type { Duplex } from 'node:stream';
import { Timer } from '../../engine/timers.js';
import type { Exchange, Occupant, Outcome } from '../../transport/exchange.js';
import type { Line } from '../../transport/transport.js';
import { FrameRelay } from './frame-relay.js';

/** How long the upstream has to close, once it has been sent FIN. */
const CLOSING_MS = 2000;

const GOING_AWAY = Buffer.from('\x03\xe9The server is shutting down', 'latin1');
const CLOSE_TO_CLIENT = Buffer.of(0x88, GOING_AWAY.length, ...GOING_AWAY);
// A mask hides bytes that a page chose from caches on the way. These are ours, so any key will do.
const CLOSE_TO_UPSTREAM = Buffer.of(0x88, 0x80 | GOING_AWAY.length, 0, 0, 0, 0, ...GOING_AWAY);

/** A WebSocket between a client and the upstream. Each is read only as fast as the other takes its bytes. */
export class Tunnel implements Occupant {
  private readonly toClient = new FrameRelay((bytes) => this.writeToClient(bytes));
  private readonly toUpstream = new FrameRelay((bytes) => this.writeToUpstream(bytes));
  /** What began its end, if that was no close frame. */
  private verdict: Outcome | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly line: Line,
    private readonly upstream: Duplex,
  ) {}

  start(): void {
    const { exchange, line, upstream } = this;
    exchange.occupy(this);
    const upstreamEnded = (): void => exchange.handleClose('failed');
    upstream.on('data', (bytes) => exchange.over || this.relay(this.toClient, bytes));
    upstream.on('drain', () => exchange.over || line.resume());
    upstream.on('end', upstreamEnded).on('close', upstreamEnded).resume();
    if (upstream.destroyed) return upstreamEnded();
    if (line.ended) this.onEnd();
    exchange.catchUp();
  }

  private relay(relay: FrameRelay, bytes: Buffer): void {
    relay.pass(bytes);
    this.endIfStopped();
  }

  private endIfStopped(): void {
    if (this.toClient.stopped && this.toUpstream.stopped) this.exchange.handleClose('cut');
  }

  private writeToClient(bytes: Uint8Array): void {
    const { transport } = this.exchange;
    this.line.write(bytes);
    if (transport.unsent < transport.highWater) return;
    this.upstream.pause();
    void transport.drained().then(() => this.upstream.resume());
  }

  private writeToUpstream(bytes: Uint8Array): void {
    if (this.upstream.writable && !this.upstream.write(bytes)) this.line.pause();
  }

  private get sawClose(): boolean {
    return this.toClient.sawClose || this.toUpstream.sawClose;
  }

  onData(bytes: Buffer): void {
    this.relay(this.toUpstream, bytes);
  }

  /** The upstream may still answer a close frame that came with the FIN. */
  onEnd(): void {
    if (!this.sawClose) this.verdict ??= 'left';
    this.upstream.end(() => {
      if (!this.exchange.over) this.timer = new Timer(() => this.exchange.handleClose('left'), CLOSING_MS);
    });
  }

  onShutdown(): void {
    if (!this.sawClose) this.verdict ??= 'cut';
    this.toClient.stop(CLOSE_TO_CLIENT);
    this.toUpstream.stop(CLOSE_TO_UPSTREAM);
    this.endIfStopped();
  }

  judge(outcome: Outcome): Outcome {
    return this.verdict ?? (this.sawClose ? 'complete' : outcome);
  }

  /** Both sides are still read, since a close with unread input is a reset, which would drop our last bytes. */
  release(): Promise<void> | undefined {
    const { exchange, line, upstream } = this;
    this.timer?.cancel();
    line.resume();
    line.end();
    exchange.abort();
    if (upstream.destroyed) return undefined;
    const deadline = new Timer(() => upstream.destroy(), CLOSING_MS);
    upstream.end().resume();
    return new Promise((resolve) => upstream.once('close', () => resolve(deadline.cancel())));
  }
}
