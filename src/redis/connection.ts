import { createHash } from 'node:crypto';
import { ClusterRoute } from './cluster.js';
import type { Route } from './endpoint.js';
import { closedError, Refusal } from './errors.js';
import type { Args } from './link.js';
import { SentinelRoute } from './sentinels.js';
import type { RedisSettings } from './settings.js';
import { singleRoute } from './single.js';

export { type RedisSettings, resolveSettings } from './settings.js';

const MOST_PENDING = 100_000;

export interface Script {
  source: string;
  digest: string;
}

export function script(source: string): Script {
  return { source, digest: createHash('sha1').update(source).digest('hex') };
}

function routeOf(settings: RedisSettings): Route {
  const { deployment } = settings;
  if (deployment.kind === 'cluster') return new ClusterRoute(settings, deployment);
  if (deployment.kind === 'sentinels') return new SentinelRoute(settings, deployment);
  return singleRoute(settings, deployment.target);
}

/**
 * The way to Redis, however it is deployed. Nothing is queued while Redis is away, and nothing that may have run is
 * sent again: that would be an event published twice. It keeps the process alive only while someone waits for an answer.
 *
 * The keys of a command must lie in one slot of a cluster. One that is turned away and sent again may be overtaken.
 */
export class Connection {
  private readonly route: Route;
  private pending = 0;
  private keepAlive: NodeJS.Timeout | undefined;
  private closing: Promise<void> | undefined;
  private drained: (() => void) | undefined;

  /** Nobody waits for the commands of a `background` connection. */
  constructor(
    settings: RedisSettings,
    private readonly background = false,
  ) {
    this.route = routeOf(settings);
  }

  call<T>(command: string, ...args: Args): Promise<T> {
    return this.request<T>(command, args);
  }

  run<T>({ source, digest }: Script, keys: string[], args: Args): Promise<T> {
    return this.request<T>('evalsha', [digest, keys.length, ...keys, ...args], source);
  }

  /** Lets the commands finish that somebody waits for. */
  close(): Promise<void> {
    this.closing ??= new Promise((resolve) => {
      this.drained = () => resolve(this.route.close());
      if (this.background || this.pending === 0) this.drained();
    });
    return this.closing;
  }

  private async request<T>(command: string, args: Args, source?: string): Promise<T> {
    if (this.closing) throw closedError();
    if (this.pending >= MOST_PENDING) throw new Error(`Redis has not yet answered ${MOST_PENDING} earlier commands`);
    if (this.pending++ === 0 && !this.background) this.keepAlive = setInterval(() => {}, 60_000);
    try {
      return await this.route.send<T>(command, args);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (source && error.message.startsWith('NOSCRIPT')) return await this.route.send<T>('eval', args.with(0, source));
      if (!/^(MOVED|ASK) /.test(error.message)) throw error;
      throw new Error('This Redis is one node of a cluster. Give its address as cluster, instead of url');
    } finally {
      if (--this.pending === 0) {
        clearInterval(this.keepAlive);
        this.drained?.();
      }
    }
  }
}
