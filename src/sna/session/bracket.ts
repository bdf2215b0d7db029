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
  drop(): void;
  release(bracket: Bracket): void;
}

/** The channel of one holder (borrower) of a session. Once it is over, it neither sends nor receives. */
export class Bracket implements Channel {
  readonly protocol: Protocol;
  readonly session: string;
  readonly maxMessage: number;
  readonly can: ReadonlySet<Capability>;
  /** The partner may know of this bracket. */
  begun = false;
  /** The bracket has ended in order. */
  finished = false;
  released = false;
  /** How many of the holder's requests for a response are unanswered. */
  asking = 0;
  readonly #owner: BracketOwner;
  #failed = false;
  #handle?: (flow: Flow) => void;
  readonly #unread: Flow[] = [];

  constructor(
    owner: BracketOwner,
    readonly resumed?: 'sending' | 'receiving',
  ) {
    this.#owner = owner;
    this.protocol = owner.protocol;
    this.session = owner.name;
    this.maxMessage = owner.maxMessage;
    this.can = owner.can;
  }

  send(flow: Flow): void {
    if (this.#failed) return;
    if (!this.finished && !this.released) this.#owner.send(this, flow);
    else if (flow.type === 'data') throw cannotSend('the conversation has ended');
  }

  onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    for (let flow; !this.released && (flow = this.#unread.shift());) this.#handle(flow);
  }

  sequenceOf(flow: DataFlow): number {
    return this.#owner.sequenceOf(flow);
  }

  drop(): void {
    if (!this.released) this.#owner.drop();
  }

  release(): void {
    if (this.released) return;
    this.released = true;
    this.#owner.release(this);
  }

  deliver(flow: Flow): void {
    if (!this.#failed) this.#pass(flow);
  }

  /** Discards whatever the holder sends from now on. A later `fail` tells it why. */
  mute(): void {
    this.#failed = true;
  }

  /** Delivers the last flow that the holder will get. */
  fail(flow: Flow): void {
    this.#failed = true;
    this.#pass(flow);
  }

  #pass(flow: Flow): void {
    if (this.released) return;
    if (this.#handle && this.#unread.length === 0) this.#handle(flow);
    else this.#unread.push(flow);
  }
}
