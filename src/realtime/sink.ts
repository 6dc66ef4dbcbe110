import type { Exchange } from '../transport/exchange.js';

/** @internal A hub's hold on a sink. */
export interface Attachment {
  /** The sink's other attachments. A list, since nearly every sink has one at most, and an array would cost more. */
  next: Attachment | undefined;
  /** Returns whether it sent a heartbeat. */
  heartbeat(): boolean;
  /** The client has been sent an id that is not the hub's. */
  displaced(): void;
  detach(): void;
}

/** What an SSE stream and a WebSocket have in common. A Hub can send to either. */
export abstract class Sink {
  /** @internal */ readonly exchange: Exchange;
  /** @internal */ attachments: Attachment | undefined = undefined;

  /** @internal */
  constructor(exchange: Exchange) {
    this.exchange = exchange;
  }

  /** Whether nothing more can be sent. */
  abstract get closed(): boolean;

  /** Aborts when it closes, from either side. */
  abstract get signal(): AbortSignal;

  /** Bytes that were sent here and that the kernel has not taken yet. */
  get bufferedAmount(): number {
    return this.exchange.transport.unsent;
  }

  /** Settles when everything has gone to the kernel, or the connection has closed. */
  drained(): Promise<void> {
    return this.exchange.transport.drained();
  }

  /** @internal Sends one message that is already formatted. */
  abstract sendText(text: string): void;

  /** @internal */
  get hasRoom(): boolean {
    const { transport } = this.exchange;
    return !this.closed && transport.unsent < transport.highWater;
  }

  /** @internal */
  beat(): boolean {
    let sent = false;
    for (let one = this.attachments; one; one = one.next) sent = one.heartbeat() || sent;
    return sent;
  }

  /** @internal */
  detachAll(): void {
    while (this.attachments) this.attachments.detach();
  }
}
