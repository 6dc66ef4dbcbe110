import { deferred } from '../engine/deferred.js';
import { isThenable } from '../engine/thenable.js';
import { soon, Timer } from '../engine/timers.js';
import type { Carrier, Incoming } from '../http/incoming.js';
import type { IncomingBody } from '../http/incoming-body.js';
import { logError } from '../http/logger.js';
import { CLEAN_UP_MS } from './ledger.js';
import type { Scope } from './scope.js';
import type { Transport } from './transport.js';

/**
 * How an exchange ended.
 * - `complete`: the whole response went, whatever its status; or a WebSocket or a taken connection ended in good order.
 * - `left`: the client went away first.
 * - `failed`: the body's source failed, or gave less than it declared, after the head had gone.
 * - `cut`: the server ended it, for a timeout of the connection, a limit or a shutdown.
 */
export type Outcome = 'complete' | 'left' | 'failed' | 'cut';

/** Whatever has the response now: its record, the pump of its body, an event stream, a WebSocket or a taken connection. */
export interface Occupant {
  /** Called once, when the exchange is over. It may give a promise of its clean-up, which must not reject. */
  release(outcome: Outcome): unknown;
  /** The client sent FIN. It may still be reading. */
  onHangup?(): void;
  onShutdown?(): void;
  /** Time for a heartbeat or a ping. */
  onQuiet?(): void;
  /** The connection has closed. An occupant that knows more than the transport corrects the outcome. */
  judge?(outcome: Outcome): Outcome;
  /** These four are for a Line. A frame that is a string is a whole text message. */
  onData?(data: Buffer): void;
  onFrame?(opcode: number, data: string | Buffer, last: boolean): void;
  onRefusal?(code: number, cause: string): void;
  onEnd?(): void;
}

export type Request = Incoming<Exchange>;

/** Whom a transport hands its requests to. */
export interface Application {
  /** For a request that has not been routed yet. */
  readonly scope: Scope;
  /** Never throws, and sends one response, unless the connection is taken over. */
  handle(req: Request): void;
}

/** What few exchanges need, kept apart so that the others do not pay for its fields. */
interface Extras {
  /** `sent` is a FIN alone. `heeded` means that the request failed because of it, so its answer is for nobody. */
  hangup?: 'sent' | 'heeded';
  aborted?: boolean;
  controller?: AbortController;
  atAbort?: (() => void)[];
  body?: IncomingBody;
  holds?: ((outcome: Outcome) => unknown)[];
  timers?: Timer[];
  atHead?: (() => void)[];
  atFinish?: ((outcome: Outcome) => unknown)[];
  /** The middleware's finish hooks, which come last. */
  hooks?: (outcome: Outcome) => unknown;
  /** The handlers that still ran when a shutdown retired it. */
  stragglers?: { count: number; settled(): void };
}

const RETIRED = -1;

/**
 * Owns a request from its head to its end. It is over exactly once, and then releases all that it was given. It retires
 * once its handlers have settled too: then it tells the outcome, and its server stops counting it.
 *
 * It points to neither the request nor its Context, so an idle stream keeps those only if the application does.
 */
export class Exchange implements Carrier {
  // Declared, not defined: plain assignments in the constructor are faster than class fields.
  /** Under toNode() it changes once, if the connection is taken from the server that read the request. */
  declare transport: Transport;
  declare scope: Scope;
  declare state: 'handling' | 'sending' | Outcome;
  declare occupant: Occupant | undefined;
  declare private handlers: number;
  declare private extras: Extras | undefined;

  constructor(transport: Transport, scope: Scope) {
    this.transport = transport;
    this.scope = scope;
    this.state = 'handling';
    this.occupant = undefined;
    this.handlers = 0;
    this.extras = undefined;
    transport.site.ledger.open++;
  }

  private get more(): Extras {
    this.extras ??= {};
    return this.extras;
  }

  get over(): boolean {
    return this.state !== 'handling' && this.state !== 'sending';
  }

  get stopping(): boolean {
    return this.transport.site.ledger.phase !== 'serving';
  }

  get hungUp(): boolean {
    return this.extras?.hangup !== undefined;
  }

  /** The request's body, if it had not arrived whole with its head. */
  get body(): IncomingBody | undefined {
    return this.extras?.body;
  }

  set body(body: IncomingBody) {
    this.more.body = body;
  }

  get aborted(): boolean {
    return this.extras?.aborted === true;
  }

  get signal(): AbortSignal {
    const { more } = this;
    more.controller ??= new AbortController();
    if (more.aborted) more.controller.abort();
    return more.controller.signal;
  }

  abort(reason?: unknown): void {
    const { more } = this;
    if (more.aborted) return;
    more.aborted = true;
    if (reason !== undefined) more.controller ??= new AbortController();
    more.controller?.abort(reason);
    if (more.atAbort) for (const listener of more.atAbort) listener();
  }

  /** Hears what `signal` would, without the cost of making one. The listener must not throw. */
  atAbort(listener: () => void): void {
    if (this.aborted) return listener();
    this.more.atAbort ??= [];
    this.more.atAbort.push(listener);
  }

  /** The head has gone, and the response is this one's from now on. */
  occupy(occupant: Occupant): void {
    if (this.over) return void occupant.release(this.state as Outcome);
    this.state = 'sending';
    this.occupant = occupant;
  }

  /** Tells a new occupant what happened before it came. */
  catchUp(): void {
    if (this.hungUp) this.occupant?.onHangup?.();
    if (this.stopping) this.occupant?.onShutdown?.();
  }

  /** `release` is called as an occupant's is. */
  hold(release: (outcome: Outcome) => unknown): void {
    if (this.over) return this.awaitCleanUp(release(this.state as Outcome));
    this.more.holds ??= [];
    this.more.holds.push(release);
  }

  /** A handler is at work, until leave(). */
  enter(): void {
    if (this.handlers !== RETIRED) this.handlers++;
    else if (this.extras?.stragglers) this.extras.stragglers.count++;
  }

  leave(): void {
    if (this.handlers === RETIRED) return this.leaveLate();
    if (--this.handlers === 0 && this.over) this.retire();
  }

  private leaveLate(): void {
    const stragglers = this.extras?.stragglers;
    if (stragglers && --stragglers.count === 0) stragglers.settled();
  }

  /** Called when the response is final, just before its head goes. */
  atHead(listener: () => void): void {
    this.more.atHead ??= [];
    this.more.atHead.push(listener);
  }

  announceHead(): void {
    const listeners = this.extras?.atHead;
    if (listeners === undefined) return;
    this.more.atHead = undefined;
    for (const listener of listeners) this.guard(listener, undefined, 'A request failed');
  }

  atFinish(callback: (outcome: Outcome) => unknown): void {
    if (this.handlers === RETIRED) return soon(() => this.tell(callback));
    this.more.atFinish ??= [];
    this.more.atFinish.push(callback);
    if (this.over) this.transport.site.ledger.owing.add(this);
  }

  setFinishHooks(hooks: (outcome: Outcome) => unknown): void {
    if (this.handlers !== RETIRED) this.more.hooks = hooks;
  }

  hangUp(): void {
    if (this.over || this.hungUp) return;
    this.more.hangup = 'sent';
    this.abort();
    this.occupant?.onHangup?.();
  }

  /** The request failed because its client hung up. What is sent after that does not make it complete. */
  heedHangup(): void {
    if (this.hungUp) this.more.hangup = 'heeded';
  }

  handleClose(outcome: Outcome): void {
    this.end(this.occupant?.judge?.(outcome) ?? outcome);
  }

  /** The whole response went to the transport. */
  complete(): void {
    this.end(this.extras?.hangup === 'heeded' ? 'left' : 'complete');
  }

  end(outcome: Outcome): void {
    if (this.over) return;
    const { occupant } = this;
    this.state = outcome;
    this.occupant = undefined;
    // What is released may call the application, and the outcome is told after all of that.
    this.enter();
    const closing = occupant?.release(outcome);
    if (closing !== undefined) this.awaitCleanUp(closing);
    if (outcome !== 'complete') this.abort();
    if (this.extras?.holds !== undefined) this.releaseHolds(outcome);
    this.transport.release(this);
    this.leave();
    if (this.handlers !== RETIRED) this.linger();
  }

  private releaseHolds(outcome: Outcome): void {
    const { holds = [] } = this.more;
    this.more.holds = undefined;
    for (const release of holds) this.awaitCleanUp(release(outcome));
  }

  /** The outcome is told after `closing`, if that is a promise. */
  awaitCleanUp(closing: unknown): void {
    if (!(closing instanceof Promise) || this.handlers === RETIRED) return;
    this.enter();
    const deadline = deferred();
    const timer = new Timer(deadline.resolve, CLEAN_UP_MS);
    this.more.timers = [...(this.more.timers ?? []), timer];
    void Promise.race([closing, deadline.promise]).then(() => {
      timer.cancel();
      this.leave();
    });
  }

  private linger(): void {
    const { ledger } = this.transport.site;
    if (ledger.phase === 'cutting') this.retire();
    else if (this.extras?.atFinish || this.extras?.hooks) ledger.owing.add(this);
  }

  retire(): void {
    const { ledger } = this.transport.site;
    if (this.handlers > 0) this.more.stragglers = { count: this.handlers, settled: ledger.straggler() };
    const { extras } = this;
    this.handlers = RETIRED;
    if (extras !== undefined) {
      const { atFinish = [], hooks, timers = [] } = extras;
      for (const timer of timers) timer.cancel();
      extras.atFinish = extras.hooks = undefined;
      ledger.owing.delete(this);
      for (const callback of atFinish) this.tell(callback);
      if (hooks) this.tell(hooks);
    }
    this.transport.retire?.(this);
    ledger.strike();
  }

  private tell(callback: (outcome: Outcome) => unknown): void {
    this.guard(callback, this.state as Outcome, 'A finish callback failed');
  }

  /** Calls the application where nobody could hear of its failure, and has a shutdown wait for its promise. */
  guard<T>(callback: (argument: T) => unknown, argument: T, failure: string): unknown {
    const { logger, background, route } = this.scope;
    try {
      const result = callback(argument);
      if (isThenable(result)) this.transport.site.ledger.note(background.add(result, route, failure));
      return result;
    } catch (err) {
      return logError(logger, { err, route }, failure);
    }
  }
}
