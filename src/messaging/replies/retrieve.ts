import { randomUUID } from 'node:crypto';
import { digest, replyQueueName, UNROUTED_QUEUE } from '../../../queues/keys.js';
import { Leases, type Lease } from '../../../queues/leases.js';
import type { Caller } from '../../core/caller.js';
import { GatewayError, invreq } from '../../core/errors.js';
import type { MessagingContext } from '../context.js';
import type { Reply, RetrieveRequest } from '../schemas.js';

/** A receipt says all that its acknowledgement needs, so any instance can take it. */
const RECEIPT = /^(lu61-(?:unrouted|replies-[\w@#$.%-]+)) (\S+) (\S+) (\S+)$/;

function queueOf(caller: Caller, { transid, termid, unrouted }: RetrieveRequest): string {
  if (unrouted) {
    if (transid ?? termid) throw invreq('unrouted', 'unrouted output has no TRANSID or TERMID');
    caller.require('operator');
    return UNROUTED_QUEUE;
  }
  if (transid === undefined) throw invreq('transid', 'RETRIEVE needs the transaction whose replies it takes');
  caller.require(`replies:${transid}`);
  return replyQueueName(transid, termid);
}

/** RETRIEVE: one more consumer of the reply queues, for callers that speak HTTP. */
export class Retriever {
  readonly #leases: Leases;

  constructor(private readonly context: MessagingContext) {
    this.#leases = new Leases(context.store, context.queues, context.settings.replies.lease);
  }

  /** `signal` says that the caller has gone, so that no reply is leased to nobody. */
  async retrieve(
    caller: Caller,
    request: RetrieveRequest,
    signal?: AbortSignal,
  ): Promise<Reply & { receipt: string }> {
    const { watch, clock } = this.context;
    const queue = queueOf(caller, request);
    const nonce = randomUUID();
    const token = digest(caller.id, nonce);
    const take = async (): Promise<Lease | null | undefined> =>
      signal?.aborted ? null : this.#leases.take(queue, token);
    const lease = await watch.until(queue, clock.now() + request.wait, take, signal);
    if (signal?.aborted) await lease?.giveBack();
    if (!lease || signal?.aborted)
      throw new GatewayError('not-found', `there is no reply in ${queue}`, { condition: 'ENDDATA' });

    const reply = lease.data as Reply;
    if (request.length !== undefined) await this.#checkLength(lease, reply, request.length);
    return {
      ...reply,
      receipt: Buffer.from([queue, lease.id, nonce, token].join(' ')).toString('base64url'),
    };
  }

  async acknowledge(caller: Caller, receipt: string): Promise<void> {
    const [, queue, id, nonce, token] = RECEIPT.exec(Buffer.from(receipt, 'base64url').toString()) ?? [];
    if (!queue || !id || token !== digest(caller.id, nonce)) {
      throw new GatewayError('not-found', 'there is no such receipt');
    }
    await this.#leases.finish(queue, id, token, caller.id);
  }

  close(): void {
    this.#leases.close();
  }

  /** CICS would cut the data. Here the reply stays whole, at the front of its queue. */
  async #checkLength(lease: Lease, { base64 }: Reply, most: number): Promise<void> {
    const length = base64.reduce((sum, record) => sum + Buffer.byteLength(record, 'base64'), 0);
    if (length <= most) return;
    await lease.giveBack();
    const message = `length: the next reply has ${length} bytes, which is more than ${most}`;
    throw new GatewayError('too-large', message, {
      condition: 'LENGERR',
      field: 'length',
      extra: { length },
    });
  }
}
