import { type EndReason, PAGE } from '../../hub/resumable/events.js';
import type { Producer, Recorder, Terms } from '../../hub/resumable/store.js';
import { PATIENCE, RETRY_MS, type Write, type WriteAnswer } from './commands.js';
import { FOREIGN } from './scripts.js';

/** How many writes of one stream may await their answers. Past that, its tokens gather into the next. */
const WINDOW = 64;

export interface Attempt extends Write {
  writer: Writer;
  epoch: number;
}

export interface WriterHost {
  terms: Terms;
  /** Has take() called soon. */
  wake(writer: Writer): void;
  forget(writer: Writer): void;
}

/**
 * Keeps Redis's copy of one stream equal to its producer's. It holds all of the events, and each answer tells how many
 * Redis has. So it can go on from there after an outage, and after a failover that lost what had been acknowledged.
 */
export class Writer implements Recorder {
  /** The events that follow the transcript's, and that Redis has not acknowledged. */
  private waiting: string[] = [];
  /** The number of the last event that went to Redis. */
  private sent = 0;
  private inFlight = 0;
  /** Rises when `sent` is set back. What went before that fails too, and must not set it back again. */
  private epoch = 0;
  /** A write is due even without events: to renew the lease, to end the stream, or to see that its end has lasted. */
  private due = false;
  private ending: { reason: EndReason; at: number } | undefined;
  private stored: (() => void) | undefined;
  private failingSince: number | undefined;
  private pause: NodeJS.Timeout | undefined;
  private gone = false;

  constructor(
    readonly key: string,
    readonly producer: Producer,
    private readonly host: WriterHost,
  ) {}

  /** Whether its stream is past `keep`. */
  get expired(): boolean {
    return this.kept <= 0 && this.producer.transcript.ending !== undefined;
  }

  private get kept(): number {
    return Math.ceil(this.host.terms.keep - (this.ending ? performance.now() - this.ending.at : 0));
  }

  add(text: string): void {
    this.waiting.push(text);
    this.host.wake(this);
  }

  end(reason: EndReason): void | Promise<void> {
    if (this.gone || this.ending) return;
    this.ending = { reason, at: performance.now() };
    this.touch();
    return new Promise((resolve) => {
      this.stored = resolve;
    });
  }

  touch(): void {
    if (this.expired) return this.abandon();
    this.due = true;
    this.host.wake(this);
  }

  /** The next write, if one can go now. While Redis is `crowded` each stream still has one, so none starves another. */
  take(crowded: boolean): Attempt | undefined {
    const { transcript } = this.producer;
    const made = transcript.head + this.waiting.length;
    // While Redis is away one write is enough to find out when it is back.
    const window = this.failingSince === undefined && !crowded ? WINDOW : 1;
    if (this.gone || this.pause || this.inFlight >= window || (this.sent === made && !this.due)) return undefined;
    const after = this.sent;
    let text = '';
    if (after < transcript.head) ({ text, last: this.sent } = transcript.read(after));
    else while (this.sent < made && text.length < PAGE) text += this.waiting[this.sent++ - transcript.head];
    const last = this.sent;
    const reason = last === made ? this.ending?.reason : undefined;
    const ttl = this.due || reason ? Math.max(0, this.kept) : undefined;
    this.due = false;
    this.inFlight++;
    return { writer: this, epoch: this.epoch, key: this.key, tag: transcript.tag, after, last, text, reason, ttl };
  }

  answered(attempt: Attempt, answer: WriteAnswer): void {
    this.inFlight--;
    if (this.gone) return;
    if (answer === FOREIGN) return this.abandon();
    this.failingSince = undefined;
    const { transcript } = this.producer;
    const head = typeof answer === 'number' ? answer : answer[0];
    if (head > transcript.head) for (const text of this.waiting.splice(0, head - transcript.head)) transcript.add(text);
    if (typeof answer !== 'number') return this.conclude(answer[1]);
    const fell = head < attempt.last || attempt.reason !== undefined;
    if (fell && attempt.epoch === this.epoch) this.rewind(head);
    this.sent = Math.max(this.sent, head);
    if (this.due || this.sent < transcript.head + this.waiting.length) this.host.wake(this);
  }

  failed(attempt: Attempt): void {
    this.inFlight--;
    if (this.gone) return;
    this.failingSince ??= performance.now();
    if (performance.now() - this.failingSince > PATIENCE * this.host.terms.lease) return this.abandon();
    if (attempt.epoch === this.epoch) this.rewind(Math.min(attempt.after, this.producer.transcript.head));
    this.pause ??= setTimeout(() => {
      this.pause = undefined;
      this.touch();
    }, RETRY_MS);
    // Looking after an end that has been stored is no reason for the process to stay.
    if (this.producer.transcript.ending) this.pause.unref();
  }

  /** Lets the stream go. Unless its end was stored, it is lost. */
  abandon(): void {
    if (this.gone) return;
    this.gone = true;
    clearTimeout(this.pause);
    this.close('lost');
    this.producer.transcript.expire();
    this.host.forget(this);
  }

  private rewind(head: number): void {
    this.epoch++;
    this.sent = head;
    this.due = true;
  }

  /** Redis has an end, ours or another's. A failover could still lose it, so it is looked after for one more lease. */
  private conclude(reason: EndReason): void {
    this.ending = { reason, at: this.ending?.at ?? performance.now() };
    const first = this.producer.transcript.ending === undefined;
    this.close(reason);
    if (this.expired || (!first && performance.now() - this.ending.at > this.host.terms.lease)) this.abandon();
  }

  private close(reason: EndReason): void {
    const { transcript } = this.producer;
    this.producer.stop(reason);
    this.waiting = [];
    this.sent = transcript.head;
    transcript.finish(reason);
    this.stored?.();
  }
}
