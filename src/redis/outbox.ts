import { type HubEvent, sizeOf } from '../hub/hub-log.js';

const BATCH = { events: 250, bytes: 1024 * 1024 };
const MOST_WAITING = { events: 100_000, bytes: 256 * 1024 * 1024 };

interface Waiting {
  event: HubEvent;
  size: number;
  resolve(id: string): void;
  reject(error: unknown): void;
}

/** Stores events in order, one batch for each round trip. That also keeps a burst from outrunning the readers. */
export class Outbox {
  /** Settles when nothing waits. */
  flushed: Promise<void> | undefined;
  private readonly waiting: Waiting[] = [];
  private bytes = 0;

  constructor(private readonly store: (events: HubEvent[]) => Promise<string[]>) {}

  add(event: HubEvent): Promise<string> {
    return new Promise((resolve, reject) => {
      if (this.waiting.length >= MOST_WAITING.events || this.bytes >= MOST_WAITING.bytes) {
        throw new Error('Too many events are waiting for Redis. Await publish() to go at its pace');
      }
      const size = sizeOf(event);
      this.waiting.push({ event, size, resolve, reject });
      this.bytes += size;
      this.flushed ??= Promise.resolve().then(() => this.flush());
    });
  }

  private take(): Waiting[] {
    let count = 0;
    let bytes = 0;
    while (count < Math.min(this.waiting.length, BATCH.events) && bytes < BATCH.bytes) {
      bytes += this.waiting[count++].size;
    }
    this.bytes -= bytes;
    return this.waiting.splice(0, count);
  }

  private async flush(): Promise<void> {
    while (this.waiting.length > 0) {
      const batch = this.take();
      try {
        const ids = await this.store(batch.map(({ event }) => event));
        for (const [index, { resolve }] of batch.entries()) resolve(ids[index]);
      } catch (error) {
        // Those behind it fail too, or each batch would wait out a timeout of its own.
        for (const { reject } of batch.concat(this.waiting.splice(0))) reject(error);
        this.bytes = 0;
      }
    }
    this.flushed = undefined;
  }
}
