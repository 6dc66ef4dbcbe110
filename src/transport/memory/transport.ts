import { type Broadcaster, HIGH_WATER, Link, State } from '../../engine/link.js';
import type { Payload } from '../../engine/outbox.js';

/** Does for the responses of app.fetch() what the addon's channels do for sockets. */
class MemoryBroadcaster implements Broadcaster {
  readonly members = new Map<number, Set<MemoryLink>>();
  private channels = 0;

  newChannel(): number {
    return ++this.channels;
  }

  publish(channel: number, data: Payload): void {
    for (const link of this.members.get(channel) ?? []) link.send(data);
  }
}

const broadcaster = new MemoryBroadcaster();

/** The client of app.fetch(). An event stream that is written to it comes out of the Response's body. */
export class MemoryLink extends Link {
  readonly certificate = undefined;
  readonly stopping = false;
  readonly broadcaster = broadcaster;
  request: Request | undefined;
  private stream: ReadableStreamDefaultController<Uint8Array> | undefined;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(
    readonly secure: boolean,
    private readonly backlog: number,
  ) {
    super('');
  }

  get unsent(): number {
    return this.closed ? 0 : Math.max(1 - (this.stream?.desiredSize ?? 1), 0);
  }

  get highWater(): number {
    return Math.min(HIGH_WATER, this.backlog / 2);
  }

  openStream(heartbeatMs: number): ReadableStream<Uint8Array> {
    if (heartbeatMs > 0 && heartbeatMs < 2 ** 31) {
      this.heartbeat = setInterval(() => this.owner?.onQuiet?.(), heartbeatMs).unref();
    }
    const start = (controller: ReadableStreamDefaultController<Uint8Array>): void => {
      this.stream = controller;
    };
    return new ReadableStream(
      { start, pull: () => this.handleDrain(), cancel: () => this.handleClose() },
      { highWaterMark: 1, size: (chunk) => chunk.length },
    );
  }

  send(data: Payload): void {
    if (this.closed) return;
    if (this.unsent > this.backlog) return this.cut(new Error('The reader fell behind by more than limits.backlog'));
    this.stream?.enqueue(Buffer.from(data));
    this.heartbeat?.refresh();
  }

  cut(reason: unknown): void {
    if (this.closed) return;
    this.stream?.error(reason);
    this.finish();
  }

  end(): void {
    if (this.closed) return;
    this.stream?.close();
    this.finish();
  }

  // As with a socket, the owner hears of the close later, and not inside its own call.
  private finish(): void {
    this.state |= State.Closed;
    queueMicrotask(() => this.handleClose());
  }

  override handleClose(): void {
    clearInterval(this.heartbeat);
    super.handleClose();
  }

  join(channel: number): void {
    broadcaster.members.set(channel, (broadcaster.members.get(channel) ?? new Set()).add(this));
  }

  leave(channel: number): void {
    const members = broadcaster.members.get(channel);
    members?.delete(this);
    if (members?.size === 0) broadcaster.members.delete(channel);
  }

  protected askForDrain(): void {
    if (this.unsent === 0) setImmediate(() => this.handleDrain());
  }
}
