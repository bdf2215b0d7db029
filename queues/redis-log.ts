import { GatewayError } from '../src/core/errors.js';
import { claimsOf, type Entry, type Log } from '../src/core/log.js';
import type { Command, Guard } from './batch-script.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

/** Lua can pass only so many arguments in one call. */
const MOST_ARGUMENTS = 1000;

/** As few commands as will do, since each costs Redis more than its arguments. */
function commandsOf(hash: string, entries: readonly Entry[]): Command[] {
  const set: string[] = [];
  const deleted: string[] = [];
  for (const [name, value] of new Map(entries.map(({ name, value }) => [name, value]))) {
    if (value === null) deleted.push(name);
    else set.push(name, value);
  }
  const commands: Command[] = [];
  while (set.length > 0) commands.push(['HSET', hash, ...set.splice(0, MOST_ARGUMENTS)]);
  while (deleted.length > 0) commands.push(['HDEL', hash, ...deleted.splice(0, MOST_ARGUMENTS)]);
  return commands;
}

/** Each key is a hash, with its epoch beside it. */
export class RedisLog implements Log {
  constructor(private readonly store: Store) {}

  async claim(key: string): Promise<number> {
    const epochKey = KEY.epoch(key);
    for (;;) {
      const last = await this.store.call((redis) => redis.get(epochKey));
      const epoch = Number(last) + 1;
      const commands = [['SET', epochKey, epoch]];
      if (await this.store.write({ guards: [[last ?? false, 'GET', epochKey]], commands })) return epoch;
    }
  }

  async write(key: string, epoch: number, entries: readonly Entry[]): Promise<void> {
    const commands = commandsOf(KEY.log(key), entries);
    const guards = claimsOf(key, epoch, entries).map((claim): Guard => [
      String(claim.epoch),
      'GET',
      KEY.epoch(claim.key),
    ]);
    if (await this.store.write({ guards, commands })) return;
    throw new GatewayError('conflict', `the log of ${key} has another owner now`);
  }

  async read(key: string): Promise<Map<string, string>> {
    return new Map(Object.entries(await this.store.call((redis) => redis.hgetall(KEY.log(key)))));
  }
}
