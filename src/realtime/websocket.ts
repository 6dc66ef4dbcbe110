import type { Connection } from '../engine/connection.js';
import { Command, Mode } from '../engine/protocol.js';
import { bytesOf } from '../http/body-source.js';
import { type Logger, logError } from '../http/logger.js';
import { Opcode, writeFrame } from '../transport/http1/frames.js';
import { Sink } from './sink.js';

export interface WebSocketHandlers {
  open?(socket: WebSocketConnection): unknown;
  /** Text comes as a string, and binary data as a Buffer. */
  message?(socket: WebSocketConnection, data: string | Buffer): unknown;
  /** Called once. The code is 1005 if the peer gave none, and 1006 if the connection just broke. */
  close?(socket: WebSocketConnection, code: number, reason: string): unknown;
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
  /** @internal */ declare link: Connection;
  /** The subprotocol that was agreed, or "". */
  readonly protocol: string;
  #handlers: WebSocketHandlers | undefined;
  readonly #logger: Logger;
  /** Our close frame, once it has gone. */
  #closing: { code: number; reason: string } | undefined;
  /** A message whose end has not come. One growing buffer, since tiny fragments would each pin a larger one. */
  #partial: { bytes: Buffer; size: number } | undefined;

  /** @internal */
  constructor(link: Connection, handlers: WebSocketHandlers, protocol: string, logger: Logger) {
    super();
    this.link = link;
    this.protocol = protocol;
    this.#handlers = handlers;
    this.#logger = logger;
    link.owner = this;
  }

  get closed(): boolean {
    return this.#closing !== undefined || this.link.closed;
  }

  /** Returns false when the caller should await drained(), and once the socket has closed. */
  send(data: string | ArrayBufferView | ArrayBuffer): boolean {
    if (this.closed) return false;
    const { link } = this;
    if (typeof data === 'string') writeFrame(link, Opcode.Text, data);
    else writeFrame(link, Opcode.Binary, bytesOf(data));
    return link.unsent < link.highWater;
  }

  /** Starts the closing handshake. The reason is cut to 123 bytes. */
  close(code: number = Code.Normal, reason = ''): void {
    const allowed = (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || (code >= 3000 && code <= 4999);
    if (!allowed || !Number.isInteger(code)) {
      throw new RangeError(`A close code must be 1000 to 1003, 1007 to 1014, or 3000 to 4999, not ${code}`);
    }
    if (this.closed) return;
    this.#sendClose(code, `${reason}`);
    this.link.command(Command.Become, Mode.WebSocketClosing);
    this.release();
  }

  #sendClose(code: number, reason: string): void {
    if (!this.closed) writeFrame(this.link, Opcode.Close, closePayload(code, reason));
    this.#closing ??= { code, reason };
  }

  #finish(code: number, reason: string): void {
    const handlers = this.#handlers;
    if (!handlers) return;
    this.#handlers = undefined;
    this.#takePartial();
    this.link.end();
    this.release();
    this.#guard(() => handlers.close?.(this, this.#closing?.code ?? code, this.#closing?.reason ?? reason));
  }

  #fail(err: unknown): void {
    logError(this.#logger, { err }, 'A WebSocket handler failed');
    this.close(Code.Failed);
  }

  #watch(result: unknown): void {
    if (result instanceof Promise) result.then(undefined, (error) => this.#fail(error));
  }

  #guard(call: () => unknown): void {
    try {
      this.#watch(call());
    } catch (error) {
      this.#fail(error);
    }
  }

  #addPartial(data: Buffer): boolean {
    const { bytes = NOTHING, size = 0 } = this.#partial ?? {};
    const needed = size + data.length;
    if (needed > bytes.length || !this.#partial) {
      const capacity = Math.max(needed, Math.min(bytes.length * 2, this.link.engine.limits.message));
      if (!this.link.engine.take(capacity - bytes.length)) return false;
      this.#partial = { bytes: Buffer.alloc(capacity), size };
      this.#partial.bytes.set(bytes.subarray(0, size));
    }
    this.#partial.bytes.set(data, size);
    this.#partial.size = needed;
    return true;
  }

  #takePartial(): Buffer | undefined {
    const partial = this.#partial;
    this.#partial = undefined;
    this.link.engine.give(partial?.bytes.length ?? 0);
    return partial?.bytes.subarray(0, partial.size);
  }

  /** @internal */
  start(): void {
    this.#guard(() => this.#handlers?.open?.(this));
    if (this.link.ended) this.onEnd();
    else if (this.link.stopping) this.onShutdown();
  }

  /** @internal */
  onFrame(opcode: number, piece: string | Buffer, last: boolean): void {
    if (opcode >= Opcode.Close) return this.#onControl(opcode, piece as Buffer);
    if (this.#closing !== undefined) return;
    let data = piece;
    if (!last || this.#partial !== undefined) {
      if (!this.#addPartial(typeof piece === 'string' ? Buffer.from(piece) : piece)) {
        return this.onRefusal(Code.Overloaded, 'The server holds too many messages at once');
      }
      if (!last) return;
      data = this.#takePartial() as Buffer;
    }
    // Not through #guard, whose closure would be made for every message.
    try {
      this.#watch(
        this.#handlers?.message?.(this, opcode === Opcode.Text && typeof data !== 'string' ? data.toString() : data),
      );
    } catch (error) {
      this.#fail(error);
    }
  }

  #onControl(opcode: number, payload: Buffer): void {
    if (opcode === Opcode.Ping) {
      if (!this.closed) writeFrame(this.link, Opcode.Pong, payload);
    } else {
      this.onRefusal(payload.length === 0 ? Code.None : payload.readUInt16BE(0), payload.toString('utf8', 2));
    }
  }

  /** @internal Answers the peer's close frame, or its mistake, and closes. */
  onRefusal(code: number, reason: string): void {
    this.#sendClose(code, reason);
    this.#finish(code, reason);
  }

  /** @internal */
  onQuiet(): void {
    if (this.closed) return;
    this.beat();
    writeFrame(this.link, Opcode.Ping, NOTHING);
  }

  /** @internal */
  onShutdown(): void {
    this.close(Code.GoingAway, 'The server is shutting down');
  }

  /** @internal */
  onEnd(): void {
    this.#finish(Code.Broken, '');
  }

  /** @internal */
  onClose(): void {
    this.#finish(Code.Broken, '');
  }
}
