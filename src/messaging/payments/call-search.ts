import { CALL_STATUSES, type CallRecord } from '../../../queues/call-store.js';
import { isViewer, type Caller } from '../../core/caller.js';
import { wallTime } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { StoredError } from '../../core/stored-error.js';
import type { MessagingContext } from '../context.js';
import { failureOf } from '../schemas.js';
import { failureWithoutData, seesData } from './access.js';
import { findPage, type Page } from './paging.js';
import type { CallHistoryView, CallSearch, CallView } from './schemas.js';
import { eventView } from './start-search.js';

const DIED: StoredError = {
  kind: 'unavailable',
  message: 'its gateway stopped before it had recorded an answer, so the call may have run',
  outcome: 'unknown',
};

function asOf(call: CallRecord, now: number): CallRecord {
  const { status, until = now, history } = call;
  if (status !== 'running' || until > now) return call;
  const died = { at: until, event: 'indoubt', error: DIED } as const;
  return { ...call, status: 'indoubt', error: DIED, history: [...history, died] };
}

function viewOf(call: CallRecord, caller: Caller): CallView {
  const { id, status, owner, key, route, service, acceptedAt, history } = call;
  const { sysid, attempt: attempts = 0 } = history.findLast(({ event }) => event === 'sent') ?? {};
  const failure = call.error && failureOf(call.error);
  const error = seesData(caller, owner) ? failure : failureWithoutData(failure);
  return { id, status, caller: owner, key, route, service, sysid, acceptedAt, attempts, error };
}

/** A service's request and answer are kept with what else a repeat needs, and its answer as text. */
function ofService({ request, answer }: { request?: unknown; answer?: unknown }): object {
  const { json } = (answer ?? {}) as { json?: string };
  return {
    request: (request as { body?: unknown } | undefined)?.body,
    answer: json === undefined ? undefined : (JSON.parse(json) as unknown),
  };
}

/** Finds the calls that had an idempotency key, and tells what has happened to one. */
export class CallFinder {
  constructor(private readonly context: MessagingContext) {}

  find(caller: Caller, search: CallSearch): Promise<Page<CallView>> {
    const { status } = search;
    const statuses = !status ? CALL_STATUSES : status === 'indoubt' ? ['running', status] : [status];
    return findPage(caller, search, {
      candidates: ({ caller: owner, service, key }, range, size) =>
        this.context.calls.index.candidates({ owner, service, key }, statuses, range, size),
      read: async (ids) => (await this.#read(ids)).map((call) => viewOf(call, caller)),
    });
  }

  async history(caller: Caller, id: string): Promise<CallHistoryView> {
    const [call] = await this.#read([id]);
    if (!call || (call.owner !== caller.id && !isViewer(caller)))
      throw new GatewayError('not-found', 'there is no such keyed call, or it has expired');
    const withData = seesData(caller, call.owner);
    const data = withData ? await this.context.calls.data(call) : {};
    return {
      ...viewOf(call, caller),
      history: call.history.map((event) => eventView(event, withData)),
      ...(call.service === undefined ? data : ofService(data)),
    };
  }

  async #read(ids: readonly string[]): Promise<CallRecord[]> {
    const { calls, clock } = this.context;
    return (await calls.records(ids)).map((call) => asOf(call, wallTime(clock)));
  }
}
