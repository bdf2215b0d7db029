// What an operator does about work that cannot go on by itself.
import { isId } from '../../queues/ids.js';
import { restoredStarts } from '../../queues/restored.js';
import { at, leaderOf, type StartGroup, type Stage, type State } from '../../queues/start-record.js';
import type { StartEntry } from '../../queues/start-store.js';
import { wallTime } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { noteFailure } from '../core/retry.js';
import type { MessagingContext } from './context.js';
import type { Accepted, DeadLetter, Reply, Resolution, Resolved, StartData, StuckStart } from './schemas.js';
import { noSuchStart, statusOf, viewOf } from './starts/start-view.js';

interface Page {
  offset: number;
  limit: number;
  data?: boolean;
}

/** Who decides and why, for the history of each start. */
export interface Decider {
  by?: string;
  reason?: string;
  /** Is told each id that has been decided. */
  onDecided?(id: string): void;
}

export type DeadLetterAction = 'replay' | 'discard';

const AT_ONCE = 100;
const NO_DATA = { records: [], base64: [], json: undefined };
const FRESH = { attempts: 0, refusals: undefined, error: undefined };

function queued(startGroup: StartGroup): Stage {
  return { status: 'queued', due: leaderOf(startGroup).due };
}

/** One that cannot be decided does not stop the others. */
async function decideEach(
  ids: readonly string[],
  decide: (id: string) => Promise<unknown>,
): Promise<Resolved> {
  const skipped: Resolved['skipped'] = [];
  const one = (id: string): Promise<unknown> =>
    decide(id).catch((error: unknown) => skipped.push({ id, detail: messageOf(error) }));
  for (let first = 0; first < ids.length; first += AT_ONCE)
    await Promise.all(ids.slice(first, first + AT_ONCE).map(one));
  return { resolved: ids.length - skipped.length, skipped };
}

/** Its callers must hold the `operator` scope. */
export class Repairs {
  constructor(
    private readonly context: MessagingContext,
    private readonly dataOf: (entry: StartEntry) => StartData,
  ) {}

  async *inDoubt({ offset, limit, data = true }: Page): AsyncGenerator<StuckStart> {
    const { starts } = this.context;
    const ids = await starts.inDoubt(offset, limit);
    for await (const entry of starts.each(ids, data ? 'all' : 'state')) yield this.#withData(entry);
  }

  /** The decision is kept, so that the host can be told if its session restarts and it turns out wrong. */
  async resolve(id: string, action: Resolution, decider: Decider = {}): Promise<Accepted> {
    const { starts, clock, logger, watch } = this.context;
    const decide = (startGroup: StartGroup): State => {
      const { stage } = startGroup.state;
      const status = statusOf(stage, wallTime(clock));
      if (stage.status !== 'sending' || status !== 'indoubt') {
        throw new GatewayError('conflict', `the start is ${status}, not in doubt`);
      }
      const stages = {
        delivered: { status: 'delivered' },
        resend: queued(startGroup),
        discard: { status: 'cancelled' },
      } as const;
      const forced = {
        attempt: stage.attempt,
        result: action === 'delivered' ? action : ('unsent' as const),
      };
      return at(startGroup.state, stages[action], { forced, error: undefined });
    };
    const { by, reason } = decider;
    const resolved = await starts.change(id, decide, { note: { by, action, reason } });
    if (!resolved) throw noSuchStart();
    decider.onDecided?.(id);
    logger.warn({ startId: id, action }, 'an operator has resolved a start that was in doubt');
    watch.changed(id);
    return { id, status: statusOf(resolved.state.stage, wallTime(clock)) };
  }

  /** Without `ids`, all that are in doubt because the store went back. `sysid` narrows either. */
  async resolveAll(
    action: Resolution,
    { ids, sysid }: { ids?: string[]; sysid?: string },
    decider?: Decider,
  ): Promise<Resolved> {
    const { starts, store, guard } = this.context;
    await guard.checked();
    let chosen = [...new Set(ids ?? (await restoredStarts(store)))];
    if (sysid !== undefined) {
      const others = (await starts.entries(chosen, 'state')).filter(({ start }) => start.sysid !== sysid);
      const otherIds = new Set(others.map(({ start }) => start.id));
      chosen = chosen.filter((id) => !otherIds.has(id));
    }
    return decideEach(chosen, (id) => this.resolve(id, action, decider));
  }

  /** Starts, and then replies. */
  async *deadLetters({ offset, limit, data = true }: Page): AsyncGenerator<DeadLetter> {
    const { starts, queues } = this.context;
    const ids = await starts.deadLetters(offset, limit);
    const { deadLetters: before } = await starts.counts();
    for await (const entry of starts.each(ids, data ? 'all' : 'state'))
      yield { kind: 'start', ...this.#withData(entry) };
    for await (const { data: reply, ...job } of queues.failed(
      Math.max(0, offset - before),
      limit - ids.length,
    ))
      yield { kind: 'reply', ...job, reply: { ...(reply as Reply), ...(!data && NO_DATA) } };
  }

  /** A replayed start keeps its id, and takes the last place of its ordering key. */
  async settleDeadLetter(id: string, action: DeadLetterAction, decider: Decider = {}): Promise<void> {
    const { starts, queues } = this.context;
    const settle = (startGroup: StartGroup): State => {
      const { stage } = startGroup.state;
      if (stage.status !== 'failed' || !stage.deadLetter) {
        throw new GatewayError('conflict', 'the start is not a dead letter');
      }
      const { state } = startGroup;
      return action === 'replay'
        ? at(state, queued(startGroup), FRESH)
        : at(state, { ...stage, deadLetter: false });
    };
    const note = { by: decider.by, action, reason: decider.reason };
    if (isId(id) && (await starts.change(id, settle, { note }))) return decider.onDecided?.(id);
    const job = isId(id) ? await queues.settleFailed(id, action) : undefined;
    if (!job) throw new GatewayError('not-found', 'there is no such dead letter');
    decider.onDecided?.(id);
    const { startId } = job.data as Partial<Reply>;
    if (!startId) return;
    // The decision has been carried out, so its caller must not be told that it failed.
    await starts
      .noteDecision(startId, { ...note, queue: job.queue, replyId: id })
      .catch((error: unknown) => noteFailure(this.context, "add a decision to a start's history", error));
  }

  /** Starts that share an ordering key are queued again in the order of `ids`. */
  settleDeadLetters(ids: readonly string[], action: DeadLetterAction, decider?: Decider): Promise<Resolved> {
    return decideEach([...new Set(ids)], (id) => this.settleDeadLetter(id, action, decider));
  }

  #withData(entry: StartEntry): StuckStart {
    return { ...viewOf(entry, wallTime(this.context.clock)), ...this.dataOf(entry) };
  }
}
