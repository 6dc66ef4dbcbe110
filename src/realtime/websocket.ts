import { type Scope, scopesMatter } from '../engine/async-context.js';
import { isThenable } from '../engine/thenable.js';
import { bytesOf } from '../http/body-source.js';
import { throwIfError } from '../http/errors.js';
import { logError } from '../http/logger.js';
import type { Exchange, Outcome } from '../transport/exchange.js';
import { isAbort } from '../transport/failure.js';
import { type Line, Opcode } from '../transport/transport.js';
import { HeldMessages } from './held-messages.js';
import { PartialMessage } from './partial-message.js';
import { Sink } from './sink.js';

export interface WebSocketHandlers {
  open?(socket: WebSocketConnection): unknown;
  /** Text comes as a string, and binary data as a Buffer. */
  message?(socket: WebSocketConnection, data: string | Buffer): unknown;
  /** Called once. The code is 1005 if the peer gave none, and 1006 if the connection just broke. */
  close?(socket: WebSocketConnection, code: number, reason: string): unknown;
}

/** @internal What the handshake has settled. */
export interface Agreement {
  handlers: WebSocketHandlers;
  protocol: string;
  awaitOpen: boolean;
  /** The upgrade request's async context, in which the handlers run. */
  scope: Scope;
}

const Code = { Normal: 1000, GoingAway: 1001, None: 1005, Broken: 1006, Failed: 1011, Overloaded: 1013 } as const;
const REASON_LIMIT = 123;
const NOTHING = new Uint8Array(0);

function closePayload(code: number, reason: string): Uint8Array {
  if (code === Code.None) return NOTHING;
  const payload = Buffer.alloc(2 + REASON_LIMIT);
  payload.writeUInt16BE(code);
  // write() stops before a character that does not fit.
  return payload.subarray(0, 2 + payload.write(reason, 2));
}

export class WebSocketConnection extends Sink {
  /** The subprotocol that was agreed, or "". */
  readonly protocol: string;
  readonly #line: Line;
  readonly #scope: Scope;
  /** Until close() has been called. */
  #handlers: WebSocketHandlers | undefined;
  /** Our close frame, once it has gone, and the outcome if its cause settles that. */
  #closing: { code: number; reason: string; outcome: Outcome | undefined } | undefined;
  #partial: PartialMessage | undefined;
  /** While an awaited open() runs. */
  #held: HeldMessages | undefined;

  /** @internal */
  constructor(exchange: Exchange, line: Line, { handlers, protocol, awaitOpen, scope }: Agreement) {
    super(exchange);
    this.protocol = protocol;
    this.#line = line;
    this.#scope = scope;
    this.#handlers = handlers;
    exchange.occupy(this);
    const opening = this.#call(handlers, handlers.open);
    if (opening && awaitOpen) this.#awaitOpen(opening);
    if (line.ended) this.onEnd();
    else exchange.catchUp();
  }

  get closed(): boolean {
    return this.#closing !== undefined || this.exchange.transport.closed;
  }

  get signal(): AbortSignal {
    return this.exchange.signal;
  }

  /** Returns false when the caller should await drained(), and once the socket has closed. */
  send(data: string | ArrayBufferView | ArrayBuffer): boolean {
    if (this.closed) return false;
    if (typeof data === 'string') this.#line.sendFrame(Opcode.Text, data);
    else this.#line.sendFrame(Opcode.Binary, bytesOf(data));
    const { transport } = this.exchange;
    return transport.unsent < transport.highWater;
  }

  /** Starts the closing handshake. The reason is cut to 123 bytes. */
  close(code: number = Code.Normal, reason = ''): void {
    const allowed = (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
    if (!allowed || !Number.isInteger(code)) {
      throw new RangeError(`A close code must be 1000 to 1003, 1007 to 1014, or 3000 to 4999, not ${code}`);
    }
    // An open() that refuses its client must not have that client's messages handled, even if it has left by now.
    this.#held?.drop();
    this.#beginClose(code, `${reason}`, undefined);
  }

  #sendClose(code: number, reason: string, outcome: Outcome | undefined): void {
    if (!this.closed) this.#line.sendFrame(Opcode.Close, closePayload(code, reason));
    this.#closing ??= { code, reason, outcome };
  }

  #beginClose(code: number, reason: string, outcome: Outcome | undefined): void {
    if (this.closed) return;
    this.#sendClose(code, reason, outcome);
    this.#line.awaitCloseFrame();
    this.detachAll();
    this.exchange.abort();
  }

  #fail(err: unknown): void {
    const { logger, route } = this.exchange.scope;
    if (!isAbort(this.exchange, err)) logError(logger, { err, route }, 'A WebSocket handler failed');
    this.#held?.drop();
    this.#beginClose(Code.Failed, '', 'failed');
  }

  /** An async handler counts as running, so a shutdown waits for it. */
  #watch(result: PromiseLike<unknown>): Promise<void> {
    this.exchange.enter();
    return Promise.resolve(result)
      .then(throwIfError)
      .catch((error) => this.#fail(error))
      .then(() => this.exchange.leave());
  }

  #call<A extends unknown[]>(
    handlers: WebSocketHandlers,
    handler: ((socket: WebSocketConnection, ...rest: A) => unknown) | undefined,
    ...rest: A
  ): Promise<void> | undefined {
    try {
      const result = handler && this.#scope.runInAsyncScope(handler as () => unknown, handlers, this, ...rest);
      if (isThenable(result)) return this.#watch(result);
      throwIfError(result);
    } catch (error) {
      this.#fail(error);
    }
    return undefined;
  }

  #awaitOpen(opening: Promise<void>): void {
    const held = new HeldMessages(this.#line, this.exchange.transport.site);
    this.#held = held;
    this.exchange.enter();
    void opening.then(() => {
      // One by one, since a handler that closes the socket drops the rest.
      for (let next = held.shift(); next !== undefined; next = held.shift()) this.#deliver(next);
      this.#held = undefined;
      if (this.exchange.over) this.#tellClosed();
      this.exchange.leave();
    });
  }

  // Not through #call, whose array would be made for every message.
  #deliver(message: string | Buffer): void {
    const handlers = this.#handlers;
    if (handlers?.message === undefined) return;
    try {
      const result = scopesMatter()
        ? this.#scope.runInAsyncScope(handlers.message, handlers, this, message)
        : handlers.message(this, message);
      if (isThenable(result)) void this.#watch(result);
      else throwIfError(result);
    } catch (error) {
      this.#fail(error);
    }
  }

  #tellClosed(): void {
    const handlers = this.#handlers as WebSocketHandlers;
    this.#handlers = undefined;
    void this.#call(handlers, handlers.close, this.#closing?.code ?? Code.Broken, this.#closing?.reason ?? '');
  }

  /** @internal */
  sendText(text: string): void {
    this.send(text);
  }

  /** @internal */
  onFrame(opcode: number, piece: string | Buffer, last: boolean): void {
    if (opcode >= Opcode.Close) return this.#onControl(opcode, piece as Buffer);
    if (this.#closing !== undefined) return;
    let data = piece;
    if (!last || this.#partial !== undefined) {
      this.#partial ??= new PartialMessage(this.exchange.transport.site);
      if (!this.#partial.add(typeof piece === 'string' ? Buffer.from(piece) : piece)) return this.#overloaded();
      if (!last) return;
      data = this.#partial.take();
      this.#partial = undefined;
    }
    const message = opcode === Opcode.Text && typeof data !== 'string' ? data.toString() : data;
    if (this.#held === undefined) this.#deliver(message);
    else if (!this.#held.add(message)) this.#overloaded();
  }

  #overloaded(): void {
    this.onRefusal(Code.Overloaded, 'The server holds too many messages at once');
  }

  #onControl(opcode: number, payload: Buffer): void {
    if (opcode === Opcode.Close) {
      this.#sendClose(
        payload.length === 0 ? Code.None : payload.readUInt16BE(0),
        payload.toString('utf8', 2),
        undefined,
      );
      this.exchange.handleClose('complete');
    } else if (!this.closed) {
      this.#line.sendFrame(Opcode.Pong, payload);
    }
  }

  /** @internal The peer has broken the protocol, or a limit. */
  onRefusal(code: number, reason: string): void {
    this.#sendClose(code, reason, 'cut');
    this.exchange.handleClose('cut');
  }

  /** @internal */
  onQuiet(): void {
    if (this.closed) return;
    this.beat();
    this.#line.sendFrame(Opcode.Ping, NOTHING);
  }

  /** @internal */
  onShutdown(): void {
    this.#beginClose(Code.GoingAway, 'The server is shutting down', 'cut');
  }

  /** @internal */
  onEnd(): void {
    this.exchange.handleClose('left');
  }

  /** @internal */
  judge(outcome: Outcome): Outcome {
    return this.#closing?.outcome ?? outcome;
  }

  /** @internal */
  release(): void {
    this.#partial?.take();
    this.#partial = undefined;
    this.#line.end();
    this.detachAll();
    this.exchange.abort();
    if (this.#held === undefined) this.#tellClosed();
    else this.#held.uncount();
  }
}
