import type { Logger } from '../../http/logger.js';
import type { EndReason } from '../../hub/resumable/events.js';
import type { Terms } from '../../hub/resumable/store.js';
import { Connection, type RedisSettings } from '../connection.js';
import { CREATE, READ, WITHDRAW, WRITE } from './scripts.js';

/** How many leases Redis may be away before a producer or a reader gives its stream up. */
export const PATIENCE = 3;
export const RETRY_MS = 100;
/** The stored lease is a little short, so that the news of its end reaches a client within the whole. */
const LEASE_SHARE = 0.95;

export interface Write {
  key: string;
  tag: string;
  after: number;
  last: number;
  text: string;
  /** Ends the stream after the text. */
  reason: EndReason | undefined;
  /** With a reason, for how long the stream is still kept. Otherwise any number renews the lease. */
  ttl: number | undefined;
}

export type WriteAnswer = number | [head: number, reason: EndReason];

export interface Status {
  tag: string;
  head: number;
  reason: EndReason | undefined;
  /** What is left of the lease, in milliseconds. */
  left: number;
  /** This very command has ended it. */
  ended: boolean;
  /** The text up to event `last`. It may begin before the event that was asked for. */
  last: number;
  text: string;
}

/** What a process asks of Redis about its streams, on one connection. */
export class Commands {
  private readonly connection: Connection;
  private readonly runningTtl: number;
  private away = false;
  private backAt = Number.NEGATIVE_INFINITY;

  /** Producers listen to the channel `stops`. */
  constructor(
    settings: RedisSettings,
    readonly terms: Terms,
    private readonly stops: string,
    private readonly logger: Logger,
  ) {
    this.connection = new Connection(settings);
    this.runningTtl = Math.floor(terms.lease * LEASE_SHARE) + terms.keep;
  }

  /** How many milliseconds ago Redis came back from a failure. */
  get backFor(): number {
    return this.away ? 0 : performance.now() - this.backAt;
  }

  /** Whether a command has failed within the last lease. */
  get recovering(): boolean {
    return this.backFor < this.terms.lease;
  }

  async create(key: string, tag: string): Promise<boolean> {
    return (await this.watch(this.connection.run(CREATE, [key], [tag, this.terms.keep, this.runningTtl]))) === 1;
  }

  async withdraw(key: string, tag: string): Promise<void> {
    await this.watch(this.connection.run(WITHDRAW, [key], [tag]));
  }

  write(writes: Write[]): Promise<WriteAnswer[]> {
    const args: (string | number)[] = [this.terms.keep, this.runningTtl];
    for (const { tag, after, last, text, reason = '', ttl = '' } of writes) {
      // In one argument, since ioredis spends more on each than on its bytes.
      args.push(`${tag} ${after} ${last} ${reason} ${ttl}\n${text}`);
    }
    const keys = writes.map(({ key }) => key);
    return this.watch(this.connection.run<WriteAnswer[]>(WRITE, keys, args));
  }

  /** To `judge` is to end a stream whose lease has run out. With `after`, it brings the events behind that number. */
  read(key: string, act: 'look' | 'judge', after?: number): Promise<Status | undefined> {
    return this.status(key, act, after === undefined ? '' : after + 1);
  }

  async cancel(key: string): Promise<boolean> {
    const status = await this.status(key, 'cancel', '');
    return status?.reason === 'cancelled' && status.ended;
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async status(key: string, act: string, from: number | ''): Promise<Status | undefined> {
    type Reply = [string, number, EndReason | '', number, number, number, string] | null;
    const reply = await this.watch(this.connection.run<Reply>(READ, [key], [act, this.stops, from]));
    if (!reply) return undefined;
    const [tag, head, reason, left, ended, last, text] = reply;
    return { tag, head, reason: reason || undefined, left, ended: ended === 1, last, text };
  }

  private async watch<T>(command: Promise<T>): Promise<T> {
    try {
      const answer = await command;
      if (this.away) this.backAt = performance.now();
      this.away = false;
      return answer;
    } catch (error) {
      // One node of a cluster may be away while the others answer, which must not fill the log.
      if (!this.recovering) this.logger.warn({}, `Resumable streams wait for Redis. ${(error as Error).message}`);
      this.away = true;
      throw error;
    }
  }
}
