import type { Http2Server, Http2ServerRequest, Http2ServerResponse, ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { CloseCause, Command } from '../../engine/protocol.js';
import type { Limits } from '../../engine/settings.js';
import { nextTurn, uptimeMs } from '../../engine/timers.js';
import { lazily } from '../../http/lazy.js';
import { Http2Connection } from '../http2/connection.js';
import { closeSocket, ignore, type Peer, peerOf } from './socket.js';
import { StreamTransport } from './stream-transport.js';
import { StreamWire, streamHeadOf } from './stream-wire.js';
import { CROWDED_MS, IDLE_PROBE_MS, type Loop, STOPPING_MS, type Wait, Wire } from './wire.js';

const http2 = lazily<typeof import('node:http2')>('node:http2');

const STREAM_WINDOW = 256 * 1024;
const CONNECTION_WINDOW = 4 * STREAM_WINDOW;
/** One stream counts for no more than this share of the backlog limit, so that it cannot hold up the others. */
const LARGEST_SHARE = 4;
/** Handlers that were already running can take a connection past its limit, up to so many times. */
const OVERDRAFT = 4;

const wires = new WeakMap<object, SessionWire>();

/** It never listens. Its own limits are above ours, so that a request past ours gets a status and not a reset. */
export function sessionServer(limits: Limits): Http2Server {
  const server = http2().createServer({
    settings: {
      maxConcurrentStreams: limits.streams,
      maxHeaderListSize: Math.min(2 * limits.head + 64 * limits.headerCount, 2 ** 24 - 1),
      initialWindowSize: STREAM_WINDOW,
    },
    maxHeaderListPairs: 2 * limits.headerCount + 128,
    maxSendHeaderBlockLength: 1024 * 1024,
    // In megabytes. Each stream has one write at most with Node.
    maxSessionMemory: 10 + Math.ceil((limits.streams * (2 * STREAM_WINDOW + limits.head)) / 1e6),
  });
  const handle = (req: Http2ServerRequest, res: Http2ServerResponse): void => {
    wires.get(req.stream.session as object)?.open(req, res);
  };
  for (const event of ['request', 'checkContinue', 'checkExpectation', 'connect']) server.on(event, handle);
  return server;
}

/** Time for node:http2 to write the ends and the resets of a session's streams. */
export async function lastTurns(): Promise<void> {
  for (let turn = 0; turn < 5; turn++) await nextTurn();
}

class SessionConnection extends Http2Connection {
  constructor(
    loop: Loop,
    private readonly wire: SessionWire,
  ) {
    super(loop, wire.id, wire.peer.address);
  }

  override get unsent(): number {
    return this.wire.backlog;
  }
}

/** A connection of HTTP/2. node:http2 reads and writes its socket. */
export class SessionWire extends Wire {
  readonly peer: Peer;
  private readonly host: SessionConnection;
  private readonly streams = new Set<StreamWire>();
  private session: ServerHttp2Session | undefined;
  private served = false;
  private farewell: 'none' | 'pinged' | 'answered' | 'said' = 'none';

  constructor(
    loop: Loop,
    server: Http2Server,
    private readonly socket: Socket,
    private readonly raw = socket,
  ) {
    super(loop);
    this.peer = peerOf(socket);
    this.connection = this.host = new SessionConnection(loop, this);
    loop.connections++;
    // A stream may be silent for good, and then nothing else would notice a peer that has vanished.
    raw.setKeepAlive(true, IDLE_PROBE_MS);
    const left = (): void => this.close(CloseCause.Peer);
    socket.on('error', ignore).on('end', left).on('close', left);
    server.once('session', (session) => {
      this.session = session.on('error', ignore).on('close', () => this.touch());
      wires.set(session, this);
      session.setLocalWindowSize(CONNECTION_WINDOW);
    });
    server.emit('connection', socket);
  }

  get backlog(): number {
    const share = this.loop.limits.connectionBacklog / LARGEST_SHARE;
    let total = 0;
    for (const { unsent } of this.streams) total += Math.min(unsent, share);
    return total;
  }

  open(req: Http2ServerRequest, res: Http2ServerResponse): void {
    const stream = new StreamWire(this.loop, req, res, this.peer);
    this.streams.add(stream);
    this.served = true;
    this.wait = 'anew';
    stream.onProgress = () => this.touch();
    req.stream.on('close', () => {
      this.streams.delete(stream);
      this.touch();
    });
    this.touch();
    stream.begin(new StreamTransport(this.host, stream), streamHeadOf(req, req.rawHeaders, this.loop.limits));
  }

  override command(kind: number, flags: number, argument: number): void {
    if (kind === Command.Abort) this.cut();
    else super.command(kind, flags, argument);
  }

  protected advance(): void {
    const limit = this.loop.limits.connectionBacklog;
    if (this.backlog <= limit) this.reportDrain();
    while (this.backlog > limit * OVERDRAFT) [...this.streams].findLast(({ unsent }) => unsent > 0)?.cut();
    if (this.loop.stopping && this.served && this.farewell === 'none') this.warn();
    // Not in the ping's callback, where Node is in the middle of a read, and would lose the streams behind it.
    if (this.farewell === 'answered') this.goAway();
  }

  // The streams that were on their way come before the answer to a ping, and a GOAWAY would refuse them.
  private warn(): void {
    this.farewell = 'pinged';
    if (this.session?.destroyed !== false) return;
    this.session.ping(() => {
      if (this.farewell === 'pinged') this.farewell = 'answered';
      this.touch();
    });
  }

  private goAway(): void {
    this.farewell = 'said';
    this.session?.close();
    this.touch();
  }

  protected awaited(): Wait {
    const { session } = this;
    if (session?.destroyed || (this.farewell === 'said' && this.streams.size === 0)) return 'linger';
    if (this.farewell === 'pinged') return 'closeFrame';
    if (this.backlog > this.loop.limits.connectionBacklog) return 'room';
    if (this.streams.size === 0) return this.served ? 'keepAlive' : 'head';
    // Once nghttp2 has ended a session for an error, Node neither reads nor writes it, and closes none of its streams.
    for (const stream of this.streams) if (!stream.handedOver) return 'nothing';
    return 'send';
  }

  protected override patience(): number {
    return this.wait === 'head' && this.loop.stopping ? STOPPING_MS : super.patience();
  }

  protected expired(): void {
    if (this.wait === 'linger') return this.close(CloseCause.Server);
    if (this.wait !== 'room') return this.goAway();
    const stalled = uptimeMs() - CROWDED_MS;
    for (const stream of this.streams) if (stream.unsent > 0 && stream.movedAt < stalled) stream.cut();
  }

  override stop(): void {
    if (!this.served) this.wait = 'anew';
    super.stop();
  }

  protected dispose(reset: boolean): void {
    const { socket, raw, session } = this;
    this.loop.connections--;
    for (const stream of this.streams) {
      if (this.cause === CloseCause.Peer) stream.close(CloseCause.Peer);
      else stream.cutOff();
    }
    // After a GOAWAY, some clients take the connection's close for the end of their bodies. So the resets go first.
    const close = (): void => {
      closeSocket(socket, raw, reset && this.streams.size > 0);
      session?.destroy();
    };
    if (this.cause === CloseCause.Peer) close();
    else void lastTurns().then(close);
  }
}
