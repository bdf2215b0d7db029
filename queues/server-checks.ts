// What a Redis that is not ours must be set to, for accepted work to be safe in it.
import { Cluster, type Redis } from 'ioredis';
import type { Client } from './connection.js';
import type { Store } from './store.js';

const WANTED = [
  { name: 'maxmemory-policy', value: 'noeviction', risk: 'it may drop starts and replies when it is full' },
  { name: 'appendonly', value: 'yes', risk: 'a restart loses starts and replies' },
  { name: 'appendfsync', value: 'always', risk: 'a crash can lose or repeat the latest starts and replies' },
];

async function warningsOf(server: Redis, replicas: number): Promise<string[]> {
  const warnings = [];
  for (const { name, value, risk } of WANTED) {
    // Managed services often hide CONFIG.
    const [, found] = (await server.config('GET', name).catch(() => [])) as (string | undefined)[];
    if (found === undefined)
      warnings.push(`Redis does not tell its ${name}. Unless that is ${value}, ${risk}`);
    else if (found !== value) warnings.push(`Redis has ${name} ${found}, so ${risk}. Set it to ${value}`);
  }
  const replication = await server.info('replication').catch(() => '');
  if (replicas === 0 && /connected_slaves:[1-9]/.test(replication)) {
    warnings.push('Redis has replicas, and a failover can lose or repeat work unless redis.replicas is set');
  }
  return warnings;
}

function mastersOf(client: Client): Redis[] {
  return client instanceof Cluster ? client.nodes('master') : [client];
}

export async function durabilityWarnings(store: Store): Promise<string[]> {
  const replicas = store.target?.replicas ?? 0;
  const found = await store.call((client) =>
    Promise.all(mastersOf(client).map((server) => warningsOf(server, replicas))),
  );
  return [...new Set(found.flat())];
}
