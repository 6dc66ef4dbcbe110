import { type Budget, HIGH_WATER } from '../engine/budget.js';
import { expectSpent } from '../engine/spent-buffers.js';
import { Timer } from '../engine/timers.js';
import { HttpError, tooLarge } from './errors.js';

/** Where a body comes from. */
export interface BodyFlow {
  resume(): void;
  pause(): void;
  /** Asks a client that waits for it to send the body. */
  sendContinue(): void;
  /** The rest of the body will not be read, so nothing can follow it on the connection. */
  giveUp(): void;
}

/** Room for a declared length is set aside only once this share of it has come, so a mere claim costs nothing. */
const TRUSTED_SHARE = 1 / 8;

/** Once the response has gone, this much is read ahead of a reader, so that the next request need not wait for it. */
const READ_AHEAD = 8 * 1024 * 1024;
/** Further behind than that, a reader that takes nothing for this long has lost interest. */
const PATIENCE_MS = 2000;

/** Small chunks are joined once there are more than a few, since each costs far more than its bytes. */
const FEW_CHUNKS = 64;
const SMALL_CHUNK = 1024;

// Outside Node's pool, where each would pin a slab that is mostly its own earlier copies.
function joined(first: Buffer, second: Buffer): Buffer {
  const both = Buffer.allocUnsafeSlow(first.length + second.length);
  second.copy(both, first.copy(both));
  return both;
}

/** A body that had not arrived whole with its head. It has one reader. */
export class IncomingBody {
  done = false;
  error: HttpError | undefined;
  /** Its reader wants all of it, as it was sent. */
  gathers = false;
  /** Then most chunks are parts of this, each at its own place. */
  whole: Buffer | undefined;
  private readonly chunks: Buffer[] = [];
  private buffered = 0;
  private received = 0;
  private limit = Number.POSITIVE_INFINITY;
  private state: 'unread' | 'reading' | 'skipping' | 'abandoned' = 'unread';
  private answered = false;
  private flowing = false;
  private paused = false;
  private patience: Timer | undefined;
  private wake: (() => void) | undefined;

  constructor(
    private readonly flow: BodyFlow,
    private readonly budget: Budget,
    private readonly declared: number,
    public awaitsContinue: boolean,
  ) {}

  /** Where the next bytes should be copied, to be pushed from there. */
  room(size: number): Buffer {
    const { declared, received } = this;
    if (this.gathers && received >= declared * TRUSTED_SHARE && received < declared && !this.error) {
      this.whole ??= Buffer.allocUnsafeSlow(declared);
    }
    if (!this.gathers) expectSpent(size);
    return this.whole?.subarray(received, received + size) ?? Buffer.allocUnsafe(size);
  }

  push(data: Buffer, last: boolean): void {
    if (this.error) return;
    this.received += data.length;
    if (this.received > this.limit) return this.stop(tooLarge(this.limit));
    this.done = last;
    this.awaitsContinue = false;
    if (this.state !== 'skipping' && this.state !== 'abandoned' && data.length > 0) {
      if (!this.budget.take(data.length)) return this.stop(overloaded());
      this.keep(data);
      this.buffered += data.length;
    }
    if (last) {
      this.uncount();
      if (this.paused) this.flow.resume();
    } else if (this.isFull && !this.wake) {
      this.overflow();
    }
    this.wake?.();
  }

  private keep(data: Buffer): void {
    const { chunks } = this;
    const last = chunks.length - 1;
    const joins = last >= FEW_CHUNKS && chunks[last].length + data.length <= SMALL_CHUNK;
    if (joins) chunks[last] = joined(chunks[last], data);
    else chunks.push(data);
  }

  fail(status: number, cause: string): void {
    if (!this.error && !this.done) this.stop(new HttpError(status, cause));
  }

  private get isFull(): boolean {
    return this.buffered > (this.answered && this.state === 'reading' ? READ_AHEAD : HIGH_WATER);
  }

  private stop(error: HttpError): void {
    this.error = error;
    this.drop();
    this.wake?.();
    if (this.answered) this.flow.giveUp();
  }

  // A whole body belongs to its request, and no longer to the connection.
  private uncount(): void {
    this.patience?.cancel();
    this.budget.give(this.buffered);
    this.buffered = 0;
  }

  private drop(): void {
    this.uncount();
    this.chunks.length = 0;
    this.gathers = false;
    this.whole = undefined;
  }

  private overflow(): void {
    if (this.answered && this.state === 'unread') return this.skip();
    if (!this.paused) this.flow.pause();
    this.paused = true;
    this.flowing = false;
    if (this.answered) this.patience ??= new Timer(() => this.abandon(), PATIENCE_MS);
  }

  private abandon(): void {
    this.state = 'abandoned';
    this.drop();
    this.resume();
  }

  private resume(): void {
    this.patience?.cancel();
    this.patience = undefined;
    if (!this.flowing && !this.done) this.flow.resume();
    this.flowing = true;
    this.paused = false;
  }

  private skip(): void {
    this.state = 'skipping';
    this.drop();
    if (this.answered) this.resume();
  }

  sendContinue(): void {
    if (this.awaitsContinue && !this.answered) this.flow.sendContinue();
    this.awaitsContinue = false;
  }

  /** Whether another request can follow on the connection, if the response goes now. */
  canBeSkipped(limit: number): boolean {
    if (this.done) return true;
    return !this.error && !this.awaitsContinue && Math.max(this.declared, this.received) <= limit;
  }

  /** The response has gone. A small body stays readable; a large one that nobody reads, or reads on, is skipped. */
  markAnswered(limit: number): void {
    this.answered = true;
    this.limit = limit;
    if (this.error) this.flow.giveUp();
    else if (this.done) return;
    else if (this.isFull) this.overflow();
    else this.resume();
  }

  private checkWanted(): void {
    if (this.state !== 'abandoned') return;
    throw new Error(`The rest of the body was skipped: the response had gone, and none was read for ${PATIENCE_MS} ms`);
  }

  async *read(limit: number): AsyncGenerator<Buffer, void> {
    if (this.state === 'reading' || this.state === 'abandoned')
      throw new TypeError('The body is already being read, and a stream reads it only once');
    if (this.state === 'skipping')
      throw new TypeError('The body was skipped, since the response went before it was read');
    this.state = 'reading';
    this.limit = limit;
    if (Math.max(this.declared, this.received) > limit) this.stop(tooLarge(limit));
    if (!this.error) this.sendContinue();
    try {
      for (;;) {
        if (this.error) throw this.error;
        this.checkWanted();
        const chunk = this.chunks.shift();
        if (chunk) {
          this.patience?.refresh();
          const counted = Math.min(chunk.length, this.buffered);
          this.budget.give(counted);
          this.buffered -= counted;
          yield chunk;
        } else if (this.done) {
          return;
        } else {
          this.resume();
          await new Promise<void>((resolve) => {
            this.wake = resolve;
          });
          this.wake = undefined;
        }
      }
    } finally {
      if (!this.done && !this.error) this.skip();
    }
  }
}

export function overloaded(): HttpError {
  return new HttpError(503, 'The server holds too many bodies at once', { headers: { 'Retry-After': '1' } });
}

/** For bytes that are counted already, or belong to no server. */
export const UNCOUNTED: Budget = { take: () => true, give() {} };

/** All of a body, in few pieces. It counts against the server's limit for as long as it gathers. */
export async function piecesOf(chunks: AsyncIterable<Buffer>, budget: Budget): Promise<Buffer[]> {
  const parts: Buffer[] = [];
  let size = 0;
  let small = 0;
  try {
    for await (const chunk of chunks) {
      if (!budget.take(chunk.length)) throw overloaded();
      size += chunk.length;
      parts.push(chunk);
      // A small piece pins a slab of Node's buffer pool, so a body that trickles in is joined up as it goes.
      small = chunk.length < 4096 ? small + 1 : 0;
      if (small < 64) continue;
      parts.push(Buffer.concat(parts.splice(-64)));
      small = 0;
    }
  } finally {
    budget.give(size);
  }
  return parts;
}

/** Given their `source`, most chunks need no copy. */
export async function collect(chunks: AsyncIterable<Buffer>, budget: Budget, source?: IncomingBody): Promise<Buffer> {
  if (source) source.gathers = true;
  const parts = await piecesOf(chunks, budget);
  const whole = source?.whole;
  if (!whole) return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  let at = 0;
  for (const part of parts) at += part.buffer === whole.buffer ? part.length : part.copy(whole, at);
  return whole;
}
