// A hub's log as one Redis stream, in the format of docs/redis.md. An entry's id is "<sequence>-1", and entry 0 marks
// the start. Each entry has a random tag and names the tag before it. Redis may come back from an older snapshot and
// give out the same numbers again, and a reader sees that as a break in this chain.
import { type HubEvent, type LoggedEvent, newTag, parseId, type Retention, sizeOf } from '../hub/hub-log.js';
import { type Connection, script } from './connection.js';

/** Live delivery reads the same stream, so a hub that replays little must still keep some. */
const LEAST_KEPT: Retention = { events: 1000, bytes: 8 * 1024 * 1024 };
const PAGE: Retention = { events: 256, bytes: 256 * 1024 };
const LIVE_PAGE = 1000;

// ARGV[1] is a tag for a log that does not exist yet. An entry's values are at the even places of its list.
const PRELUDE = `
local key = KEYS[1]
local function whole(number) return string.format('%.0f', number) end
local function add(sequence, log, tag, prev, start, size, topic, event, json, data)
  redis.call('XADD', key, whole(sequence) .. '-1', 'log', log, 'tag', tag, 'prev', prev, 'start', whole(start),
    'size', size, 'topic', topic, 'event', event, 'json', json, 'data', data)
end
local function from(id, count) return redis.call('XRANGE', key, id, '+', 'COUNT', count) end
if redis.call('XLEN', key) == 0 then
  redis.call('DEL', key)
  add(0, ARGV[1], ARGV[1], '', 0, 0, '', '', 0, '')
end
local last = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
local newest, log, tag = tonumber(string.match(last[1], '%d+')), last[2][2], last[2][4]
local total = last[2][8] + last[2][10]
`;

const LOCATE = script(`${PRELUDE}
return { log, tag .. '-' .. whole(newest) }`);

const APPEND = script(`${PRELUDE}
local before = newest
for i = 4, #ARGV, 6 do
  newest = newest + 1
  add(newest, log, ARGV[i], tag, total, ARGV[i + 1], ARGV[i + 2], ARGV[i + 3], ARGV[i + 4], ARGV[i + 5])
  tag, total = ARGV[i], total + ARGV[i + 1]
end
redis.call('XTRIM', key, 'MAXLEN', ARGV[2])
local length = redis.call('XLEN', key)
while length > newest - before and total - from('-', 1)[1][2][8] > tonumber(ARGV[3]) do
  length = length - 1
  redis.call('XTRIM', key, 'MAXLEN', length)
end
return before`);

const READ = script(`${PRELUDE}
local afterTag, after = ARGV[2], tonumber(ARGV[3])
if after == newest and afterTag == tag then return {} end
local id = whole(after + 1) .. '-1'
local first = from(id, 1)[1]
if not first or first[1] ~= id or first[2][6] ~= afterTag then return false end
local events, bytes = newest - after, total - first[2][8]
if events > tonumber(ARGV[4]) or bytes > tonumber(ARGV[5]) then return false end
local entries = from(id, math.min(${PAGE.events}, math.ceil(${PAGE.bytes} * events / (bytes + 1))))
while entries[#entries][2][8] - first[2][8] > ${PAGE.bytes} do table.remove(entries) end
return entries`);

type Entry = [id: string, fields: string[]];

export interface ChainedEvent extends LoggedEvent {
  /** The id of the event before it. */
  follows: string;
}

function eventOf([id, fields]: Entry): ChainedEvent {
  const [, , , tag, , prev, , , , , , topic, , event, , json, , data] = fields;
  const sequence = Number.parseInt(id, 10);
  const follows = `${prev}-${sequence - 1}`;
  return { id: `${tag}-${sequence}`, follows, topic, event: event || undefined, data, json: json === '1' };
}

const finite = (amount: number): number => Math.min(amount, Number.MAX_SAFE_INTEGER);

export class RedisStream {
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

  async append(events: HubEvent[]): Promise<string[]> {
    const tags = events.map(newTag);
    const before = await this.commands.run<number>(
      APPEND,
      [this.key],
      [
        newTag(),
        finite(Math.max(this.retention.events, LEAST_KEPT.events)),
        finite(Math.max(this.retention.bytes, LEAST_KEPT.bytes)),
        ...events.flatMap((one, i) => [tags[i], sizeOf(one), one.topic, one.event ?? '', one.json ? 1 : 0, one.data]),
      ],
    );
    return tags.map((tag, i) => `${tag}-${before + i + 1}`);
  }

  /** As HubLog.read(), for an id that lies no further back than `reach`. */
  async read(after: string, reach = this.retention): Promise<ChainedEvent[] | undefined> {
    const position = parseId(after);
    if (!position) return undefined;
    const args = [newTag(), position.tag, position.sequence, finite(reach.events), finite(reach.bytes)];
    return (await this.commands.run<Entry[] | null>(READ, [this.key], args))?.map(eventOf);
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
