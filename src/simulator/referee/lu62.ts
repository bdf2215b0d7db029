// What the chains of one side of an LU6.2 session hold.
import type { Chain } from './chain.js';
import { Records } from './records.js';
import type { Verdict } from './rules.js';
import type { Terms } from './terms.js';
import { CATEGORY, DR2, RU, type ObservedPiu } from './unit.js';

const ATTACH = 5;
const ERROR_HEADER = 7;
const LONGEST_PROGRAM = 64;

export class Lu62Content {
  /** Undefined while it is not known where the next record begins. */
  #records?: Records = new Records(true);

  constructor(private readonly terms: Terms) {}

  /** An error from either side cuts off the record in progress. */
  interrupt(): void {
    this.#records = new Records(true);
  }

  check(request: ObservedPiu, chain: Chain): Verdict {
    const { bracket } = chain;
    if (bracket?.turn !== request.from && !request.cd) return undefined;
    if (!bracket || chain.answered || bracket.owesError) return undefined;
    // A bidder that has seen the first speaker's BB ends its chain at once, and all of it is discarded.
    const isBid = chain.first.bb && request.from !== this.terms.firstSpeaker;
    if (isBid && request.cd && request.ruLength === 0) return void this.interrupt();
    if (request.category === CATEGORY.data) {
      const type = request.headerType;
      if (bracket.attached ? type === ATTACH : type !== ATTACH && type !== ERROR_HEADER)
        return 'attach-first';
      bracket.attached = true;
      const verdict =
        (request.formatted ? this.#checkHeader(request) : undefined) ??
        this.#records?.follow(request.bytes, RU + (request.formatted ? request.ru(0) : 0));
      if (verdict) return verdict;
    }
    const mustBeWhole = request.cd || request.ceb || (request.endsChain && request.responseBits & DR2);
    return mustBeWhole && this.#records?.whole === false ? 'record-unfinished' : undefined;
  }

  #checkHeader(request: ObservedPiu): Verdict {
    const length = request.ru(0);
    const type = request.headerType;
    if (length < (type === ATTACH ? 7 + request.ru(5) : type === ERROR_HEADER ? 7 : 2)) return 'fmh-length';
    if (length > request.ruLength) {
      this.#records = undefined;
      return request.endsChain ? 'fmh-length' : undefined;
    }
    this.interrupt();
    if (type !== ATTACH) return undefined;

    const programAt = 6 + request.ru(5);
    const securityAt = programAt + 1 + request.ru(programAt);
    let at = programAt;
    while (at < length) at += 1 + request.ru(at);
    if (at > length || request.ru(programAt) > LONGEST_PROGRAM) return 'fmh-parameter';
    if (securityAt < length && request.ru(securityAt) > 0 && !this.terms[request.from].maySendSecurity) {
      return 'attach-security';
    }
    return (request.ru(8) & 0xc0) > this.terms.syncLevel ? 'attach-sync-level' : undefined;
  }
}
