import { EventEmitter } from 'node:events';
import type { Transport } from '../../transport/transport.js';

/** `req.socket`: what middleware asks of a connection. It stands for one request, and carries no bytes. */
export class SocketStandIn extends EventEmitter {
  readable = true;
  writable = true;
  destroyed = false;
  readonly encrypted: true | undefined;
  readonly readableHighWaterMark: number;
  readonly writableHighWaterMark: number;
  readonly writableLength = 0;
  readonly writableCorked = 0;
  readonly #transport: Transport;
  readonly #owner: { destroy(error: unknown): void };

  constructor(transport: Transport, highWater: number, owner: { destroy(error: unknown): void }) {
    super();
    this.encrypted = transport.secure || undefined;
    this.readableHighWaterMark = this.writableHighWaterMark = highWater;
    this.#transport = transport;
    this.#owner = owner;
  }

  get remoteAddress(): string | undefined {
    return this.#transport.address || undefined;
  }

  get remoteFamily(): string | undefined {
    return this.remoteAddress && (this.remoteAddress.includes(':') ? 'IPv6' : 'IPv4');
  }

  /** The server takes only a certificate that it has verified. */
  get authorized(): boolean {
    return this.#transport.certificate !== undefined;
  }

  getPeerCertificate(): object {
    const der = this.#transport.certificate;
    return der ? new (process.getBuiltinModule('node:crypto').X509Certificate)(der).toLegacyObject() : {};
  }

  destroy(error?: unknown): this {
    if (!this.destroyed) this.#owner.destroy(error);
    return this;
  }

  end(): this {
    return this.destroy();
  }

  write(): never {
    throw new TypeError('Under fromNode() the socket carries no bytes. Use ctx.takeoverConn() or ctx.websocket()');
  }

  address(): object {
    return {};
  }
}

// The server tunes and times its connections itself.
for (const name of ['setTimeout', 'setNoDelay', 'setKeepAlive', 'cork', 'uncork', 'pause', 'resume', 'ref', 'unref']) {
  Object.defineProperty(SocketStandIn.prototype, name, {
    value(this: SocketStandIn) {
      return this;
    },
    writable: true,
    configurable: true,
  });
}
