// The scripts of a hub's log: one stream, in the format of docs/redis.md. An entry's id is "<sequence>-1", and entry 0
// is the start. Each entry has a random tag and names the tag before it. Redis may come back from an older snapshot and
// give out the same numbers again, and a reader sees that as a break in this chain.
import { script } from './connection.js';

const PAGE = { events: 256, bytes: 256 * 1024 };

// ARGV[1] is a tag for a log that does not exist yet. An entry's values are at the even places of its list.
// A mark is an entry without `prev`, which breaks the chain on purpose. Redis refuses the number of a deleted entry, so
// where the newest is gone, a mark takes the next one. An ACL may deny TIME, and the entries then have no time.
const PRELUDE = `
local key = KEYS[1]
local function whole(number) return string.format('%.0f', number) end
local now
local function add(sequence, log, tag, prev, start, size, topic, event, json, data, except)
  if not now then
    local clock = redis.pcall('TIME')
    now = clock.err and '' or whole(clock[1] * 1000000 + clock[2])
  end
  redis.call('XADD', key, whole(sequence) .. '-1', 'log', log, 'tag', tag, 'prev', prev, 'start', whole(start),
    'size', size, 'topic', topic, 'event', event, 'json', json, 'data', data, 'except', except, 'time', now)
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
local function mark(after)
  newest, tag = after + 1, ARGV[1]
  add(newest, log, tag, '', total, 0, '', '', 0, '', '')
end
if info['last-generated-id'] ~= last[1] then mark(numberOf(info['last-generated-id'])) end
`;

export const LOCATE = script(`${PRELUDE}
return { log, tag .. '-' .. whole(newest) }`);

// ARGV[4] to ARGV[6] are the log, tag and number of the caller's last event. Gives the log, the number before the new
// events, and whether that last event is still there.
export const APPEND = script(`${PRELUDE}
local kept = false
if ARGV[4] == log then
  local number = tonumber(ARGV[6])
  local own = number == numberOf(last[1]) and last or redis.call('XRANGE', key, ARGV[6] .. '-1', ARGV[6] .. '-1')[1]
  kept = own and own[2][4] == ARGV[5]
  if number > newest or (own and not kept) then mark(newest) end
end
local before = newest
if #ARGV == 6 then return { log, before, kept and 1 or 0 } end
for i = 7, #ARGV, 7 do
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
return { log, before, kept and 1 or 0 }`);

export const READ = script(`${PRELUDE}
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
export const RECALL = script(`${PRELUDE}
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
export const CLOCK = script(`local clock = redis.pcall('TIME')
return not clock.err and clock`);

// The newest id before the time ARGV[2]. If that may be of an entry without a time, it is given only if ARGV[3] is 1.
export const NEWEST_AT = script(`${PRELUDE}
local function earlier(entry) return (tonumber(entry[2][22] or '') or 0) < tonumber(ARGV[2]) end
local low, high = numberOf(info['first-entry'][1]), newest
if not earlier(info['first-entry']) then return low == 0 and log .. '-0' end
while low < high do
  local middle = math.ceil((low + high) / 2)
  if earlier(from(whole(middle), 1)[1]) then low = middle else high = middle - 1 end
end
local fields = from(whole(low), 1)[1][2]
return (tonumber(fields[22] or '') or low == 0 or ARGV[3] == '1') and fields[4] .. '-' .. whole(low)`);
