import type { HistoryEvent } from '../../../queues/history.js';
import type { IdRange } from '../../../queues/search-index.js';
import type { StartEntry } from '../../../queues/start-store.js';
import { isOperator, isViewer, type Caller } from '../../core/caller.js';
import { wallTime } from '../../core/env.js';
import type { MessagingContext } from '../context.js';
import { failureOf, type StartData, type StartView } from '../schemas.js';
import { noSuchStart, viewOf } from '../starts/start-view.js';
import { failureWithoutData, seesData, shownTo } from './access.js';
import { findPage, type Page } from './paging.js';
import type { EventView, StartHistory, StartSearch } from './schemas.js';

/** The indexes that can have a start of each status. Time alone cancels a held start, or puts a queued one in doubt. */
const LISTED_AS: Record<StartView['status'], string[]> = {
  held: ['held'],
  queued: ['queued'],
  indoubt: ['queued'],
  delivered: ['delivered'],
  failed: ['failed'],
  cancelled: ['held', 'cancelled'],
};
const EVERY_INDEX = [...new Set(Object.values(LISTED_AS).flat())];

export function eventView({ error, ...event }: HistoryEvent, withData: boolean): EventView {
  const failure = error && failureOf(error);
  return { ...event, error: withData ? failure : failureWithoutData(failure) };
}

/** Finds starts, and tells what has happened to one. */
export class StartFinder {
  constructor(
    private readonly context: MessagingContext,
    private readonly dataOf: (entry: StartEntry) => StartData,
  ) {}

  find(caller: Caller, search: StartSearch): Promise<Page<StartView>> {
    const { starts, clock } = this.context;
    const { status, correlation } = search;
    return findPage(caller, search, {
      candidates: ({ caller: owner, service, key }, range, size) =>
        status === 'indoubt' && key === undefined && correlation === undefined
          ? this.#inDoubt(range, size)
          : starts.index.candidates(
              { owner, service, key, correlation },
              status ? LISTED_AS[status] : EVERY_INDEX,
              range,
              size,
            ),
      read: async (ids) =>
        (await starts.entries(ids, 'state'))
          .filter(({ start }) => correlation === undefined || start.correlationValue === correlation)
          .map((entry) => shownTo(caller, viewOf(entry, wallTime(clock)))),
    });
  }

  async history(caller: Caller, id: string): Promise<StartHistory> {
    const { starts, queues, clock } = this.context;
    const entry = await starts.withHistory(id);
    if (!entry || (entry.start.owner !== caller.id && !isViewer(caller))) throw noSuchStart();
    const { start, state, records, events } = entry;
    const { stage } = state;
    const view = viewOf(entry, wallTime(clock));
    const history: HistoryEvent[] = [{ at: start.acceptedAt, event: 'accepted', by: start.owner }, ...events];
    if (stage.status === 'sending' && view.status === 'indoubt' && !events.findLast(isVerdict)?.error)
      history.push({ at: Math.max(stage.doubtAt, start.acceptedAt), event: 'indoubt' });
    if (stage.status === 'held' && view.status === 'cancelled')
      history.push({ at: stage.expires ?? 0, event: 'cancelled' });

    const { queue, replyId } = events.find(({ event }) => event === 'reply') ?? {};
    const job = queue && replyId ? await queues.progress(queue, replyId) : undefined;
    if (job?.consumedAt) history.push({ at: job.consumedAt, event: 'consumed', by: job.consumer, queue });
    const withData = seesData(caller, start.owner);
    return {
      ...shownTo(caller, view),
      history: history.map((event) => eventView(event, withData)),
      correlation: withData ? start.correlationValue : undefined,
      // The records also have what the service's configuration put in, which is not its caller's to see.
      data: isOperator(caller) && records.length > 0 ? this.dataOf(entry) : undefined,
      replyJob: job && {
        queue: job.queue,
        state: job.state,
        failures: job.failures,
        reason: isOperator(caller) ? job.reason : undefined,
      },
    };
  }

  /** No write puts a start in doubt when its time runs out, so these come from the list of unanswered starts. */
  async *#inDoubt({ from = '', before }: IdRange, size: number): AsyncGenerator<string[]> {
    const all = await this.context.starts.everyInDoubt();
    const ids = all.filter((id) => id >= from && (before === undefined || id < before));
    ids.sort().reverse();
    while (ids.length > 0) yield ids.splice(0, size);
  }
}

function isVerdict({ event }: HistoryEvent): boolean {
  return event === 'sent' || event === 'indoubt';
}
