// Both directions of one link. It knows no socket, so the server, Node's client and the browser's share it.
import { deferred } from '../engine/deferred.js';
import { HttpError, throwIfError } from '../http/errors.js';
import { PacketTooLarge } from './byte-writer.js';
import { callChecked } from './dispatch.js';
import { RpcError } from './error.js';
import { LARGEST_MESSAGE } from './message-limit.js';
import { Outgoing, type Transport } from './outgoing.js';
import { decodePacket, encodePacket, type Packet, RefusedPacket } from './packets.js';
import { peerOf } from './peer.js';
import type { Method } from './table.js';
import type { CallOptions, LinkOptions, Peer, PeerInfo, RpcLink } from './types.js';

interface Pending {
  /** Until it has been sent. */
  packet: Uint8Array | undefined;
  settle(error: unknown, result?: unknown): void;
}

const Close = { Normal: 1000, Unsupported: 1003, Malformed: 1007, Policy: 1008 } as const;
/** This many times `maxCalls` may wait their turn. */
const WAITING_FACTOR = 16;
const NO_ROOM = 'Too much data waits to be sent';

export class Endpoint {
  /** What the application sees. */
  readonly link: RpcLink;
  /** The largest packet that the peer takes. A client learns it from the handshake. */
  maxMessage: number;
  private readonly ended = deferred<{ code: number; reason: string }>();
  private readonly outgoing: Outgoing;
  private readonly maxCalls: number;
  private readonly inFlight = new Map<bigint, Pending>();
  private readonly waiting = new Map<bigint, Pending>();
  private sequence = 0n;
  private running = 0;
  private closing: string | undefined;

  constructor(
    private readonly transport: Transport,
    private readonly table: Map<string, Method>,
    info: PeerInfo,
    private readonly options: LinkOptions,
    private readonly onError: (error: unknown, method?: string) => void,
  ) {
    this.maxCalls = options.maxCalls ?? 1024;
    this.maxMessage = options.maxMessage ?? LARGEST_MESSAGE;
    this.outgoing = new Outgoing(transport, this.maxCalls * 4 + 1024);
    const close = async (): Promise<void> => {
      this.close(Close.Normal, '');
      await this.ended.promise;
    };
    const peer = peerOf((method, args, callOptions) => this.call(method, args, callOptions)) as Peer<unknown>;
    this.link = { peer, info, data: {}, closed: this.ended.promise, close };
  }

  receive(message: unknown): void {
    if (this.closing !== undefined) return;
    if (!(message instanceof Uint8Array)) return this.close(Close.Unsupported, 'WebRPC packets are binary');
    let packet: Packet;
    try {
      packet = decodePacket(message);
    } catch (error) {
      if (error instanceof RefusedPacket) return this.dismiss(error);
      return this.close(Close.Malformed, (error as Error).message);
    }
    if (packet.type === 'call') return this.answer(packet);
    // An answer that nobody waits for belongs to a call that has timed out.
    const pending = this.inFlight.get(packet.sequence);
    if (packet.type === 'error') pending?.settle(new RpcError(packet.message, 'remote'));
    else pending?.settle(undefined, packet.result);
  }

  handleClose(code: number, reason: string): void {
    this.rejectAll(reason);
    this.ended.resolve({ code, reason });
  }

  private report(error: unknown, method: string): void {
    try {
      this.onError(error, method);
    } catch (failure) {
      // The caller still waits for its answer.
      console.error('The onError of a WebRPC link failed:', failure);
    }
  }

  private dismiss({ type, sequence, message }: RefusedPacket): void {
    if (type === 'call') this.refuse(sequence, message);
    else this.inFlight.get(sequence)?.settle(new TypeError(message));
  }

  private close(code: number, reason: string): void {
    if (this.closing !== undefined) return;
    this.rejectAll(reason);
    this.transport.close(code, reason);
  }

  private rejectAll(reason: string): void {
    this.closing ??= `The link is closed${reason && `: ${reason}`}`;
    this.outgoing.clear();
    for (const pending of [...this.waiting.values(), ...this.inFlight.values()])
      pending.settle(new RpcError(this.closing, 'closed'));
  }

  private send(packet: Uint8Array): void {
    if (this.closing === undefined && !this.outgoing.push(packet)) this.close(Close.Policy, 'The peer does not read');
  }

  private call(method: string, args: Record<string, unknown>, options: CallOptions = {}): Promise<unknown> {
    const { signal, timeout = this.options.timeout } = options;
    const promise = new Promise((resolve, reject) => {
      if (this.closing !== undefined) throw new RpcError(this.closing, 'closed');
      signal?.throwIfAborted();
      if (this.waiting.size >= this.maxCalls * WAITING_FACTOR) throw new RpcError('Too many calls are waiting', 'busy');
      // Taken first, since a getter among the arguments may itself make a call.
      const sequence = this.sequence++;
      const packet = encodePacket({ type: 'call', sequence, method, arguments: args }, this.maxMessage);
      const settle = (error: unknown, result?: unknown): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', abort);
        this.waiting.delete(sequence);
        this.inFlight.delete(sequence);
        // A link can close at any time, so a call that nobody awaits must not end the process for that.
        if (error instanceof RpcError && error.code === 'closed')
          void Promise.resolve().then(() => promise.catch(() => {}));
        error === undefined ? resolve(result) : reject(error);
        this.sendWaiting();
      };
      const abort = (): void => settle(signal?.reason);
      const late = (): void => settle(new RpcError(`${method}() was not answered within ${timeout} ms`, 'timeout'));
      const timer = timeout && timeout < 2 ** 31 ? setTimeout(late, timeout) : undefined;
      signal?.addEventListener('abort', abort);
      const pending = { packet, settle };
      if (this.waiting.size > 0 || this.inFlight.size >= this.maxCalls) this.waiting.set(sequence, pending);
      else this.launch(sequence, pending);
    });
    if (this.closing !== undefined) promise.catch(() => {});
    return promise;
  }

  private launch(sequence: bigint, pending: Pending): void {
    const packet = pending.packet as Uint8Array;
    pending.packet = undefined;
    // Not at once, or each waiting call that is refused would launch the next one deeper in the stack.
    if (!this.outgoing.hasRoomFor(packet))
      return void Promise.resolve().then(() => pending.settle(new RpcError(NO_ROOM, 'busy')));
    this.inFlight.set(sequence, pending);
    this.send(packet);
  }

  private sendWaiting(): void {
    if (this.waiting.size === 0 || this.closing !== undefined) return;
    for (const [sequence, pending] of this.waiting) {
      if (this.inFlight.size >= this.maxCalls) return;
      this.waiting.delete(sequence);
      this.launch(sequence, pending);
    }
  }

  /** It never throws: the caller would wait for ever. */
  private refuse(sequence: bigint, message: unknown): void {
    let packet: Uint8Array | undefined;
    try {
      const wellFormed = `${message}`.replace(/\p{Surrogate}/gu, '\ufffd');
      packet = encodePacket({ type: 'error', sequence, message: wellFormed }, this.maxMessage);
    } catch {
      // The shorter message below takes its place.
    }
    if (packet && this.outgoing.hasRoomFor(packet)) this.send(packet);
    else this.send(encodePacket({ type: 'error', sequence, message: 'The error is too large to send' }));
  }

  private respond(sequence: bigint, name: string, result: unknown): void {
    throwIfError(result);
    let packet: Uint8Array;
    try {
      packet = encodePacket({ type: 'response', sequence, result }, this.maxMessage);
    } catch (error) {
      // Any other cause names a part of the result, which is for the log alone.
      if (!(error instanceof PacketTooLarge)) throw error;
      this.report(error, name);
      return this.refuse(sequence, `The result is too large: the limit is ${this.maxMessage} bytes`);
    }
    if (this.outgoing.hasRoomFor(packet)) this.send(packet);
    else this.refuse(sequence, NO_ROOM);
  }

  private answer({ sequence, method: name, arguments: args }: Packet & { type: 'call' }): void {
    const refuse = (message: string): void => this.refuse(sequence, message);
    const method = this.table.get(name);
    if (!method) return refuse(`Unknown method called: ${name.slice(0, 200)}`);
    if (this.running >= this.maxCalls) return refuse('Too many calls are in flight');
    const fail = (error: unknown): void => {
      const meant = (error instanceof RpcError && error.code === undefined) || error instanceof HttpError;
      if (!meant && !(this.closing !== undefined && error instanceof RpcError)) this.report(error, name);
      refuse(meant ? (error as Error).message : 'Internal error');
    };
    const succeed = (result: unknown): void => this.respond(sequence, name, result);
    try {
      const checked = method.authenticates || method.args !== undefined;
      const result = checked
        ? callChecked(method, args, this.link, this.options)
        : method.call(args, this.link, undefined);
      if (typeof (result as PromiseLike<unknown> | undefined)?.then !== 'function') return succeed(result);
      this.running++;
      void Promise.resolve(result)
        .finally(() => this.running--)
        .then(succeed)
        .catch(fail);
    } catch (error) {
      fail(error);
    }
  }
}
