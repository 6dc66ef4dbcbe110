// vibe.d's wire format: one byte for the type, then one BSON document.
import { Type } from './bson-format.js';
import { BsonReader, type Element, UnreadableValue } from './bson-reader.js';
import { BsonWriter } from './bson-writer.js';
import { ByteWriter } from './byte-writer.js';
import { LARGEST_MESSAGE } from './message-limit.js';
import type { Fields } from './values.js';

export type Packet = { sequence: bigint } & (
  | { type: 'call'; method: string; arguments: Fields }
  | { type: 'response'; result: unknown }
  | { type: 'error'; message: string }
);

const TYPES = [undefined, 'call', 'response', 'error'] as const;

export class MalformedPacket extends Error {
  override name = 'MalformedPacket';
}

/** Only a value in it is at fault, and its call is known. So that call fails, and the link need not. */
export class RefusedPacket extends MalformedPacket {
  constructor(
    message: string,
    readonly type: Packet['type'],
    readonly sequence: bigint,
  ) {
    super(message);
  }
}

export function encodePacket(packet: Packet, limit = LARGEST_MESSAGE): Uint8Array {
  const out = new ByteWriter(limit);
  out.byte(TYPES.indexOf(packet.type));
  const writer = new BsonWriter(out);
  const start = writer.open();
  writer.element('sequence', packet.sequence, true);
  if (packet.type === 'call') {
    writer.element('method', packet.method, true);
    const type = writer.element('arguments', packet.arguments, true);
    if (type !== Type.Document && type !== Type.Null)
      throw new TypeError('arguments cannot be sent: they travel by name, and their toBSON() gives no record');
  } else if (packet.type === 'response') writer.element('result', packet.result, true);
  else writer.element('message', packet.message, true);
  writer.close(start);
  return out.finish();
}

function isText(element: Element | undefined): element is Element {
  return element?.type === Type.String || element?.type === Type.Symbol;
}

function readPacket(bytes: Uint8Array): Packet | string {
  const type = TYPES[bytes[0]];
  if (!type) return 'its type is unknown';
  const reader = new BsonReader(bytes);
  const contentName = type === 'call' ? 'arguments' : type === 'response' ? 'result' : 'message';
  const found: Partial<Record<'sequence' | 'method' | 'content', Element>> = {};
  // The order is free, and other fields are ignored.
  reader.each(1, bytes.length, (element) => {
    const name = reader.shortName(element);
    if (name === 'sequence') found.sequence = element;
    else if (name === 'method') found.method = element;
    else if (name === contentName) found.content = element;
  });
  const { method, content } = found;
  if (found.sequence?.type !== Type.Int64 && found.sequence?.type !== Type.Int32)
    return 'its sequence is not an integer';
  const sequence = BigInt(reader.read('sequence', found.sequence) as bigint | number);
  try {
    if (type === 'response')
      return content ? { type, sequence, result: reader.read('result', content) } : 'it has no result';
    if (type === 'error')
      return isText(content)
        ? { type, sequence, message: reader.read('message', content) as string }
        : 'it has no message';
    if (!isText(method)) return 'it names no method';
    if (content?.type !== Type.Document && content?.type !== Type.Null) return 'its arguments are no document';
    const args = (reader.read('arguments', content) ?? {}) as Fields;
    return { type, sequence, method: reader.read('method', method) as string, arguments: args };
  } catch (error) {
    throw error instanceof UnreadableValue ? new RefusedPacket(error.message, type, sequence) : error;
  }
}

export function decodePacket(bytes: Uint8Array): Packet {
  let packet: Packet | string;
  try {
    packet = readPacket(bytes);
  } catch (error) {
    if (error instanceof RefusedPacket) throw error;
    packet = (error as Error).message;
  }
  if (typeof packet === 'string') throw new MalformedPacket(`A packet is malformed: ${packet}`);
  return packet;
}
