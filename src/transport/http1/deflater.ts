// Has the addon compress WebSocket messages. native/loop/deflate_writer.cc is the other side.
import { type Connection, leftOut, type Member } from '../../engine/connection.js';
import type { Payload } from '../../engine/outbox.js';
import { Command } from '../../engine/protocol.js';
import { type Broadcaster, type Compression, Opcode, type Transport } from '../transport.js';
import type { Publisher } from './broadcasters.js';
import { frameOf, opcodeOf, writeFrame } from './frames.js';

/** A larger message goes in fragments of this size, and the addon compresses one of them in a turn. */
const FRAGMENT = 64 * 1024;
export const KEEP_CONTEXT = 0x10;
const LAST = 0x80;

/** Gives the connection, if the transport is one of this server's. */
type Own = (transport: Transport | undefined) => Member | undefined;

/** Sends for the sockets of one server that compress alike, so a broadcast to them is compressed once. */
export class Deflater implements Broadcaster {
  constructor(
    private readonly engine: Publisher,
    private readonly own: Own,
    private readonly threshold: number,
    private readonly settings: number,
  ) {}

  newChannel(): number {
    return this.engine.newChannel();
  }

  publish(channel: number, data: Payload, except?: Transport): void {
    const opcode = opcodeOf(data);
    if (this.isSmall(data)) this.engine.publish(channel, 0, frameOf(opcode, data), this.own(except));
    else this.send(Command.PublishDeflated, channel, opcode, data, leftOut(this.own(except)));
  }

  write(connection: Connection, opcode: number, data: Payload): void {
    if (opcode >= Opcode.Close || this.isSmall(data)) writeFrame(connection, opcode, data);
    else connection.count(this.send(Command.Deflate, connection.id, opcode, data, 0));
  }

  private isSmall(data: Payload): boolean {
    return data.length === 0 || (data.length < this.threshold && Buffer.byteLength(data) < this.threshold);
  }

  /** Returns the number of bytes. */
  private send(command: number, id: number, opcode: number, data: Payload, except: number): number {
    const { outbox } = this.engine;
    const put = (detail: number, part: Payload): number => {
      const start = outbox.reserve(outbox.roomFor(part));
      const end = outbox.put(part, start);
      outbox.commit(command | ((this.settings | detail) << 16), id, end - start, except, end);
      return end - start;
    };
    if (data.length * 3 <= FRAGMENT) return put(opcode | LAST, data);
    const bytes = typeof data === 'string' ? Buffer.from(data) : data;
    for (let at = 0; at < bytes.length; at += FRAGMENT) {
      put((at === 0 ? opcode : 0) | (at + FRAGMENT >= bytes.length ? LAST : 0), bytes.subarray(at, at + FRAGMENT));
    }
    return bytes.length;
  }
}

/** Only an application that computes its thresholds comes near it. Past it, broadcasts are merely shared less. */
const MOST_DEFLATERS = 1024;

export class Deflaters {
  private readonly known = new Map<string, Deflater>();

  constructor(
    private readonly engine: Publisher,
    private readonly own: Own,
  ) {}

  of({ threshold, level, windowBits, serverKeepsContext }: Compression): Deflater {
    const settings = (serverKeepsContext ? KEEP_CONTEXT : 0) | (level << 8) | (windowBits << 12);
    const key = `${settings} ${threshold}`;
    if (this.known.size === MOST_DEFLATERS) this.known.clear();
    const deflater = this.known.get(key) ?? new Deflater(this.engine, this.own, threshold, settings);
    this.known.set(key, deflater);
    return deflater;
  }
}
