import { BaseChannel } from '../../core/channel.js';
import type { DataFlow, Flow } from '../../core/flow.js';
import type { Capability, Channel, Protocol } from '../../core/link.js';
import { cannotSend } from './errors.js';

export interface BracketOwner {
  readonly protocol: Protocol;
  readonly name: string;
  readonly maxMessage: number;
  readonly can: ReadonlySet<Capability>;
  send(bracket: Bracket, flow: Flow): void;
  sequenceOf(flow: DataFlow): number;
  stopWaiting(bracket: Bracket): void;
  drop(): void;
  release(bracket: Bracket): void;
}

/** The channel of one holder (borrower) of a session. Once it is over, it neither sends nor receives. */
export class Bracket extends BaseChannel implements Channel {
  readonly protocol: Protocol;
  readonly session: string;
  readonly maxMessage: number;
  readonly can: ReadonlySet<Capability>;
  /** The partner may know of this bracket. */
  begun = false;
  /** The bracket has ended in order. */
  finished = false;
  /** How many of the holder's requests for a response are unanswered. */
  asking = 0;
  /** What the holder has sent under a bid that may be made again. Undefined if a refusal has to fail it. */
  repeatable?: Flow[];
  /** Its bid has lost, and what it sends is kept for the next. */
  waiting = false;
  readonly #owner: BracketOwner;
  #failed = false;

  constructor(
    owner: BracketOwner,
    readonly resumed?: 'sending' | 'receiving',
  ) {
    super();
    this.#owner = owner;
    this.protocol = owner.protocol;
    this.session = owner.name;
    this.maxMessage = owner.maxMessage;
    this.can = owner.can;
  }

  send(flow: Flow): void {
    if (this.#failed) return;
    if (this.waiting) this.repeatable?.push(flow);
    else if (!this.finished && !this.released) this.#owner.send(this, flow);
    else if (flow.type === 'data') throw cannotSend('the conversation has ended');
  }

  sequenceOf(flow: DataFlow): number {
    // A number that has been logged would be wrong in a later bracket.
    this.repeatable = undefined;
    if (this.waiting) this.#owner.stopWaiting(this);
    return this.#owner.sequenceOf(flow);
  }

  drop(): void {
    if (!this.released) this.#owner.drop();
  }

  protected onRelease(): void {
    this.#owner.release(this);
  }

  override deliver(flow: Flow): void {
    if (!this.#failed) super.deliver(flow);
  }

  /** Discards whatever the holder sends from now on. A later `fail` tells it why. */
  mute(): void {
    this.#failed = true;
  }

  /** Delivers the last flow that the holder will get. */
  fail(flow: Flow): void {
    this.#failed = true;
    super.deliver(flow);
  }
}
