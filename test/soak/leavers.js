// Clients that leave before their answer is whole. What they must not leave behind is counted at the end.
import { randomInt, randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { formOf, someBytes, someCoding } from './answers.js';
import { HANDLERS } from './content.js';
import { dial, openWire, pick, WAYS } from './wires.js';

const startOf = (bytes) => bytes.subarray(0, randomInt(bytes.length));
const moment = () => sleep(randomInt(20));
const coded = () => ({ 'accept-encoding': someCoding() });

/** Each brings a client to its point. */
export const POINTS = {
  async 'in the head'(wire, { prefix }) {
    wire.socket.write(startOf(wire.encode(`${prefix}/text/a/1`).head));
    await moment();
  },
  async 'in the body'(wire, { prefix, way }) {
    const file = someBytes(randomInt(20_000, 60_000));
    const [path, { headers, body }] = pick([
      ['/hash', { body: file }],
      ['/form', formOf(file)],
    ]);
    const bytes = wire.encode(`POST ${prefix}${path}`, headers, body);
    wire.socket.write(Buffer.concat([bytes.head, way === 'RST_STREAM' ? bytes.frames[0] : startOf(bytes.body)]));
    await moment();
  },
  async 'before the answer'(wire, { prefix }) {
    wire.ask(`${prefix}/${pick(['late', 'stream'])}/a/${pick([10, 100_000])}`, coded());
    await moment();
  },
  async 'in a slow answer'(wire, { prefix }) {
    await wire.ask(`${prefix}/stream/a/5000`, coded()).answer().next();
  },
  async 'in a file'(wire, { prefix }) {
    await wire.ask(`${prefix}/files/large`).answer().next();
  },
  async 'in an endless answer'(wire, { prefix, way, server }) {
    const mark = randomUUID();
    const sourceClosed = way === 'stall' && once(server.closedSources, mark);
    // Compressing all that fills a socket is dear, so it is rare.
    await wire
      .ask(`${prefix}/endless/${mark}/0`, way === 'stall' && randomInt(4) ? {} : coded())
      .answer()
      .next();
    wire.socket.pause();
    if (way !== 'stall') return;
    await sourceClosed;
    wire.socket.resume();
  },
};

/** A FIN does not stop an answer that has bytes to give, a reset is a frame, and only two handlers serve files. */
export function canLeave(point, way, handler) {
  if (point === 'in the head') return handler === 'own' && way !== 'RST_STREAM';
  if (point === 'in a file') return handler === 'own' || handler === 'proxy';
  return point !== 'in an endless answer' || way !== 'FIN';
}

export async function leaver(place, { point, way, handler }) {
  const wire = await openWire(place);
  await POINTS[point](wire, { prefix: HANDLERS[handler], way, server: place.server });
  await WAYS[way](wire);
  return 1;
}

/** The start of a ClientHello that never ends. */
const HELLO = Buffer.concat([Buffer.from('1603010200010001fc0303', 'hex'), Buffer.alloc(32)]);

export async function handshakeLeaver({ server }, { way }) {
  const wire = await dial({ server: { ports: { clear: server.ports.secure } } });
  wire.socket.resume().write(startOf(HELLO));
  await moment();
  await WAYS[way](wire);
  return 1;
}
