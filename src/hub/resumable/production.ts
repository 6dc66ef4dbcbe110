import { atMost, deferred } from '../../engine/deferred.js';
import { nextTurn } from '../../engine/timers.js';
import { throwIfError } from '../../http/errors.js';
import { type Logger, logError } from '../../http/logger.js';
import { Puller } from '../../http/puller.js';
import { type Items, isItems, itemReader } from '../../realtime/sse-source.js';
import { CLEAN_UP_MS } from '../../transport/ledger.js';
import { type EndReason, eventText, PAGE } from './events.js';
import type { Producer, Recorder } from './store.js';
import type { Transcript } from './transcript.js';

export type SourceFunction = (signal: AbortSignal) => Items | PromiseLike<Items>;

export const FULL = 'The streams in memory have reached totalBytes. Raise it, or lower keep';
/** An item that makes no event counts as this much work. */
const EMPTY_ITEM = 32;

/** Runs one stream's source to its end, with or without readers. */
export class Production implements Producer {
  private readonly controller = new AbortController();
  private readonly finished = deferred<unknown>();
  private recorder: Recorder | undefined;
  private items: Puller | undefined;
  private reason: EndReason | undefined;

  constructor(
    private readonly id: string,
    readonly transcript: Transcript,
    private readonly settings: { streamBytes: number; logger: Logger },
  ) {}

  get running(): boolean {
    return this.reason === undefined;
  }

  /** Settles once its end is stored and its source has been closed. */
  get done(): Promise<unknown> {
    return this.finished.promise;
  }

  /** It never rejects. */
  async run(recorder: Recorder, source: SourceFunction | Puller): Promise<void> {
    this.recorder = recorder;
    if (source instanceof Puller) this.items = source;
    // It was stopped while its store was making room for it.
    if (this.reason) return this.settle(recorder, this.reason);
    try {
      this.items ??= pullerOf(await (source as SourceFunction)(this.controller.signal));
      if (!this.running) return void this.items.close();
      await this.items.pour(this.taker(recorder));
      this.stop('complete');
    } catch (err) {
      // Stopping a source may make it fail.
      if (!this.running) return;
      logError(this.settings.logger, { err, stream: this.id }, 'A resumable stream failed');
      this.stop('failed');
    }
  }

  stop(reason: EndReason): void {
    if (this.reason) return;
    this.reason = reason;
    if (reason !== 'complete') this.controller.abort();
    if (this.recorder) this.settle(this.recorder, reason);
  }

  private settle(recorder: Recorder, reason: EndReason): void {
    const closing = this.items?.close();
    const stored = recorder.end(reason);
    this.finished.resolve(closing ? Promise.all([stored, atMost(closing, CLEAN_UP_MS)]) : stored);
  }

  private taker(recorder: Recorder): (item: unknown) => boolean | Promise<boolean> {
    const { tag } = this.transcript;
    const messageOf = itemReader(this.settings.logger, { stream: this.id });
    let count = 0;
    let bytes = 0;
    let work = 0;
    return (item) => {
      if (!this.running) return false;
      const message = messageOf(item);
      if (message) {
        const text = eventText(tag, ++count, message);
        const size = Buffer.byteLength(text);
        bytes += size;
        this.reserve(size, bytes);
        recorder.add(text);
        work += size;
      } else work += EMPTY_ITEM;
      if (work < PAGE) return true;
      // No reader holds a source back, so one that never waits would starve the process.
      work = 0;
      return nextTurn().then(() => true);
    };
  }

  private reserve(size: number, sum: number): void {
    const { streamBytes } = this.settings;
    if (sum > streamBytes) throw new RangeError(`The stream is larger than streamBytes, which is ${streamBytes}`);
    if (!this.transcript.reserve(size)) throw new RangeError(FULL);
  }
}

/** Bytes can be iterated too, but nobody wants an event for each. */
export function isSource(given: unknown): given is Items {
  return isItems(given) && !ArrayBuffer.isView(given);
}

function pullerOf(given: unknown): Puller {
  throwIfError(given);
  if (isSource(given)) return new Puller(given);
  throw new TypeError('The function given to start() must return an iterable or a stream, as an async generator does');
}
