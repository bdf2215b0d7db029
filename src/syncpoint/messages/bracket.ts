import { findHeader } from '../../../codecs/fmh/headers.js';
import { refusesBid, SENSE } from '../../../codecs/sna/index.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import type { DataFlow, ErrorFlow, Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import { WorkRecord } from '../../core/outcome.js';
import type { CommitRules } from '../../core/rules.js';
import { storeError } from '../../core/stored-error.js';
import { retryUntil } from '../../core/retry.js';
import type { SendAttempt, Verdict } from './ports.js';
import type { SessionRecovery } from '../stsn/recovery.js';
import type { SessionLog } from '../stsn/session-log.js';

const UNSENT: Verdict = { result: 'unsent' };
const DELIVERED: Verdict = { result: 'delivered' };
const ABORT: ErrorFlow = {
  type: 'error',
  error: new GatewayError('conflict', 'the unit of work was backed out', { sense: SENSE.abend }),
  indicator: 'end',
};

export interface SendSettings {
  recovery: SessionRecovery;
  /** How long the partner may take to answer. */
  timeout: number;
  /** A partner's refusal, in its own words where it sent any. */
  explain(refusal: ErrorFlow): GatewayError;
}

/** Any partner only queues a start, and takes no syncpoint of its own before it answers. */
const QUEUEING: CommitRules = {
  syncpoint: 'last-agent',
  errorBacksOut: true,
  commitsEachMessage: false,
  outputIsCommitted: false,
};

/**
 * Sends starts on one channel.
 *
 * A sync point on a logged session goes: log its number and claim the message; send; log the answer; tell the
 * delivery store. After a failure at any step the log has nothing, or an attempt that STSN will settle, or a
 * verdict. Without a log the claim alone says that the message may have left, and silence leaves it in doubt.
 */
export class Bracket {
  readonly #flows: FlowReader;
  readonly #log?: SessionLog;
  readonly #work = new WorkRecord(QUEUEING);
  #uncommitted = false;
  #broken = false;
  #handedOver = false;
  #lastSent?: DataFlow;

  constructor(
    private readonly channel: Channel,
    private readonly settings: SendSettings,
  ) {
    this.#flows = new FlowReader(settings.recovery.context.clock, channel);
    this.#log = settings.recovery.logOf(channel);
  }

  /** Nothing has gone wrong, so the partner still has all that was sent. */
  get intact(): boolean {
    return !this.#broken && !this.#flows.peek();
  }

  /** Sends a chain for which nothing needs to be recorded, and waits for the answer if it asks for one. */
  async transmit(flow: DataFlow): Promise<Verdict> {
    return this.#cutShort() ?? (await this.#exchange(flow));
  }

  /** The verdict also goes to the delivery store, if the attempt could be claimed. */
  async ship(sendAttempt: SendAttempt): Promise<Verdict> {
    if (sendAttempt.ship ?? sendAttempt.refusal) return this.#shipUnlogged(sendAttempt, sendAttempt.refusal);
    const log = sendAttempt.last.ask === 'commit' ? this.#log : undefined;
    // A refusal is acted on once the attempt is claimed, or the start would be offered for ever.
    let early: Verdict | undefined;
    for (const flow of sendAttempt.leading) {
      const verdict = early ?? (await this.transmit(flow));
      if (verdict.result !== 'delivered') early = verdict.result === 'rejected' ? verdict : UNSENT;
    }
    return log && !early ? this.#shipLogged(sendAttempt, log) : this.#shipUnlogged(sendAttempt, early);
  }

  /**
   * Ships protected starts that are all in the bracket already, with their sync point on `final`: an unprotected
   * NOCHECK start, which counts as delivered once it has left, whatever becomes of the sync point.
   */
  async shipOn(sendAttempt: SendAttempt, final: SendAttempt): Promise<Verdict> {
    const claimed = await final.claim(this.channel.session).catch(() => undefined);
    const last: DataFlow = { ...final.last, ask: 'commit' };
    const verdict = await this.ship(claimed ? { ...sendAttempt, last } : sendAttempt);
    const left = this.#lastSent === last && verdict.result !== 'unsent';
    if (claimed !== false) await this.#settle(final, left ? DELIVERED : UNSENT);
    return verdict;
  }

  /** The partner is told to discard the protected starts that no sync point has followed. */
  release(): void {
    if (this.#handedOver) return;
    try {
      if (this.#uncommitted && this.intact) this.channel.send(ABORT);
    } finally {
      this.channel.release();
    }
  }

  async #shipLogged(sendAttempt: SendAttempt, log: SessionLog): Promise<Verdict> {
    if (log.ended || log.pending) {
      this.#drop();
      return UNSENT;
    }
    let sequence: number | undefined;
    try {
      sequence = this.channel.sequenceOf?.(sendAttempt.last);
    } catch (error) {
      return this.#shipUnlogged(sendAttempt, this.#cutShort() ?? rejected(toGatewayError(error)));
    }
    if (sequence === undefined) return this.#shipUnlogged(sendAttempt);

    const precondition = log.setPending({ attempt: sendAttempt.attempt, sequence });
    const [saved, claimed] = await Promise.allSettled([
      log.save(),
      sendAttempt.claim(this.channel.session, precondition),
    ]);
    const mayGo =
      saved.status === 'fulfilled' && claimed.status === 'fulfilled' && claimed.value && !log.ended;
    const stopped = mayGo ? this.#cutShort() : UNSENT;
    const numbered = !stopped && this.channel.sequenceOf?.(sendAttempt.last) === sequence;
    const verdict = numbered ? await this.#exchange(sendAttempt.last) : (stopped ?? UNSENT);

    if (verdict.result === 'indoubt' || log.ended) this.#drop();
    else log.conclude(verdict);
    return verdict;
  }

  async #shipUnlogged(sendAttempt: SendAttempt, foregone?: Verdict): Promise<Verdict> {
    const claimed = await sendAttempt.claim(this.channel.session).catch(() => undefined);
    if (claimed === false) return UNSENT;
    const verdict = claimed ? (foregone ?? (await this.#send(sendAttempt))) : UNSENT;
    await this.#settle(sendAttempt, verdict);
    return verdict;
  }

  async #settle({ attempt }: SendAttempt, verdict: Verdict): Promise<void> {
    const { recovery } = this.settings;
    await retryUntil(
      recovery.context,
      'settle a start',
      () => recovery.closed,
      () => recovery.context.deliveries.settle(attempt, verdict),
    );
  }

  #send({ last, ship }: SendAttempt): Promise<Verdict> {
    if (!ship || !this.intact) return this.transmit(last);
    this.#handedOver = true;
    return ship(this.channel);
  }

  /** The verdict on a chain that cannot be sent because of what happened before it. */
  #cutShort(): Verdict | undefined {
    if (this.intact) return undefined;
    const news = this.#flows.peek();
    return news?.type === 'error' && !lostContention(news) ? rejected(this.settings.explain(news)) : UNSENT;
  }

  async #exchange(flow: DataFlow): Promise<Verdict> {
    try {
      this.#work.send(this.channel, flow);
    } catch (error) {
      return rejected(toGatewayError(error));
    }
    this.#lastSent = flow;
    const isProtected = findHeader(flow.headers, 'scheduler')?.protect ?? false;
    this.#uncommitted = flow.indicator === 'more' && (this.#uncommitted || isProtected);
    if (!flow.ask) return DELIVERED;
    const answer = await this.#flows.nextWithin(this.settings.timeout);
    this.#broken = answer?.type !== 'ok';
    return this.#judge(answer);
  }

  #judge(answer: Flow | undefined): Verdict {
    const doubt = (why: string): Verdict => ({
      result: 'indoubt',
      reason: `no acknowledgement came: ${why}`,
    });
    switch (answer?.type) {
      case 'ok':
        return DELIVERED;
      case 'backout':
        return rejected(
          new GatewayError('host', 'the partner backed the start out', { outcome: 'rejected' }),
        );
      case 'error': {
        if (lostContention(answer)) return UNSENT;
        const error = this.settings.explain(answer);
        // A negative response is a backout, whatever its words say.
        if (this.#work.outcomeOf(answer) === 'rejected' || this.#work.judge(error).safeToRepeat)
          return rejected(error);
        return error.outcome === 'completed' ? DELIVERED : doubt(error.message);
      }
      case 'lost':
        return this.#work.judge(answer.error).outcome === 'not-sent' ? UNSENT : doubt(answer.error.message);
      case undefined:
        return doubt(`the host was silent for ${this.settings.timeout} ms`);
      default:
        return doubt(`the host sent ${answer?.type} in its place`);
    }
  }

  /** Only a restart of the session, with its STSN, can put the log right. */
  #drop(): void {
    this.#broken = true;
    this.channel.drop?.();
  }
}

/** The first speaker wanted the session, and discarded our chain unread. That is no refusal of the start. */
function lostContention({ error }: ErrorFlow): boolean {
  return error.outcome === 'not-sent' && error.sense !== undefined && refusesBid(error.sense);
}

function rejected(error: GatewayError): Verdict {
  return {
    result: 'rejected',
    error: storeError(error.safeToRepeat ? error : error.with({ outcome: 'rejected' })),
  };
}
