// A hub's log as one Redis stream, in the format of docs/redis.md. An entry's id is "<sequence>-1", and entry 0 marks
// the start. Each entry has a random tag and names the tag before it. Redis may come back from an older snapshot and
// give out the same numbers again, and a reader sees that as a break in this chain.
import {
  type HubEvent,
  type LoggedEvent,
  newTag,
  parseId,
  type Retention,
  sequenceOf,
  sizeOf,
} from '../hub/hub-log.js';
import { type Connection, script } from './connection.js';

/** Live delivery reads the same stream, so a hub that replays little must still keep some. */
const LEAST_KEPT: Retention = { events: 1000, bytes: 8 * 1024 * 1024 };
const PAGE: Retention = { events: 256, bytes: 256 * 1024 };
const LIVE_PAGE = 1000;

// ARGV[1] is a tag for a log that does not exist yet. An entry's values are at the even places of its list.
// Redis refuses the number of a deleted entry, so where the newest is gone, a mark without `prev` takes the next one.
const PRELUDE = `
local key = KEYS[1]
local clock = redis.call('TIME')
local now = clock[1] * 1000000 + clock[2]
local function whole(number) return string.format('%.0f', number) end
local function add(sequence, log, tag, prev, start, size, topic, event, json, data, except)
  redis.call('XADD', key, whole(sequence) .. '-1', 'log', log, 'tag', tag, 'prev', prev, 'start', whole(start),
    'size', size, 'topic', topic, 'event', event, 'json', json, 'data', data, 'except', except, 'time', whole(now))
end
local function numberOf(id) return tonumber(string.match(id, '%d+')) end
local function from(id, count) return redis.call('XRANGE', key, id, '+', 'COUNT', count) end
if redis.call('XLEN', key) == 0 then
  redis.call('DEL', key)
  add(0, ARGV[1], ARGV[1], '', 0, 0, '', '', 0, '', '')
end
local info, listed = {}, redis.call('XINFO', 'STREAM', key)
for i = 1, #listed, 2 do info[listed[i]] = listed[i + 1] end
local last = info['last-entry']
local newest, log, tag = numberOf(last[1]), last[2][2], last[2][4]
local total = last[2][8] + last[2][10]
if info['last-generated-id'] ~= last[1] then
  newest, tag = numberOf(info['last-generated-id']) + 1, ARGV[1]
  add(newest, log, tag, '', total, 0, '', '', 0, '', '')
end
`;

const LOCATE = script(`${PRELUDE}
return { log, tag .. '-' .. whole(newest) }`);

const APPEND = script(`${PRELUDE}
local before = newest
for i = 4, #ARGV, 7 do
  newest = newest + 1
  add(newest, log, ARGV[i], tag, total, unpack(ARGV, i + 1, i + 6))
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

// One page backwards from the number ARGV[2]: the number to go on from, or 0, and up to ARGV[5] entries of the topics.
const RECALL = script(`${PRELUDE}
local wanted, found, bytes, onward = {}, {}, 0, 0
for i = 6, #ARGV do wanted[ARGV[i]] = true end
for _, entry in ipairs(redis.call('XREVRANGE', key, ARGV[2] .. '-1', '-', 'COUNT', ${PAGE.events})) do
  local sequence, fields = numberOf(entry[1]), entry[2]
  if newest - sequence >= tonumber(ARGV[3]) or total - fields[8] > tonumber(ARGV[4]) then return { 0, found } end
  onward = math.max(sequence - 1, 0)
  if fields[6] ~= '' and wanted[fields[12]] then
    found[#found + 1], bytes = entry, bytes + fields[10]
    if #found == tonumber(ARGV[5]) or bytes > ${PAGE.bytes} then break end
  end
end
return { onward, found }`);

// It names the key so that a cluster's node with the entries is the one that answers.
const CLOCK = script(`return redis.call('TIME')`);

// The newest id before the time ARGV[2]. If that may be of an entry without a time, it is given only if ARGV[3] is 1.
const NEWEST_AT = script(`${PRELUDE}
local function earlier(entry) return tonumber(entry[2][22] or 0) < tonumber(ARGV[2]) end
local low, high = numberOf(info['first-entry'][1]), newest
if not earlier(info['first-entry']) then return low == 0 and log .. '-0' end
while low < high do
  local middle = math.ceil((low + high) / 2)
  if earlier(from(whole(middle), 1)[1]) then low = middle else high = middle - 1 end
end
local fields = from(whole(low), 1)[1][2]
return (fields[22] or low == 0 or ARGV[3] == '1') and fields[4] .. '-' .. whole(low)`);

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
    const [seconds, micros] = (await this.commands.run<string[]>(CLOCK, [this.key], [])).map(Number);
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
