import { rmSync } from 'node:fs';
import type { NativeStats } from '../engine/addon.js';
import { atMost } from '../engine/deferred.js';
import { chooseIo, type IoOptions } from '../engine/io-path.js';
import type { Endpoint, Feed, Listener } from '../engine/listener.js';
import type { TlsOptions } from '../engine/tls.js';
import { Http1Engine } from '../transport/http1/engine.js';
import { Http2Engine } from '../transport/http2/engine.js';
import type { Runtime } from './runtime.js';

export interface ListenOptions extends Endpoint, IoOptions {
  tls?: TlsOptions;
  /** Speaks HTTP/2 beside HTTP/1.1: by ALPN under TLS, and by prior knowledge in the clear. */
  http2?: boolean;
}

export const LISTEN_OPTIONS = ['port', 'host', 'path', 'tls', 'http2', 'reusePort', 'io', 'ioUring'];

export interface ServerStats extends NativeStats {
  /** Requests and streams that are not over, or whose handlers still run. */
  exchanges: number;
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
  readonly #engine: Http1Engine;
  readonly #app: Runtime;
  readonly #socketFile: string | undefined;
  readonly #feed: Feed | undefined;
  readonly #released: () => Promise<void>;
  #closing: Promise<void> | undefined;

  /** @internal `ownsFile` says that a Unix socket's file is removed at the close. */
  static async start(
    app: Runtime,
    options: ListenOptions,
    open: () => Promise<Listener>,
    ownsFile = true,
  ): Promise<Server> {
    const io = chooseIo(options);
    const { http2 = false } = options;
    if (typeof http2 !== 'boolean') throw new TypeError(`http2 must be true or false, not ${JSON.stringify(http2)}`);
    const engine = new (http2 ? Http2Engine : Http1Engine)(app, app.limits, app.timeouts);
    // First, so that a bad certificate leaves no port open.
    if (options.tls) engine.useTls(options.tls);
    const listener = await open();
    engine.start(listener.descriptor, io);
    return new Server(engine, app, listener, ownsFile);
  }

  private constructor(engine: Http1Engine, app: Runtime, listener: Listener, ownsFile: boolean) {
    this.#engine = engine;
    this.#app = app;
    this.#released = app.opened();
    this.port = listener.port;
    this.url = urlOf(listener, engine.secure);
    const hasFile = ownsFile && !listener.feed && listener.port === 0 && !listener.address.startsWith('\0');
    this.#socketFile = hasFile ? listener.address : undefined;
    this.#feed = listener.feed;
    this.#feed?.start(engine.admit.bind(engine), () => this.close());
  }

  stats(): ServerStats {
    return { ...this.#engine.stats(), exchanges: this.#engine.ledger.open };
  }

  /** New connections get these certificates and settings. If they are bad, this throws and the old ones stay. */
  setTls(options: TlsOptions): void {
    if (!this.#engine.secure) throw new TypeError('setTls() is for a server that was started with tls');
    this.#engine.useTls(options);
  }

  /**
   * Stops accepting, closes idle connections, and ends the streams that a client can resume. It waits for all else that
   * runs, and cuts what is left after `timeouts.shutdown`.
   */
  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    const { ledger } = this.#engine;
    ledger.phase = 'stopping';
    this.#feed?.stop();
    const stopped = this.#engine.stop();
    if (this.#socketFile) rmSync(this.#socketFile, { force: true });
    const idle = stopped.then(() => ledger.idle()).then(() => this.#app.scope.background.idle());
    await atMost(idle, Math.min(this.#app.timeouts.shutdown, LONGEST_TIMER));
    ledger.cut();
    this.#engine.closeAll();
    await stopped;
    await ledger.cleanedUp();
    await this.#released();
  }
}
