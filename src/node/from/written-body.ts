import { type Budget, HIGH_WATER } from '../../engine/budget.js';
import { type Deferred, deferred } from '../../engine/deferred.js';
import { type Chunk, ChunkSource } from '../../http/body-source.js';

export type Written = (error?: Error | null) => void;

/** Who writes. Neither call may throw. */
export interface Author {
  /** What it has written so far is out of the queue, and `callbacks` are due. */
  onSent(callbacks: Written[], error?: Error): void;
  /** Nobody will read on. */
  onDiscard(): void;
}

export function destroyedError(): Error {
  return Object.assign(new Error('Cannot call write after a stream was destroyed'), { code: 'ERR_STREAM_DESTROYED' });
}

/** The queue between `res.write()`, which pushes, and the sender, which pulls. It counts against the server's limit. */
export class WrittenBody extends ChunkSource {
  queued = 0;
  private chunks: Uint8Array[] = [];
  private first = 0;
  private callbacks: Written[] = [];
  private state: 'open' | 'ended' | 'discarded' | { error: unknown } = 'open';
  private wake: Deferred<void> | undefined;

  constructor(
    private readonly budget: Budget,
    private readonly author: Author,
  ) {
    super();
  }

  /** False if the server holds too much already. */
  write(chunk: Uint8Array, callback: Written | undefined): boolean {
    if (!this.budget.take(chunk.length)) return false;
    if (chunk.length > 0) this.chunks.push(chunk);
    if (callback) this.callbacks.push(callback);
    this.queued += chunk.length;
    this.wake?.resolve();
    return true;
  }

  /** What was written still goes first. */
  close(state: 'ended' | { error: unknown }): void {
    if (this.state === 'open') this.state = state;
    this.wake?.resolve();
  }

  async next(): Promise<Chunk | undefined> {
    while (this.queued === 0 && this.state !== 'discarded') {
      // The last chunk has been sent by now, so its writer may fill it again.
      this.author.onSent(this.callbacks.splice(0));
      if (this.queued > 0) break;
      if (typeof this.state === 'object') throw this.state.error;
      if (this.state !== 'open') return undefined;
      this.wake = deferred();
      await this.wake.promise;
      this.wake = undefined;
    }
    return this.queued > 0 ? this.take() : undefined;
  }

  // Small writes go together, as they do from a corked socket.
  private take(): Uint8Array {
    const { chunks, first } = this;
    let size = chunks[first].length;
    let end = first + 1;
    while (end < chunks.length && size + chunks[end].length <= HIGH_WATER) size += chunks[end++].length;
    const chunk = end === first + 1 ? chunks[first] : Buffer.concat(chunks.slice(first, end), size);
    // shift() would take quadratic time over a long queue.
    if (end * 2 >= chunks.length) [this.chunks, this.first] = [chunks.slice(end), 0];
    else this.first = end;
    this.queued -= size;
    this.budget.give(size);
    return chunk;
  }

  discard(): undefined {
    if (this.state === 'discarded') return;
    this.state = 'discarded';
    this.budget.give(this.queued);
    this.queued = 0;
    this.chunks = [];
    this.wake?.resolve();
    this.author.onDiscard();
    if (this.callbacks.length > 0) this.author.onSent(this.callbacks.splice(0), destroyedError());
  }
}
