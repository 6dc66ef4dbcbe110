import type { Context } from '../../context/context.js';
import { atMost } from '../../engine/at-most.js';
import { checkAmount, checkNames } from '../../engine/settings.js';
import { LONGEST_TIMER } from '../../engine/timers.js';
import { HttpError } from '../../http/errors.js';
import { defaultLogger, type Logger } from '../../http/logger.js';
import { askForOvertime } from '../../http/overtime.js';
import { Puller } from '../../http/puller.js';
import type { Reply } from '../../http/reply.js';
import { warnIfManyWorkers } from '../../http/worker-warning.js';
import type { Items } from '../../realtime/sse-source.js';
import { isEventId, placeOf } from './events.js';
import { MemoryStore } from './memory-store.js';
import { FULL, isSource, Production, type SourceFunction } from './production.js';
import { Reader } from './reader.js';
import type { Found, Recorder, StreamStore, StreamsBackend } from './store.js';
import { type Allowance, Transcript } from './transcript.js';

export interface ResumableStreamsOptions {
  /** How long a stream can be read after its end, in milliseconds: 300,000 by default. */
  keep?: number;
  /** How long after its process has died a stream is `lost`, in milliseconds: 10,000 by default. */
  lease?: number;
  /** The most bytes of one stream's events: 16 MiB by default. */
  streamBytes?: number;
  /** The most bytes of all streams in this process's memory: 256 MiB by default. */
  totalBytes?: number;
  /** Where the streams are kept. By default, in this process's memory. */
  backend?: StreamsBackend;
  /** Is told when a source fails. */
  logger?: Logger;
}

const MIB = 1024 * 1024;
/** About what a stream takes beside its events. It bounds the number of empty ones. */
const STREAM_OVERHEAD = 512;
/** How long a stop waits for a store that does not answer. */
const STORING_MS = 1000;

/** A fresh string, where an id from a path is a slice that would keep the request's head alive. */
function nameOf(id: unknown): string | undefined {
  if (id === undefined || id === null || id === '') return undefined;
  if (typeof id === 'string' || Number.isFinite(id)) return JSON.stringify(`${id}`);
  throw new TypeError(`A stream's id must be a string, not ${id instanceof Promise ? 'a promise' : typeof id}`);
}

function unavailable(message: string, cause?: unknown): HttpError {
  return new HttpError(503, message, { headers: { 'Retry-After': '1' }, ...(cause !== undefined && { cause }) });
}

function storeFailed(error: unknown): never {
  throw error instanceof HttpError ? error : unavailable('The streams cannot be reached now', error);
}

/** Streams of events that are made once and outlive their connections. A client goes on from the last id that it has. */
export class ResumableStreams {
  readonly #store: StreamStore;
  readonly #allowance: Allowance;
  /** The bytes that only running streams may take, so that new ones are refused before any fails. */
  readonly #spare: number;
  readonly #settings: { streamBytes: number; logger: Logger };
  /** Each is listed from its start() until its end is stored. */
  readonly #productions = new Map<string, { production: Production; begun: Promise<boolean> }>();
  #closed = false;
  #released: Promise<void> | undefined;

  constructor(options: ResumableStreamsOptions = {}) {
    checkNames('new ResumableStreams()', options, ['keep', 'lease', 'streamBytes', 'totalBytes', 'backend', 'logger']);
    const { streamBytes = 16 * MIB, totalBytes = 256 * MIB, backend, logger = defaultLogger } = options;
    const keep = checkAmount('keep', options.keep ?? 300_000, 0, 1e12);
    const lease = checkAmount('lease', options.lease ?? 10_000, 100, 86_400_000);
    this.#settings = { streamBytes: checkAmount('streamBytes', streamBytes, 1), logger };
    this.#allowance = { left: checkAmount('totalBytes', totalBytes, 1) };
    this.#spare = this.#allowance.left / 8;
    const remedy = 'Give it { backend: redisStreams({ url }) } from picoveb/redis.';
    if (backend && typeof backend.openStreams !== 'function') {
      throw new TypeError(`That is no backend for ResumableStreams. ${remedy}`);
    }
    if (!backend) warnIfManyWorkers('A ResumableStreams', remedy);
    this.#store = backend ? backend.openStreams({ keep, lease }) : new MemoryStore(keep);
  }

  /** Resolves to true once the stream can be read, and to false if that id exists: then the function is not called. */
  async start(id: string | number, source: SourceFunction | Items): Promise<boolean> {
    if (typeof source !== 'function' && !isSource(source)) {
      throw new TypeError(
        'start() takes an id and a function that returns the items, as in (signal) => tokens(signal)',
      );
    }
    const runnable = typeof source === 'function' ? source : new Puller(source);
    let started = false;
    try {
      started = await this.#start(id, runnable);
      return started;
    } finally {
      if (!started && runnable instanceof Puller) void runnable.close();
    }
  }

  async #start(id: unknown, source: SourceFunction | Puller): Promise<boolean> {
    const name = nameOf(id);
    if (name === undefined) throw new TypeError(`start() needs an id, not ${id === '' ? 'an empty string' : id}`);
    for (let other = this.#productions.get(name); other; other = this.#productions.get(name)) {
      if (await other.begun) return false;
    }
    if (this.#closed) throw unavailable('The streams are closed, and take no new one');
    const production = new Production(JSON.parse(name), new Transcript(this.#allowance), this.#settings);
    const begun = this.#begin(name, production, source).catch(storeFailed);
    this.#productions.set(name, { production, begun });
    return begun;
  }

  async #begin(name: string, production: Production, source: SourceFunction | Puller): Promise<boolean> {
    const { transcript } = production;
    let recorder: Recorder | undefined;
    try {
      const hasRoom = this.#allowance.left >= this.#spare && transcript.reserve(STREAM_OVERHEAD + name.length);
      if (hasRoom) recorder = await this.#store.create(name, production);
      else if (!(await this.#store.find(name)))
        throw unavailable('There is no room for another stream', new RangeError(FULL));
    } finally {
      if (!recorder) {
        transcript.expire();
        this.#productions.delete(name);
      }
    }
    if (!recorder) return false;
    void production.run(recorder, source);
    void production.done.then(() => this.#productions.delete(name));
    return true;
  }

  /** Answers with the stream's events: those after the request's Last-Event-ID, or else after `after`, or else all. */
  async respond(
    ctx: Context,
    id: string | number | null | undefined,
    options: { after?: string | null } = {},
  ): Promise<Reply> {
    if (typeof ctx?.sse !== 'function') throw new TypeError('respond() takes the Context first, and then the id');
    if (typeof options !== 'object' || !options) throw new TypeError('respond() takes its options as { after }');
    checkNames('respond()', options, ['after']);
    const name = nameOf(id);
    // The header comes first, since an EventSource that reconnects keeps the query that it began with.
    const lastId = ctx.req.header('last-event-id') || `${options.after}`;
    const found = name === undefined ? undefined : await this.#find(name, isEventId(lastId));
    const place = found && placeOf(found.tag, lastId);
    if (!found || place === undefined || place === 'elsewhere') {
      throw new HttpError(404, 'The stream is unknown, or has expired', { headers: { 'Cache-Control': 'no-store' } });
    }
    if (place !== 'end') return ctx.sse((stream) => new Reader(found.open(), stream, place).start());
    ctx.setHeader('Cache-Control', 'no-store');
    return ctx.noContent();
  }

  async #find(name: string, seen: boolean): Promise<Found | undefined> {
    await this.#productions.get(name)?.begun;
    return this.#store.find(name, seen).catch(storeFailed);
  }

  /** Aborts the source's signal, in whichever process it runs. Resolves to whether it was running. */
  async cancel(id: string | number | null | undefined): Promise<boolean> {
    const name = nameOf(id);
    if (name === undefined) return false;
    const own = this.#productions.get(name);
    if (!own || !(await own.begun)) return this.#store.cancel(name).catch(storeFailed);
    const { production } = own;
    if (!production.running) return false;
    production.stop('cancelled');
    await atMost(production.done, STORING_MS);
    return true;
  }

  /** Takes no new streams, and lets running ones finish for `timeout` milliseconds. Those that remain are `lost`. */
  async close(options: { timeout?: number } = {}): Promise<void> {
    if (typeof options !== 'object' || !options) throw new TypeError('close() takes its options as { timeout }');
    checkNames('close()', options, ['timeout']);
    const timeout = Math.min(checkAmount('timeout', options.timeout ?? 60_000), LONGEST_TIMER);
    this.#closed = true;
    const all = [...this.#productions.values()];
    if (all.length > 0) askForOvertime(timeout);
    const done = Promise.allSettled(all.map(async ({ begun, production }) => (await begun) && production.done));
    await atMost(done, timeout);
    for (const { production } of all) production.stop('lost');
    await atMost(done, STORING_MS);
    this.#released ??= this.#store.close();
    await this.#released;
  }
}
