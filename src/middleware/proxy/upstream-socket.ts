import type { IncomingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import { HttpError } from '../../http/errors.js';
import { field } from '../../http/field.js';
import { type Outgoing, Type } from '../../http/outgoing.js';
import { acceptOf } from '../../realtime/handshake.js';
import type { Request } from '../../transport/exchange.js';
import { Handover } from '../../transport/handover.js';
import { offerHeaders } from './headers.js';
import { Tunnel } from './tunnel.js';

/** A connection that the upstream has upgraded. It waits here while middleware may still answer otherwise. */
export class UpstreamSocket extends Handover {
  readonly upgrades = true;
  private socket: Duplex | undefined;

  constructor(socket: Duplex) {
    super();
    // Its close follows, which is all that the tunnel needs to hear.
    this.socket = socket.on('error', () => {});
  }

  /** Bytes in a tunnel pass no guard, so only a server that has shown that it speaks WebSocket gets one. */
  record(res: Outgoing, headers: IncomingHttpHeaders, key: string): void {
    if (`${headers.upgrade}`.toLowerCase() !== 'websocket' || headers['sec-websocket-accept'] !== acceptOf(key)) {
      this.discard();
      throw new HttpError(502, undefined, { cause: new Error("The upstream server's 101 opens no WebSocket") });
    }
    if (!res.record(Type.None, this, undefined)) return;
    res.code = 101;
    res.set(field('Upgrade', 'websocket', true));
    offerHeaders(res, headers);
  }

  open({ exchange }: Request, res: Outgoing): void {
    if (!this.socket) throw new Error("The upstream's WebSocket was dropped, and cannot be sent");
    const tunnel = new Tunnel(exchange, exchange.transport.tunnel(res), this.socket);
    this.socket = undefined;
    tunnel.start();
  }

  discard(): undefined {
    this.socket?.destroy();
    this.socket = undefined;
  }
}
