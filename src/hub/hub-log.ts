// The storage behind a Hub. An id is "<tag>-<sequence>": the sequence counts up by one, and the tag tells this event
// from any that had the same number in another log, or before the log lost data.

export interface HubEvent {
  topic: string;
  event: string | undefined;
  /** A string as it was published, or JSON text. */
  data: string;
  json: boolean;
  /** The name of a sink that does not get it. */
  except?: string | undefined;
}

export interface LoggedEvent extends HubEvent {
  id: string;
}

export interface Retention {
  events: number;
  bytes: number;
}

/** How a log tells its hub of the present. */
export interface HubFeed {
  /** The log's newest id, which no events lead up to: at the start, and after a gap. */
  position(id: string): void;
  /** The event after the last that was fed. */
  event(event: LoggedEvent): void;
}

export interface HubLog {
  /** Gives the event's id, once it is stored. */
  append(event: HubEvent): string | Promise<string>;
  /** The next few events after an id, none at the end, and undefined if the log cannot tell what followed that id. */
  read(after: string): Promise<LoggedEvent[] | undefined>;
  close(): void | Promise<void>;

  /** The same for all hubs that share this log. */
  readonly address?: string;
  /** Whether events come back with their `except`. */
  readonly keepsExcept?: boolean;
  /** The last `count` events of some topics up to an id, as far as they are kept. */
  recall?(upTo: string, topics: string[], count: number): Promise<LoggedEvent[]>;
  /** For a log whose feed may lag: its newest id. */
  newest?(): Promise<string>;
  /** For a log that may be out of reach at first: its newest id at a time by performance.now(), if it can tell. */
  newestAt?(time: number): Promise<string | undefined>;
}

export interface HubBackend {
  open(feed: HubFeed, retention: Retention): HubLog;
}

export function parseId(id: string): { tag: string; sequence: number } | undefined {
  const [, tag, sequence] = /^([\da-z]{1,32})-(0|[1-9]\d{0,14})$/.exec(id) ?? [];
  return tag ? { tag, sequence: Number(sequence) } : undefined;
}

export function sequenceOf(id: string): number {
  return Number(id.slice(id.indexOf('-') + 1));
}

export function newTag(): string {
  return Math.floor(Math.random() * 36 ** 8)
    .toString(36)
    .padStart(8, '0');
}

export function sizeOf({ topic, event = '', data }: HubEvent): number {
  return Buffer.byteLength(data) + topic.length + event.length;
}
