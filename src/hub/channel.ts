import { checkNames } from '../engine/settings.js';
import { bytesOf } from '../http/body-source.js';
import type { Attachment } from '../realtime/sink.js';
import { WebSocketConnection } from '../realtime/websocket.js';
import type { Broadcaster } from '../transport/transport.js';

/** A channel's sockets of one framing on one server. The engine holds the list; here is only their number. */
interface Group {
  readonly id: number;
  members: number;
}

/** All the channels of one socket as one attachment, so that leaving one costs the same however many there are. */
class Memberships implements Attachment {
  next: Attachment | undefined;
  readonly channels = new Set<Channel>();

  private constructor(private readonly socket: WebSocketConnection) {
    this.next = socket.attachments;
    socket.attachments = this;
  }

  static of(socket: WebSocketConnection): Memberships {
    for (let one = socket.attachments; one; one = one.next) if (one instanceof Memberships) return one;
    return new Memberships(socket);
  }

  heartbeat(): boolean {
    return false;
  }

  displaced(): void {}

  /** Only the socket's close calls it, for the first of its attachments. */
  detach(): void {
    for (const channel of this.channels) channel.delete(this.socket);
    this.socket.attachments = this.next;
  }
}

function checkSocket(subject: string, socket: unknown): void {
  if (socket instanceof WebSocketConnection) return;
  throw new TypeError(`${subject} takes a WebSocket, as its handlers get it. For SSE streams, use a Hub`);
}

/** A plain broadcast to WebSockets of this process, with no log and no envelope. A socket that closes leaves by itself. */
export class Channel {
  readonly #sockets = new Set<WebSocketConnection>();
  readonly #groups = new Map<Broadcaster, Group>();

  get size(): number {
    return this.#sockets.size;
  }

  /** It does nothing for a member, or for a socket that has closed. */
  add(socket: WebSocketConnection): this {
    checkSocket('add()', socket);
    if (socket.closed || this.#sockets.has(socket)) return this;
    const { transport } = socket.exchange;
    const { broadcaster } = transport;
    const group = this.#groups.get(broadcaster) ?? { id: broadcaster.newChannel(), members: 0 };
    this.#groups.set(broadcaster, group);
    this.#sockets.add(socket);
    Memberships.of(socket).channels.add(this);
    group.members++;
    transport.join(group.id);
    return this;
  }

  /** Returns whether it was a member. */
  delete(socket: WebSocketConnection): boolean {
    if (!this.#sockets.delete(socket)) return false;
    const { transport } = socket.exchange;
    const group = this.#groups.get(transport.broadcaster) as Group;
    Memberships.of(socket).channels.delete(this);
    transport.leave(group.id);
    if (--group.members === 0) this.#groups.delete(transport.broadcaster);
    return true;
  }

  /** A string goes as text, and bytes as binary data. `except` leaves out one socket, such as the sender. */
  send(data: string | ArrayBufferView | ArrayBuffer, options?: { except?: WebSocketConnection }): void {
    const message = typeof data === 'string' ? data : bytesOf(data);
    const except = options === undefined ? undefined : exceptOf(options)?.exchange.transport;
    for (const [broadcaster, { id }] of this.#groups) broadcaster.publish(id, message, except);
  }
}

function exceptOf(options: { except?: WebSocketConnection }): WebSocketConnection | undefined {
  if (typeof options !== 'object' || options === null || options instanceof WebSocketConnection) {
    throw new TypeError('The options of send() are an object, such as { except: socket }');
  }
  checkNames('send()', options, ['except']);
  const { except } = options;
  if (except !== undefined && except !== null) checkSocket('except', except);
  return except;
}
