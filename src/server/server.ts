import { rmSync } from 'node:fs';
import type { NativeStats } from '../engine/addon.js';
import { atMost } from '../engine/at-most.js';
import { chooseEngine, type EngineChoice, type EngineName } from '../engine/choice.js';
import { chooseIo, type IoOptions } from '../engine/io-path.js';
import { type Endpoint, type Feed, type Listener, socketFileOf } from '../engine/listener.js';
import { LONGEST_TIMER } from '../engine/timers.js';
import type { TlsOptions } from '../engine/tls.js';
import { Http1Engine } from '../transport/http1/engine.js';
import { Http2Engine } from '../transport/http2/engine.js';
import type { PortableEngine } from '../transport/portable/engine.js';
import type { Runtime } from './runtime.js';

export interface ListenOptions extends Endpoint, IoOptions, EngineChoice {
  tls?: TlsOptions;
  /** Speaks HTTP/2 beside HTTP/1.1: by ALPN under TLS, and by prior knowledge in the clear. */
  http2?: boolean;
}

export const LISTEN_OPTIONS = ['port', 'host', 'path', 'tls', 'http2', 'reusePort', 'io', 'ioUring', 'engine'];

export interface ServerStats extends NativeStats {
  /** Requests and streams that are not over, or whose handlers still run. */
  exchanges: number;
}

export function urlsOf({ addresses, port }: Listener, secure: boolean): string[] {
  return [...new Set(addresses.map((address) => urlOf(address, port, secure)))];
}

function urlOf(address: string, port: number, secure: boolean): string {
  const scheme = secure ? 'https' : 'http';
  if (port === 0) return `${scheme}+unix://${encodeURIComponent(address)}`;
  const host =
    address === '::' || address === '0.0.0.0' ? 'localhost' : address.includes(':') ? `[${address}]` : address;
  return `${scheme}://${host}:${port}`;
}

type AnyEngine = Http1Engine | PortableEngine;

async function engineFor(app: Runtime, name: EngineName, http2: boolean): Promise<AnyEngine> {
  if (name === 'native') return new (http2 ? Http2Engine : Http1Engine)(app, app.limits, app.timeouts);
  // Only now, so that the native engine starts without node:http.
  const { PortableEngine } = await import('../transport/portable/engine.js');
  return new PortableEngine(app, app.limits, app.timeouts, http2);
}

export class Server {
  /** 0 on a Unix socket. */
  readonly port: number;
  /** The first of `urls`. */
  readonly url: string;
  /** One for each address. */
  readonly urls: readonly string[];
  readonly #engine: AnyEngine;
  readonly #app: Runtime;
  readonly #socketFile: string | undefined;
  readonly #feed: Feed | undefined;
  readonly #released: () => Promise<void>;
  #closing: Promise<void> | undefined;

  /** @internal `ownsFile` says that a Unix socket's file is removed at the close. */
  static async start(
    app: Runtime,
    options: ListenOptions,
    open: (engine: EngineName) => Promise<Listener>,
    ownsFile = true,
  ): Promise<Server> {
    const io = chooseIo(options);
    const { http2 = false } = options;
    if (typeof http2 !== 'boolean') throw new TypeError(`http2 must be true or false, not ${JSON.stringify(http2)}`);
    const name = chooseEngine(options);
    const engine = await engineFor(app, name, http2);
    // First, so that a bad certificate leaves no port open.
    if (options.tls) engine.useTls(options.tls);
    const listener = await open(name);
    if (engine instanceof Http1Engine) engine.start(listener.descriptors, io);
    return new Server(engine, app, listener, ownsFile);
  }

  private constructor(engine: AnyEngine, app: Runtime, listener: Listener, ownsFile: boolean) {
    this.#engine = engine;
    this.#app = app;
    this.#released = app.opened(this);
    this.port = listener.port;
    this.urls = urlsOf(listener, engine.secure);
    this.url = this.urls[0];
    this.#socketFile = ownsFile && !listener.feed ? socketFileOf(listener) : undefined;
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
    const shut = this.#feed?.stop();
    const stopped = this.#engine instanceof Http1Engine ? this.#engine.stop() : this.#engine.stop(shut);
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
