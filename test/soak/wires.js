// Clients that write their own bytes, so that they can leave at any one of them.
import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { Client, request } from '../helpers/client.ts';
import * as h2 from '../helpers/http2-frames.js';

export const pick = (list) => list[randomInt(list.length)];
export const ignore = () => {};

export async function dial({ server, secure, http2 }) {
  const port = server.ports[secure ? 'secure' : 'clear'];
  const tcp = connectTcp({ port, host: '127.0.0.1', noDelay: true }).on('error', ignore);
  await once(tcp, 'connect');
  if (!secure) return { tcp, socket: tcp };
  const ALPNProtocols = [http2 ? 'h2' : 'http/1.1'];
  const options = { socket: tcp, host: '127.0.0.1', secureContext: server.trust, ALPNProtocols };
  const socket = connectTls(options).on('error', ignore);
  await once(socket, 'secureConnect');
  await setImmediate();
  return { tcp, socket };
}

export const closeOf = (socket) => socket.closed || new Promise((resolve) => socket.once('close', resolve));

/** Each settles once the connection has closed. After a FIN or a stall, it is the server that must close. */
export const WAYS = {
  FIN: ({ socket }) => closeOf(socket.end().resume()),
  close: ({ socket }) => closeOf(socket.destroy()),
  async RST({ tcp, socket }) {
    if (!tcp.destroyed) await closeOf(tcp.resetAndDestroy());
    socket.destroy();
  },
  stall: ({ socket }) => closeOf(socket),
  // The connection stays and answers, so that nothing is freed only by its close.
  async RST_STREAM(wire) {
    wire.socket.write(h2.reset(wire.stream));
    wire.socket.resume();
    const { head } = wire.encode('/text/again/5');
    wire.socket.write(head);
    assert.equal(await wire.text(), 'again');
    await WAYS[pick(['FIN', 'close', 'RST'])](wire);
  },
};

export const waysOf = ({ http2 }) => Object.keys(WAYS).filter((way) => http2 || way !== 'RST_STREAM');

class Wire {
  constructor({ tcp, socket }) {
    Object.assign(this, { tcp, socket, client: new Client(socket) });
  }

  ask(...args) {
    const { head, body } = this.encode(...args);
    this.socket.write(Buffer.concat([head, body]));
    return this;
  }

  async text() {
    let text = '';
    for await (const chunk of this.answer()) text += chunk;
    return text;
  }
}

class Http1Wire extends Wire {
  encode(target, headers = {}, body = Buffer.alloc(0)) {
    const bytes = Buffer.from(request(target, headers, body), 'latin1');
    return { head: bytes.subarray(0, bytes.length - body.length), body };
  }

  /** The body of a 200, as it comes. */
  async *answer() {
    const { client } = this;
    const { status, headers } = await client.head();
    assert.equal(status, 200);
    if (headers['content-length']) return yield client.take(Number(headers['content-length']));
    for (let size; (size = Number.parseInt(await client.through('\r\n'), 16)) > 0; await client.take(2)) {
      yield client.take(size);
    }
  }
}

const FRAME_SIZE = 16_384;
/** HPACK's own entry for ":status: 200". */
const STATUS_200 = 0x88;

class Http2Wire extends Wire {
  stream = -1;

  /** A body must fit the first window, of 64 KiB. The server's window fills before the socket does, or after it. */
  encode(target, headers = {}, body = Buffer.alloc(0)) {
    this.stream += 2;
    const opening = this.stream === 1 ? [h2.PREFACE, h2.settings(pick([2 ** 18, 2 ** 24])), h2.widen(0, 2 ** 30)] : [];
    const head = h2.head(this.stream, h2.fieldsOf(target, Object.entries(headers)), body.length === 0);
    const frames = [];
    for (let at = 0; at < body.length; at += FRAME_SIZE) {
      frames.push(h2.data(this.stream, body.subarray(at, at + FRAME_SIZE), at + FRAME_SIZE >= body.length));
    }
    return { head: Buffer.concat([...opening, head]), body: Buffer.concat(frames), frames };
  }

  async *answer() {
    for (;;) {
      const header = await this.client.take(9);
      const bytes = Buffer.concat([header, await this.client.take(header.readUIntBE(0, 3))]);
      const [{ type, flags, stream, payload, error }] = h2.splitFrames(bytes).frames;
      if (type === 'SETTINGS' && flags !== h2.ACK) this.socket.write(h2.frame('SETTINGS', 0, h2.ACK));
      if (stream !== this.stream || type === 'WINDOW') continue;
      assert.equal(error, undefined);
      if (type === 'HEADERS') assert(payload.subarray(0, 4).includes(STATUS_200), 'The status is not 200');
      if (type === 'DATA' && payload.length > 0) yield payload;
      if (flags & h2.END_STREAM) return;
    }
  }
}

export const openWire = async (place) => new (place.http2 ? Http2Wire : Http1Wire)(await dial(place));
