import { ChannelWrapper } from '../../core/channel.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { DataFlow, Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import type { Claim } from '../../core/log.js';
import { storeError } from '../../core/stored-error.js';
import type { LoggedSession } from '../members.js';
import type { SessionLog } from './session-log.js';

const PREFIX = 'uow:';

/** What a session's log calls the sync point of this branch. */
export function attemptOf(branch: string): string {
  return PREFIX + branch;
}

export function isUnitAttempt(attempt: string): boolean {
  return attempt.startsWith(PREFIX);
}

/**
 * A recoverable LU6.1 session under a conversation. The number of every sync point, in either direction, is in
 * the session's log before its request or its acknowledgement leaves, so that STSN can settle it.
 */
export class LoggedChannel extends ChannelWrapper implements LoggedSession {
  #turn: Promise<void> = Promise.resolve();
  #handle?: (flow: Flow) => void;
  /** The number of the partner's sync point that waits for our answer. */
  #owed?: number;
  #asking = false;
  /** The log may have that sync point already, so the partner must not be refused. */
  #accepted = false;
  #released = false;
  #unitClaim?: Claim;

  constructor(
    channel: Channel,
    private readonly log: SessionLog,
  ) {
    super(channel);
  }

  override send(flow: Flow): void {
    this.#turn = this.#turn
      .then(() => this.#send(flow))
      .catch((error: unknown) => {
        if (this.#asking) this.log.conclude({ result: 'unsent' });
        this.#asking = false;
        this.#handle?.({ type: 'lost', error: toGatewayError(error) });
        this.#handle = undefined;
        this.drop();
      });
  }

  override onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    this.channel.onFlow((flow) => {
      this.#note(flow);
      this.#handle?.(flow);
    });
  }

  decideUnder(claim: Claim): void {
    this.#unitClaim = claim;
  }

  /** Logs the partner's sync point ahead of our answer, and in the same write that this branch is committed. */
  async accept(branch: string): Promise<boolean> {
    const owed = this.#owed;
    if (owed === undefined || this.#released) return false;
    this.#owed = undefined;
    this.#accepted = true;
    return this.log.receive([], owed, attemptOf(branch), this.#unitClaim);
  }

  override release(): void {
    this.#released = true;
    void this.#turn.then(() => {
      if (this.#asking || this.#accepted) this.drop();
      this.channel.release();
    });
  }

  async #send(flow: Flow): Promise<void> {
    const owed = this.#owed;
    if (flow.type !== 'signal') this.#owed = undefined;
    // Our next request acknowledges a sync point as well as a response does.
    if (owed !== undefined && (flow.type === 'ok' || flow.type === 'data')) {
      if (!(await this.log.receive([], owed))) throw this.#unusable();
    }
    if (flow.type === 'ok') this.#accepted = false;
    if (flow.type === 'data' && flow.ask === 'commit') await this.#logRequest(flow);
    this.channel.send(flow);
  }

  async #logRequest(flow: DataFlow): Promise<void> {
    const sequence = this.sequenceOf(flow);
    if (this.#released || this.log.pending || sequence === undefined) throw this.#unusable();
    this.log.setPending({ attempt: attemptOf(flow.uow ?? ''), sequence }, this.#unitClaim);
    this.#asking = true;
    await this.log.save();
    if (this.log.ended || this.sequenceOf(flow) !== sequence) throw this.#unusable();
  }

  #note(flow: Flow): void {
    if (flow.type === 'data' && flow.ask === 'commit') this.#owed = flow.sequence;
    if (!this.#asking || (flow.type !== 'ok' && flow.type !== 'error')) return;
    this.#asking = false;
    this.log.conclude(
      flow.type === 'error' ? { result: 'rejected', error: storeError(flow.error) } : { result: 'delivered' },
    );
  }

  #unusable(): GatewayError {
    return new GatewayError('unavailable', `the log of session ${this.session} cannot take a sync point`);
  }
}
