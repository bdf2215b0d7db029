// What BullMQ has no call for. Each script takes a queue's prefix, such as `bull:lu61-replies-RPLY:`, as KEYS[1].

/** A queue holds jobs, or will make some, while it has any of these keys. */
const HOLDING = [
  'wait',
  'paused',
  'active',
  'delayed',
  'prioritized',
  'waiting-children',
  'completed',
  'failed',
  'repeat',
];
/** BullMQ makes these again with the next job. */
const BOOKKEEPING = ['id', 'events', 'marker', 'pc', 'stalled'];

const keysOf = (names: string[]): string => names.map((name) => `KEYS[1] .. '${name}'`).join(', ');

/**
 * Removes a queue if it is empty, in one step with the check. What its users have set, such as a pause, stays.
 * An idle worker makes `meta` again, so the queue stays listed until there is nothing to remove and no worker.
 * KEYS[2]: the list of queues. ARGV: its name. Returns 1 if it was empty.
 */
export const RETIRE_SCRIPT = `
if redis.call('EXISTS', ${keysOf(HOLDING)}) > 0 then return 0 end
local removed = redis.call('DEL', ${keysOf(BOOKKEEPING)})
  + redis.call('HDEL', KEYS[1] .. 'meta', 'opts.maxLenEvents', 'version')
if removed + redis.call('EXISTS', KEYS[1] .. 'stalled-check') == 0 then redis.call('SREM', KEYS[2], ARGV[1]) end
return 1`;

export const DROP_PAGE = 100;

/**
 * For one page of `completed` jobs, drops their data; the job stays, so that its id cannot be added again. For
 * those and for jobs that `wait`, empties the copy that their start has, unless it tells of an error. Each first write
 * is a deletion, after which a full Redis lets a script go on.
 * ARGV: the state, the prefix of starts, the offset, and the earliest time of completion.
 * Returns how many jobs it saw, and the last one's time of completion.
 */
export const DROP_SCRIPT = `
local call, key, consumed = redis.call, KEYS[1] .. ARGV[1], ARGV[1] == 'completed'
local ids = consumed and call('ZRANGEBYSCORE', key, ARGV[4], '+inf', 'LIMIT', ARGV[3], ${DROP_PAGE})
  or call('LRANGE', key, ARGV[3], ARGV[3] + ${DROP_PAGE - 1})
for _, id in ipairs(ids) do
  local data = call('HGET', KEYS[1] .. id, 'data') or ''
  local start = data:match('"startId":"([%x-]+)"')
  local copy = start and call('HGET', ARGV[2] .. start, 'reply') or ''
  if consumed then call('HDEL', KEYS[1] .. id, 'data') end
  if copy == data and copy ~= '' and not copy:find('"error":{"', 1, true) then
    call('HDEL', ARGV[2] .. start, 'reply')
    call('HSET', ARGV[2] .. start, 'reply', '')
  end
end
return {#ids, consumed and #ids > 0 and call('ZSCORE', key, ids[#ids]) or ARGV[4]}`;
