// Real Redis servers on loopback: one, a Cluster, or a master with replicas and sentinels.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { Redis } from 'ioredis';
import { expect, onTestFinished } from 'vitest';
import { connect, SLOT } from '../../queues/connection.js';
import { TAG } from '../../queues/keys.js';
import { findRedisProgram } from '../../queues/private/program.js';
import { parseAddress } from '../../src/core/address.js';
import { bind } from '../../src/core/bind.js';
import { silentLogger } from '../../src/core/logger.js';
import { scratchDirectory } from '../support/files.js';

export const PATIENT = { timeout: 90_000, interval: 50 };
export const LONG = { timeout: 240_000 };
const host = '127.0.0.1';
const SLOTS = 16_384;
const BUS_OFFSET = 10_000;

async function tryPort(port: number) {
  const server = net.createServer();
  const bound = await bind(server, { host, port }).catch(() => undefined);
  await new Promise((resolve) => server.close(resolve));
  return bound?.port;
}

/** Below the range that the system gives out, so that no other test gets it while its server is away. */
async function freePort(): Promise<number> {
  const port = 11_000 + Math.floor(Math.random() * 9000);
  return (await tryPort(port)) && (await tryPort(port + BUS_OFFSET)) ? port : freePort();
}

/** It ends with the test. */
export async function redisServer(settings: string[] = [], flags: string[] = []): Promise<RedisServer> {
  const { command, env } = (await findRedisProgram(silentLogger))!;
  const directory = scratchDirectory();
  const port = await freePort();
  const file = path.join(directory.path, 'redis.conf');
  writeFileSync(file, [`port ${port}`, `bind ${host}`, `dir "${directory.path}"`, ...settings].join('\n'));
  const client = new Redis({ host, port, retryStrategy: () => 20, maxRetriesPerRequest: null });
  client.on('error', () => undefined);
  let child;
  let ended;
  const start = async () => {
    child = spawn(command, [file, ...flags], { env, stdio: 'ignore' });
    ended = once(child, 'close');
    await client.ping();
  };
  const kill = async () => {
    child.kill('SIGKILL');
    await ended;
  };
  onTestFinished(async () => {
    client.disconnect();
    await kill();
    directory.remove();
  });
  await start();
  // Two servers that start together can both have found the port free.
  if (!(await client.info('server')).includes(`process_id:${child.pid}\r`))
    return redisServer(settings, flags);
  const address = `${host}:${port}`;
  const signal = (name: NodeJS.Signals) => child.kill(name);
  return { port, address, url: `redis://${address}`, client, start, kill, signal };
}

export interface RedisServer {
  port: number;
  address: string;
  url: string;
  client: Redis;
  start(): Promise<void>;
  kill(): Promise<void>;
  signal(name: NodeJS.Signals): void;
}

export const DURABLE = ['appendonly yes', 'appendfsync always', 'save ""', 'repl-diskless-sync-delay 0'];

const several = <Value>(length: number, make: () => Promise<Value>) =>
  Promise.all(Array.from({ length }, make));
export const linkedReplicas = async ({ client }: RedisServer) =>
  (await client.info('replication')).match(/state=online/g)?.length ?? 0;

/** Three masters. With `replicas`, the one that has the gateway's slot has that many. */
export async function redisCluster(replicas = 0) {
  const settings = [...DURABLE, 'cluster-enabled yes', `cluster-node-timeout ${replicas ? 1500 : 15_000}`];
  const nodes = await several(3 + replicas, () =>
    redisServer([...settings, 'cluster-replica-validity-factor 0']),
  );
  const masterOf = (slot: number) => nodes[Math.floor((slot * 3) / SLOTS)]!;
  const slots = Array.from({ length: SLOTS }, (_, slot) => slot);
  for (const [index, node] of nodes.entries()) {
    await node.client.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    if (index < 3)
      await node.client.call('CLUSTER', 'ADDSLOTS', ...slots.filter((slot) => masterOf(slot) === node));
    for (const { port } of nodes.slice(0, index)) await node.client.call('CLUSTER', 'MEET', host, port);
  }
  const allSay = async (command: string, holds: (text: string) => boolean) => {
    for (const { client } of nodes)
      await expect.poll(async () => holds(String(await client.call('CLUSTER', command))), PATIENT).toBe(true);
  };
  await allSay('INFO', (text) => text.includes('cluster_state:ok'));
  expect(await nodes[0]!.client.call('CLUSTER', 'KEYSLOT', TAG)).toBe(SLOT);
  const master = masterOf(SLOT);
  const id = String(await master.client.call('CLUSTER', 'MYID'));
  for (const { client } of nodes.slice(3)) await client.call('CLUSTER', 'REPLICATE', id);
  await allSay('NODES', (text) => text.split('slave').length - 1 === replicas);
  await expect.poll(() => linkedReplicas(master), PATIENT).toBe(replicas);
  return {
    master,
    replicas: nodes.slice(3),
    setting: { cluster: nodes.slice(0, 3).map(({ address }) => address) },
  };
}

/** A master, two replicas and three sentinels. */
export async function redisSentinels() {
  const master = await redisServer(DURABLE);
  const replicas = await several(2, () => redisServer([...DURABLE, `replicaof ${host} ${master.port}`]));
  await expect.poll(() => linkedReplicas(master), PATIENT).toBe(2);
  const settings = [
    `sentinel monitor main ${host} ${master.port} 2`,
    'sentinel down-after-milliseconds main 1500',
    'sentinel failover-timeout main 3000',
  ];
  const sentinels = await several(3, () => redisServer(settings, ['--sentinel']));
  for (const { client } of sentinels) {
    const known = async (what: string) => ((await client.call('SENTINEL', what, 'main')) as unknown[]).length;
    await expect
      .poll(async () => [await known('replicas'), await known('sentinels')], PATIENT)
      .toEqual([2, 2]);
  }
  return { master, replicas, setting: { sentinels: sentinels.map(({ address }) => address), name: 'main' } };
}

/** `setting` is a gateway's `redis`. */
export function clientOf(setting: any) {
  const [cluster, sentinels] = [setting.cluster, setting.sentinels].map((list) => list?.map(parseAddress));
  const client = connect({ ...setting, cluster, sentinels }, 'patient');
  client.on('error', () => undefined);
  onTestFinished(() => client.disconnect());
  return client;
}

/** A way to one loopback port, with faults that only its own users see. */
export async function cable(port: number) {
  const pairs: [near: net.Socket, far: net.Socket][] = [];
  let whole = true;
  const server = net.createServer((near) => {
    if (!whole) return void near.destroy();
    const far = net.connect(port, host);
    pairs.push([near, far]);
    const end = () => [near, far].forEach((socket) => socket.destroy());
    for (const socket of [near, far]) socket.setNoDelay().on('error', end).on('close', end);
    near.pipe(far).pipe(near);
  });
  const cut = () => {
    whole = false;
    for (const socket of pairs.flat()) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  const address = `${host}:${(await bind(server, { host, port: 0 })).port}`;
  return {
    address,
    url: `redis://${address}`,
    cut,
    mend: () => (whole = true),
    /** The server still hears all, and its answers go nowhere. */
    dropAnswers: () => pairs.forEach(([near, far]) => far.unpipe(near).resume()),
  };
}
