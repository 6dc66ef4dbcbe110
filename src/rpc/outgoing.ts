export interface Transport {
  /** false asks the sender to wait for drained(). */
  send(bytes: Uint8Array): boolean;
  drained(): Promise<void>;
  close(code: number, reason: string): void;
}

const BYTE_LIMIT = 256 * 1024 * 1024;
/** Such a packet always has room, so that a refusal can go out. `packetLimit` bounds how many. */
const SMALL_PACKET = 1024;

/** Packets that wait for a slow peer. Without it, a burst of large replies would pass the socket's backlog limit. */
export class Outgoing {
  private queue: Uint8Array[] | undefined;
  private bytes = 0;

  constructor(
    private readonly transport: Transport,
    private readonly packetLimit: number,
  ) {}

  /** Ask before push(). Large values in a burst fill the queue even for a peer that reads. */
  hasRoomFor(packet: Uint8Array): boolean {
    return packet.length <= SMALL_PACKET || this.bytes + packet.length <= BYTE_LIMIT;
  }

  /** Returns false if the peer has fallen too far behind. */
  push(packet: Uint8Array): boolean {
    if (this.queue === undefined) {
      if (!this.transport.send(packet)) void this.flush([]);
      return true;
    }
    this.bytes += packet.length;
    return this.queue.push(packet) <= this.packetLimit;
  }

  private async flush(queue: Uint8Array[]): Promise<void> {
    this.queue = queue;
    for (let full = true; full; ) {
      await this.transport.drained();
      for (full = false; !full && queue.length > 0; ) {
        const packet = queue.shift() as Uint8Array;
        this.bytes -= packet.length;
        full = !this.transport.send(packet);
      }
    }
    this.queue = undefined;
  }

  clear(): void {
    this.queue?.splice(0);
  }
}
