import type { Payload } from '../../engine/outbox.js';
import type { RequestRecord } from '../../engine/request-record.js';
import type { Outgoing } from '../../http/outgoing.js';
import type { Exchange } from '../exchange.js';
import { asksToClose } from '../head-writer.js';
import type { Compression, Line } from '../transport.js';
import type { MessageWire } from './message-wire.js';
import type { SocketTransport } from './socket-transport.js';
import { StreamTransport } from './stream-transport.js';

/** It hands its exchange on to a transport of the socket's own, for all that needs the connection. */
export class MessageTransport extends StreamTransport<MessageWire> {
  private flags = 0;

  override onRequest(record: RequestRecord): void {
    this.flags = record.flags;
    super.onRequest(record);
  }

  private decideClose(res: Outgoing): void {
    const { current } = this;
    const blocked = current === undefined || current.body?.canBeSkipped(current.scope.bodyLimit) === false;
    this.wire.closes = blocked || asksToClose(res);
  }

  override sendWhole(res: Outgoing, body: Payload | undefined): void {
    this.decideClose(res);
    super.sendWhole(res, body);
  }

  override sendHeadOnly(res: Outgoing, length: number | undefined): void {
    this.decideClose(res);
    super.sendHeadOnly(res, length);
  }

  override sendHead(res: Outgoing, length: number | undefined): void {
    this.decideClose(res);
    super.sendHead(res, length);
  }

  private move(): SocketTransport {
    const successor = this.wire.takeSocket().adopt(this.current as Exchange, this.flags);
    this.current = undefined;
    return successor;
  }

  override upgrade(res: Outgoing, compression?: Compression): Line {
    return this.move().upgrade(res, compression);
  }

  override tunnel(res: Outgoing): Line {
    return this.move().tunnel(res);
  }

  override takeOver(): Line {
    return this.move().takeOver();
  }
}
