import { rmSync } from 'node:fs';
import type { NativeStats } from '../engine/addon.js';
import { Engine } from '../engine/engine.js';
import type { Endpoint, Listener } from '../engine/listener.js';
import type { Limits, Timeouts } from '../engine/settings.js';
import type { TlsOptions } from '../engine/tls.js';
import { logError } from '../http/logger.js';
import { COMMON_TYPES } from '../http/reply.js';
import { REASONS } from '../http/status.js';
import type { Settings } from '../routing/plan.js';
import { type RequestHandler, Session } from '../transport/http1/transport.js';

export interface ListenOptions extends Endpoint {
  tls?: TlsOptions;
  /** false keeps to plain system calls, as PICOVEB_IO_URING=0 does. */
  ioUring?: boolean;
}

export type ServerStats = NativeStats;

/** @internal What a server needs of its app. */
export interface Served extends RequestHandler, Settings {
  readonly limits: Limits;
  readonly timeouts: Timeouts;
  /** Runs the app's onClose callbacks, once its last server has closed. */
  opened(): () => Promise<void>;
}

export const LONGEST_TIMER = 2 ** 31 - 1;

export function urlOf({ address, port }: Listener, secure: boolean): string {
  const scheme = secure ? 'https' : 'http';
  if (port === 0) return `${scheme}+unix://${encodeURIComponent(address)}`;
  const host =
    address === '::' || address === '0.0.0.0' ? 'localhost' : address.includes(':') ? `[${address}]` : address;
  return `${scheme}://${host}:${port}`;
}

export class Server {
  /** 0 on a Unix socket. */
  readonly port: number;
  readonly url: string;
  readonly #engine: Engine;
  readonly #app: Served;
  readonly #socketFile: string | undefined;
  readonly #released: () => Promise<void>;
  #closing: Promise<void> | undefined;

  /** @internal `ownsFile` says that a Unix socket's file is removed at the close. */
  static async start(
    app: Served,
    options: ListenOptions,
    open: () => Promise<Listener>,
    ownsFile = true,
  ): Promise<Server> {
    const engine = new Engine({
      limits: app.limits,
      timeouts: app.timeouts,
      reasons: REASONS,
      commonTypes: COMMON_TYPES,
      onOpen: (connection) => new Session(connection, app),
      onError: (err) => logError(app.logger, { err }, 'A connection failed'),
    });
    // First, so that a bad certificate leaves no port open.
    if (options.tls) engine.useTls(options.tls);
    const listener = await open();
    const ringAllowed = !/^(0|false|off|no)$/i.test(process.env.PICOVEB_IO_URING?.trim() ?? '');
    engine.start(listener.descriptor, ringAllowed && options.ioUring !== false);
    return new Server(engine, app, listener, ownsFile);
  }

  private constructor(engine: Engine, app: Served, listener: Listener, ownsFile: boolean) {
    this.#engine = engine;
    this.#app = app;
    this.#released = app.opened();
    this.port = listener.port;
    this.url = urlOf(listener, engine.secure);
    const hasFile = ownsFile && listener.port === 0 && !listener.address.startsWith('\0');
    this.#socketFile = hasFile ? listener.address : undefined;
  }

  stats(): ServerStats {
    return this.#engine.stats();
  }

  /** New connections get these certificates and settings. If they are bad, this throws and the old ones stay. */
  setTls(options: TlsOptions): void {
    if (!this.#engine.secure) throw new TypeError('setTls() is for a server that was started with tls');
    this.#engine.useTls(options);
  }

  /**
   * Stops accepting, closes idle connections, ends streams, and waits for running requests and ctx.waitUntil(). What is
   * left after `timeouts.shutdown` is cut.
   */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const stopped = this.#engine.stop();
    if (this.#socketFile) rmSync(this.#socketFile, { force: true });
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise((resolve) => {
      timer = setTimeout(resolve, Math.min(this.#app.timeouts.shutdown, LONGEST_TIMER));
    });
    await Promise.race([stopped.then(() => this.#app.background.idle()), deadline]);
    clearTimeout(timer);
    this.#engine.closeAll();
    await stopped;
    await this.#released();
  }
}
