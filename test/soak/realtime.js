// WebSockets, and readers of resumable streams and of the Hub that leave and come back.
import assert from 'node:assert/strict';
import { randomInt, randomUUID } from 'node:crypto';
import { on, once } from 'node:events';
import { StringDecoder } from 'node:string_decoder';
import { WebSocket } from 'ws';
import { frame, parseEvent } from '../helpers/frames.ts';
import { someBytes } from './answers.js';
import { DEFLATE, HANDLERS, TOKENS, textOf, tokenOf } from './content.js';
import { dial, ignore, openWire, pick, WAYS, waysOf } from './wires.js';

/** In a queue and in small pieces, messages would take so many turns of a busy loop that a pong came too late. */
const WHOLE = { chunkSize: 2 ** 17 };
const AT_ONCE = { concurrencyLimit: 1000, zlibDeflateOptions: WHOLE, zlibInflateOptions: WHOLE };

async function openSocket(place, path, options) {
  const wire = await dial(place);
  const ws = new WebSocket(`ws://test${encodeURI(path)}`, {
    createConnection: () => wire.socket,
    perMessageDeflate: AT_ONCE,
    ...options,
  });
  const messages = on(ws, 'message', { close: ['close'] });
  await once(ws.on('error', ignore), 'open');
  return { ...wire, ws, next: async () => (await messages.next()).value?.[0] ?? assert.fail('The socket has closed') };
}

export async function echoes(place, { handler, deflate, way, rounds }) {
  const wire = await openSocket(place, `${HANDLERS[handler]}/ws/${deflate}`);
  const { ws, socket, next } = wire;
  assert.equal(ws.extensions, DEFLATE[deflate] ? 'permessage-deflate' : '');
  let checked = 0;
  for await (const _ of rounds()) {
    const size = () => pick([10, 10, 2000, 2000, 70_000]);
    const sent = [textOf(randomUUID(), size()), someBytes(size()), textOf(`é${randomUUID()}`, size())];
    for (const message of sent) ws.send(message);
    for (const message of sent) assert((await next()).equals(Buffer.from(message)), 'An echo is not its message');
    checked += sent.length;
  }
  if (way === 'close frame') {
    ws.close(1000);
    assert.equal((await once(ws, 'close'))[0], 1000);
    return checked;
  }
  // It leaves inside a frame, and answers no ping.
  ws.pong = ignore;
  const last = frame(2, someBytes(500));
  socket.write(last.subarray(0, randomInt(last.length)));
  await WAYS[way](wire);
  return checked;
}

async function* eventsOf(chunks) {
  const decoder = new StringDecoder();
  let rest = '';
  for await (const chunk of chunks) {
    const blocks = (rest + decoder.write(chunk)).split('\n\n');
    rest = blocks.pop();
    yield* blocks.map(parseEvent);
  }
  assert.fail('The events stopped before their end');
}

export const READERS = {
  async SSE(place, path, headers) {
    const wire = await openWire(place);
    const events = eventsOf(wire.ask(path, headers).answer());
    return { wire, next: async () => (await events.next()).value };
  },
  async WebSocket(place, path, headers) {
    const wire = await openSocket(place, path, { headers });
    return { wire, next: async () => JSON.parse(await wire.next()) };
  },
};

/** It leaves after any number of tokens. On Redis it comes back to any server. */
export async function reader(place, { feed, store, over, servers }) {
  const mark = randomUUID();
  const path = `/${feed}/${store}/${mark}`;
  const leave = (wire) => WAYS[pick(waysOf(place).filter((way) => way !== 'stall'))](wire);
  const starter = await openWire(place);
  let last = await starter.ask(`POST ${path}`).text();
  await WAYS.close(starter);
  for (let count = 0, ended = false; !ended; ) {
    const server = store === 'redis' ? pick(servers) : place.server;
    const { wire, next } = await READERS[over]({ ...place, server }, path, { 'last-event-id': last });
    for (let wanted = randomInt(TOKENS); wanted > 0 && !ended; ) {
      const { id, event, data } = await next();
      last = id ?? last;
      if (id === undefined || event === 'position') continue;
      ended = event === 'end';
      const [got, due] = [typeof data === 'string' ? data : JSON.stringify(data), count++];
      assert.equal(
        got,
        due === TOKENS ? '{"reason":"complete"}' : tokenOf(mark, due),
        `Token ${due} is ${event} ${got}`,
      );
      wanted--;
    }
    await leave(wire);
  }
  return TOKENS;
}
