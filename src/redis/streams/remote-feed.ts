import { setTimeout as sleep } from 'node:timers/promises';
import { type EndReason, type Run, textAfter } from '../../hub/resumable/events.js';
import { Feed } from '../../hub/resumable/feed.js';
import { type Commands, PATIENCE, RETRY_MS, type Status } from './commands.js';
import type { Audience } from './news.js';

const CHECK_MS = 1000;
/** An answer that takes this much of a lease shows that the producer's renewal may be held up as well. */
const STALL_SHARE = 0.2;

/** A stream that another process makes, or has made. It holds no events: new ones pass through, and old ones are read. */
export class RemoteFeed extends Feed implements Audience {
  /** Readers that lost one server return together, and share a read. */
  private readonly reads = new Map<number, Promise<Run | undefined>>();
  /** When the producer's lease runs out. It never goes back, though a replica that takes over may know an older one. */
  private leasedUntil = 0;
  /** Nobody can renew a lease while Redis is away, so the producer then gets time to come back in. */
  private excusedUntil = 0;
  private failingSince: number | undefined;
  private timer: NodeJS.Timeout | undefined;
  private checking: 'no' | 'once' | 'again' = 'no';
  private stopped = false;

  constructor(
    private readonly key: string,
    status: Status,
    private readonly commands: Commands,
    private readonly onDeserted: () => void,
  ) {
    super(status.tag);
    const { lease } = commands.terms;
    // Redis may just have returned from an outage that this process never noticed.
    const grace = status.left <= 0 ? Math.min(lease, CHECK_MS) : 0;
    this.excusedUntil = performance.now() + (commands.recovering ? lease : grace);
    this.learn(status);
    this.plan();
  }

  /** Whether the producer may be alive, whatever Redis has of its stream. */
  private get excused(): boolean {
    return this.failingSince !== undefined || performance.now() < Math.max(this.leasedUntil, this.excusedUntil);
  }

  message(message: string): void {
    const cut = message.indexOf('\n');
    const [after, last, reason] = message.slice(0, cut).split(' ');
    this.advance(Number(last), reason as EndReason | '', {
      after: Number(after),
      last: Number(last),
      text: message.slice(cut + 1),
    });
  }

  subscribed(): void {
    void this.check();
  }

  read(after: number): Promise<Run | undefined> {
    const read = this.reads.get(after) ?? this.fetch(after).finally(() => this.reads.delete(after));
    this.reads.set(after, read);
    return read;
  }

  /** Its readers have to go on elsewhere. */
  close(): void {
    this.deserted();
    this.ending = undefined;
    this.finish('away');
  }

  protected deserted(): void {
    if (this.stopped) return;
    this.stopped = true;
    clearTimeout(this.timer);
    this.onDeserted();
  }

  private advance(head: number, reason: EndReason | '' | undefined, run?: Run): void {
    if (this.ending || (head <= this.head && !reason)) return;
    // After a failover Redis has fewer events for a while, and for good only if the stream ends there.
    this.head = head;
    if (reason) this.finish(reason);
    else this.announce(run);
  }

  private learn({ head, reason, left }: Status): void {
    this.leasedUntil = Math.max(this.leasedUntil, performance.now() + left);
    this.advance(head, reason);
  }

  private async fetch(after: number): Promise<Run | undefined> {
    while (!this.stopped) {
      const status = await this.ask(after);
      if (status === 'gone') break;
      if (status && status.last > after) {
        return { after, last: status.last, text: textAfter(this.tag, after, status.text) };
      }
      if (status?.reason) break;
      await sleep(RETRY_MS, undefined, { ref: false });
    }
    return undefined;
  }

  /** Finds what news has missed, and a producer that has died. */
  private async check(): Promise<void> {
    if (this.stopped || this.ending) return;
    if (this.checking !== 'no') {
      this.checking = 'again';
      return;
    }
    do {
      this.checking = 'once';
      if ((await this.ask()) === 'gone') this.finish('lost');
    } while ((this.checking as string) === 'again' && !this.stopped);
    this.checking = 'no';
    this.plan();
  }

  private plan(): void {
    clearTimeout(this.timer);
    if (this.stopped || this.ending) return;
    const left = this.leasedUntil - performance.now();
    this.timer = setTimeout(() => this.check(), left > 0 ? Math.min(left + 1, CHECK_MS) : RETRY_MS).unref();
  }

  /** Gives undefined where it is worth asking again. */
  private async ask(after?: number): Promise<Status | 'gone' | undefined> {
    const { lease } = this.commands.terms;
    const askedAt = performance.now();
    let status: Status | undefined;
    try {
      status = await this.commands.read(this.key, 'look', after);
      // A stall is an outage too. One that begins after the lease does not count, or a slow Redis would excuse for ever.
      const stalled = performance.now() - askedAt > lease * STALL_SHARE;
      if (stalled && askedAt < this.leasedUntil + RETRY_MS) this.failingSince ??= askedAt;
      // A second command, since a Redis that has stalled may have served the first ahead of a renewal that waited too.
      if (status && status.left <= 0 && !status.reason && !this.excused) {
        status = await this.commands.read(this.key, 'judge', after);
      }
    } catch {
      this.failingSince ??= performance.now();
      // Not `lost`, which is final: the stream may be well, and another process may reach it.
      if (performance.now() - this.failingSince > PATIENCE * lease) this.close();
      return undefined;
    }
    if (this.failingSince !== undefined) this.excusedUntil = performance.now() + lease;
    this.failingSince = undefined;
    // A producer that lives puts back a stream which Redis has lost.
    if (!status) return this.excused ? undefined : 'gone';
    if (status.tag !== this.tag) return 'gone';
    this.learn(status);
    return status;
  }
}
