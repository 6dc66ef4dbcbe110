import { defaultLogger } from '../http/logger.js';
import type { HubBackend, HubEvent, HubLog, LoggedEvent } from '../hub/hub-log.js';
import { nameOf } from './address.js';
import { Connection, type RedisSettings, resolveSettings } from './connection.js';
import { Follower } from './follower.js';
import type { RedisBackendOptions } from './options.js';
import { Outbox } from './outbox.js';
import { RedisStream } from './stream.js';

const LONGEST_BLOCK_MS = 1000;

class RedisLog implements HubLog {
  readonly keepsExcept = true;
  private readonly outbox: Outbox;
  private readonly reads = new Map<string, Promise<LoggedEvent[] | undefined>>();

  constructor(
    readonly address: string,
    private readonly stream: RedisStream,
    private readonly follower: Follower,
  ) {
    this.outbox = new Outbox((events) => follower.located().then(() => stream.append(events)));
  }

  append(event: HubEvent): Promise<string> {
    return this.outbox.add(event);
  }

  /** Subscribers that lost one server return together and from one id, so they share a read. */
  read(after: string): Promise<LoggedEvent[] | undefined> {
    // With the head, since an answer from before it moved may stop short of it.
    const key = `${this.follower.head} ${after}`;
    const read = this.reads.get(key) ?? this.stream.read(after).finally(() => this.reads.delete(key));
    this.reads.set(key, read);
    return read;
  }

  recall(upTo: string, topics: string[], count: number): Promise<LoggedEvent[]> {
    return this.stream.recall(upTo, topics, count);
  }

  async newest(): Promise<string> {
    await this.follower.located();
    return (await this.stream.locate()).head;
  }

  newestAt(time: number): Promise<string | undefined> {
    // Entries of an earlier release have no time. They are no reason for a reset at every ordinary start.
    return this.stream.newestAt(time, !this.follower.late);
  }

  async close(): Promise<void> {
    this.follower.stop();
    await this.outbox.flushed;
    await this.stream.close();
  }
}

function addressOf({ deployment: way }: RedisSettings, key: string): string {
  const servers = way.kind === 'url' ? [way.target] : way.kind === 'cluster' ? way.seeds : way.sentinels;
  const { db = 0 } = way.kind === 'url' ? way.target : way.access;
  return JSON.stringify([servers.map(nameOf).sort(), way.kind === 'sentinels' && way.master, db, key]);
}

/** Keeps a Hub's log in a Redis stream, so that its ids mean the same in every process. It takes two connections. */
export function redisBackend(options: RedisBackendOptions): HubBackend {
  const settings = resolveSettings('redisBackend()', options, ['name', 'logger']);
  const { name = 'default', logger = defaultLogger } = options;
  return {
    open(feed, retention) {
      const key = `${settings.prefix}hub:${name}`;
      const stream = new RedisStream(key, retention, new Connection(settings), new Connection(settings, true));
      const blockMs = Math.min(LONGEST_BLOCK_MS, Math.floor(settings.timeout / 4));
      return new RedisLog(addressOf(settings, key), stream, new Follower(stream, feed, logger, blockMs));
    },
  };
}
