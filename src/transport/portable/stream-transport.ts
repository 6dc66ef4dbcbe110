import { Connection } from '../../engine/connection.js';
import type { Request } from '../exchange.js';
import { type Http2Site, Http2Stream, type StreamHost } from '../http2/stream.js';
import type { WireView } from './socket-transport.js';

/** A response whose framing is Node's. */
export class StreamTransport<W extends WireView = WireView> extends Http2Stream {
  constructor(
    host: StreamHost,
    protected readonly wire: W,
  ) {
    super(host, wire.id);
  }

  override get secure(): boolean {
    return this.wire.peer.secure;
  }

  override get certificate(): Buffer | undefined {
    return this.wire.peer.certificate;
  }

  override get unsent(): number {
    return this.wire.unsent;
  }

  override count(): void {}

  override sendFile(): boolean {
    return false;
  }
}

/** Stands for a connection of somebody else's server, which has decided already that a request may run. */
export class ForeignHost extends Connection<Http2Site> implements StreamHost {
  admit(stream: Http2Stream, req: Request): void {
    stream.run(req);
  }

  withdraw(): void {}
  dismiss(): void {}
  protected onClose(): void {}
}
