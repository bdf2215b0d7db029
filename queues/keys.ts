// Every name that the gateway gives to something in Redis. Stored data depends on them, so they never change.
// Values are JSON, bytes are base64, and a caller's keys appear only as SHA-256 digests.
import { createHash } from 'node:crypto';

/** Raised only when a gateway that knows the old layout could misread the new one. */
export const FORMAT = '1';

/** One hash tag puts all keys into one Cluster slot, so that any of them can change together. */
export const TAG = '{lu61}';

/** Stands for callers' text in a key: any text fits, and different texts stay different. */
export function digest(...parts: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}

export const UNIT_PREFIX = `${TAG}:unit:`;

export const KEY = {
  format: `${TAG}:format`,
  /** The number of the last batch that one process wrote. */
  writer: (id: string): string => `${TAG}:writer:${id}`,
  log: (key: string): string => `${TAG}:log:${key}`,
  epoch: (key: string): string => `${TAG}:epoch:${key}`,
  start: (id: string): string => `${TAG}:start:${id}`,
  /** Starts that may be sent, by the time when they are due. */
  ready: (sysid: string): string => `${TAG}:ready:${sysid}`,
  /** The starts of one ordering key. Only the first is ever ready. */
  line: (order: string): string => `${TAG}:line:${order}`,
  /** Starts that were sent and are not settled, by the time from which they count as in doubt. */
  sending: `${TAG}:sending`,
  /** The same for the starts that share the sync point of one in `sending`. */
  sendingWith: `${TAG}:sending-with`,
  deadLetters: `${TAG}:dead`,
  terminal: (sysid: string, name: string): string => `${TAG}:terminal:${sysid}:${name}`,
  correlation: (reference: string): string => `${TAG}:correlation:${reference}`,
  reqid: (reference: string): string => `${TAG}:reqid:${reference}`,
  idempotency: (reference: string): string => `${TAG}:key:${reference}`,
  call: (id: string): string => `${TAG}:call:${id}`,
  /** The search's indexes of starts or of keyed calls, and when each id is to leave them. */
  index: (kind: string, name: string): string => `${TAG}:find:${kind}:${name}`,
  expiring: (kind: string): string => `${TAG}:expiring:${kind}`,
  /** Why the store is known to have gone back in time, until what it had queued is in doubt. The manual names it. */
  restored: `${TAG}:restored`,
  /** The jobs that were waiting on lu61-starts then, each with that reason. */
  restoredJobs: `${TAG}:restored-jobs`,
  /** The id of this store, and a count that rises as starts are sent. */
  progress: `${TAG}:progress`,
  /** The instances by id, and for each a key that expires unless it is renewed. */
  instances: `${TAG}:instances`,
  pulse: (id: string): string => `${TAG}:pulse:${id}`,
  /** The holder of each PU. */
  leases: `${TAG}:leases`,
  /** What default IDNUMs are derived from. */
  identity: `${TAG}:identity`,
  /** The channel on which an instance listens. */
  mail: (id: string): string => `${TAG}:mail:${id}`,
  /** Which gateway holds each log of units of work. */
  unitLogs: `${TAG}:unit-logs`,
  unit: (id: string): string => UNIT_PREFIX + digest(id),
  verdict: (attempt: string): string => `${TAG}:verdict:${attempt}`,
  /** Memory to free when a Redis that hides its INFO is full. It is empty while it is freed. */
  reserve: `${TAG}:reserve`,
  /** The reply queues that have had a job, until they are retired. */
  replyQueues: `${TAG}:queues`,
  /** The return transactions that starts to a system have named. */
  returns: (sysid: string): string => `${TAG}:returns:${sysid}`,
  /** The return transactions that have been idle for long. */
  quietReturns: (sysid: string): string => `${TAG}:quiet-returns:${sysid}`,
  /** Each start that names this return transaction renews the key. The name is not idle until it expires. */
  returnInUse: (sysid: string, rtransid: string): string => `${TAG}:return:${sysid}:${digest(rtransid)}`,
};

export const STARTS_QUEUE = 'lu61-starts';
export const UNROUTED_QUEUE = 'lu61-unrouted';

/** A host can send any name, but BullMQ refuses a colon, and a hyphen would blur the two names. */
function escapeName(name: string): string {
  return name.replace(/[^\w@#$.]/gu, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

export function replyQueueName(transid: string, termid?: string | null): string {
  return `lu61-replies-${escapeName(transid)}${termid ? `-${escapeName(termid)}` : ''}`;
}
