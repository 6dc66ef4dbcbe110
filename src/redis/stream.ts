// A hub's log as one Redis stream.
import {
  type HubEvent,
  type LoggedEvent,
  newTag,
  parseId,
  type Retention,
  sequenceOf,
  sizeOf,
} from '../hub/hub-log.js';
import type { Connection } from './connection.js';
import { APPEND, CLOCK, LOCATE, NEWEST_AT, READ, RECALL } from './hub-scripts.js';

/** Live delivery reads the same stream, so a hub that replays little must still keep some. */
const LEAST_KEPT: Retention = { events: 1000, bytes: 8 * 1024 * 1024 };
const LIVE_PAGE = 1000;

type Entry = [id: string, fields: string[]];

export interface ChainedEvent extends LoggedEvent {
  /** The id of the event before it. */
  follows: string;
}

function eventOf([id, fields]: Entry): ChainedEvent {
  const [, , , tag, , prev, , , , , , topic, , event, , json, , data, , except] = fields;
  const sequence = Number.parseInt(id, 10);
  const follows = `${prev}-${sequence - 1}`;
  return {
    id: `${tag}-${sequence}`,
    follows,
    topic,
    event: event || undefined,
    data,
    json: json === '1',
    except: except || undefined,
  };
}

const finite = (amount: number): number => Math.min(amount, Number.MAX_SAFE_INTEGER);

export class RedisStream {
  /** The last event that Redis acknowledged to this process, while it is in the log. */
  private stored: [log: string, tag: string, sequence: number] | undefined;
  private writing: Promise<unknown> | undefined;

  constructor(
    private readonly key: string,
    private readonly retention: Retention,
    private readonly commands: Connection,
    private readonly blocking: Connection,
  ) {}

  /** `log` changes when Redis has lost the whole stream. */
  async locate(): Promise<{ log: string; head: string }> {
    const [log, head] = await this.commands.run<string[]>(LOCATE, [this.key], [newTag()]);
    return { log, head };
  }

  /** One at a time, since two that found the same event missing would each mark it. */
  append(events: HubEvent[]): Promise<string[]> {
    const writing = (this.writing?.then(() => this.write(events)) ?? this.write(events)).finally(() => {
      if (this.writing === writing) this.writing = undefined;
    });
    this.writing = writing;
    return writing;
  }

  /**
   * Redis replicates after it has answered, so a failover can lose events that only their publisher knows of. If this
   * process's last one is gone, a mark tells all readers. Each append does the same.
   */
  async audit(): Promise<void> {
    await (this.writing ?? (this.stored && this.append([])));
  }

  private async write(events: HubEvent[]): Promise<string[]> {
    const tags = events.map(newTag);
    const [log, before, kept] = await this.commands.run<[string, number, number]>(
      APPEND,
      [this.key],
      [
        newTag(),
        finite(Math.max(this.retention.events, LEAST_KEPT.events)),
        finite(Math.max(this.retention.bytes, LEAST_KEPT.bytes)),
        ...(this.stored ?? ['', '', 0]),
        ...events.flatMap((one, i) => [
          tags[i],
          sizeOf(one),
          one.topic,
          one.event ?? '',
          one.json ? 1 : 0,
          one.data,
          one.except ?? '',
        ]),
      ],
    );
    if (tags.length > 0) this.stored = [log, tags[tags.length - 1], before + tags.length];
    else if (!kept) this.stored = undefined;
    return tags.map((tag, i) => `${tag}-${before + i + 1}`);
  }

  /** As HubLog.read(), for an id that lies no further back than `reach`. */
  async read(after: string, reach = this.retention): Promise<ChainedEvent[] | undefined> {
    const position = parseId(after);
    if (!position) return undefined;
    const args = [newTag(), position.tag, position.sequence, finite(reach.events), finite(reach.bytes)];
    const events = (await this.commands.run<Entry[] | null>(READ, [this.key], args))?.map(eventOf);
    // The page ends where an entry is missing, and the read that would go on from there fails.
    const broken = events?.findIndex((one, i) => i > 0 && one.follows !== events[i - 1].id) ?? -1;
    return broken < 0 ? events : events?.slice(0, broken);
  }

  /** As HubLog.recall(). Redis picks the topics' entries, a page at a time so that it serves others in between. */
  async recall(upTo: string, topics: string[], count: number): Promise<LoggedEvent[]> {
    const reach = [finite(this.retention.events), finite(this.retention.bytes)];
    const found: LoggedEvent[] = [];
    for (let sequence = sequenceOf(upTo); sequence > 0 && found.length < count; ) {
      const args = [newTag(), sequence, ...reach, finite(count - found.length), ...topics];
      const [onward, entries] = await this.commands.run<[number, Entry[]]>(RECALL, [this.key], args);
      found.push(...entries.map(eventOf));
      sequence = onward;
    }
    return found.reverse();
  }

  /** As HubLog.newestAt(). Entries that have no time are taken for earlier if `trusting`. */
  async newestAt(time: number, trusting: boolean): Promise<string | undefined> {
    const clock = await this.commands.run<string[] | null>(CLOCK, [this.key], []);
    if (!clock) return undefined;
    const [seconds, micros] = clock.map(Number);
    // The answer's way here counts as time waited, which errs towards an event too many.
    const then = Math.floor(seconds * 1e6 + micros - (performance.now() - time) * 1000);
    return (
      (await this.commands.run<string | null>(NEWEST_AT, [this.key], [newTag(), then, trusting ? 1 : 0])) ?? undefined
    );
  }

  /** Waits for entries with a higher number. They need not be of the same chain. */
  async waitFor(sequence: number, ms: number): Promise<ChainedEvent[]> {
    const args = ['COUNT', LIVE_PAGE, 'BLOCK', ms, 'STREAMS', this.key, `${sequence}-1`];
    const streams = await this.blocking.call<[string, Entry[]][] | null>('xread', ...args);
    return streams?.[0][1].map(eventOf) ?? [];
  }

  async close(): Promise<void> {
    await Promise.all([this.blocking.close(), this.commands.close()]);
  }
}
