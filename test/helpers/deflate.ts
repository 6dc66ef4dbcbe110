// permessage-deflate by hand, for a client that sends exactly the bytes that it is given.
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { frame, openSocket, readFrame } from './frames.js';

const FLUSH = { finishFlush: constants.Z_SYNC_FLUSH };
const TAIL = Buffer.of(0, 0, 255, 255);
export const RSV1 = { reserved: 4 };

export const pack = (data, options) => deflateRawSync(data, { ...FLUSH, ...options }).subarray(0, -TAIL.length);
export const packedFrame = (opcode, data) => frame(opcode, pack(data), RSV1);

export const openCompressed = (server, parameters = '', path = '/ws') =>
  openSocket(server, path, { 'Sec-WebSocket-Extensions': `permessage-deflate${parameters}` });

/** `wire` is the payload as it came. Without a `dictionary` among the options, it must refer to no earlier message. */
export async function readMessage(client, options) {
  const frames = [await readFrame(client)];
  while (!frames.at(-1).fin) frames.push(await readFrame(client));
  const [{ opcode, compressed, code }] = frames;
  const wire = Buffer.concat(frames.map(({ payload }) => payload));
  const data = compressed ? inflateRawSync(Buffer.concat([wire, TAIL]), { ...FLUSH, ...options }) : wire;
  return { opcode, compressed, code, wire, data, text: data.toString() };
}

/** Text that shrinks, though not to nothing. */
export function prose(size, seed = 1) {
  let text = '';
  for (let n = seed; text.length < size; n = (n * 48271) % 2147483647) text += `{"id":${n % 5000},"state":"open"}`;
  return text.slice(0, size);
}
