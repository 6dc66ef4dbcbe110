import {
  type HubEvent,
  type HubFeed,
  type HubLog,
  type LoggedEvent,
  newTag,
  parseId,
  type Retention,
  sequenceOf,
  sizeOf,
} from './hub-log.js';

const PAGE = 256;

export class MemoryLog implements HubLog {
  readonly keepsExcept = true;
  private readonly tag = newTag();
  /** The kept events start at `first`. The gap before it is closed now and then, which keeps trimming cheap. */
  private events: (LoggedEvent | undefined)[] = [];
  private first = 0;
  private last = 0;
  private bytes = 0;

  constructor(
    private readonly feed: HubFeed,
    private readonly retention: Retention,
  ) {
    feed.position(`${this.tag}-0`);
  }

  append({ topic, event, data, json, except }: HubEvent): string {
    const logged = { id: `${this.tag}-${++this.last}`, topic, event, data, json, except };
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
    if (position?.tag !== this.tag || position.sequence > this.last) return undefined;
    const start = this.indexAfter(position.sequence);
    return start < this.first ? undefined : (this.events.slice(start, start + PAGE) as LoggedEvent[]);
  }

  async recall(upTo: string, topics: string[], count: number): Promise<LoggedEvent[]> {
    const wanted = new Set(topics);
    const found: LoggedEvent[] = [];
    for (let at = this.indexAfter(sequenceOf(upTo)) - 1; at >= this.first && found.length < count; at--) {
      const event = this.events[at] as LoggedEvent;
      if (wanted.has(event.topic)) found.push(event);
    }
    return found.reverse();
  }

  private indexAfter(sequence: number): number {
    return this.events.length - (this.last - sequence);
  }

  close(): void {
    this.events = [];
    this.first = this.bytes = 0;
  }
}
