// What an operator does about work that cannot go on by itself.
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { isId } from '../../queues/ids.js';
import { restoredStarts } from '../../queues/restored.js';
import { at, leaderOf, type StartGroup, type Stage, type State } from '../../queues/start-record.js';
import type { StartEntry } from '../../queues/start-store.js';
import { wallTime } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import type { MessagingContext } from './context.js';
import type { Accepted, DeadLetter, Reply, Resolution, Resolved, StuckStart } from './schemas.js';
import { textOf } from './starts/start-flows.js';
import { noSuchStart, statusOf, viewOf } from './starts/start-view.js';

interface Page {
  offset: number;
  limit: number;
  data?: boolean;
}

const AT_ONCE = 100;
const NO_DATA = { records: [], base64: [], json: undefined };
const FRESH = { attempts: 0, refusals: undefined, error: undefined };

function queued(startGroup: StartGroup): Stage {
  return { status: 'queued', due: leaderOf(startGroup).due };
}

/** Its callers must hold the `operator` scope. */
export class Repairs {
  constructor(
    private readonly context: MessagingContext,
    /** Undefined for a system that has left the configuration. */
    private readonly pageOf: (sysid: string) => CodePage | undefined,
  ) {}

  async *inDoubt({ offset, limit, data = true }: Page): AsyncGenerator<StuckStart> {
    const { starts } = this.context;
    const ids = await starts.inDoubt(offset, limit);
    for await (const entry of starts.each(ids, data ? 'all' : 'state')) yield this.#withData(entry);
  }

  /** The decision is kept, so that the host can be told if its session restarts and it turns out wrong. */
  async resolve(id: string, action: Resolution): Promise<Accepted> {
    const { starts, clock, logger, watch } = this.context;
    const resolved = await starts.change(id, (startGroup) => {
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
    });
    if (!resolved) throw noSuchStart();
    logger.warn({ startId: id, action }, 'an operator has resolved a start that was in doubt');
    watch.changed(id);
    return { id, status: statusOf(resolved.state.stage, wallTime(clock)) };
  }

  /** Without `ids`, all that are in doubt because the store went back. `sysid` narrows either. */
  async resolveAll(
    action: Resolution,
    { ids, sysid }: { ids?: string[]; sysid?: string },
  ): Promise<Resolved> {
    const { starts, store, guard } = this.context;
    await guard.checked();
    let chosen = [...new Set(ids ?? (await restoredStarts(store)))];
    if (sysid !== undefined) {
      const others = (await starts.entries(chosen, 'state')).filter(({ start }) => start.sysid !== sysid);
      const otherIds = new Set(others.map(({ start }) => start.id));
      chosen = chosen.filter((id) => !otherIds.has(id));
    }
    const skipped: Resolved['skipped'] = [];
    const resolve = (id: string): Promise<unknown> =>
      this.resolve(id, action).catch((error: unknown) => skipped.push({ id, detail: messageOf(error) }));
    for (let first = 0; first < chosen.length; first += AT_ONCE)
      await Promise.all(chosen.slice(first, first + AT_ONCE).map(resolve));
    return { resolved: chosen.length - skipped.length, skipped };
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
  async settleDeadLetter(id: string, action: 'replay' | 'discard'): Promise<void> {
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
    if (isId(id) && ((await starts.change(id, settle)) ?? (await queues.settleFailed(id, action)))) return;
    throw new GatewayError('not-found', 'there is no such dead letter');
  }

  #withData(entry: StartEntry): StuckStart {
    const page = this.pageOf(entry.start.sysid);
    const texts = entry.records.map((record) => page && textOf(Buffer.from(record, 'base64'), page));
    const records = texts.every((text) => text !== undefined) ? texts : undefined;
    return { ...viewOf(entry, wallTime(this.context.clock)), base64: entry.records, records };
  }
}
