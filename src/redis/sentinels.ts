// ioredis can ask sentinels too, but it believes the first, waits out each that hangs, and learns of a failover only
// over sockets that keep the process alive.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Address, nameOf } from './address.js';
import { Endpoint, type Route } from './endpoint.js';
import { NotRun, Refusal } from './errors.js';
import { type Args, fieldOf, Link } from './link.js';
import type { Deployment, RedisSettings, Target } from './settings.js';

const WATCH_MS = 500;
/** How often a watch also tries the sentinels that were away. An attempt to connect keeps the process alive. */
const ROUNDS_TO_RETRY = 20;
/** How long the others are waited for, once one sentinel has answered. */
const GRACE_MS = 100;

type Monitored = Extract<Deployment, { kind: 'sentinels' }>;

/** Where a sentinel says the primary is. Each failover raises the epoch. */
interface Opinion extends Address {
  epoch: number;
}

/** The sentinels of one set of options, which its connections share so that they move together. */
class Sentinels {
  private readonly routes = new Set<SentinelRoute>();
  private readonly given: Map<string, Endpoint>;
  /** Those that the given ones have named, for when none of them answers. */
  private others = new Map<string, Endpoint>();
  private timer: NodeJS.Timeout | undefined;
  private watching = false;
  private rounds = 0;

  constructor(
    private readonly settings: RedisSettings,
    private readonly deployment: Monitored,
  ) {
    this.given = new Map(deployment.sentinels.map((target) => [nameOf(target), this.endpointAt(target)]));
  }

  join(route: SentinelRoute): void {
    this.routes.add(route);
  }

  leave(route: SentinelRoute): void {
    this.routes.delete(route);
    if (this.routes.size > 0) return;
    shared.delete(this.settings);
    clearInterval(this.timer);
    for (const [, sentinel] of [...this.given, ...this.others]) sentinel.close();
  }

  async find(): Promise<Opinion[]> {
    this.timer ??= setInterval(() => this.watch(), WATCH_MS).unref();
    return this.poll([...this.given]).catch((error) => this.poll([...this.others]).catch(() => Promise.reject(error)));
  }

  private endpointAt(target: Target): Endpoint {
    return new Endpoint(async () => {
      const link = await Link.open(this.settings, target);
      link.send<string[][]>('sentinel', ['sentinels', this.deployment.master]).then(
        (peers) => this.learn(peers, target),
        () => {},
      );
      return link;
    });
  }

  private learn(peers: string[][], from: Target): void {
    const before = this.others;
    if (peers.length === 0 || this.routes.size === 0 || !this.given.has(nameOf(from))) return;
    this.others = new Map();
    for (const peer of peers) {
      const target = { ...from, host: fieldOf(peer, 'ip') as string, port: Number(fieldOf(peer, 'port')) };
      if (!this.given.has(nameOf(target))) this.others.set(nameOf(target), this.endpointAt(target));
    }
    for (const sentinel of before.values()) sentinel.close();
  }

  /** A primary that has been replaced may not know it, and would go on taking writes that are then thrown away. */
  private async watch(): Promise<void> {
    if (this.watching) return;
    this.watching = true;
    const open = [...this.given, ...this.others].filter(([, sentinel]) => sentinel.link?.usable);
    try {
      const opinions = await (++this.rounds % ROUNDS_TO_RETRY === 0 || open.length === 0
        ? this.find()
        : this.poll(open));
      for (const route of this.routes) route.hear(opinions, opinions.length > this.given.size / 2);
    } catch {
      // The primary serves on without its sentinels.
    }
    this.watching = false;
  }

  /** The newest comes first, since a sentinel that was cut off still names the old primary. */
  private async poll(sentinels: [string, Endpoint][]): Promise<Opinion[]> {
    const opinions: Opinion[] = [];
    const asked = sentinels.map(async ([name, sentinel]) => opinions.push(await this.ask(name, sentinel)));
    await Promise.any(asked).catch(({ errors }: AggregateError) => {
      const reasons = errors.map(({ message }) => message).join('; ');
      const advice = /NOAUTH|WRONGPASS/.test(reasons) ? ' Check sentinelUsername and sentinelPassword.' : '';
      throw new NotRun(`"${this.deployment.master}"`, `no sentinel named its address.${advice} ${reasons}`);
    });
    await Promise.race([Promise.allSettled(asked), sleep(GRACE_MS, undefined, { ref: false })]);
    return opinions.toSorted((one, other) => other.epoch - one.epoch);
  }

  private async ask(name: string, sentinel: Endpoint): Promise<Opinion> {
    const { master } = this.deployment;
    // The state gives the old address until the last replica has been moved. It comes first, so its epoch is no newer.
    const [state, address] = await Promise.all([
      sentinel.send<string[]>('sentinel', ['master', master]).catch(() => []),
      sentinel.send<string[] | null>('sentinel', ['get-master-addr-by-name', master]).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
        throw new Error(`${name} ${sentinel.link?.role === 'sentinel' ? `says ${error.message}` : 'is no sentinel'}`);
      }),
    ]);
    if (!address) throw new Error(`${name} monitors no master of that name`);
    return { host: address[0], port: Number(address[1]), epoch: Number(fieldOf(state, 'config-epoch') ?? 0) };
  }
}

const shared = new WeakMap<RedisSettings, Sentinels>();

/** The primary that the sentinels name. */
export class SentinelRoute implements Route {
  private readonly sentinels: Sentinels;
  private readonly primary = new Endpoint(() => this.connect());
  private epoch = 0;

  constructor(
    private readonly settings: RedisSettings,
    private readonly deployment: Monitored,
  ) {
    this.sentinels = shared.get(settings) ?? new Sentinels(settings, deployment);
    shared.set(settings, this.sentinels);
    this.sentinels.join(this);
  }

  send<T>(command: string, args: Args): Promise<T> {
    return this.primary.send(command, args);
  }

  /** Sentinels that were set up anew count their epochs from 0 again, so a `majority` is believed without one. */
  hear(opinions: Opinion[], majority: boolean): void {
    const { link } = this.primary;
    const [newest] = opinions;
    const ours = (opinion: Opinion): boolean => nameOf(opinion) === link?.name;
    if (ours(newest)) this.epoch = Math.max(this.epoch, newest.epoch);
    else if (newest.epoch > this.epoch || (majority && !opinions.some(ours))) {
      link?.destroy(`the sentinels have replaced it with ${nameOf(newest)}`);
    }
  }

  close(): void {
    this.primary.close();
    this.sentinels.leave(this);
  }

  private async connect(): Promise<Link> {
    const [{ host, port, epoch }] = await this.sentinels.find();
    const link = await Link.open(this.settings, { ...this.deployment.access, host, port });
    if (link.role === 'replica') {
      link.destroy();
      throw new NotRun(link.name, 'the sentinels name it as the primary, but it is a replica');
    }
    this.epoch = epoch;
    return link;
  }
}
