import { type Budget, HIGH_WATER } from '../engine/budget.js';
import type { Line } from '../transport/transport.js';

/** What a message costs beside its bytes, so that empty ones are bounded too. */
const MESSAGE_BYTES = 64;

/** Messages that wait for a WebSocket's open(). Past a few, the rest wait in the client. */
export class HeldMessages {
  private messages: (string | Buffer)[] = [];
  private taken = 0;
  private size = 0;

  constructor(
    private readonly line: Line,
    private readonly budget: Budget,
  ) {}

  /** Returns false if the server has no room for it. */
  add(message: string | Buffer): boolean {
    const size = message.length + MESSAGE_BYTES;
    if (!this.budget.take(size)) return false;
    if (this.size <= HIGH_WATER && this.size + size > HIGH_WATER) this.line.pause();
    this.size += size;
    this.messages.push(message);
    return true;
  }

  shift(): string | Buffer | undefined {
    if (this.taken < this.messages.length) return this.messages[this.taken++];
    this.drop();
    return undefined;
  }

  /** No more will be added, so those here are the socket's own and no longer the server's. */
  uncount(): void {
    this.budget.give(this.size);
    if (this.size > HIGH_WATER) this.line.resume();
    this.size = 0;
  }

  drop(): void {
    this.uncount();
    this.messages = [];
  }
}
