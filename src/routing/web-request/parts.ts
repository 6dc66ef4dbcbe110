import { copyHeaders } from '../../http/stand-in.js';
import type { Exchange } from '../../transport/exchange.js';
import type { RequestBody } from './body.js';
import { fillHeaders, type HeaderRecord, lightHeaders } from './headers.js';

export const PARTS = Symbol('parts');

/** What a Request is made of. */
export interface Arrival {
  readonly headers: HeaderRecord;
  readonly exchange: Pick<Exchange, 'aborted' | 'signal' | 'hold'>;
}

/** The parts of a mounted handler's Request, each made when it is first asked for. */
export class RequestParts {
  private made: Request | undefined = undefined;
  private onAbort: ((reason: unknown) => void) | undefined = undefined;
  private ownHeaders: Headers | undefined = undefined;
  private ownSignal: AbortSignal | undefined = undefined;
  private controller: AbortController | undefined = undefined;
  private following = false;

  constructor(
    readonly method: string,
    readonly url: string,
    readonly body: RequestBody | undefined,
    private readonly arrival: Arrival,
    private readonly light: boolean,
  ) {}

  get headers(): Headers {
    this.ownHeaders ??=
      this.made?.headers ??
      (this.light ? lightHeaders(this.arrival.headers) : fillHeaders(new Headers(), this.arrival.headers));
    return this.ownHeaders;
  }

  /** Not the exchange's own, whose listeners would keep the Request for as long as a handler hangs after a FIN. */
  get signal(): AbortSignal {
    if (this.ownSignal) return this.ownSignal;
    const { exchange } = this.arrival;
    this.controller = new AbortController();
    this.ownSignal = this.controller.signal;
    if (exchange.aborted) this.controller.abort(exchange.signal.reason);
    else this.follow();
    return this.ownSignal;
  }

  /** What real Requests follow. Not `signal`: Node holds a followed one, and so its listeners, while a follower lives. */
  get leader(): AbortSignal {
    return this.arrival.exchange.signal;
  }

  get bodyUsed(): boolean {
    if (this.body?.isTaken) return true;
    return this.made !== undefined && Reflect.get(Request.prototype, 'bodyUsed', this.made);
  }

  get real(): Request {
    if (this.made) return this.made;
    const made = this.make(Request, this.leader);
    this.ownSignal ??= made.signal;
    this.follow();
    return made;
  }

  /** The real one, for those who read its headers. */
  get current(): Request {
    const { real } = this;
    if (this.ownHeaders) copyHeaders(this.ownHeaders, real.headers);
    return real;
  }

  make(Type: typeof Request, signal: AbortSignal | undefined): Request {
    const { url, method, body } = this;
    if (body) this.made = body.attach((stream) => new Type(url, { method, signal, body: stream, duplex: 'half' }));
    else this.made = method === 'GET' && !signal ? new Type(url) : new Type(url, { method, signal });
    fillHeaders(this.made.headers, this.arrival.headers);
    return this.made;
  }

  /** A Request's signal follows another only while the Request lives, and a handler may keep nothing but the signal. */
  follow(onAbort?: (reason: unknown) => void): void {
    const { exchange } = this.arrival;
    if (exchange.aborted) return onAbort?.(exchange.signal.reason);
    if (this.following) return;
    this.following = true;
    this.onAbort = onAbort;
    tellAbort(exchange, [this]);
  }

  abort(reason: unknown): void {
    this.controller?.abort(reason);
    this.onAbort?.(reason);
  }
}

/** It lets go at an abort too: a FIN leaves the exchange open, for as long as a handler that may never settle. */
function tellAbort(exchange: Arrival['exchange'], kept: RequestParts[]): void {
  const { signal } = exchange;
  signal.addEventListener('abort', () => kept.pop()?.abort(signal.reason));
  exchange.hold(() => void kept.pop());
}
