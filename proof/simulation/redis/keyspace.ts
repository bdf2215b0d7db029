import type { Clock } from '../../../src/core/env.js';

/** Strings, hashes, sets, sorted sets and lists are all a map of texts here. A list keeps its order in it. */
interface Value {
  members: Map<string, string>;
  expires?: number;
}

export type Snapshot = ReadonlyMap<string, Value>;
export type Answer = string | number | null | Answer[];

const NONE: ReadonlyMap<string, string> = new Map();
const scoreOf = (text = ''): number => Number(text.replace('inf', 'Infinity'));

/** The few Redis commands that the gateway uses. It throws for any other. */
export class Keyspace {
  #values = new Map<string, Value>();

  constructor(private readonly clock: Clock) {}

  snapshot(): Snapshot {
    return structuredClone(this.#values);
  }

  restore(snapshot: Snapshot): void {
    this.#values = new Map(snapshot);
  }

  keys(prefix: string): string[] {
    return [...this.#values.keys()].filter((key) => key.startsWith(prefix));
  }

  run(...command: readonly (string | number)[]): Answer {
    const [name, key = '', ...args] = command.map(String);
    const [first = '', second = ''] = args;
    const members = this.#find(key)?.members ?? NONE;
    switch (name) {
      case 'EXISTS':
        return Number(members.size > 0);
      case 'GET':
      case 'HGET':
      case 'ZSCORE':
        return members.get(first) ?? null;
      case 'SISMEMBER':
        return Number(members.has(first));
      case 'HMGET':
        return args.map((field) => members.get(field) ?? null);
      case 'HGETALL':
        return [...members].flat();
      case 'HKEYS':
      case 'SMEMBERS':
        return [...members.keys()];
      case 'HVALS':
        return [...members.values()];
      case 'LINDEX':
        return [...members.keys()][Number(first)] ?? null;
      case 'ZCARD':
        return members.size;
      case 'ZCOUNT':
        return between(members, args).length;
      case 'ZRANGEBYSCORE':
        return between(members, args);
      case 'SET':
        this.#values.set(key, { members: new Map([['', first]]) });
        return second === 'PX' ? this.run('PEXPIRE', key, args[2] ?? 0) : 1;
      case 'SETNX':
        return members.size > 0 ? 0 : this.run('SET', key, first);
      case 'HSET':
        for (let at = 0; at < args.length; at += 2) this.#put(key, args[at] ?? '', args[at + 1] ?? '');
        return 1;
      case 'HSETNX':
        return members.has(first) ? 0 : this.#put(key, first, second);
      case 'SADD':
      case 'RPUSH':
        return this.#put(key, first, '');
      case 'ZADD':
        return this.#put(key, second, first);
      case 'DEL':
        return Number(this.#values.delete(key));
      case 'HDEL':
      case 'SREM':
      case 'ZREM':
        return this.#remove(key, args);
      case 'LREM':
        return this.#remove(key, [second]);
      case 'ZREMRANGEBYSCORE':
        return this.#remove(key, between(members, args));
      case 'PEXPIRE':
        return this.#expire(key, this.clock.now() + Number(first));
      case 'PERSIST':
        return this.#expire(key, undefined);
      default:
        throw new TypeError(`the simulation's Redis has no ${name}`);
    }
  }

  #find(key: string): Value | undefined {
    const value = this.#values.get(key);
    if (value?.expires === undefined || value.expires > this.clock.now()) return value;
    this.#values.delete(key);
    return undefined;
  }

  #put(key: string, member: string, text: string): number {
    const value = this.#find(key) ?? { members: new Map<string, string>() };
    this.#values.set(key, value);
    return value.members.set(member, text).size;
  }

  #remove(key: string, gone: readonly string[]): number {
    const members = this.#find(key)?.members;
    const removed = gone.filter((member) => members?.delete(member)).length;
    if (members?.size === 0) this.#values.delete(key);
    return removed;
  }

  #expire(key: string, time: number | undefined): number {
    const value = this.#find(key);
    if (value) value.expires = time;
    return Number(value !== undefined);
  }
}

/** The arguments are those of ZRANGEBYSCORE. */
function between(
  members: ReadonlyMap<string, string>,
  [least, most, , offset = '0', count = '-1']: string[],
): string[] {
  return [...members]
    .map(([member, score]) => ({ member, score: scoreOf(score) }))
    .filter(({ score }) => score >= scoreOf(least) && score <= scoreOf(most))
    .sort((a, b) => a.score - b.score || (a.member < b.member ? -1 : 1))
    .map(({ member }) => member)
    .slice(Number(offset), count === '-1' ? undefined : Number(offset) + Number(count));
}
