// What a Redis that is not ours must be set to, for accepted work to be safe in it.
import type { Redis } from 'ioredis';
import { masterOf, type RedisTarget } from './connection.js';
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
