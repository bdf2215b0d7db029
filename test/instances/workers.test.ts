import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { onTestFinished, test } from 'vitest';
import { Store } from '../../queues/store.js';
import { consume } from '../../queues/workers.js';
import { parseAddress } from '../../src/core/address.js';
import { LONG, redisCluster } from './redis-servers.js';
import { eventually } from './site.js';

/** Whether a worker hangs depends on where it is in its five-second wait, so they begin at different times. */
const QUEUES = Array.from({ length: 12 }, (_, index) => `queue${index}`);
const STAGGER_MS = 400;

test("every worker takes jobs again after a Cluster's frozen master is replaced", LONG, async () => {
  const { master, replicas, setting } = await redisCluster(2);
  const store = new Store({ cluster: setting.cluster.map((address) => parseAddress(address)!) });
  onTestFinished(() => store.close());
  const taken = new Set<string>();
  for (const name of QUEUES) {
    const consumer = consume(store, name, 1, () => Promise.resolve(taken.add(name).size));
    onTestFinished(() => consumer.close());
    await sleep(STAGGER_MS);
  }

  master.signal('SIGSTOP');
  const roles = () => Promise.all(replicas.map(async ({ client }) => (await client.role())[0]));
  await eventually(roles).toContain('master');
  for (const name of QUEUES) {
    const add = () =>
      store.call(async (connection) => {
        const queue = new Queue(name, { connection, prefix: store.prefix }).on('error', () => undefined);
        return (await queue.add('job', {})).id;
      });
    await eventually(add).toBeDefined();
  }
  await eventually(() => [...taken].sort()).toEqual([...QUEUES].sort());
});
