// The simulation has the batch script in TypeScript. This keeps it in step with the Lua.
import { expect, onTestFinished, test, vi } from 'vitest';
import { runSeed } from '../../proof/simulation/index.js';
import { Keyspace } from '../../proof/simulation/redis/keyspace.js';
import { runBatch } from '../../proof/simulation/redis/scripts.js';
import { RESULT } from '../../queues/batch-script.js';
import { KEY, TAG } from '../../queues/keys.js';
import { Store } from '../../queues/store.js';
import { startRedis } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const READS = {
  string: ['GET'],
  hash: ['HGETALL'],
  set: ['SMEMBERS'],
  zset: ['ZRANGEBYSCORE', '-inf', '+inf'],
  list: ['LINDEX', '0'],
};

async function writesOf(seed: number) {
  const write = vi.spyOn(Store.prototype, 'write');
  await runSeed(seed);
  const transactions = write.mock.calls.map(([transaction]) => transaction);
  write.mockRestore();
  return transactions;
}

test('the writes of a run leave the same in the fake Redis as in a real one', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const store = new Store({ url: redis.url });
  onTestFinished(() => store.close());
  await until(() => expect(store.health().up).toBe(true));
  const kinds = new Set();

  for (let seed = 1; seed <= 120; seed++) {
    const transactions = await writesOf(seed);
    const fake = new Keyspace({ now: () => 0, at: () => () => undefined });
    const applied = runBatch(fake, transactions).map((result) => result === RESULT.done);
    await redis.client.flushall();
    expect(await Promise.all(transactions.map((each) => store.write(each)))).toEqual(applied);

    const ownToScript = (key: string) => key === KEY.format || key.startsWith(KEY.writer(''));
    const keys = (await redis.client.keys('*')).filter((key) => !ownToScript(key));
    expect(fake.keys(TAG).sort()).toEqual(keys.sort());
    for (const key of keys) {
      const kind = await redis.client.type(key);
      const [command, ...args] = READS[kind];
      const inOrder = (answer) => (kind === 'hash' || kind === 'set' ? answer.sort() : answer);
      const real = await redis.client.call(command, key, ...args);
      expect(inOrder(fake.run(command, key, ...args)), key).toEqual(inOrder(real));
      kinds.add(kind);
    }
  }
  expect([...kinds].sort()).toEqual(Object.keys(READS).sort());
}, 120_000);
