import type { Duplex } from 'node:stream';
import { field } from '../http/field.js';
import type { Outgoing } from '../http/outgoing.js';
import type { Exchange, Request } from '../transport/exchange.js';
import { breakOff } from '../transport/pump.js';
import { takeoverOf } from '../transport/takeover.js';
import { Sink } from './sink.js';
import { formatSse, type SseMessage } from './sse-format.js';

// no-transform and X-Accel-Buffering keep proxies from compressing or collecting the events.
const FIELDS = [
  field('Content-Type', 'text/event-stream', true),
  field('Cache-Control', 'no-cache, no-transform', true),
  field('X-Accel-Buffering', 'no', true),
];

/** @internal */
export function describeEvents(res: Outgoing): void {
  for (const one of FIELDS) res.offer(one);
}

function lastEventIdOf(req: Request): string | undefined {
  const sent = req.header('last-event-id');
  // Decoding also makes a copy, where a slice would keep the whole head alive.
  return sent ? Buffer.from(sent, 'latin1').toString() : undefined;
}

interface Opening {
  exchange: Exchange;
  req: Request;
  res: Outgoing;
}

function openingOn(connection: Duplex): Opening {
  const takeover = takeoverOf(connection);
  if (!takeover?.opening) throw new TypeError('new EventStream() takes the result of ctx.takeoverConn(), once');
  const { req, res } = takeover.opening;
  takeover.opening = undefined;
  describeEvents(res);
  return { exchange: takeover.admit(), req, res };
}

const Mark = {
  /** Its client can go on after a break: by the same GET, or from its place in a hub. */
  Resumes: 1,
  /** It has sent an id of its own since a hub last asked. */
  OwnId: 2,
} as const;

/** Server-sent events to one client. */
export class EventStream extends Sink {
  /** The id of the last event that the client got before it reconnected. */
  readonly lastEventId: string | undefined;
  #marks: number;
  #controller: AbortController | undefined = undefined;

  /** Starts a stream on the result of ctx.takeoverConn(). */
  constructor(connection: Duplex);
  /** @internal */
  constructor(connection: undefined, opening: Opening);
  constructor(connection: Duplex | undefined, { exchange, req, res }: Opening = openingOn(connection as Duplex)) {
    super(exchange);
    this.lastEventId = lastEventIdOf(req);
    this.#marks = req.method === 'GET' ? Mark.Resumes : 0;
    if (!exchange.over) exchange.transport.openEvents(res);
    exchange.occupy(this);
    exchange.catchUp();
  }

  get closed(): boolean {
    return this.exchange.over || this.exchange.transport.closed;
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.exchange.over) this.#controller.abort();
    return this.#controller.signal;
  }

  /** Returns false when the caller should await drained(), and once the stream has closed. */
  send(message: SseMessage): boolean {
    this.sendText(formatSse(message));
    if (message.id !== undefined) {
      this.#marks |= Mark.OwnId;
      for (let one = this.attachments; one; one = one.next) one.displaced();
    }
    return this.hasRoom;
  }

  /** Ends the stream after what was sent. A browser then reconnects, unless its script closes the EventSource. */
  close(): void {
    if (this.closed) return;
    this.exchange.transport.sendEnd();
    this.exchange.complete();
  }

  /** @internal */
  sendText(text: string): void {
    // Once it is over, the connection may carry another response.
    if (!this.exchange.over) this.exchange.transport.sendEvent(text);
  }

  /** @internal Its client can resume from now on. Tells whether an id of the stream's own may have displaced its position. */
  resumeByHub(): boolean {
    const displaced = (this.#marks & Mark.OwnId) !== 0;
    this.#marks = Mark.Resumes;
    return displaced;
  }

  /** @internal */
  onQuiet(): void {
    if (!this.beat()) this.sendText(':\n\n');
  }

  /** @internal */
  onHangup(): void {
    breakOff(this.exchange, (this.#marks & Mark.Resumes) !== 0, 'left');
  }

  /** @internal */
  onShutdown(): void {
    if (this.#marks & Mark.Resumes) breakOff(this.exchange, true, 'cut');
  }

  /** @internal */
  release(): void {
    this.detachAll();
    this.#controller?.abort();
  }
}
