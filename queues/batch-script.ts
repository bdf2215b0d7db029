// The one script that changes the gateway's own keys. It compares and writes; it decides nothing.
import { KEY } from './keys.js';

/** Holds if the key, or that field of the hash, has this value. `false` stands for none. */
export type Guard =
  | readonly [expected: string | false, 'GET', key: string]
  | readonly [expected: string | false, 'HGET', key: string, field: string];

/**
 * A Redis command, or one of three that keep starts in order. The starts of one ordering key wait in a `list`, each
 * as a `place`, which is `"score member"`. Only the first is also in the sorted `set` of ready starts, and not even
 * that one while the sorted set `except` has it. The three are `['join' | 'leave', list, place, set, except, now]`,
 * and `['rejoin', list, place, set, score]` for a member that has kept its place.
 *
 * `['relist', prefix, id, from, to]` moves an id among the search's sorted sets, whose names follow `prefix` and are
 * parted by blanks. It takes effect at the end of the batch, where one command serves all the ids of a set.
 */
export type Command = readonly (string | number)[];

/** All of its commands run, or none. */
export interface Transaction {
  guards?: readonly Guard[];
  commands: readonly Command[];
  /** New work, which is refused while memory is short so that the backlog can still drain. */
  needsRoom?: boolean;
}

export const ROOM = 0.8;
export const RESULT = { done: 0, guardFailed: 1, noRoom: 2 } as const;
export const REFUSAL = { format: 'LU61FORMAT', overtaken: 'LU61OVERTAKEN' } as const;
/** Lua cannot unpack many more. */
const MOST_ARGUMENTS = 4000;
const WRITER_MEMORY_MS = 3_600_000;

/**
 * KEYS: the format, the writer. ARGV: our format, the batch's number, its transactions as JSON.
 * Returns a RESULT for each. A batch that arrives after a later one, or for the second time, is refused: a
 * write that was given up for lost cannot undo what followed it.
 */
export const BATCH_SCRIPT = `
local call = redis.call
local format = call('GET', KEYS[1])
if format and format ~= ARGV[1] then return redis.error_reply('${REFUSAL.format} ' .. format) end
if tonumber(call('GET', KEYS[2]) or 0) >= tonumber(ARGV[2]) then
  return redis.error_reply('${REFUSAL.overtaken} by a later write')
end
call('SET', KEYS[2], ARGV[2], 'PX', ${WRITER_MEMORY_MS})
if not format then call('SET', KEYS[1], ARGV[1]) end

local room
local function hasRoom()
  if room == nil then
    local info = redis.pcall('INFO', 'memory')
    if type(info) == 'string' then
      local limit = tonumber(info:match('maxmemory:(%d+)')) or 0
      room = limit == 0 or tonumber(info:match('used_memory:(%d+)')) < limit * ${ROOM}
    else
      room = call('STRLEN', '${KEY.reserve}') > 0 or call('EXISTS', '${KEY.reserve}') == 0
    end
  end
  return room
end

-- A place whose time is ahead gets the latestDue of its start.
local function promote(place, set, except, now)
  if not place then return end
  local due, id = place:match('^(%S+) (.*)$')
  if call('ZSCORE', except, id) then return end
  local start = now and tonumber(due) > now and call('HGET', '${KEY.start('')}' .. id, 'start')
  if start and not start:find('"timed":true', 1, true) then
    due = due - math.max(0, start:match('"acceptedAt":(%d+)') - now)
  end
  call('ZADD', set, due, id)
end

local listed = {}
local function list(prefix, names, id, present)
  for name in names:gmatch('%S+') do
    local key = prefix .. name
    listed[key] = listed[key] or {}
    listed[key][id] = present
  end
end

local function writeLists()
  for key, ids in pairs(listed) do
    local added, removed = {}, {}
    local function write()
      if #added > 0 then call('ZADD', key, unpack(added)) end
      if #removed > 0 then call('ZREM', key, unpack(removed)) end
      added, removed = {}, {}
    end
    for id, present in pairs(ids) do
      if present then added[#added + 1], added[#added + 2] = '0', id else removed[#removed + 1] = id end
      if #added + #removed >= ${MOST_ARGUMENTS} then write() end
    end
    write()
  end
end

local function run(command)
  if command[1] == 'relist' then
    list(command[2], command[4], command[3], false)
    return list(command[2], command[5], command[3], true)
  end
  local name, list, place, set, except, now = unpack(command, 1, 6)
  if name == 'join' then
    if call('RPUSH', list, place) == 1 then promote(place, set, except, now) end
  elseif name == 'leave' then
    local wasFirst = call('LINDEX', list, 0) == place
    call('LREM', list, 1, place)
    if wasFirst then promote(call('LINDEX', list, 0), set, except, now) end
  elseif name == 'rejoin' then
    if call('LINDEX', list, 0) == place then call('ZADD', set, command[5], place:match(' (.*)$')) end
  else
    call(unpack(command))
  end
end

local function apply(transaction)
  for _, guard in ipairs(transaction.guards or {}) do
    if call(unpack(guard, 2)) ~= guard[1] then return ${RESULT.guardFailed} end
  end
  if transaction.needsRoom and not hasRoom() then return ${RESULT.noRoom} end
  for _, command in ipairs(transaction.commands) do run(command) end
  return ${RESULT.done}
end

local results = {}
for index, transaction in ipairs(cjson.decode(ARGV[3])) do results[index] = apply(transaction) end
writeLists()
return results
`;
