import type { Socket } from 'node:net';
import { addon, checkHttp2, type NativeEngine, type NativeStats, systemError } from './addon.js';
import { asTurnResource, ServerContext } from './async-context.js';
import type { Budget } from './budget.js';
import { type Connection, leftOut, type Member, type Shared } from './connection.js';
import { Inbox } from './inbox.js';
import { IO_PATHS, type IoPath } from './io-path.js';
import { Outbox, type Payload } from './outbox.js';
import { Command, CommandFlag, Counter, Size, SLOT_MASK } from './protocol.js';
import type { Limits, Timeouts } from './settings.js';
import { nextTurn } from './timers.js';
import { nativeTlsOptions, type TlsOptions } from './tls.js';

export interface EngineOptions {
  limits: Limits;
  timeouts: Timeouts;
  /** The reason phrases, by status, and the media types that a Respond command can name. */
  reasons: string[];
  commonTypes: readonly string[];
  http2: boolean;
  onError(error: unknown): void;
}

function finite(amounts: Limits | Timeouts, infinity: number): object {
  return Object.fromEntries(Object.entries(amounts).map(([name, n]) => [name, Number.isFinite(n) ? n : infinity]));
}

/** One server's loop in the addon, and the memory that it shares with JavaScript. */
export abstract class Engine implements Shared, Budget {
  readonly limits: Limits;
  readonly outbox: Outbox;
  readonly context = new ServerContext();
  /** By slot. */
  readonly unsent: Float64Array;
  readonly streamsUnsent: Float64Array;
  secure = false;
  private readonly native: NativeEngine;
  private readonly inbox: Inbox;
  private buffered = 0;
  private channels = 0;
  private finalStats: NativeStats | undefined;
  private onStopped = (): void => {};

  constructor(private readonly options: EngineOptions) {
    const { binding, methods } = addon();
    if (options.http2) checkHttp2(binding);
    this.native = new binding.Engine();
    this.limits = options.limits;
    this.unsent = new Float64Array(options.limits.connections + Size.SpareSlots);
    this.streamsUnsent = new Float64Array(options.http2 ? Size.StreamSlots : 0);
    const open = (id: number, address: string, flags: number): Connection => {
      this.unsent[id & SLOT_MASK] = 0;
      return this.open(id, address, flags);
    };
    const host = { open, onError: options.onError, onStopped: () => this.handleStopped() };
    this.inbox = new Inbox(host, methods, options.limits.head);
    this.outbox = new Outbox(() => {
      this.native.drain();
      // Nobody else empties it once the server has closed.
      this.outbox.counters[Counter.Commands] = this.outbox.counters[Counter.Bytes] = 0;
    }, binding.encodeUtf8);
  }

  /** Called when a connection first has something to answer. `flags` are EventFlags. */
  protected abstract open(id: number, address: string, flags: number): Connection;

  /** Connections that are open keep the certificates that they began with. */
  useTls(options: TlsOptions): void {
    const problem = this.native.useTls({ ...nativeTlsOptions(options), http2: this.options.http2 });
    if (problem) throw new Error(problem);
    this.secure = true;
  }

  /** With NO_LISTENER, its connections come through admit(). */
  start(listener: number, io: IoPath): void {
    const { limits, timeouts, reasons, commonTypes, http2 } = this.options;
    const { bytes, commands, counters } = this.outbox;
    const { received, records } = this.inbox;
    const options = {
      limits: finite(limits, Number.MAX_SAFE_INTEGER),
      timeouts: finite(timeouts, 0),
      memory: { received, records, bytes, commands, counters, unsent: this.unsent, streamsUnsent: this.streamsUnsent },
      http2,
      reasons,
      commonTypes,
      io: IO_PATHS.indexOf(io),
    };
    const result = this.native.start(listener, asTurnResource(options), (count) =>
      this.context.runTurn(this.inbox.read, this.inbox, count),
    );
    if (result < 0) throw systemError(result, 'listen');
  }

  /** Takes over a connection that node:net has not read from. The addon keeps a copy of its descriptor. */
  admit(socket: Socket): void {
    this.native.admit((socket as unknown as { _handle: { fd: number } })._handle.fd);
    socket.destroy();
  }

  newChannel(): number {
    this.channels = (this.channels + 1) >>> 0;
    return this.channels;
  }

  /** To all that joined the channel, but for `except`. A member that is past the backlog limit is cut instead. */
  publish(channel: number, flags: number, data: Payload, except?: Member): void {
    this.outbox.send(Command.Publish, CommandFlag.Message | flags, channel, data, leftOut(except));
  }

  take(bytes: number): boolean {
    if (this.buffered + this.outbox.counters[Counter.Held] + bytes > this.limits.buffered) return false;
    this.buffered += bytes;
    return true;
  }

  give(bytes: number): void {
    this.buffered -= bytes;
  }

  stats(): NativeStats {
    const stats = this.native.stats() ?? (this.finalStats as NativeStats);
    return { ...stats, bufferedBytes: stats.bufferedBytes + this.buffered };
  }

  /** Settles when the last connection has closed. */
  stop(): Promise<void> {
    const stopped = new Promise<void>((resolve) => {
      this.onStopped = resolve;
    });
    this.native.stop();
    for (const connection of this.inbox.connections) connection?.onShutdown();
    for (const stream of this.inbox.streams) stream?.onShutdown();
    return stopped;
  }

  closeAll(): void {
    this.native.closeAll();
  }

  private handleStopped(): void {
    this.finalStats = this.native.stats();
    this.native.dispose();
    // libuv lets go of the loop's descriptors in its close phase, which follows the first of these.
    void nextTurn().then(nextTurn).then(this.onStopped);
  }
}
