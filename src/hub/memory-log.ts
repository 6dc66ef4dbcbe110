import {
  type HubEvent,
  type HubFeed,
  type HubLog,
  type LoggedEvent,
  newTag,
  parseId,
  type Retention,
  sizeOf,
} from './hub-log.js';

const PAGE = 256;

export class MemoryLog implements HubLog {
  private readonly tag = newTag();
  /** The kept events start at `first`. The gap before it is closed now and then, which keeps trimming cheap. */
  private events: (LoggedEvent | undefined)[] = [];
  private first = 0;
  private newest = 0;
  private bytes = 0;

  constructor(
    private readonly feed: HubFeed,
    private readonly retention: Retention,
  ) {
    feed.position(`${this.tag}-0`);
  }

  append({ topic, event, data, json }: HubEvent): string {
    const logged = { id: `${this.tag}-${++this.newest}`, topic, event, data, json };
    this.events.push(logged);
    this.bytes += sizeOf(logged);
    this.trim();
    this.feed.event(logged);
    return logged.id;
  }

  private trim(): void {
    const { events, retention } = this;
    while (events.length - this.first > retention.events || this.bytes > retention.bytes) {
      this.bytes -= sizeOf(events[this.first] as LoggedEvent);
      events[this.first++] = undefined;
    }
    if (this.first > PAGE && this.first > events.length / 2) {
      this.events = events.slice(this.first);
      this.first = 0;
    }
  }

  async read(after: string): Promise<LoggedEvent[] | undefined> {
    const position = parseId(after);
    if (position?.tag !== this.tag || position.sequence > this.newest) return undefined;
    const start = this.events.length - (this.newest - position.sequence);
    return start < this.first ? undefined : (this.events.slice(start, start + PAGE) as LoggedEvent[]);
  }

  close(): void {
    this.events = [];
    this.first = this.bytes = 0;
  }
}
