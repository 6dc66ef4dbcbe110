import type { EventStream } from '../../realtime/event-stream.js';
import { breakOff } from '../../transport/pump.js';
import { endText, type Run } from './events.js';
import type { Feed, Listener } from './feed.js';

/** Sends a feed to one client, as fast as that reads. It holds no events: one who is behind reads them from the feed. */
export class Reader implements Listener {
  private behind = false;

  /** `cursor` is the number of the last event that the client has. */
  constructor(
    private readonly feed: Feed,
    private readonly stream: EventStream,
    private cursor: number,
  ) {}

  start(): void {
    const { feed, stream } = this;
    const { exchange } = stream;
    feed.join(this);
    exchange.hold(() => feed.leave(this));
    // Whatever its method, its client can resume, so a shutdown need not wait for it.
    stream.resumeByHub();
    this.hear();
    if (exchange.stopping) exchange.occupant?.onShutdown?.();
  }

  hear(run?: Run): void {
    if (this.behind) return;
    if (run?.after === this.cursor && this.stream.hasRoom) this.send(run);
    if (this.cursor < this.feed.head) void this.catchUp();
    else if (this.feed.ending) this.end();
  }

  private send({ last, text }: Run): void {
    this.cursor = last;
    this.stream.sendText(text);
  }

  private async catchUp(): Promise<void> {
    const { feed, stream } = this;
    this.behind = true;
    while (this.cursor < feed.head) {
      if (stream.closed) return;
      if (!stream.hasRoom) {
        await stream.drained();
        continue;
      }
      const reading = feed.read(this.cursor);
      const run = reading instanceof Promise ? await reading : reading;
      if (!run) return this.end();
      this.send(run);
    }
    this.behind = false;
    this.hear();
  }

  private end(): void {
    const { feed, stream } = this;
    const { ending = 'lost' } = feed;
    if (stream.closed) return;
    if (ending === 'away') return breakOff(stream.exchange, true, 'cut');
    // A client that has other events than the stream has must not take its text for whole.
    stream.sendText(endText(feed.tag, this.cursor === feed.head ? ending : 'lost'));
    stream.close();
  }
}
