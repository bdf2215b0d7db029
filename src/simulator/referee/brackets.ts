// Checks brackets and the turn. Frames cross on the link, so a side is not held to what it could not yet have seen.
import type { Bracket, Chain } from './chain.js';
import type { Verdict } from './rules.js';
import type { Terms } from './terms.js';
import { CATEGORY, CODE, DR2, opposite, type Side, type ObservedPiu } from './unit.js';

const ERROR_FOLLOWS = 0x0846;
const BID_REFUSALS = [0x0813, 0x0814, 0x080b, 0x088b];
const ERROR_HEADER = 7;

function open(turn: Side, sequence: number): Bracket {
  const id = (turn === 'host' ? 0x8000 : 0) | (sequence & 0x7fff);
  return { id, turn, over: false, mayBeOver: false, attached: false };
}

function live(bracket: Bracket | undefined): Bracket | undefined {
  return bracket?.over ? undefined : bracket;
}

export class Brackets {
  #current?: Bracket;
  /** A bracket that the bidder has begun, and the first speaker has neither joined nor refused. */
  #bid?: Bracket;
  readonly #latest: Partial<Record<Side, Chain>> = {};
  readonly #sentBis = { host: false, peripheral: false };
  /** What this side sends is discarded, until it stops to listen. */
  readonly #purged = { host: false, peripheral: false };
  /** LU6.1: an error message may follow a refused chain that has ended its bracket. */
  readonly #mayExplain = { host: false, peripheral: false };

  constructor(private readonly terms: Terms) {
    if (terms.opener) this.#current = open(terms.opener, 0);
  }

  /** `chain` is the one that the request is part of. */
  request(request: ObservedPiu, chain: Chain): Verdict {
    const verdict = request.beginsChain ? this.#place(request, chain) : undefined;
    if (verdict || !request.endsChain) return verdict;
    if (chain.stopsSender) this.#purged[request.from] = false;
    const { bracket } = chain;
    if (bracket?.turn !== request.from) return undefined;
    if (request.cd) bracket.turn = opposite(request.from);
    if (chain.endsBracket) {
      const waitsForResponse =
        request.definite && (this.terms.lu62 ? request.responseBits & DR2 : !chain.first.bb);
      if (!waitsForResponse) bracket.over = true;
    }
    return undefined;
  }

  response(response: ObservedPiu, chain: Chain): void {
    const { from, sense } = response;
    const { bracket } = chain;
    if (chain.first.code === CODE.bis && sense !== undefined) this.#sentBis[opposite(from)] = false;
    if (!bracket) return;
    if (sense !== undefined && chain.first.bb && BID_REFUSALS.includes(sense)) {
      bracket.over = true;
      this.#purge(opposite(from), bracket);
      return;
    }
    if (bracket === this.#bid) this.#acceptBid();
    if (sense === undefined) {
      bracket.over ||= chain.endsBracket;
    } else if (sense === ERROR_FOLLOWS) {
      bracket.owesError = from;
      this.#mayExplain[from] = !this.terms.lu62;
      if (chain.last.definite) bracket.turn = from;
      // In LU6.2 the chain's request for a response may have been overtaken by the refusal.
      if (this.terms.lu62 && chain.endsBracket && chain.last.definite) bracket.over = false;
      bracket.mayBeOver = chain.endsBracket && (this.terms.lu62 || chain.first.bb);
    } else {
      // A plain refusal undoes the chain, its CD included.
      bracket.turn = opposite(from);
      bracket.mayBeOver = chain.first.bb || chain.endsBracket;
    }
  }

  /** Finds the bracket of a new chain. */
  #place(request: ObservedPiu, chain: Chain): Verdict {
    const { from, code, bb, eb, cd } = request;
    const isBidder = from !== this.terms.firstSpeaker;
    if ((bb || code === CODE.bid) && this.#sentBis[from]) return 'bracket-after-bis';
    if (code === CODE.bid || code === CODE.rtr)
      return isBidder === (code === CODE.bid) ? undefined : 'bid-role';
    if (code === CODE.bis) return void (this.#sentBis[from] = true);

    const before = this.#latest[from];
    this.#latest[from] = chain;
    if (code === CODE.cancel) {
      chain.bracket = before?.bracket;
      if (chain.bracket && (before?.first.bb || before?.first.eb)) chain.bracket.mayBeOver = true;
      return undefined;
    }
    if (code === CODE.chase && !bb && !eb && !cd) return undefined;
    const explains = this.#mayExplain[from] && request.headerType === ERROR_HEADER;
    this.#mayExplain[from] = false;
    if (bb) return this.#begin(request, chain, before, explains);
    if (this.#purged[from]) return undefined;

    if (!isBidder && !live(this.#current) && live(this.#bid)) this.#acceptBid();
    const current = live(this.#current);
    const bid = isBidder ? live(this.#bid) : undefined;
    const mayJoin = current?.turn === from || current?.owesError === from;
    const bracket = mayJoin ? current : (bid ?? current);
    if (!bracket)
      return explains
        ? void (chain.bracket = this.#current = open(from, request.sequence))
        : 'bracket-not-begun';
    chain.bracket = bracket;
    bracket.mayBeOver = false;
    if (bracket.owesError === from) return this.#explain(request, bracket);
    return bracket.turn === from ? undefined : 'direction';
  }

  #begin(request: ObservedPiu, chain: Chain, before: Chain | undefined, explains: boolean): Verdict {
    const { from } = request;
    const current = live(this.#current);
    if (current && (current.mayBeOver || explains)) current.over = true;
    this.#purged[from] = false;
    chain.bracket = open(from, request.sequence);
    if (from === this.terms.firstSpeaker) {
      if (live(this.#current)) return 'bracket-already-open';
      this.#current = chain.bracket;
    } else {
      // A bid may cross the first speaker's BB, but not a bracket that the bidder has sent in.
      const own = live(before?.bracket);
      if (own && !own.mayBeOver) return 'bracket-already-open';
      this.#bid = chain.bracket;
    }
    return undefined;
  }

  #explain(request: ObservedPiu, bracket: Bracket): Verdict {
    if (request.category !== CATEGORY.data || request.headerType !== ERROR_HEADER) return 'error-header-due';
    if (bracket.turn !== request.from) this.#purge(opposite(request.from), bracket);
    bracket.owesError = undefined;
    bracket.turn = request.from;
    return undefined;
  }

  #purge(side: Side, bracket: Bracket): void {
    const latest = this.#latest[side];
    if (latest?.bracket === bracket && !latest.stopsSender) this.#purged[side] = true;
  }

  #acceptBid(): void {
    // A bid that ended its own bracket may be answered after the next one has begun.
    if (live(this.#bid) || !live(this.#current)) this.#current = this.#bid;
    this.#bid = undefined;
  }
}
