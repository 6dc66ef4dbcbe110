import type { Dispatcher } from 'undici';
import { ChunkSource } from '../../http/body-source.js';
import type { Outgoing } from '../../http/outgoing.js';
import type { Exchange } from '../../transport/exchange.js';

/** The upstream is not read while this much waits for the client. */
const HIGH_WATER = 64 * 1024;

/** The body of an upstream's response, between undici, which pushes, and one reader, who pulls. */
export class UpstreamBody extends ChunkSource {
  override untried = true;
  private state: 'arriving' | 'arrived' | 'failed' = 'arriving';
  private error: unknown = undefined;
  private chunks: Buffer[] = [];
  private waiting = 0;
  private wake: (() => void) | undefined = undefined;

  /** `left` counts down from the declared length, and is NaN without one. */
  constructor(
    private readonly flow: Dispatcher.DispatchController,
    private left: number,
  ) {
    super();
  }

  push(chunk: Buffer): void {
    if (chunk.length === 0) return;
    this.chunks.push(chunk);
    this.waiting += chunk.length;
    this.left -= chunk.length;
    // Paused at the last byte, undici has not seen the end yet, and would fail the body if the upstream then closed.
    if (this.waiting >= HIGH_WATER && this.left !== 0) this.flow.pause();
    this.wake?.();
  }

  end(): void {
    this.state = 'arrived';
    this.wake?.();
  }

  fail(error: unknown): void {
    this.state = 'failed';
    this.error = error;
    this.drop();
    this.wake?.();
  }

  private drop(): void {
    this.chunks = [];
    this.waiting = 0;
  }

  private take(): Buffer {
    const all = this.chunks.length === 1 ? this.chunks[0] : Buffer.concat(this.chunks, this.waiting);
    this.drop();
    return all;
  }

  async next(): Promise<Buffer | undefined> {
    if (this.waiting === 0 && this.state === 'arriving') {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
      this.wake = undefined;
    }
    if (this.state === 'failed') throw this.error;
    if (this.waiting === 0) return undefined;
    const chunk = this.take();
    if (this.state === 'arriving') this.flow.resume();
    return chunk;
  }

  discard(): undefined {
    if (this.state === 'arriving') this.flow.abort(new DOMException('The response was dropped', 'AbortError'));
    this.drop();
  }

  /**
   * Saves the wait for a first chunk, and the pump, if the whole body came with its head. It becomes bytes only once
   * the middleware is done, so that what they do to a response never depends on how its packets fell.
   */
  sendWholeIfArrived(exchange: Exchange, res: Outgoing): boolean {
    if (this.state !== 'arrived' || (res.declaredLength ?? this.waiting) !== this.waiting) return false;
    this.untried = false;
    exchange.atHead(() => {
      if (res.content === this && res.declaredLength === this.waiting) res.content = this.take();
    });
    return true;
  }
}
