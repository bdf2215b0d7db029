import { at, leaderOf, type StartGroup } from '../../../queues/start-record.js';
import { GatewayError } from '../../core/errors.js';
import { reviveError } from '../../core/stored-error.js';
import type { Bracket } from '../../syncpoint/messages/bracket.js';
import type { MessagingContext } from '../context.js';
import type { Partner } from '../partner.js';
import { startFlow } from './start-flows.js';

/** A start that nobody waits for is not worth a long wait for a session: the queue can take it. */
const UNCHECKED_ALLOCATE_MS = 500;

/** A queued start that `StartSender` leaves alone until `done` is called. */
interface Reserved {
  startGroup: StartGroup;
  done: () => void;
}

/**
 * The starts of one unit of work for one system. They share a bracket, and each NOCHECK start is deferred
 * until the next, so that the last can carry the sync point and the end of the bracket. The bracket is only a
 * short cut: if it breaks, the partner discards the protected starts, and the queue sends them all again.
 */
export class Leg {
  /** The protected starts that will share the sync point, in order. */
  readonly protected: StartGroup[] = [];
  /** How many of them are in the bracket. */
  #sent = 0;
  #unprotected?: StartGroup;
  /** The unit's last start, if it is unprotected: queued, but kept from the sender so that it can carry the sync point. */
  #final?: Reserved;
  #bracket?: Bracket;

  constructor(
    private readonly context: MessagingContext,
    readonly partner: Partner,
    /** A bracket has one attach, and so one user. */
    readonly user: string | undefined,
  ) {}

  get isOpen(): boolean {
    return this.#bracket?.intact ?? false;
  }

  /** Sends the deferred start, now that another has come after it. */
  async flush(): Promise<void> {
    await this.#flushUnprotected('more');
    if (this.#sent < this.protected.length)
      await this.#sendProtected(UNCHECKED_ALLOCATE_MS).catch(() => undefined);
  }

  defer(startGroup: StartGroup): void {
    if (leaderOf(startGroup).protect) this.protected.push(startGroup);
    else this.#unprotected = startGroup;
  }

  /** Sends a protected start now, for the partner's answer. If this throws the start is not part of the unit. */
  async check(startGroup: StartGroup, patience: number, signal?: AbortSignal): Promise<void> {
    this.protected.push(startGroup);
    try {
      await this.#sendProtected(patience, signal);
    } catch (error) {
      this.protected.pop();
      throw error;
    }
  }

  /** Sends a queued start in the bracket, if there is one. Otherwise `StartSender` sends it. */
  async carry(startGroup: StartGroup, indicator: 'more' | 'end'): Promise<void> {
    if (this.#bracket?.intact)
      await this.#bracket.ship(this.partner.outbox.sendAttempt(startGroup, 0, indicator));
  }

  /** Sends a deferred unprotected start, which goes whether the unit commits or backs out. */
  async end(committing: boolean): Promise<void> {
    const { length } = this.protected;
    if (committing && length > 0 && this.#sent === length && this.isOpen)
      this.#final = await this.#queueUnprotected();
    else await this.#flushUnprotected(length > 0 ? 'more' : 'end');
  }

  /** `group` is queued, and is what is left of `protected` after any CANCEL. */
  async commit(group: StartGroup): Promise<void> {
    if (!this.#bracket?.intact || group.messages.length < this.protected.length) return;
    const { outbox } = this.partner;
    const attempt = outbox.sendAttempt(group, this.#sent);
    if (this.#final) await this.#bracket.shipOn(attempt, outbox.sendAttempt(this.#final.startGroup));
    else await this.#bracket.ship(attempt);
  }

  release(): void {
    this.#bracket?.release();
    this.#bracket = undefined;
    this.#sent = 0;
    this.#final?.done();
    this.#final = undefined;
  }

  async #open(patience: number, signal?: AbortSignal): Promise<Bracket> {
    if (this.#bracket?.intact) return this.#bracket;
    this.release();
    return (this.#bracket = await this.partner.sender.openBracket(
      this.context.clock.now() + patience,
      signal,
    ));
  }

  async #sendProtected(patience: number, signal?: AbortSignal): Promise<void> {
    const bracket = await this.#open(patience, signal);
    for (const { messages } of this.protected.slice(this.#sent)) {
      const verdict = await bracket.transmit(startFlow(messages[0], 'more'));
      if (verdict.result === 'delivered') {
        this.#sent++;
        continue;
      }
      this.release();
      if (verdict.result === 'rejected') throw reviveError(verdict.error);
      const message = `the session with ${this.partner.sysid} failed before the start was answered`;
      throw new GatewayError('unavailable', message, { condition: 'SYSIDERR', outcome: 'rejected' });
    }
  }

  async #flushUnprotected(indicator: 'more' | 'end'): Promise<void> {
    const queued = await this.#queueUnprotected();
    if (!queued) return;
    try {
      if (indicator === 'more') await this.#open(UNCHECKED_ALLOCATE_MS).catch(() => undefined);
      await this.carry(queued.startGroup, indicator);
    } finally {
      queued.done();
    }
  }

  async #queueUnprotected(): Promise<Reserved | undefined> {
    const held = this.#unprotected;
    if (!held) return undefined;
    const { id, due } = leaderOf(held);
    const state = at(held.state, { status: 'queued', due });
    const done = this.partner.sender.reserve(id);
    let queued = false;
    try {
      queued = await this.context.starts.move([{ startGroup: held, to: state }]);
      this.#unprotected = undefined;
      return queued ? { startGroup: { ...held, state }, done } : undefined;
    } finally {
      if (!queued) done();
    }
  }
}
