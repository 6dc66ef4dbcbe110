import { isThenable } from './thenable.js';
import { warnOnce } from './warn-once.js';

/** Sizes are in bytes. */
export interface Limits {
  /** A request's line and headers. Past it: 431, or 414 for the target alone. */
  head: number;
  /** Past it: 431. */
  headerCount: number;
  /** A request's body, also after decompression. Past it: 413. */
  body: number;
  /** A WebSocket message. Past it: close 1009. */
  message: number;
  /** Unsent bytes of one SSE or WebSocket client. Past it, that client is disconnected. */
  backlog: number;
  /** Open connections of one server. Past it: 503. */
  connections: number;
  /** Streams of one HTTP/2 connection, each until its handler has ended. Past it: REFUSED_STREAM. */
  streams: number;
  /** Unsent bytes of one HTTP/2 connection. Past it, new requests wait, and stalled streams are reset. */
  connectionBacklog: number;
  /** What all connections of one server buffer together. */
  buffered: number;
}

type Http2Limit = 'streams' | 'connectionBacklog';

/** Sizes are in bytes. */
// Exported as Limits. Programs have written out every limit of 0.1.0 under that type, so later ones are optional.
export interface PublicLimits extends Omit<Limits, Http2Limit>, Partial<Pick<Limits, Http2Limit>> {}

/** In milliseconds. 0 or Infinity switches one off. */
export interface Timeouts {
  /** For the whole head, and a TLS handshake before it. Past it: 408. */
  head: number;
  /** For a body that makes no progress. Past it: 408. */
  body: number;
  /** For a client that takes none of its response. */
  send: number;
  /** Between requests. */
  keepAlive: number;
  /** A quiet WebSocket is pinged after this long, and has as long again to answer. */
  ping: number;
  /** A quiet SSE stream sends a comment this often. */
  heartbeat: number;
  /** server.close() cuts what is left after this long. 0 cuts at once. */
  shutdown: number;
}

const KiB = 1024;
const MiB = 1024 * KiB;

const LIMITS: Limits = {
  head: 32 * KiB,
  headerCount: 200,
  body: 8 * MiB,
  message: 16 * MiB,
  backlog: 4 * MiB,
  connections: 100_000,
  streams: 128,
  connectionBacklog: 64 * MiB,
  buffered: 1024 * MiB,
};

// These size memory that is set aside, or a string that V8 must be able to make.
const LARGEST: Partial<Limits> = {
  head: 16 * MiB,
  headerCount: 1_000_000,
  message: 500 * MiB,
  connections: 4_000_000,
  streams: 1_000_000,
};

const TIMEOUTS: Timeouts = {
  head: 30_000,
  body: 60_000,
  send: 60_000,
  keepAlive: 75_000,
  ping: 30_000,
  heartbeat: 15_000,
  shutdown: 10_000,
};

export function checkAmount(name: string, value: unknown, least = 0, most = Number.POSITIVE_INFINITY): number {
  if (typeof value === 'number' && value >= least && value <= most) return Math.ceil(value);
  const range = Number.isFinite(most) ? `from ${least} to ${most}` : `of ${least} or more`;
  throw new RangeError(`${name} must be a number ${range}, not ${typeof value === 'string' ? `"${value}"` : value}`);
}

/** A middleware's factory that is passed uncalled gets a Context as its options. */
export function checkCalled(subject: string, given: object): void {
  if (typeof given === 'object' && 'req' in given && 'res' in given && 'onFinish' in given) {
    throw new TypeError(`${subject} was given a Context. Is a call missing, as in app.use(${subject})?`);
  }
}

/** A misspelt option would otherwise leave a default in force without a word. */
export function checkNames(subject: string, given: object, known: readonly string[]): void {
  checkCalled(subject, given);
  if (isThenable(given)) throw new TypeError(`${subject} was given a promise as its options. Is an await missing?`);
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown) throw new TypeError(`${subject} has no option "${unknown}". It takes ${known.join(', ')}`);
}

/** For a function that has always let other names pass, so that no program which runs may start to throw. */
export function warnOfNames(subject: string, given: unknown, known: readonly string[]): void {
  const isPlain = typeof given === 'object' && given !== null && !(Symbol.iterator in given || 'then' in given);
  const unknown = isPlain ? Object.keys(given).find((name) => !known.includes(name)) : undefined;
  if (isPlain && unknown === undefined) return;
  const slip = isPlain ? `has no option "${unknown}", and ignores it` : 'ignores options that are not an object';
  warnOnce('PICOVEB_UNKNOWN_OPTION', `${subject} ${slip}. It takes { ${known.join(', ')} }`, subject);
}

function resolve<T extends object>(group: string, defaults: T, given: Partial<T>, least: number, most: Partial<T>): T {
  checkNames(group, given, Object.keys(defaults));
  const entries = Object.entries(defaults).map(([name, fallback]) => {
    const key = name as keyof T;
    const lowest = name === 'body' ? 0 : least;
    return [name, checkAmount(`${group}.${name}`, given[key] ?? fallback, lowest, most[key] as number | undefined)];
  });
  return Object.fromEntries(entries);
}

export function resolveLimits(given: Partial<Limits> = {}): Limits {
  return resolve('limits', LIMITS, given, 1, LARGEST);
}

export function resolveTimeouts(given: Partial<Timeouts> = {}): Timeouts {
  return resolve('timeouts', TIMEOUTS, given, 0, {});
}
