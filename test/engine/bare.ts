// The addon with nothing above it: a test writes the commands, and reads the events.
import { connect as connectTcp } from 'node:net';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { onTestFinished } from 'vitest';
import { addon } from '../../src/engine/addon.js';
import { chooseIo, IO_PATHS } from '../../src/engine/io-path.js';
import { CloseCause, Command, Counter, Event, Size } from '../../src/engine/protocol.js';
import { nativeTlsOptions } from '../../src/engine/tls.js';
import { certificates } from '../helpers/certificates.js';
import { connect, request } from '../helpers/client.js';
import { tempFolder, until } from '../helpers/server.js';

const MiB = 2 ** 20;
const LIMITS = {
  streams: 128,
  connectionBacklog: 64 * MiB,
  head: 32768,
  headerCount: 200,
  connections: 2000,
  message: MiB,
  backlog: 4 * MiB,
  buffered: 2 ** 30,
};
const TIMEOUTS = { head: 0, body: 0, send: 0, keepAlive: 0, ping: 0, heartbeat: 0 };
const nameIn = (table, value) => Object.keys(table).find((name) => table[name] === value);

export const OFFER = { Connection: 'upgrade', Upgrade: 'other' };
/** More than the kernel takes for a client that does not read. */
export const FLOOD = Buffer.alloc(16 * MiB, 'x');

/** Keeps the thread busy. */
export const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** One connection, as the addon reports it. */
class Link {
  events = [];
  chunks = [];
  /** Of the last refusal and of the close. */
  code = undefined;
  cause = undefined;

  constructor(loop, id) {
    Object.assign(this, { loop, id });
  }

  get input() {
    return Buffer.concat(this.chunks);
  }

  count(name) {
    return this.events.filter((event) => event === name).length;
  }

  hears(...names) {
    return until(() => names.some((name) => this.events.includes(name)), 10_000);
  }

  do(name, argument = 0) {
    this.loop.command(Command[name], this.id, argument);
    return this;
  }

  write(data, flags = 0) {
    this.loop.send(Command.Write | (flags << 8), this.id, data);
    return this;
  }

  answer() {
    return this.write('HTTP/1.1 204 No Content\r\n\r\n').do('Finish');
  }
}

class BareLoop {
  links = [];
  /** By an event's name. */
  on = {};
  stopped = false;
  #byId = new Map();
  #memory;

  constructor({ limits, timeouts, tls, path = '' }) {
    const { binding } = addon();
    limits = { ...LIMITS, ...limits };
    this.#memory = {
      received: Buffer.alloc(3 * MiB + 2 * limits.head),
      records: new Uint32Array(16384 * Size.EventWords),
      commands: new Uint32Array(16384 * Size.CommandWords),
      bytes: Buffer.alloc(MiB),
      counters: new Float64Array(Counter.Count),
      unsent: new Float64Array(limits.connections + Size.SpareSlots),
      streamsUnsent: new Float64Array(0),
    };
    this.native = new binding.Engine();
    if (tls) this.native.useTls(nativeTlsOptions(tls));
    const listener = binding.listen({ host: '127.0.0.1', port: 0, path, reusePort: false });
    this.address = { url: tls ? 'https' : 'http', port: binding.portOf(listener), path };
    const io = IO_PATHS.indexOf(chooseIo({}));
    const fixed = { memory: this.#memory, reasons: Array(600).fill(''), commonTypes: [''], io };
    const options = { limits, timeouts: { ...TIMEOUTS, ...timeouts }, ...fixed };
    this.native.start([listener], options, (count) => this.#read(count));
  }

  #read(count) {
    const { records, received } = this.#memory;
    for (let at = 0; at < count * Size.EventWords; at += Size.EventWords) {
      const [head, id, start, end, , , bodyEnd] = records.subarray(at, at + Size.EventWords);
      const name = nameIn(Event, head & 0xff);
      if (name === 'Stopped') this.stopped = true;
      if (name === 'Open') this.#byId.set(id, this.links[this.links.push(new Link(this, id)) - 1]);
      if (name === 'Stopped' || name === 'Open') continue;
      const link = this.#byId.get(id);
      link.events.push(name);
      if (name === 'Request') link.chunks.push(Buffer.from(received.subarray(end, bodyEnd)));
      if (['Body', 'Data', 'Frame'].includes(name)) link.chunks.push(Buffer.from(received.subarray(start, end)));
      if (name === 'Refusal') link.code = head >>> 16;
      if (name === 'Closed') link.cause = nameIn(CloseCause, head >>> 16);
      this.on[name]?.(link);
    }
  }

  command(head, id, argument, data = Buffer.alloc(0)) {
    const { commands, bytes, counters } = this.#memory;
    if (counters[Counter.Bytes] + data.length > MiB || counters[Counter.Commands] === commands.length) {
      this.native.drain();
    }
    commands.set([head, id, argument, 0], counters[Counter.Commands]);
    bytes.set(data, counters[Counter.Bytes]);
    counters[Counter.Commands] += Size.CommandWords;
    counters[Counter.Bytes] += data.length;
  }

  send(head, id, data) {
    const bytes = Buffer.from(data);
    let at = 0;
    do {
      const piece = bytes.subarray(at, at + MiB);
      this.command(head, id, piece.length, piece);
      at += MiB;
    } while (at < bytes.length);
  }

  get stats() {
    return this.native.stats();
  }

  connect(options = {}) {
    const { path } = this.address;
    return connect(this.address, { allowHalfOpen: true, ...(path && { path }), ...options });
  }

  /** For TLS to run over. Its end sends no FIN, so a close_notify comes alone. */
  connectWithoutFin() {
    const socket = connectTcp(this.address.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => void socket.destroy());
    const stream = new Duplex({ read() {}, write: (data, _, done) => socket.write(data, done) });
    socket.on('data', (data) => stream.push(data));
    return Object.assign(stream, { stopReading: () => socket.pause() });
  }

  /** A client whose request is open. */
  async open(text = request('/'), options = {}) {
    const index = this.links.length;
    const client = (await this.connect(options)).write(text);
    await until(() => this.links[index]);
    return { client, link: this.links[index] };
  }
}

/** `over` is "tcp", "tls", "unix" or "unix tls". */
export function bareLoop(context, over, settings = {}) {
  const tls = over.includes('tls') ? certificates(context).local : undefined;
  const path = over.includes('unix') ? join(tempFolder(), 'socket') : '';
  const loop = new BareLoop({ tls, path, ...settings });
  onTestFinished(async () => {
    loop.on = {};
    loop.native.stop();
    loop.native.closeAll();
    await until(() => loop.stopped);
    loop.native.dispose();
  });
  return loop;
}
