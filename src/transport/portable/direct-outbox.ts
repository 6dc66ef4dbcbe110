import { Outbox } from '../../engine/outbox.js';
import { Command, CommandFlag } from '../../engine/protocol.js';
import { deflatedFrame } from './deflate.js';
import { chunkOf } from './response-head.js';
import { SocketWire } from './socket-wire.js';
import type { Wire } from './wire.js';

/** Carries out each command at once, where the addon's outbox collects them. So their bytes always start at 0. */
export class DirectOutbox extends Outbox {
  private readonly channels = new Map<number, Set<number>>();

  constructor(private readonly wires: ReadonlyMap<number, Wire>) {
    super(
      () => {},
      (text, bytes, at) => bytes.write(text, at),
    );
  }

  override commit(head: number, id: number, a: number, b: number, end: number): void {
    const kind = head & 0xff;
    const flags = (head >> 8) & 0xff;
    const detail = head >>> 16;
    if (kind === Command.Publish) return this.publish(id, flags, a, b - 1);
    if (kind === Command.PublishDeflated) return this.publishDeflated(id, detail, a, b - 1);
    if (kind === Command.Leave) return this.leave(a, id);
    const wire = this.wires.get(id);
    if (wire === undefined) return;
    wire.touch();
    if (kind === Command.Respond) wire.respond(detail, flags, this.bytes, a, end);
    else if (kind === Command.Write) wire.write(this.copy(a, flags), (flags & CommandFlag.Message) !== 0);
    else if (kind === Command.Deflate) (wire as SocketWire).deflate(detail, this.bytes.subarray(0, a));
    else if (kind === Command.Join) this.channels.set(a, (this.channels.get(a) ?? new Set()).add(id));
    else wire.command(kind, flags, a);
  }

  private copy(size: number, flags: number): Buffer {
    // An empty chunk would end the body.
    return flags & CommandFlag.Chunk && size > 0
      ? chunkOf(this.bytes, size)
      : Buffer.from(this.bytes.subarray(0, size));
  }

  private leave(channel: number, id: number): void {
    const members = this.channels.get(channel);
    members?.delete(id);
    if (members?.size === 0) this.channels.delete(channel);
  }

  private *members(channel: number, except: number): Generator<Wire> {
    for (const id of this.channels.get(channel) ?? []) {
      const wire = id === except ? undefined : this.wires.get(id);
      if (wire !== undefined && (!(wire instanceof SocketWire) || wire.takesMessages)) yield wire;
    }
  }

  private publish(channel: number, flags: number, size: number, except: number): void {
    const bytes = this.copy(size, flags);
    for (const wire of this.members(channel, except)) wire.write(bytes, (flags & CommandFlag.Message) !== 0);
  }

  private publishDeflated(channel: number, detail: number, size: number, except: number): void {
    const plain = this.bytes.subarray(0, size);
    const frame = deflatedFrame(detail, plain);
    for (const wire of this.members(channel, except)) (wire as SocketWire).deflate(detail, plain, frame);
  }
}
