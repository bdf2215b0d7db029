import type { Queue } from 'bullmq';
import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { Address } from '../src/core/address.js';
import type { TlsSettings } from '../src/core/env.js';
import { GatewayError } from '../src/core/errors.js';
import { TAG } from './keys.js';
import { clusterTls, urlTls } from './tls.js';

export type Client = Redis | Cluster;

/** One server (`url`), a master that `sentinels` know as `name`, or a `cluster`. */
export interface RedisTarget {
  url?: string;
  sentinels?: Address[];
  name?: string;
  sentinelPassword?: string;
  cluster?: Address[];
  username?: string;
  password?: string;
  tls?: TlsSettings;
  /** How many replicas must have a write before it counts. */
  replicas?: number;
  /** @internal The deterministic simulation's Redis, in place of a server. It runs no BullMQ worker. */
  standIn?: { connect(): Client; queue(name: string): Queue };
}

/** The Cluster slot of `TAG`, and so of every key. */
export const SLOT = 11353;

export const OLDEST_REDIS = '6.2.0';

const RECONNECT_MS = 100;
const CONNECT_TIMEOUT_MS = 2000;
/** A connection that stays silent this long after a command has lost its server. */
const SILENCE_MS = 10_000;

/** A Cluster's frozen master closes no connection, so its successor has to be looked for. */
const SLOTS_REFRESH_MS = 1000;

/** A command fails at once while the server is away, and is never sent later. */
const PROMPT = { enableOfflineQueue: false, maxRetriesPerRequest: 0, autoResendUnfulfilledCommands: false };
/** What a BullMQ worker needs. */
const PATIENT = { maxRetriesPerRequest: null };

/** An ACL often denies INFO, without which BullMQ opens no queue. Such a server is taken for the oldest. */
function needingNoInfo(client: Client): Client {
  type Done = (error: unknown, text?: string) => void;
  const info = client.info.bind(client) as (...sections: string[]) => Promise<string>;
  const duplicate = client.duplicate.bind(client) as (...options: unknown[]) => Client;
  return Object.assign(client, {
    // BullMQ makes a worker's blocking connection in this way.
    duplicate: (...options: unknown[]) => needingNoInfo(duplicate(...options)),
    info(...given: (string | Done)[]) {
      const text = info(...given.filter((each) => typeof each === 'string')).catch((error: Error) => {
        if (!/NOPERM|unknown command/.test(error.message)) throw error;
        return `redis_version:${OLDEST_REDIS}\r\n`;
      });
      const done = given.find((each) => typeof each === 'function');
      return done ? text.then((value) => done(null, value), done) : text;
    },
  });
}

export function connect(target: RedisTarget, manner: 'prompt' | 'patient'): Client {
  return target.standIn?.connect() ?? needingNoInfo(newClient(target, manner));
}

function newClient(target: RedisTarget, manner: 'prompt' | 'patient'): Client {
  const { url, sentinels, name, sentinelPassword, cluster, username, password, tls } = target;
  const retryStrategy = (): number => RECONNECT_MS;
  const common = {
    connectTimeout: CONNECT_TIMEOUT_MS,
    ...(username !== undefined && { username }),
    ...(password !== undefined && { password }),
    ...(tls && { tls }),
  };
  const prompt = manner === 'prompt';
  if (cluster) {
    const secure = tls && clusterTls(cluster, tls);
    return new Cluster(secure?.nodes ?? cluster, {
      ...secure?.options,
      redisOptions: {
        ...common,
        ...(prompt ? { maxRetriesPerRequest: 0, socketTimeout: SILENCE_MS } : PATIENT),
      },
      clusterRetryStrategy: retryStrategy,
      enableOfflineQueue: !prompt,
      slotsRefreshInterval: SLOTS_REFRESH_MS,
    });
  }
  const options = {
    ...common,
    ...(prompt ? { ...PROMPT, socketTimeout: SILENCE_MS } : PATIENT),
    retryStrategy,
    // After a failover the old master is a replica.
    reconnectOnError: (error) => error.message.includes('READONLY'),
  } satisfies RedisOptions;
  if (url !== undefined) return new Redis(url, { ...options, tls: urlTls(url, tls) });
  return new Redis({
    ...options,
    sentinels,
    name,
    sentinelPassword,
    sentinelRetryStrategy: retryStrategy,
    failoverDetector: true,
    ...(tls && { enableTLSForSentinelMode: true, sentinelTLS: tls }),
  });
}

/** Like `masterOf`, but undefined if it cannot be reached. */
export function serverOf(client: Client): Redis | undefined {
  if (!(client instanceof Cluster)) return client;
  const [address] = client.slots[SLOT] ?? [];
  return client.nodes('master').find(({ options }) => `${options.host}:${options.port}` === address);
}

/**
 * The connection to the one server that has our keys. A Cluster client would follow a redirection with one
 * command of a pipeline, and leave a WAIT behind on a server that never saw the write.
 */
export function masterOf(client: Client): Redis {
  const master = serverOf(client);
  if (master) return master;
  throw new GatewayError('unavailable', `Redis is not available: no master of slot ${SLOT} can be reached`);
}

/** BullMQ's default, so that a plain worker needs no option, except where its keys must share a slot. */
export function queuePrefix(target: RedisTarget | undefined): string {
  return target?.cluster ? TAG : 'bull';
}
