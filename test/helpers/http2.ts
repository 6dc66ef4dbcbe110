// Two clients of HTTP/2: Node's own, and one that sends exactly the frames that it is given.
import { EventEmitter, once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { onTestFinished } from 'vitest';
import { certificates } from './certificates.js';
import { END_STREAM, ERRORS, PREFACE, settings, splitFrames } from './http2-frames.js';
import { serve } from './server.js';

export const SECURITY = ['in the clear', 'under TLS'];

export function serveHttp2(app, security, context) {
  return serve(app, { http2: true, tls: security === 'under TLS' ? certificates(context).local : undefined });
}

export async function openSession(server, options = {}) {
  const origin = `${server.url.startsWith('https') ? 'https' : 'http'}://127.0.0.1:${server.port}`;
  const session = connectHttp2(origin, { rejectUnauthorized: false, maxSessionMemory: 1000, ...options });
  onTestFinished(() => session.destroy());
  await once(session, 'remoteSettings');
  return session.on('error', () => {});
}

export function openStream(session, target, headers = {}) {
  const [method, path] = target.includes(' ') ? target.split(' ') : ['GET', target];
  return session.request({ ':method': method, ':path': path, ...headers }).on('error', () => {});
}

/** `error` names the code of a reset. */
export function answerOf(stream) {
  const [chunks, interim] = [[], []];
  let headers = {};
  stream.on('headers', (fields) => interim.push(fields)).on('data', (chunk) => chunks.push(chunk));
  stream.on('response', (fields) => {
    headers = fields;
  });
  return new Promise((resolve) => {
    stream.on('close', () => {
      const bytes = Buffer.concat(chunks);
      const error = stream.rstCode ? ERRORS[stream.rstCode] : undefined;
      resolve({ status: headers[':status'], headers, interim, bytes, body: bytes.toString(), error });
    });
  });
}

export function ask(session, target, headers, body) {
  const stream = openStream(session, target, headers);
  if (stream.writable) stream.end(body);
  return answerOf(stream);
}

export class FrameClient extends EventEmitter {
  frames = [];
  closed = false;

  constructor(socket) {
    super();
    this.setMaxListeners(0);
    this.socket = socket;
    let rest = Buffer.alloc(0);
    socket.on('error', () => {}).setNoDelay(true);
    socket.on('data', (chunk) => {
      const split = splitFrames(Buffer.concat([rest, chunk]));
      rest = split.rest;
      for (const one of split.frames) this.frames.push(one);
      this.emit('change');
    });
    socket.on('close', () => {
      this.closed = true;
      this.emit('change');
    });
  }

  send(...frames) {
    this.socket.write(Buffer.concat(frames));
    return this;
  }

  async find(wanted) {
    while (!this.frames.some(wanted)) {
      if (this.closed) throw new Error(`Closed after ${this.frames.slice(-5).map(({ type, error }) => error ?? type)}`);
      await once(this, 'change');
    }
    return this.frames.find(wanted);
  }

  /** The body of a stream, or the name of the error that it was reset with. */
  async outcome(number) {
    const ends = ({ type, flags }) => type === 'RST' || (type !== 'WINDOW' && flags & END_STREAM);
    const { error } = await this.find((one) => one.stream === number && ends(one));
    const pieces = this.frames.filter(({ stream, type }) => stream === number && type === 'DATA');
    return error ?? pieces.map(({ payload }) => payload).join('');
  }

  async goAway() {
    return (await this.find(({ type }) => type === 'GOAWAY')).error;
  }
}

/** `window` is what each stream may be sent at first. */
export async function openFrames(server, { window, greet = true } = {}) {
  const socket = connectTcp(server.port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  const client = new FrameClient(socket);
  return greet ? client.send(PREFACE, settings(window)) : client;
}
