// A client that sends exactly the bytes that it is given.
import { once } from 'node:events';
import { connect as connectTcp } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';

export class Client {
  #chunks = [];
  #size = 0;
  #wake = () => {};
  #receive = (chunk) => this.#keep(chunk);
  ended = false;
  error = undefined;

  constructor(socket) {
    this.socket = socket;
    socket.setNoDelay(true);
    socket.on('data', (chunk) => {
      this.#receive(chunk);
      this.#wake();
    });
    socket.on('error', (error) => {
      this.error = error;
    });
    for (const event of ['end', 'close']) {
      socket.on(event, () => {
        this.ended = true;
        this.#wake();
      });
    }
  }

  #keep(chunk) {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
  }

  /** From here on it gives a chunked body's own bytes, and ends, `whole`, with the last chunk. */
  dechunk() {
    let [line, left] = ['', 0];
    this.#receive = (data) => {
      for (let at = 0; at < data.length && !this.whole; ) {
        if (left > 0) {
          const piece = data.subarray(at, at + left);
          this.#keep(piece);
          [at, left] = [at + piece.length, left - piece.length];
          continue;
        }
        line += String.fromCharCode(data[at++]);
        const size = /^(?:\r\n)?([\da-f]+)\r\n$/.exec(line)?.[1];
        if (size === '0') this.whole = this.ended = true;
        if (size) [line, left] = ['', Number.parseInt(size, 16)];
      }
    };
    const { pending } = this;
    [this.#chunks, this.#size] = [[], 0];
    this.#receive(pending);
    return this;
  }

  write(data) {
    this.socket.write(data, 'latin1');
    return this;
  }

  /** Each piece reaches the server in a read of its own, since the server shares this event loop. */
  async writeApart(pieces) {
    for (const piece of pieces) {
      this.write(piece);
      for (let turn = 0; turn < 3; turn++) await new Promise(setImmediate);
    }
  }

  get pending() {
    if (this.#chunks.length !== 1) this.#chunks = [Buffer.concat(this.#chunks)];
    return this.#chunks[0];
  }

  async #more() {
    if (this.ended) throw new Error(`The connection ended (${this.error?.code}) with ${this.#size} bytes unread`);
    await new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  async take(count) {
    while (this.#size < count) await this.#more();
    const all = this.pending;
    this.#chunks = [all.subarray(count)];
    this.#size -= count;
    return all.subarray(0, count);
  }

  async through(marker) {
    while (!this.pending.includes(marker)) await this.#more();
    return (await this.take(this.pending.indexOf(marker) + marker.length)).toString();
  }

  /** All that comes until the server closes. */
  async rest() {
    while (!this.ended) await this.#more();
    return (await this.take(this.#size)).toString();
  }

  async head() {
    const raw = await this.through('\r\n\r\n');
    const [line, ...lines] = raw.trimEnd().split('\r\n');
    const headers = {};
    for (const [, name, value] of lines.map((one) => /^([^:]+): ?(.*)$/s.exec(one))) {
      const key = name.toLowerCase();
      headers[key] = key in headers ? [headers[key], value].flat() : value;
    }
    return { status: Number(/^HTTP\/1\.1 (\d{3}) /.exec(`${line} `)[1]), headers, raw };
  }

  async response() {
    const head = await this.head();
    const { status, headers } = head;
    const parts = [];
    if (headers['transfer-encoding'] === 'chunked') {
      for (let size = -1; size !== 0; await this.take(2)) {
        size = Number.parseInt(await this.through('\r\n'), 16);
        parts.push(await this.take(size));
      }
    } else if (headers['content-length']) {
      parts.push(await this.take(Number(headers['content-length'])));
    } else if (status >= 200 && status !== 204 && status !== 304) {
      parts.push(Buffer.from(await this.rest()));
    }
    const bytes = Buffer.concat(parts);
    return { ...head, bytes, body: bytes.toString() };
  }
}

export async function connect(server, options = {}) {
  const secure = server.url?.startsWith('https');
  const address = { host: '127.0.0.1', port: server.port, ...options };
  const socket = secure ? connectTls({ rejectUnauthorized: false, ...address }) : connectTcp(address);
  onTestFinished(() => void socket.destroy());
  await once(socket, secure ? 'secureConnect' : 'connect');
  return new Client(socket);
}

export function request(target, headers = {}, body = '') {
  const line = target.includes(' ') ? target : `GET ${target}`;
  const length = body.length > 0 && !headers['Transfer-Encoding'] ? { 'Content-Length': body.length } : {};
  const lines = Object.entries({ Host: 'test', ...length, ...headers }).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${line} HTTP/1.1\r\n${lines.join('')}\r\n${typeof body === 'string' ? body : body.toString('latin1')}`;
}

/** One request on a connection of its own. */
export async function exchange(server, text) {
  const client = await connect(server);
  const response = await (text.startsWith('HEAD') ? client.write(text).head() : client.write(text).response());
  client.socket.destroy();
  return response;
}

export const ask = (server, ...args) => exchange(server, request(...args));

export function eachByte(data) {
  return [...Buffer.from(data, 'latin1')].map((byte) => Buffer.of(byte));
}
