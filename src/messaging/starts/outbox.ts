import { randomUUID } from 'node:crypto';
import { at, leaderOf, type StartGroup, type State } from '../../../queues/start-record.js';
import { wallTime } from '../../core/env.js';
import { lostUser } from '../../core/host-users.js';
import type { Channel } from '../../core/link.js';
import type { LogPrecondition } from '../../core/log.js';
import { storeError } from '../../core/stored-error.js';
import type { System } from '../../core/system.js';
import type { Decision, Outbox, SendAttempt, Verdict } from '../../syncpoint/messages/ports.js';
import type { MessagingContext } from '../context.js';
import type { Returns } from '../replies/returns.js';
import { LONE_SYNC_POINT, startFlow } from './start-flows.js';
import { applyVerdict } from './verdicts.js';

/** The time for a verdict to reach Redis after the time for the host's answer is up. */
export const VERDICT_GRACE_MS = 2000;

function startIdOf(attempt: string): string {
  return attempt.slice(0, attempt.indexOf('/'));
}

/** One system's starts in Redis, as the sync point protocol sees them. */
export class StartOutbox implements Outbox {
  /** The groups that this process has marked as being sent, by start id. Storing a verdict then needs no read. */
  readonly #claimed = new Map<string, StartGroup>();

  constructor(
    private readonly context: MessagingContext,
    private readonly sysid: string,
    private readonly returns: Returns,
    private readonly onReady: () => void,
    private readonly ship: (startGroup: StartGroup, channel: Channel) => Promise<Verdict>,
    private readonly system: () => System,
  ) {}

  async peek(limit: number, except: ReadonlySet<string>): Promise<SendAttempt[]> {
    const { starts, guard } = this.context;
    await guard.checked();
    const ready = await starts.ready(this.sysid, limit, except);
    return ready
      .filter((each) => guard.maySend(this.sysid, leaderOf(each).id))
      .filter((each) => this.#hasTurn(leaderOf(each).user))
      .map((each) => this.sendAttempt(each));
  }

  /** `sent` of its starts are in the bracket already, and with `more` the bracket goes on after it. */
  sendAttempt(startGroup: StartGroup, sent = 0, indicator: 'more' | 'end' = 'end'): SendAttempt {
    const { id, shipped, user } = leaderOf(startGroup);
    const lost = user === undefined ? undefined : lostUser(this.system(), user);
    const attempt = `${id}/${randomUUID().slice(-12)}`;
    const unsent = startGroup.messages.slice(sent);
    const last = unsent.pop();
    return {
      id,
      attempt,
      leading: unsent.map((message) => startFlow(message, 'more')),
      last: last && !shipped ? startFlow(last, indicator) : { ...LONE_SYNC_POINT, user },
      ship: shipped && ((channel) => this.ship(startGroup, channel)),
      refusal: lost && { result: 'rejected', error: storeError(lost) },
      claim: (session, precondition) => this.#claim(startGroup, attempt, session, precondition),
    };
  }

  async settle(attempt: string, verdict: Verdict): Promise<void> {
    const { starts, settings, clock, watch } = this.context;
    // A verdict from a restored log may be out of date, so wait for the check for a restore.
    await this.context.guard.checked();
    const id = startIdOf(attempt);
    const claimed = this.#claimed.get(id);
    const { stage } = claimed?.state ?? {};
    const known = stage?.status === 'sending' && stage.attempt === attempt ? claimed : undefined;
    if (known) this.#claimed.delete(id);
    let changed: State | undefined;
    const decide = (startGroup: StartGroup): State | undefined =>
      (changed = applyVerdict(startGroup, attempt, verdict, settings.starts, wallTime(clock)));
    const settled = await starts.change(id, decide, { known });
    if (!settled || !changed) return;
    this.#report(id, changed);
    this.context.monitor?.attempted(settled, changed);
    watch.changed(id);
    if (changed.stage.status === 'queued' || leaderOf(settled).order) this.onReady();
  }

  async decision(attempt: string): Promise<Decision | undefined> {
    const forced = (await this.context.starts.startGroup(startIdOf(attempt), 'state'))?.state.forced;
    return forced?.attempt === attempt ? forced.result : undefined;
  }

  /** A start that waited for its user's next PassTicket would keep a session from other users. */
  #hasTurn(user: string | undefined): boolean {
    return user === undefined || (this.system().users?.takeTurn(user) ?? true);
  }

  async #claim(
    startGroup: StartGroup,
    attempt: string,
    session: string,
    precondition?: LogPrecondition,
  ): Promise<boolean> {
    const { starts, settings, clock } = this.context;
    if (!this.context.guard.maySend(this.sysid, leaderOf(startGroup).id)) return false;
    const { timeout, waittime } = settings.starts;
    // Only a logged attempt has a restart of its session to wait for.
    const doubtAt = wallTime(clock) + timeout + (precondition ? waittime : VERDICT_GRACE_MS);
    const state = at(
      startGroup.state,
      {
        status: 'sending',
        attempt,
        doubtAt,
        ...(leaderOf(startGroup).shipped && { sentAt: wallTime(clock) }),
      },
      { attempts: startGroup.state.attempts + 1 },
    );
    const claimed = await starts.move(
      [{ startGroup, to: state, note: { session } }],
      precondition,
      this.returns.remember(startGroup),
    );
    if (claimed) this.context.guard.sending();
    if (claimed) this.#claimed.set(leaderOf(startGroup).id, { ...startGroup, state });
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
