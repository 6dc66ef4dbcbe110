import type { Logger } from '../../http/logger.js';
import type { Connection } from '../connection.js';

const CHECK_MS = 1000;

export interface Audience {
  message(text: string): void;
  /** Messages arrive from now on. Earlier ones may have been missed. */
  subscribed(): void;
}

/** All of a process's channels, on one connection. It only makes news quick: whoever listens also asks now and then. */
export class News {
  private readonly channels = new Map<string, Audience>();
  private timer: NodeJS.Timeout | undefined;
  private state: 'whole' | 'broken' | 'mending' = 'whole';
  private warned = false;

  constructor(
    private readonly connection: Connection,
    private readonly logger: Logger,
  ) {}

  deliver(channel: string, text: string): void {
    this.channels.get(channel)?.message(text);
  }

  listen(channel: string, audience: Audience): void {
    if (this.channels.has(channel)) return;
    this.channels.set(channel, audience);
    this.timer ??= setInterval(() => this.check(), CHECK_MS).unref();
    void this.count(channel).then((heard) => heard && audience.subscribed());
  }

  leave(channel: string): void {
    if (!this.channels.delete(channel)) return;
    // A connection that fails takes its channels along.
    this.connection.call('unsubscribe', channel).catch(() => {});
  }

  close(): Promise<void> {
    clearInterval(this.timer);
    this.channels.clear();
    return this.connection.close();
  }

  private check(): void {
    const [first] = this.channels.keys();
    if (first === undefined || this.state === 'mending') return;
    void (this.state === 'broken' ? this.mend() : this.count(first));
  }

  /** Redis answers with the connection's number of channels, which shows when it is a new one that lacks the others. */
  private async count(channel: string): Promise<boolean> {
    const due = this.channels.size;
    const count = await this.subscribe(channel);
    if (count > 0 && count < due && this.state !== 'mending') void this.mend();
    return count > 0;
  }

  private async mend(): Promise<void> {
    this.state = 'mending';
    const heard = await Promise.all(
      [...this.channels].map(async ([channel, audience]) => {
        const count = await this.subscribe(channel);
        if (count > 0) audience.subscribed();
        return count > 0;
      }),
    );
    this.state = heard.every(Boolean) ? 'whole' : 'broken';
  }

  /** Gives 0 for a failure. */
  private async subscribe(channel: string): Promise<number> {
    try {
      return await this.connection.call<number>('subscribe', channel);
    } catch (error) {
      if (this.state === 'whole') this.state = 'broken';
      if (this.warned || !(error as Error).message.startsWith('NOPERM')) return 0;
      this.warned = true;
      this.logger.warn({}, 'Redis denies resumable streams their channels, so events come late. Allow "&<prefix>:*"');
      return 0;
    }
  }
}
