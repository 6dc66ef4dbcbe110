// Writes a server's WebSocket frames (RFC 6455 §5.2). native/websocket/frame_parser.cc reads the client's.
import type { Connection } from '../../engine/connection.js';
import type { Payload } from '../../engine/outbox.js';
import { Command, CommandFlag } from '../../engine/protocol.js';
import { Opcode } from '../transport.js';

function headerSize(length: number): number {
  return length < 126 ? 2 : length < 65536 ? 4 : 10;
}

function putHeader(bytes: Buffer, at: number, opcode: number, length: number): void {
  bytes[at] = 0x80 | opcode;
  if (length < 126) {
    bytes[at + 1] = length;
  } else if (length < 65536) {
    bytes[at + 1] = 126;
    bytes.writeUInt16BE(length, at + 2);
  } else {
    bytes[at + 1] = 127;
    bytes.writeBigUInt64BE(BigInt(length), at + 2);
  }
}

export function opcodeOf(message: Payload): number {
  return typeof message === 'string' ? Opcode.Text : Opcode.Binary;
}

export function frameOf(opcode: number, data: Payload): Buffer {
  const length = Buffer.byteLength(data);
  const start = headerSize(length);
  const frame = Buffer.allocUnsafe(start + length);
  putHeader(frame, 0, opcode, length);
  if (typeof data === 'string') frame.write(data, start);
  else frame.set(data, start);
  return frame;
}

export function writeFrame(connection: Connection, opcode: number, data: Payload): void {
  // A close frame or a ping is no message, and must not cut the large one before it.
  const flags = opcode < Opcode.Close ? CommandFlag.Message : 0;
  const { outbox } = connection.engine;
  const room = outbox.roomFor(data);
  if (room < 0) return connection.write(frameOf(opcode, data), flags);
  // Encoded straight into the outbox. The header's size is a guess for text, which is wrong only beyond ASCII.
  const at = outbox.reserve(room + 10);
  const start = at + headerSize(data.length);
  const length = outbox.put(data, start) - start;
  const rightStart = at + headerSize(length);
  if (rightStart !== start) outbox.bytes.copyWithin(rightStart, start, start + length);
  putHeader(outbox.bytes, at, opcode, length);
  outbox.commitBytes(Command.Write | (flags << 8), connection.id, at, rightStart + length);
  connection.count(rightStart + length - at);
}
