import type { Command } from '../../../queues/batch-script.js';
import type { CallRecord, CallStatus } from '../../../queues/call-store.js';
import type { HistoryEvent } from '../../../queues/history.js';
import { newId } from '../../../queues/ids.js';
import { wallTime } from '../../core/env.js';
import type { StoredError } from '../../core/stored-error.js';
import type { MessagingContext } from '../context.js';

type Facts = Pick<CallRecord, 'owner' | 'key' | 'route' | 'service'>;

/** The record of one keyed call while it runs. It is written only with the call's key, so it costs no write of its own. */
export class CallHistory {
  #id = newId();
  #acceptedAt = 0;
  #events: HistoryEvent[] = [];
  #error?: StoredError;
  #ending?: 'answered' | 'failed' | 'indoubt';
  /** The status of the earlier call that this one goes on with. */
  #earlier?: CallStatus;

  constructor(
    private readonly context: MessagingContext,
    private readonly facts: Facts,
    private readonly request: unknown,
  ) {}

  get id(): string {
    return this.#id;
  }

  /** A repeat that asks the host how an earlier call ended adds to that call's history. */
  async begin(earlierId?: string): Promise<void> {
    const [earlier] = earlierId === undefined ? [] : await this.context.calls.records([earlierId]);
    this.#id = earlier?.id ?? newId();
    this.#acceptedAt = earlier?.acceptedAt ?? wallTime(this.context.clock);
    this.#events = earlier?.history ?? [];
    this.#earlier = earlier?.status;
    this.#add({ event: earlier ? 'repeated' : 'accepted', by: this.facts.owner });
  }

  sent(sysid: string, session: string): void {
    const attempt = this.#events.filter(({ event }) => event === 'sent').length + 1;
    this.#add({ event: 'sent', attempt, sysid, session });
  }

  ended(error?: StoredError): void {
    this.#error = error;
    this.#ending = !error ? 'answered' : error.outcome === 'unknown' ? 'indoubt' : 'failed';
    this.#add({ event: this.#ending, error });
  }

  /** `until` is the end of the call's lease. */
  commands(memoKey: string, until: number | undefined, isFirst = false): Command[] {
    const { calls, clock, settings } = this.context;
    const call: CallRecord = {
      id: this.#id,
      ...this.facts,
      acceptedAt: this.#acceptedAt,
      status: this.#ending ?? 'running',
      until,
      error: this.#error,
      history: this.#events,
      memoKey,
    };
    const from = isFirst ? this.#earlier : 'running';
    const request = isFirst && settings.idempotency.keepData ? this.request : undefined;
    return calls.commands(call, from, wallTime(clock), request);
  }

  #add(event: Omit<HistoryEvent, 'at'>): void {
    this.#events.push({ at: wallTime(this.context.clock), ...event });
  }
}
