// The gateway's Lua scripts, step for step.
import { RESULT, type Command, type Transaction } from '../../../queues/batch-script.js';
import { KEY } from '../../../queues/keys.js';
import type { Answer, Keyspace } from './keyspace.js';

/** No start is delayed here, and the clock never steps. */
function runCommand(redis: Keyspace, command: Command): void {
  const [name, list = '', place = '', set = '', last = ''] = command;
  const promote = (first: Answer): void => {
    const [score = '', member] = typeof first === 'string' ? first.split(' ') : [];
    if (member && redis.run('ZSCORE', last, member) === null) redis.run('ZADD', set, score, member);
  };
  if (name === 'join') {
    if (redis.run('RPUSH', list, place) === 1) promote(place);
  } else if (name === 'leave') {
    const wasFirst = redis.run('LINDEX', list, 0) === place;
    redis.run('LREM', list, 1, place);
    if (wasFirst) promote(redis.run('LINDEX', list, 0));
  } else if (name === 'rejoin') {
    if (redis.run('LINDEX', list, 0) === place)
      redis.run('ZADD', set, last, String(place).split(' ')[1] ?? '');
  } else if (name === 'relist') {
    const keys = (names: string | number): string[] =>
      (String(names).match(/\S+/g) ?? []).map((each) => `${list}${each}`);
    for (const key of keys(set)) redis.run('ZREM', key, place);
    for (const key of keys(last)) redis.run('ZADD', key, 0, place);
  } else redis.run(...command);
}

/** Memory is never short here, and no batch overtakes another. */
export function runBatch(redis: Keyspace, transactions: readonly Transaction[]): number[] {
  return transactions.map(({ guards = [], commands }) => {
    if (guards.some(([expected, ...read]) => (redis.run(...read) ?? false) !== expected))
      return RESULT.guardFailed;
    for (const command of commands) runCommand(redis, command);
    return RESULT.done;
  });
}

function memberStore(
  redis: Keyspace,
  [pulse = '', id = '', entry = '', identity = '', lease = '', how]: string[],
): Answer {
  if (how === 'join' || (how && redis.run('HGET', KEY.instances, id) !== null)) {
    redis.run('SET', pulse + id, 1, 'PX', lease);
    redis.run('HSET', KEY.instances, id, entry);
    redis.run('SETNX', KEY.identity, identity);
  }
  return [
    redis.run('GET', KEY.identity) ?? '',
    redis.run('HVALS', KEY.instances),
    (redis.run('HKEYS', KEY.instances) as string[]).filter((each) => !redis.run('EXISTS', pulse + each)),
    redis.run('HGETALL', KEY.leases),
  ];
}

/** EVAL. A script is known by its keys. */
export function runScript(redis: Keyspace, keys: string[], args: string[]): Answer {
  if (keys[0] === KEY.instances) return memberStore(redis, args);
  if (keys[0]?.startsWith(KEY.start(''))) return keys.map((key) => redis.run('HMGET', key, ...args));
  throw new TypeError(`the simulation's Redis has no script for ${keys[0]}`);
}
