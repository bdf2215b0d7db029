import { once } from 'node:events';
import { setImmediate as tick } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Store } from '../../queues/store.js';
import { consume } from '../../queues/workers.js';
import { startRedis } from '../support/async.js';
import { until } from '../support/waiting.js';

test('a consumer that is closed at any step of connecting leaves no connection', async () => {
  const redis = await startRedis();
  const store = new Store({ url: redis.url });
  onTestFinished(async () => {
    store.close();
    await redis.stop();
  });
  await once(store, 'up');
  const clients = async () =>
    String(await redis.client.client('LIST'))
      .trim()
      .split('\n').length;
  const before = await clients();
  for (let steps = 0; steps < 24; steps++) {
    const consumer = consume(store, 'idle', 1, () => tick());
    for (let step = 0; step < steps; step++) await (steps % 2 ? redis.client.ping() : tick());
    await consumer.close();
  }
  await until(async () => expect(await clients()).toBe(before));
});
