import { once } from 'node:events';
import { setImmediate as tick } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Store } from '../../queues/store.js';
import { consume } from '../../queues/workers.js';
import { startRedis } from '../support/messaging.js';
import { until } from '../support/waiting.js';

async function openStore() {
  const redis = await startRedis();
  const store = new Store({ url: redis.url });
  onTestFinished(async () => {
    store.close();
    await redis.stop();
  });
  await once(store, 'up');
  return { redis, store };
}

test('a consumer that is closed during its ready check starts no worker', async () => {
  const { store } = await openStore();
  const [run, info] = [vi.spyOn(Worker.prototype, 'run'), vi.spyOn(Redis.prototype, 'info')];
  onTestFinished(() => void vi.restoreAllMocks());
  const consumer = consume(store, 'idle', 1, () => tick());
  // The ready check is an INFO. Its answer still arrives, and makes the closing connection ready.
  await new Promise((ready) =>
    info.mockImplementationOnce(function (this: Redis, ...args: any[]) {
      const answer = this.info(...(args as []));
      this.once('ready', ready);
      void consumer.close();
      return answer;
    }),
  );
  expect(run).not.toHaveBeenCalled();
});

test('a consumer that is closed at any step of connecting leaves no connection', async () => {
  const { redis, store } = await openStore();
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
