import type { Side, ObservedPiu } from './unit.js';

export interface Bracket {
  /** What an LU6.2 response has in place of a sequence number. */
  readonly id: number;
  turn: Side;
  over: boolean;
  /** The rules leave it open whether this bracket has ended, so the next chain decides. */
  mayBeOver: boolean;
  /** The side that has answered 0846 and not yet said why. */
  owesError?: Side;
  /** LU6.2: FMH-5 has been sent. */
  attached: boolean;
}

export class Chain {
  last: ObservedPiu;
  length = 1;
  answered = false;
  /** Undefined for a command that stands outside brackets, and for a chain that its receiver discards. */
  bracket?: Bracket;

  constructor(readonly first: ObservedPiu) {
    this.last = first;
  }

  holds(sequence: number): boolean {
    return ((sequence - this.first.sequence) & 0xffff) < this.length;
  }

  get endsBracket(): boolean {
    return this.first.eb || this.last.ceb;
  }

  /** Its sender must now hear from the partner, or has left the bracket. */
  get stopsSender(): boolean {
    return this.last.endsChain && (this.last.definite || this.last.cd || this.endsBracket);
  }
}
