// A resumable stream as one Redis stream, in the format of docs/redis.md. One key needs no hash tag, and moves between
// the nodes of a cluster in one piece. Its time to live is the lease plus `keep`, so no two clocks have to agree.
import { PAGE } from '../../hub/resumable/events.js';
import { script } from '../connection.js';

/** What WRITE answers for a key that holds another stream. */
export const FOREIGN = -1;

// News is only a hint, since a reader also asks. So a user who may not publish can still write.
const PRELUDE = `
local function newest(key)
  local entry = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
  if not entry then return end
  local fields = entry[2]
  return fields[2], string.sub(entry[1], 1, -3), fields[3] == 'end' and fields[4]
end
local function begin(key, tag, keep, ttl)
  redis.call('XADD', key, '0-1', 'tag', tag, 'keep', keep)
  redis.call('PEXPIRE', key, ttl)
end
local function tell(key, tag, after, last, reason, text)
  redis.pcall('PUBLISH', key .. ':' .. tag, after .. ' ' .. last .. ' ' .. reason .. '\\n' .. text)
end
local function finish(key, tag, head, reason, ttl)
  redis.call('XADD', key, head .. '-2', 'tag', tag, 'end', reason)
  redis.call('PEXPIRE', key, ttl)
  tell(key, tag, head, head, reason, '')
end
`;

/** ARGV: tag, keep, time to live. */
export const CREATE = script(`${PRELUDE}
if redis.call('EXISTS', KEYS[1]) == 1 then return 0 end
begin(KEYS[1], ARGV[1], ARGV[2], ARGV[3])
return 1`);

/** ARGV: tag. It takes back a CREATE, unless the stream has had an event or an end since. */
export const WITHDRAW = script(`${PRELUDE}
local tag, head, ended = newest(KEYS[1])
if tag == ARGV[1] and head == '0' and not ended then redis.call('DEL', KEYS[1]) end`);

/**
 * ARGV: keep, the time to live of a running stream, and then for each key a line and a text. The line has the tag,
 * after, last, and a reason and a new time to live that may be empty. A text is added only where it follows the head,
 * so that one which is sent twice, overtaken or preceded by a lost one does no harm. It answers with each head, and
 * with the reason too if the stream has ended.
 */
export const WRITE = script(`${PRELUDE}
local answers = {}
for index, key in ipairs(KEYS) do
  local tag, after, last, reason, ttl, rest = string.match(ARGV[index + 2], '^(%S+) (%d+) (%d+) (%a*) (%d*)\\n()')
  local text = string.sub(ARGV[index + 2], rest)
  local owner, head, ended = newest(key)
  if not owner then
    begin(key, tag, ARGV[1], ARGV[2])
    owner, head = tag, '0'
  end
  if owner ~= tag then
    head, ended = ${FOREIGN}, false
  elseif not ended then
    if head == after and last ~= after then
      redis.call('XADD', key, last .. '-1', 'tag', tag, 'text', text)
      tell(key, tag, after, last, '', text)
      head = last
    end
    if reason ~= '' and head == last then
      finish(key, tag, head, reason, ttl)
      ended = reason
    elseif ttl ~= '' then
      redis.call('PEXPIRE', key, ARGV[2])
    end
  end
  answers[index] = ended and { tonumber(head), ended } or tonumber(head)
end
return answers`);

/**
 * ARGV: what to do, the channel that producers listen to, and the number of the first event wanted or "".
 * `judge` ends a stream whose lease has run out, `cancel` also one that runs, and `look` neither.
 */
export const READ = script(`${PRELUDE}
local key, act = KEYS[1], ARGV[1]
local tag, head, reason = newest(key)
if not tag then return false end
local left, ended = 0, 0
if not reason then
  local keep = redis.call('XRANGE', key, '0-1', '0-1')[1][2][4]
  local ttl = redis.call('PTTL', key)
  left = ttl - keep
  if left <= 0 and act ~= 'look' then
    reason, keep = 'lost', ttl
  elseif act == 'cancel' then
    reason = 'cancelled'
  end
  if reason then
    ended = 1
    finish(key, tag, head, reason, keep)
    redis.pcall('PUBLISH', ARGV[2], tag .. ' ' .. reason .. ' ' .. key)
  end
end
local texts, size, last, from = {}, 0, 0, ARGV[3] ~= '' and ARGV[3]
local count = 1
while from and size < ${PAGE} do
  local entries = redis.call('XRANGE', key, from, '+', 'COUNT', count)
  from = #entries == count and '(' .. entries[count][1]
  for _, entry in ipairs(entries) do
    if entry[2][3] == 'text' and size < ${PAGE} then
      texts[#texts + 1] = entry[2][4]
      size, last = size + #entry[2][4], tonumber(string.sub(entry[1], 1, -3))
    end
  end
  -- As many more as would fill the page, were they like those so far.
  count = math.min(128, math.ceil((${PAGE} - size) * #texts / (size + 1)) + 1)
end
return { tag, tonumber(head), reason or '', left, ended, last, table.concat(texts) }`);
