import { connect, request } from './client.js';

export const UPGRADE = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': '13',
  'Sec-WebSocket-Key': 'dGhlIHNhbXBsZSBub25jZQ==',
};

/** A client's frame. */
export function frame(opcode, data = '', { fin = true, masked = true, reserved = 0, length } = {}) {
  const payload = Buffer.from(data);
  const size = length ?? payload.length;
  const extended = Buffer.alloc(size < 126 ? 0 : size < 65536 ? 2 : 8);
  if (extended.length === 2) extended.writeUInt16BE(size);
  if (extended.length === 8) extended.writeBigUInt64BE(BigInt(size));
  const mask = Buffer.from(masked ? [0x37, 0xfa, 0x21, 0x3d] : []);
  const second = (masked ? 0x80 : 0) | (size < 126 ? size : size < 65536 ? 126 : 127);
  const body = masked ? payload.map((byte, index) => byte ^ mask[index % 4]) : payload;
  return Buffer.concat([Buffer.of((fin ? 0x80 : 0) | (reserved << 4) | opcode, second), extended, mask, body]);
}

export function closeFrame(code, reason = '') {
  return frame(8, Buffer.concat([Buffer.of(code >> 8, code & 255), Buffer.from(reason)]));
}

export async function readFrame(client) {
  const [first, second] = await client.take(2);
  let size = second;
  if (second === 126) size = (await client.take(2)).readUInt16BE();
  if (second === 127) size = Number((await client.take(8)).readBigUInt64BE());
  const payload = await client.take(size);
  const opcode = first & 15;
  return {
    opcode,
    fin: first >= 0x80,
    compressed: (first & 0x40) !== 0,
    payload,
    text: payload.toString(),
    code: opcode === 8 && size > 0 ? payload.readUInt16BE() : undefined,
  };
}

export async function openSocket(server, path = '/ws', headers = {}) {
  const client = await connect(server, { allowHalfOpen: true });
  client.opening = await client.write(request(path, { ...UPGRADE, ...headers })).head();
  if (client.opening.status !== 101) throw new Error(`The handshake got ${client.opening.status}`);
  return client;
}

export function parseEvent(block) {
  const event = {};
  for (const [, name, value] of block.matchAll(/^(\w+): ?(.*)$/gm)) {
    event[name] = name === 'data' && 'data' in event ? `${event.data}\n${value}` : value;
  }
  return event;
}

export async function openEvents(server, path = '/events', headers = {}) {
  const client = await connect(server);
  client.opening = await client.write(request(path, headers)).head();
  if (client.opening.headers['transfer-encoding'] === 'chunked') client.dechunk();
  client.next = async () => parseEvent(await client.through('\n\n'));
  return client;
}
