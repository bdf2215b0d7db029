// What a Redis that is not ours must be set to, for accepted work to be safe in it.
import { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { messageOf } from '../src/core/errors.js';
import { masterOf, OLDEST_REDIS, type RedisTarget } from './connection.js';
import { KEY, replyQueueName, STARTS_QUEUE, TAG, UNROUTED_QUEUE } from './keys.js';
import type { Store } from './store.js';

const WANTED = [
  { name: 'maxmemory-policy', value: 'noeviction', risk: 'it may drop starts and replies when it is full' },
  { name: 'appendonly', value: 'yes', risk: 'a restart loses starts and replies' },
  { name: 'appendfsync', value: 'always', risk: 'a crash can lose or repeat the latest starts and replies' },
];

async function warningsOf(server: Redis, { replicas = 0, cluster }: RedisTarget): Promise<string[]> {
  const warnings = [];
  for (const { name, value, risk } of WANTED) {
    // Managed services often hide CONFIG.
    const [, found] = (await server.config('GET', name).catch(() => [])) as (string | undefined)[];
    if (found === undefined)
      warnings.push(`Redis does not tell its ${name}. Unless that is ${value}, ${risk}`);
    else if (found !== value) warnings.push(`Redis has ${name} ${found}, so ${risk}. Set it to ${value}`);
  }
  const info = await server.info().catch(() => '');
  if (!info.includes('used_memory:'))
    warnings.push(
      'Redis does not answer INFO, so the gateway notices only when it is full. Allow it with +info',
    );
  const version = /redis_version:(\S+)/.exec(info)?.[1] ?? OLDEST_REDIS;
  if (version.localeCompare(OLDEST_REDIS, 'en', { numeric: true }) < 0)
    warnings.push(`this is Redis ${version}, and the oldest that works is ${OLDEST_REDIS}`);
  const connected = Number(/connected_slaves:(\d+)/.exec(info)?.[1] ?? replicas);
  if (replicas === 0 && connected > 0) {
    warnings.push('Redis has replicas, and a failover can lose or repeat work unless redis.replicas is set');
  }
  if (connected < replicas) {
    warnings.push(
      `redis.replicas is ${replicas}, and Redis has ${connected}: no start is taken until it has enough`,
    );
  }
  if (!cluster && info.includes('cluster_enabled:1')) {
    warnings.push('this Redis is a node of a Cluster, and works only when it is named under redis.cluster');
  }
  return warnings;
}

export function durabilityWarnings(store: Store): Promise<string[]> {
  return store.call(async (client) => warningsOf(masterOf(client), store.target ?? {}));
}

/** Tries each kind of access that an ACL can deny, and stores nothing. Undefined if all are allowed. */
export async function accessFault(store: Store): Promise<string | undefined> {
  const { prefix } = store;
  let trying = '';
  const tryAll = store.call(async (connection) => {
    trying = `use the keys ${TAG}:*`;
    await connection.eval("return redis.call('SREM', KEYS[1], '')", 1, KEY.replyQueues);
    trying = `use the channels ${KEY.mail('*')}`;
    await connection.publish(KEY.mail('check'), '');
    for (const name of [STARTS_QUEUE, UNROUTED_QUEUE, replyQueueName('CHECK')]) {
      trying = `open a queue, which needs the keys ${prefix}:*`;
      const queue = new Queue(name, { connection, prefix, skipMetasUpdate: true, skipWaitingForReady: true });
      await queue
        .on('error', () => undefined)
        .getJobCounts('waiting')
        .finally(() => queue.close());
    }
  });
  return tryAll.then(
    () => undefined,
    (error: unknown) => (trying ? `the gateway cannot ${trying}: ${messageOf(error)}` : messageOf(error)),
  );
}
