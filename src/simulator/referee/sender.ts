// One side's normal flow: sequence numbers, chains, sizes, pacing, and the responses that it is owed.
import { Chain } from './chain.js';
import type { Verdict } from './rules.js';
import type { SideTerms } from './terms.js';
import { CATEGORY, CODE, type ObservedPiu } from './unit.js';

/** Exception-response chains are seldom answered, so only the latest are remembered. */
const CHAINS_KEPT = 1024;

export class Sender {
  lastSequence = 0;
  /** The latest chain, finished or not. */
  chain?: Chain;
  #answerable: Chain[] = [];
  #awaited?: Chain;
  #sent = 0;
  #windowsGranted = 1;
  /** Adaptive pacing: what is left of this window, and the size of the next. Undefined once a window has been reset. */
  #adaptive?: { left: number; next: number } = { left: 0, next: 1 };

  constructor(
    private readonly terms: SideTerms,
    private readonly lu62: boolean,
  ) {}

  send(request: ObservedPiu): Verdict {
    this.lastSequence = (this.lastSequence + 1) & 0xffff;
    if (request.sequence !== this.lastSequence) return 'sequence';
    if (request.ruLength > this.terms.largestRu) return 'ru-size';
    if (this.#awaited && !this.#awaited.answered && this.terms.immediateRequests) return 'immediate-request';
    return (
      this.#pace(request) ??
      this.#chain(request) ??
      this.#checkAsking(request) ??
      this.#checkIndicators(request)
    );
  }

  grantWindow(response: ObservedPiu): void {
    this.#windowsGranted++;
    if (!this.#adaptive || response.responseBits !== 0 || response.ruLength < 3) return;
    // An unsolicited message can cross requests, so that nothing says which window they are in.
    if (response.ru(0) >> 6 === 0) this.#adaptive.next = (response.ru(1) << 8) | response.ru(2);
    else if (response.ru(0) >> 6 === 1) this.#adaptive = undefined;
  }

  /** The chain that a response is for. */
  answer(response: ObservedPiu): Chain | NonNullable<Verdict> {
    const { sequence, exception: negative } = response;
    const index = this.#answerable.findLastIndex(
      (chain) =>
        (chain.holds(sequence) || (this.lu62 && chain.bracket?.id === sequence)) &&
        chain.first.category === response.category,
    );
    const chain = this.#answerable[index];
    if (!chain)
      return this.#answerable.some((sent) => sent.holds(sequence)) ? 'response-mismatch' : 'response-unasked';
    if (!negative && !chain.last.definite) return 'positive-to-exception';
    const sameBits = response.responseBits === chain.last.responseBits || (negative && this.lu62);
    const sameCode = response.code === chain.first.code || (negative && response.code === undefined);
    if (!sameBits || !sameCode) return 'response-mismatch';
    chain.answered = true;
    this.#answerable.splice(index, 1);
    return chain;
  }

  #pace(request: ObservedPiu): Verdict {
    const { window } = this.terms;
    if (window === 'adaptive') return this.#paceAdaptively(request);
    const sentBefore = this.#sent++;
    if (window === 0 || sentBefore % window !== 0) return undefined;
    if (sentBefore >= this.#windowsGranted * window) return 'pacing-overrun';
    return request.pacing ? undefined : 'pacing-request';
  }

  #paceAdaptively(request: ObservedPiu): Verdict {
    const windows = this.#adaptive;
    if (!windows || windows.left-- > 0) return undefined;
    if (windows.next === 0) return 'pacing-overrun';
    this.#adaptive = { left: windows.next - 1, next: 0 };
    return request.pacing ? undefined : 'pacing-request';
  }

  #chain(request: ObservedPiu): Verdict {
    const open = this.chain?.last.endsChain === false ? this.chain : undefined;
    if ((open !== undefined) !== (!request.beginsChain || request.code === CODE.cancel)) return 'chain-order';
    if (!request.endsChain && !this.terms.multiRuChains) return 'single-ru-chains';
    if (open && !request.beginsChain) {
      if (!this.lu62 && request.responseBits !== open.first.responseBits) return 'chain-response-bits';
      open.last = request;
      open.length++;
    } else {
      this.chain = new Chain(request);
      if (this.#answerable.push(this.chain) > 2 * CHAINS_KEPT) this.#answerable.splice(0, CHAINS_KEPT);
    }
    if (request.definite) this.#awaited = this.chain;
    return undefined;
  }

  #checkAsking(request: ObservedPiu): Verdict {
    if (request.responseBits === 0) return 'no-response-chain';
    if (!request.endsChain) return request.definite ? 'definite-mid-chain' : undefined;
    if (request.category !== CATEGORY.data) return undefined;
    if (request.definite) return this.terms.definite ? undefined : 'definite-not-bound';
    return this.terms.exception ? undefined : 'exception-not-bound';
  }

  #checkIndicators({ beginsChain, endsChain, bb, eb, cd, ceb }: ObservedPiu): Verdict {
    if (this.lu62 ? eb : ceb) return 'end-indicator';
    if (bb && !beginsChain) return 'bb-position';
    if ((eb && !beginsChain) || (ceb && !endsChain)) return 'eb-position';
    if (eb && !this.terms.mayEndBracket) return 'eb-not-bound';
    if (cd && !endsChain) return 'cd-position';
    return cd && this.chain?.endsBracket ? 'cd-with-end' : undefined;
  }
}
