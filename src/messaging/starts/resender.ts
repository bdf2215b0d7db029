import { leaderOf, RESTORED_AT, type StartGroup } from '../../../queues/start-record.js';
import { wallTime } from '../../core/env.js';
import { noteFailure } from '../../core/retry.js';
import { Wakeup } from '../../core/waiting.js';
import type { StartSender } from '../../syncpoint/messages/start-sender.js';
import type { Verdict } from '../../syncpoint/messages/ports.js';
import type { System } from '../../core/system.js';
import type { MessagingContext } from '../context.js';
import type { StartOutbox } from './outbox.js';
import type { StartShipper } from './shipped-starts.js';

const POLL_MS = 500;
const PAGE = 100;
/** Well within the day for which a partner remembers an id by default. After that an operator decides. */
const RESEND_FOR_MS = 6 * 3_600_000;
/** Refusals that the first attempt would have met too, which prove that it did not run. Any other proves nothing. */
const CONCLUSIVE = new Set<string | undefined>(['TRANSIDERR', 'TERMIDERR']);

/**
 * Settles the starts that are in doubt with a partner that takes an id only once, so the way to
 * find out is to send the start again. It stays in doubt meanwhile, and so cannot be cancelled.
 */
export class Resender {
  readonly #wakeup: Wakeup;
  #running?: Promise<void>;
  #stopped = false;

  constructor(
    private readonly context: MessagingContext,
    private readonly system: System,
    private readonly sender: StartSender,
    private readonly shipper: StartShipper,
    private readonly outbox: StartOutbox,
  ) {
    this.#wakeup = new Wakeup(context.clock);
  }

  start(): void {
    const { rules, shipping } = this.system;
    if (rules.settlesStarts === 'resend' || shipping?.keepsIdsFor) this.#running = this.#run();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    this.#wakeup.notify();
    await this.#running;
  }

  async #run(): Promise<void> {
    while (!this.#stopped) {
      // Without Redis or a session there is nothing to do but to look again.
      if (this.system.link.status().up)
        await this.#round().catch((error: unknown) => noteFailure(this.context, 'resend starts', error));
      await this.#wakeup.sleep(POLL_MS);
    }
  }

  async #round(): Promise<void> {
    const { starts } = this.context;
    for (let offset = 0, more = true; more && !this.#stopped; offset += PAGE) {
      const entries = await starts.entries(await starts.inDoubt(offset, PAGE), 'state');
      more = entries.length === PAGE;
      for (const { start, state } of entries) {
        // The partner may have forgotten the id of a start that comes from a backup.
        if (state.stage.status === 'sending' && state.stage.doubtAt === RESTORED_AT) continue;
        const startGroup =
          start.sysid === this.system.name && !this.#stopped && (await starts.startGroup(start.id));
        if (startGroup) await this.#settle(startGroup);
      }
    }
  }

  async #settle(startGroup: StartGroup): Promise<void> {
    const { logger, guard } = this.context;
    const { stage } = startGroup.state;
    const { id, shipped } = leaderOf(startGroup);
    if (stage.status !== 'sending' || !guard.maySend(this.system.name, id)) return;
    const verdict = await (shipped
      ? this.shipper.askAgain(startGroup)
      : this.#ask(startGroup, stage.doubtAt));
    if (!verdict) return;
    await this.outbox.settle(stage.attempt, verdict);
    logger.info({ sysid: this.system.name, startId: id }, `a start that was in doubt is ${verdict.result}`);
  }

  /** Undefined if the start stays in doubt. */
  async #ask(startGroup: StartGroup, doubtAt: number): Promise<Verdict | undefined> {
    if (this.system.rules.settlesStarts !== 'resend') return undefined;
    if (wallTime(this.context.clock) > doubtAt + RESEND_FOR_MS) return undefined;
    const verdict = await this.#resend(startGroup);
    const known =
      verdict.result === 'rejected'
        ? CONCLUSIVE.has(verdict.error.condition)
        : verdict.result === 'delivered';
    return known ? verdict : undefined;
  }

  async #resend(startGroup: StartGroup): Promise<Verdict> {
    const { leading, last, refusal } = this.outbox.sendAttempt(startGroup);
    if (refusal) return refusal;
    const bracket = await this.sender.openBracket(this.context.clock.now() + POLL_MS);
    try {
      for (const flow of leading) {
        const verdict = await bracket.transmit(flow);
        if (verdict.result !== 'delivered') return verdict;
      }
      return await bracket.transmit(last);
    } finally {
      bracket.release();
    }
  }
}
