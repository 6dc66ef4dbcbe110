import { createHash } from 'node:crypto';
import type { ConnectionOptions } from 'node:tls';
import type { Redis } from 'ioredis';
import { checkAmount, checkNames } from '../engine/settings.js';
import { requirePeer } from '../http/lazy.js';
import type { RedisOptions } from './options.js';

const KEY_FORMAT = 'v1';
const RETRY_MS = 100;
const MOST_PENDING = 100_000;
/** What ioredis 5 speaks. With RESP3, version 6 lets a server move the connection, whose socket we manage. */
const RESP2 = { protocol: 2 } as const;

export interface Script {
  source: string;
  digest: string;
}

export function script(source: string): Script {
  return { source, digest: createHash('sha1').update(source).digest('hex') };
}

export interface RedisSettings {
  Client: typeof Redis;
  url: URL;
  /** What every key starts with. */
  prefix: string;
  timeout: number;
  tls: ConnectionOptions | undefined;
}

export function resolveSettings(caller: string, options: RedisOptions, more: string[] = []): RedisSettings {
  const given = typeof options?.url === 'string' ? options.url.trim() : '';
  // The message leaves the URL out, since it may hold a password.
  if (!/^rediss?:\/\//i.test(given) || !URL.canParse(given)) {
    throw new TypeError(`${caller} needs a url such as redis://localhost:6379, or rediss:// for TLS`);
  }
  checkNames(caller, options, ['url', 'prefix', 'timeout', 'tls', ...more]);
  return {
    Client: requirePeer<{ Redis: typeof Redis }>('ioredis', caller).Redis,
    url: new URL(given),
    prefix: `${options.prefix ?? 'picoveb'}:${KEY_FORMAT}:`,
    timeout: checkAmount('timeout', options.timeout ?? 5000, 100, 600_000),
    tls: options.tls,
  };
}

/**
 * One connection, made when a command needs it. Nothing is queued or sent again while Redis is away: a command sent
 * twice would be an event published twice. It keeps the process alive only while someone waits for an answer.
 */
export class Connection {
  private client: Redis | undefined;
  private opening: Promise<Redis> | undefined;
  private failure: { error: Error; at: number } | undefined;
  private pending = 0;
  private closed = false;

  /** Nobody waits for the commands of a `background` connection. */
  constructor(
    private readonly settings: RedisSettings,
    private readonly background = false,
  ) {}

  async call<T>(command: string, ...args: (string | number)[]): Promise<T> {
    if (this.pending >= MOST_PENDING) throw new Error(`Redis has not yet answered ${MOST_PENDING} earlier commands`);
    let client: Redis | undefined;
    this.pending++;
    try {
      client = this.client?.status === 'ready' ? this.client : await this.open();
      if (this.background) client.stream.unref();
      else client.stream.ref();
      return (await this.inTime(client, client.call(command, args))) as T;
    } catch (error) {
      throw client ? this.explain(error as Error, client) : error;
    } finally {
      if (--this.pending === 0) client?.stream.unref();
    }
  }

  /** The keys of a script must lie in one slot of a cluster. */
  async run<T>({ source, digest }: Script, keys: string[], args: (string | number)[]): Promise<T> {
    try {
      return await this.call<T>('evalsha', digest, keys.length, ...keys, ...args);
    } catch (error) {
      if (!(error as Error).message.startsWith('NOSCRIPT')) throw error;
      return this.call<T>('eval', source, keys.length, ...keys, ...args);
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.opening?.catch(() => {});
    const { client } = this;
    if (client?.status !== 'ready') return;
    client.stream.ref();
    if (!this.background) await this.inTime(client, client.quit()).catch(() => {});
    client.stream.destroy();
  }

  /** ioredis has such a timeout, but its timer would keep the process alive for as long as a hub listens. */
  private inTime<T>(client: Redis, answer: Promise<T>): Promise<T> {
    const { timeout } = this.settings;
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        reject(new Error(`it gave no answer in ${timeout} ms`));
        client.stream?.destroy();
      }, timeout).unref();
      answer.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }

  private explain(error: Error, client: Redis): Error {
    if (error.name !== 'ReplyError') return this.unavailable(error);
    // After a failover the address may lead to the new primary.
    if (error.message.includes('READONLY')) client.stream.destroy();
    if (/^(MOVED|ASK) /.test(error.message)) return new Error('Redis Cluster is not supported. Use a single primary');
    // ioredis attaches the command, whose arguments are sessions and events. They must not reach a log.
    return new Error(error.message);
  }

  private unavailable(cause: Error): Error {
    const reason = cause.message || (cause as NodeJS.ErrnoException).code;
    const error = new Error(`Redis at ${this.settings.url.host} is unavailable: ${reason}`);
    return Object.assign(error, { code: 'PICOVEB_REDIS_UNAVAILABLE' });
  }

  private async open(): Promise<Redis> {
    if (this.closed) throw new Error('The connection to Redis has been closed');
    if (this.failure && performance.now() - this.failure.at < RETRY_MS) throw this.failure.error;
    this.opening ??= this.connect().finally(() => {
      this.opening = undefined;
    });
    return this.opening;
  }

  private async connect(): Promise<Redis> {
    const { Client, url, timeout, tls } = this.settings;
    const client = new Client(url.href, {
      lazyConnect: true,
      enableOfflineQueue: false,
      // A server that is loading its data refuses each command, which is the answer that callers need.
      enableReadyCheck: false,
      retryStrategy: null,
      connectTimeout: timeout,
      ...RESP2,
      ...(tls && { tls }),
    });
    let cause: Error | undefined;
    client.on('error', (error) => {
      cause ??= error;
    });
    try {
      await this.inTime(client, client.connect());
      // A wrong password or database number is only reported as an event.
      await this.inTime(client, client.ping());
      if (cause) throw cause;
    } catch (error) {
      client.stream?.destroy();
      this.failure = { error: this.unavailable(cause ?? (error as Error)), at: performance.now() };
      throw this.failure.error;
    }
    this.client = client;
    return client;
  }
}
