import { EventFlag } from '../../engine/protocol.js';
import type { Exchange } from '../exchange.js';
import { type Http1Site, Http1Transport } from '../http1/transport.js';
import type { Peer } from './socket.js';

/** What a transport reads of its wire. */
export interface WireView {
  readonly id: number;
  readonly peer: Peer;
  readonly unsent: number;
}

/** HTTP/1.1 on one of Node's sockets. */
export class SocketTransport extends Http1Transport {
  constructor(
    site: Http1Site,
    private readonly wire: WireView,
  ) {
    super(site, wire.id, wire.peer.address);
    if (wire.peer.certificate) this.certificate = wire.peer.certificate;
  }

  override get secure(): boolean {
    return this.wire.peer.secure;
  }

  override get unsent(): number {
    return this.wire.unsent;
  }

  override count(): void {}

  override sendFile(): boolean {
    return false;
  }

  /** Takes on an exchange that began on another transport, whose request had these EventFlags. */
  adopt(exchange: Exchange, flags: number): this {
    this.begin(exchange, flags & EventFlag.Http10);
    exchange.transport = this;
    return this;
  }
}
