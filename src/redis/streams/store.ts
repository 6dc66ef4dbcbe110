import { AsyncResource } from 'node:async_hooks';
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { defaultLogger, type Logger } from '../../http/logger.js';
import type { EndReason } from '../../hub/resumable/events.js';
import type { Found, Producer, Recorder, StreamStore, StreamsBackend, Terms } from '../../hub/resumable/store.js';
import { Connection, type RedisSettings, resolveSettings } from '../connection.js';
import type { RedisBackendOptions } from '../options.js';
import { Batcher } from './batcher.js';
import { Commands, type Status } from './commands.js';
import { News } from './news.js';
import { Orphans } from './orphans.js';
import { RemoteFeed } from './remote-feed.js';
import { Writer, type WriterHost } from './writer.js';

const RENEWALS_PER_LEASE = 5;
const LOOK_MS = 400;
const MOST_AWAITED_MS = 5000;

class RedisStreamStore implements StreamStore, WriterHost {
  private readonly commands: Commands;
  private readonly batcher: Batcher;
  private readonly news: News;
  private readonly orphans: Orphans;
  private readonly stops: string;
  /** How long a producer may take to put back a stream that Redis has lost: it does so when it renews its lease. */
  private readonly mendingMs: number;
  /** By key. */
  private readonly writers = new Map<string, Writer>();
  /** By channel. */
  private readonly feeds = new Map<string, RemoteFeed>();
  private renewing: NodeJS.Timeout | undefined;
  // A timer that a request made would keep that request's AsyncLocalStorage alive.
  private readonly scope = new AsyncResource('PicovebStreams');
  private closed = false;

  constructor(
    given: RedisSettings,
    private readonly prefix: string,
    readonly terms: Terms,
    logger: Logger,
  ) {
    const settings = { ...given, onMessage: (channel: string, text: string) => this.news.deliver(channel, text) };
    this.stops = `${prefix}stops`;
    this.mendingMs = Math.min(terms.lease / RENEWALS_PER_LEASE, MOST_AWAITED_MS) + LOOK_MS;
    this.commands = new Commands(settings, terms, this.stops, logger);
    this.batcher = new Batcher(this.commands, settings.deployment.kind === 'cluster');
    this.orphans = new Orphans(this.commands);
    this.news = new News(new Connection(settings, true), logger);
  }

  /** Hashed, so that no id can pick its slot, make a long key, or be read from a list of keys. */
  private keyOf(name: string): string {
    return this.prefix + createHash('sha256').update(name).digest('base64url');
  }

  async create(name: string, producer: Producer): Promise<Recorder | undefined> {
    const key = this.keyOf(name);
    if (this.own(key)) return undefined;
    await this.orphans.withdraw(key);
    if (this.mending && (await this.look(key))) return undefined;
    const { tag } = producer.transcript;
    try {
      if (!(await this.commands.create(key, tag))) return undefined;
    } catch (error) {
      if (!this.closed) this.scope.runInAsyncScope(this.orphans.add, this.orphans, key, tag);
      throw error;
    }
    const writer = new Writer(key, producer, this);
    if (this.closed) writer.abandon();
    else this.scope.runInAsyncScope(this.adopt, this, writer);
    return writer;
  }

  async find(name: string, seen = false): Promise<Found | undefined> {
    const key = this.keyOf(name);
    const transcript = this.own(key)?.producer.transcript;
    if (transcript) return { tag: transcript.tag, open: () => transcript };
    const status = await this.look(key, seen);
    return status && { tag: status.tag, open: () => this.scope.runInAsyncScope(this.follow, this, key, status) };
  }

  /** Whether Redis has just come back, and may still lack streams that run. */
  private get mending(): boolean {
    return this.commands.backFor < this.mendingMs;
  }

  /** Waits for a stream that may be about to be put back: a 404 stops a client for good, and a second source costs. */
  private async look(key: string, seen = false): Promise<Status | undefined> {
    for (const deadline = performance.now() + this.mendingMs; ; await sleep(LOOK_MS)) {
      const status = await this.commands.read(key, 'look');
      if (status || !(seen || this.mending) || performance.now() >= deadline) return status;
    }
  }

  async cancel(name: string): Promise<boolean> {
    const key = this.keyOf(name);
    if (this.mending) await this.look(key);
    return this.commands.cancel(key);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.orphans.clear();
    for (const writer of this.writers.values()) writer.abandon();
    for (const feed of this.feeds.values()) feed.close();
    await Promise.all([this.news.close(), this.commands.close()]);
  }

  wake(writer: Writer): void {
    this.batcher.wake(writer);
  }

  forget(writer: Writer): void {
    if (this.writers.get(writer.key) === writer) this.writers.delete(writer.key);
    if (this.writers.size > 0) return;
    clearInterval(this.renewing);
    this.renewing = undefined;
  }

  private own(key: string): Writer | undefined {
    const writer = this.writers.get(key);
    if (!writer?.expired) return writer;
    writer.abandon();
    return undefined;
  }

  private adopt(writer: Writer): void {
    this.writers.set(writer.key, writer);
    const touchAll = (): void => {
      for (const one of this.writers.values()) one.touch();
    };
    this.renewing ??= setInterval(touchAll, this.terms.lease / RENEWALS_PER_LEASE).unref();
    this.news.listen(this.stops, { message: (text) => this.stop(text), subscribed: touchAll });
  }

  private stop(message: string): void {
    const [tag, reason, ...rest] = message.split(' ');
    const producer = this.writers.get(rest.join(' '))?.producer;
    if (producer?.transcript.tag === tag) producer.stop(reason as EndReason);
  }

  private follow(key: string, status: Status): RemoteFeed {
    const channel = `${key}:${status.tag}`;
    const known = this.feeds.get(channel);
    if (known) return known;
    const feed = new RemoteFeed(key, status, this.commands, () => {
      this.feeds.delete(channel);
      this.news.leave(channel);
    });
    this.feeds.set(channel, feed);
    if (this.closed) feed.close();
    else if (!feed.ending) this.news.listen(channel, feed);
    return feed;
  }
}

/** Keeps ResumableStreams in Redis, so that any process can read or cancel them. It takes two connections. */
export function redisStreams(options: RedisBackendOptions): StreamsBackend {
  const settings = resolveSettings('redisStreams()', options, ['name', 'logger']);
  const { name = 'default', logger = defaultLogger } = options;
  return { openStreams: (terms) => new RedisStreamStore(settings, `${settings.prefix}stream:${name}:`, terms, logger) };
}
