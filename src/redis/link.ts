import { isIP } from 'node:net';
import type { Redis } from 'ioredis';
import { nameOf } from './address.js';
import { NotRun, Refusal, Unavailable } from './errors.js';
import type { RedisSettings, Target } from './settings.js';
import { Watchdog } from './watchdog.js';

const ROLE_CHECK_MS = 1000;
/** What a link relies on. ioredis would let a URL's query overrule these, and takes its "false" for true. */
const OWN_OPTIONS = {
  lazyConnect: true,
  enableOfflineQueue: false,
  // A server that is loading its data refuses each command, which is the answer that callers need.
  enableReadyCheck: false,
  retryStrategy: null,
  // The timers of ioredis would keep the process alive, and count the time for which it is busy.
  connectTimeout: 0,
  stringNumbers: false,
  // What ioredis 5 speaks. With RESP3, version 6 lets a server move the connection, whose socket we manage.
  protocol: 2,
} as const;

export type Args = (string | number)[];
type Role = 'master' | 'replica' | 'sentinel';

/** Reads a reply that lists names and values in turn. */
export const fieldOf = (reply: string[], name: string): string | undefined =>
  reply.find((_, index) => index % 2 === 1 && reply[index - 1] === name);

/** One socket to one server. It is never opened again, and keeps no process alive. */
export class Link {
  readonly name: string;
  /** As it was when the link opened. A proxy may not tell. */
  role: Role | undefined;
  /** It has subscribed to a channel, after which Redis answers little else. */
  listening = false;
  private readonly client: Redis;
  private readonly watchdog: Watchdog;
  private checkedAt = performance.now();
  private retired = false;
  /** Why the socket closed, which ioredis does not tell the commands that it fails. */
  private cause: string | undefined;

  static async open(settings: RedisSettings, target: Target): Promise<Link> {
    const link = new Link(settings, target);
    try {
      await link.greet();
      return link;
    } catch (error) {
      const reason = link.cause ?? (error as Error).message;
      link.destroy();
      const { password, spare } = target;
      if (reason.startsWith('NOAUTH') && !password && spare?.password) {
        return Link.open(settings, { ...target, ...spare });
      }
      throw new NotRun(link.name, reason);
    }
  }

  private constructor({ Client, timeout, onMessage }: RedisSettings, target: Target) {
    const { host, username, password, db, tls } = target;
    const query = new URLSearchParams(target.query);
    for (const name of Object.keys(OWN_OPTIONS)) query.delete(name);
    this.name = nameOf(target);
    this.watchdog = new Watchdog(timeout, () => this.destroy(`it gave no answer in ${timeout} ms`));
    this.client = new Client(`redis://${this.name}?${query}`, {
      username,
      password,
      db,
      tls: tls && { servername: isIP(host) ? undefined : host, ...tls },
      ...OWN_OPTIONS,
    });
    this.client.on('connect', () => this.client.stream.unref());
    if (onMessage) this.client.on('message', onMessage);
    this.client.on('end', () => this.watchdog.stop());
    this.client.on('error', (error: NodeJS.ErrnoException) => {
      this.cause ??= error.message || error.code;
    });
  }

  get usable(): boolean {
    return !this.retired && this.client.status === 'ready' && this.client.stream.writable;
  }

  /** `asking` lets a node of a cluster serve a slot that it is still importing. */
  send<T>(command: string, args: Args, asking = false): Promise<T> {
    this.listening ||= command === 'subscribe';
    if (this.role && !this.listening && performance.now() - this.checkedAt > ROLE_CHECK_MS) this.checkRole();
    if (asking) this.watch(this.client.call('asking')).catch(() => {});
    return this.watch(this.client.call(command, args) as Promise<T>);
  }

  /** Takes no more commands, and closes once those that were sent have their answers. */
  retire(): void {
    this.retired = true;
    if (this.watchdog.idle) this.destroy();
  }

  destroy(cause?: string): void {
    this.retired = true;
    this.cause ??= cause;
    this.watchdog.stop();
    this.client.stream?.destroy();
  }

  private async greet(): Promise<void> {
    await this.watch(this.client.connect());
    this.role = await this.askRole().catch(() => this.send('ping', []).then(() => undefined));
    // A wrong password or database number is only reported as an event.
    if (this.cause) throw new Error(this.cause);
  }

  /** By HELLO, since an ACL user may well be denied ROLE and INFO. */
  private async askRole(): Promise<Role> {
    const reply = await this.send<string[]>('hello', []);
    return fieldOf(reply, 'mode') === 'sentinel' ? 'sentinel' : (fieldOf(reply, 'role') as Role);
  }

  /** A demoted primary answers reads without complaint, so one who never writes has to ask. */
  private checkRole(): void {
    this.checkedAt = performance.now();
    this.askRole().then(
      (role) => role === 'replica' && this.retire(),
      () => {},
    );
  }

  private async watch<T>(answer: Promise<T>): Promise<T> {
    this.watchdog.ask();
    try {
      return await answer;
    } catch (error) {
      const { name, message } = error as Error;
      if (name === 'ReplyError') throw new Refusal(message);
      this.cause ??= message;
      throw new Unavailable(this.name, this.cause);
    } finally {
      this.watchdog.answer();
      if (this.retired) this.retire();
    }
  }
}
