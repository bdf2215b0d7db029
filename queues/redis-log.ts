import { GatewayError } from '../src/core/errors.js';
import type { Entry, Log } from '../src/core/log.js';
import type { Command } from './batch-script.js';
import { KEY } from './keys.js';
import type { Store } from './store.js';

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
    const hash = KEY.log(key);
    const commands = entries.map(({ name, value }): Command =>
      value === null ? ['HDEL', hash, name] : ['HSET', hash, name, value],
    );
    if (await this.store.write({ guards: [[String(epoch), 'GET', KEY.epoch(key)]], commands })) return;
    throw new GatewayError('conflict', `the log of ${key} has another owner now`);
  }

  async read(key: string): Promise<Map<string, string>> {
    return new Map(Object.entries(await this.store.call((redis) => redis.hgetall(KEY.log(key)))));
  }
}
