// What is kept of a call that had an idempotency key, beside the key's own record and for as long.
import type { StoredError } from '../src/core/stored-error.js';
import type { Command } from './batch-script.js';
import type { HistoryEvent } from './history.js';
import { isId } from './ids.js';
import { KEY } from './keys.js';
import { SearchIndex } from './search-index.js';
import type { Store } from './store.js';

export const CALL_STATUSES = ['running', 'indoubt', 'answered', 'failed'] as const;

export type CallStatus = (typeof CALL_STATUSES)[number];

export interface CallRecord {
  id: string;
  owner: string;
  key: string;
  route: string;
  service?: string;
  acceptedAt: number;
  status: CallStatus;
  /** A call that is still `running` at this time has died with its process. */
  until?: number;
  error?: StoredError;
  history: HistoryEvent[];
  /** Where the idempotency key's record is, which has the answer. */
  memoKey: string;
}

export class CallStore {
  readonly index: SearchIndex;

  constructor(
    private readonly store: Store,
    private readonly retention: number,
  ) {
    this.index = new SearchIndex(store, 'call');
  }

  /** To go with a change of the key's record, whose guard covers them. `from` is absent for a new call. */
  commands(call: CallRecord, from: CallStatus | undefined, now: number, request?: unknown): Command[] {
    const key = KEY.call(call.id);
    const listing = { expiry: now + this.retention, ...call };
    const data = request === undefined ? [] : ['request', JSON.stringify(request)];
    return [
      ['HSET', key, 'call', JSON.stringify(call), ...data],
      ['PEXPIRE', key, this.retention],
      ...this.index.commands(from && { status: from, expiry: now }, listing),
    ];
  }

  /** The calls that exist, in the order given. */
  async records(ids: readonly string[]): Promise<CallRecord[]> {
    const texts = await this.store.call((redis) =>
      Promise.all(ids.filter(isId).map((id) => redis.hget(KEY.call(id), 'call'))),
    );
    return texts.flatMap((text) => (text ? (JSON.parse(text) as CallRecord) : []));
  }

  /** Its request, if that was kept, and its answer, if it had one. */
  async data({ id, memoKey }: CallRecord): Promise<{ request?: unknown; answer?: unknown }> {
    const [request, record] = await this.store.call((redis) =>
      Promise.all([redis.hget(KEY.call(id), 'request'), redis.get(memoKey)]),
    );
    const { memo } = JSON.parse(record ?? '{}') as { memo?: { callId?: string; answer?: unknown } };
    return {
      request: request === null ? undefined : JSON.parse(request),
      answer: memo?.callId === id ? memo.answer : undefined,
    };
  }
}
