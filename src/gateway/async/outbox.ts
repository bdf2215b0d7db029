import { randomUUID } from 'node:crypto';
import { at, leaderOf, type Shipment, type State } from '../../../queues/start-record.js';
import { wallTime } from '../../core/env.js';
import type { Witness } from '../../core/log.js';
import type { Decision, Outbox, Parcel, Verdict } from '../../syncpoint/lu61/ports.js';
import type { AsyncContext } from './context.js';
import type { Returns } from './returns.js';
import { LONE_SYNC_POINT, startFlow } from './start-flows.js';
import { applyVerdict } from './verdicts.js';

/** The time for a verdict to reach Redis after the time for the host's answer is up. */
export const VERDICT_GRACE_MS = 2000;

function startIdOf(attempt: string): string {
  return attempt.slice(0, attempt.indexOf('/'));
}

/** One system's starts in Redis, as the sync point protocol sees them. */
export class StartOutbox implements Outbox {
  /** What this process last claimed, by start, which spares the verdict a read. */
  readonly #claimed = new Map<string, Shipment>();

  constructor(
    private readonly context: AsyncContext,
    private readonly sysid: string,
    private readonly returns: Returns,
    private readonly onReady: () => void,
  ) {}

  async peek(limit: number, except: ReadonlySet<string>): Promise<Parcel[]> {
    const { starts, guard } = this.context;
    await guard.checked();
    const ready = await starts.ready(this.sysid, limit, except);
    return ready
      .filter((each) => guard.maySend(this.sysid, leaderOf(each).id))
      .map((each) => this.parcel(each));
  }

  /** `sent` of its starts are in the bracket already, and with `more` the bracket goes on after it. */
  parcel(shipment: Shipment, sent = 0, then: 'more' | 'end' = 'end'): Parcel {
    const { id } = leaderOf(shipment);
    const attempt = `${id}/${randomUUID().slice(-12)}`;
    const unsent = shipment.messages.slice(sent);
    const last = unsent.pop();
    return {
      id,
      attempt,
      leading: unsent.map((message) => startFlow(message, 'more')),
      last: last ? startFlow(last, then) : LONE_SYNC_POINT,
      claim: (witness) => this.#claim(shipment, attempt, witness),
    };
  }

  async settle(attempt: string, verdict: Verdict): Promise<void> {
    const { starts, settings, clock, watch } = this.context;
    // A restored log's verdict may have been overtaken.
    await this.context.guard.checked();
    const id = startIdOf(attempt);
    const claimed = this.#claimed.get(id);
    const { stage } = claimed?.state ?? {};
    const known = stage?.status === 'sending' && stage.attempt === attempt ? claimed : undefined;
    if (known) this.#claimed.delete(id);
    let changed: State | undefined;
    const decide = (shipment: Shipment): State | undefined =>
      (changed = applyVerdict(shipment, attempt, verdict, settings.starts, wallTime(clock)));
    const settled = await starts.change(id, decide, known);
    if (!settled || !changed) return;
    this.#report(id, changed);
    this.context.monitor?.attempted(settled, changed);
    watch.changed(id);
    if (changed.stage.status === 'queued' || leaderOf(settled).order) this.onReady();
  }

  async decision(attempt: string): Promise<Decision | undefined> {
    const forced = (await this.context.starts.shipment(startIdOf(attempt), 'state'))?.state.forced;
    return forced?.attempt === attempt ? forced.result : undefined;
  }

  async #claim(shipment: Shipment, attempt: string, witness?: Witness): Promise<boolean> {
    const { starts, settings, clock } = this.context;
    if (!this.context.guard.maySend(this.sysid, leaderOf(shipment).id)) return false;
    const { timeout, waittime } = settings.starts;
    // Only a logged attempt has a restart of its session to wait for.
    const doubtAt = wallTime(clock) + timeout + (witness ? waittime : VERDICT_GRACE_MS);
    const state = at(
      shipment.state,
      { status: 'sending', attempt, doubtAt },
      { attempts: shipment.state.attempts + 1 },
    );
    const claimed = await starts.move([{ shipment, to: state }], witness, this.returns.remember(shipment));
    if (claimed) this.context.guard.sending();
    if (claimed) this.#claimed.set(leaderOf(shipment).id, { ...shipment, state });
    return claimed;
  }

  #report(startId: string, { stage, error }: State): void {
    if (!error) return;
    const { logger } = this.context;
    // A host's own message can repeat the data.
    const reason = error.kind === 'host' ? error.extra?.messageId : error.message;
    const facts = { sysid: this.sysid, startId, condition: error.condition, reason };
    if (error.kind === 'conflict') logger.error(facts, 'the host contradicts the resolution of a start');
    else if (stage.status === 'sending')
      logger.error(facts, 'a start is in doubt, and waits for an operator');
    else if (stage.status === 'failed' && stage.deadLetter) logger.warn(facts, 'a start is a dead letter');
  }
}
