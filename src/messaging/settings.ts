import { z } from 'zod';
import type { RedisTarget } from '../../queues/connection.js';
import { GatewayError } from '../core/errors.js';
import { address, flag, hostName, httpUrl, milliseconds } from '../config/fields.js';
import { readSecret, readTls, secret, tlsFiles, type Secret } from '../config/secrets.js';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const DAY = 24 * 60 * MINUTE;

const duration = milliseconds.min(1);
const attempts = z.int().min(1).max(1000);

const redisServers = z
  .strictObject({
    url: secret.optional().describe('One server, as redis://… or rediss://…'),
    sentinels: z.array(address).min(1).optional().describe('The sentinels that know the master'),
    name: z.string().optional().describe("The master's name among the sentinels"),
    sentinelPassword: secret.optional().describe("The sentinels' own password"),
    cluster: z.array(address).min(1).optional().describe('Some nodes of a Redis Cluster'),
    username: z.string().optional().describe('The Redis user'),
    password: secret.optional().describe('Its password'),
    tls: tlsFiles.optional().describe('Connect with TLS'),
    replicas: z.int().min(0).optional().describe('How many replicas must have a write before it counts'),
  })
  .refine(({ url, sentinels, cluster }) => [url, sentinels, cluster].filter(Boolean).length === 1, {
    error: 'expected one of url, sentinels and cluster',
  })
  .refine(({ sentinels, name }) => !sentinels || name, { error: 'sentinels need the name of the master' });

const webhook = z.strictObject({
  transid: hostName.describe('The transaction whose replies it takes'),
  termid: hostName.optional().describe('Take only the replies for this terminal'),
  url: httpUrl.describe('Each reply is posted here'),
  secret: secret.describe('Signs each request'),
  timeout: duration.default(10 * SECOND).describe('How long the endpoint may take'),
  concurrency: z.int().min(1).max(1000).default(8).describe('The most posts at once'),
});

/** The keys that messaging adds to the configuration. */
export const messagingSettings = {
  redis: z
    .union([z.string(), redisServers])
    .optional()
    .describe('A Redis URL, or its servers. Without it the gateway runs a private one'),
  starts: z
    .strictObject({
      timeout: duration.default(10 * SECOND).describe('How long the host may take to acknowledge a start'),
      waittime: milliseconds
        .default(5 * MINUTE)
        .describe('How long an unacknowledged start waits for its session to restart before it is in doubt'),
      resyncWait: milliseconds
        .default(10 * SECOND)
        .describe('How long starts from before a restart wait for all recoverable sessions to resynchronise'),
      attempts: attempts.default(5).describe('Refusals by the host before a start is a dead letter'),
      backoff: duration.default(500).describe('The wait after the first refusal; it doubles each time'),
      holdTime: duration
        .default(10 * MINUTE)
        .describe('How long starts wait for the syncpoint of their unit'),
      retention: duration.default(DAY).describe('How long a finished start can be asked about'),
      deadLetterRetention: duration.default(14 * DAY).describe('How long a failed start can be replayed'),
      keepData: flag.default(false).describe("Keep a start's data after delivery, for as long as the start"),
    })
    .prefault({})
    .describe('Work that is queued for a host'),
  replies: z
    .strictObject({
      attempts: attempts.default(10).describe('Failures of a consumer before a reply is a dead letter'),
      backoff: duration.default(SECOND).describe('The wait after the first failure; it doubles each time'),
      lease: duration
        .default(30 * SECOND)
        .describe('How long a retrieved reply waits for its acknowledgement'),
      retention: duration.default(DAY).describe('How long a consumed reply is kept'),
      webhooks: z.array(webhook).default([]).describe('HTTP endpoints that are given replies'),
    })
    .prefault({})
    .describe("What hosts send to the gateway's queues"),
  transactions: z
    .record(
      hostName,
      z.strictObject({
        remotesystem: hostName.describe('The system that runs it'),
        remotename: hostName.optional().describe('Its name there; for IMS, the editor'),
        localq: flag.optional().describe("Overrides the system's localq"),
      }),
    )
    .default({})
    .describe('Remote transactions, for starts that name no sysid'),
  idempotency: z
    .strictObject({
      retention: duration.default(DAY).describe('How long an Idempotency-Key is remembered'),
      keepData: flag.default(false).describe("Keep a keyed call's request for as long as its key"),
    })
    .prefault({})
    .describe('Calls that carry an Idempotency-Key'),
};

export type MessagingSettings = z.output<z.ZodObject<typeof messagingSettings>>;
export type WebhookSettings = z.output<typeof webhook>;

export function redisTarget(
  redis: MessagingSettings['redis'],
  baseDirectory: string,
): RedisTarget | undefined {
  if (redis === undefined) return undefined;
  const servers = typeof redis === 'string' ? { url: redis } : redis;
  const read = (value?: Secret): string | undefined =>
    value === undefined ? undefined : readSecret(value, baseDirectory);
  const url = read(servers.url);
  // The URL may hold a password, so the error does not quote it.
  if (url !== undefined && !(/^rediss?:\/\//.test(url) && URL.canParse(url))) {
    throw new GatewayError('bad-input', 'redis: expected a URL such as redis://127.0.0.1:6379', {
      field: 'redis',
    });
  }
  return {
    ...servers,
    url,
    password: read(servers.password),
    sentinelPassword: read(servers.sentinelPassword),
    tls: servers.tls && readTls(servers.tls, baseDirectory),
  };
}
