// Session control on one pair of addresses: BIND to UNBIND, again and again.
import { checkRequestForm } from './commands.js';
import type { Verdict } from './rules.js';
import { IMAGE_BYTES, isNegotiable, PROFILE_BYTES, termsOf } from './terms.js';
import { Traffic } from './traffic.js';
import { CATEGORY, CODE, opposite, type Side, type ObservedPiu } from './unit.js';

export class Session {
  #bind?: ObservedPiu;
  #traffic?: Traffic;
  /** After one breach the state means nothing, so the rest is ignored until the next BIND. */
  #broken = false;
  /** The UNBIND or CLEAR that a side has yet to answer. What it sends until then is from before. */
  readonly #unanswered: Partial<Record<Side, number>> = {};

  constructor(
    private readonly imsNames: readonly string[],
    private readonly independent = false,
  ) {}

  check(unit: ObservedPiu): Verdict {
    const isControl = unit.category === CATEGORY.sessionControl;
    if (isControl && unit.code === CODE.bind) this.#unanswered[unit.from] = undefined;
    if (isControl && unit.isResponse && unit.code === this.#unanswered[unit.from]) {
      return (this.#unanswered[unit.from] = undefined);
    }
    const restarts = isControl && !unit.isResponse && (unit.code === CODE.bind || unit.code === CODE.unbind);
    if (!restarts && (this.#broken || this.#unanswered[unit.from] !== undefined)) return undefined;
    const verdict = unit.isResponse ? this.#response(unit) : this.#request(unit);
    if (verdict) this.abandon();
    return verdict;
  }

  abandon(): void {
    this.#broken = true;
    this.#bind = this.#traffic = undefined;
  }

  #request(request: ObservedPiu): Verdict {
    const traffic = this.#traffic;
    const verdict = checkRequestForm(request, traffic?.terms.lu62 ?? false);
    if (verdict) return verdict;
    if (request.code === CODE.bind) {
      if (traffic) return 'already-bound';
      this.#broken = false;
      this.#bind = request;
      return request.ruLength < IMAGE_BYTES ? 'bind-length' : undefined;
    }
    if (request.code === CODE.unbind) {
      // An UNBIND that crosses the partner's belongs to the old session, and must not cancel a new BIND.
      if (this.#unanswered[request.from] !== CODE.unbind) this.#bind = undefined;
      this.#traffic = undefined;
      this.#unanswered[opposite(request.from)] = CODE.unbind;
      return undefined;
    }
    if (!traffic) return 'no-session';
    if (!request.expedited) return traffic.request(request);
    if (request.code === CODE.clear) {
      this.#traffic = new Traffic(traffic.terms);
      this.#unanswered.peripheral = CODE.clear;
    } else if (request.code === CODE.stsn || request.code === CODE.sdt) {
      if (traffic.started) return 'already-started';
      if (request.code === CODE.stsn) traffic.setNumbers(request);
    }
    return undefined;
  }

  #response(response: ObservedPiu): Verdict {
    if (response.category !== CATEGORY.sessionControl) return this.#traffic?.response(response);
    if (response.hasSense) return undefined;
    if (response.code === CODE.sdt && this.#traffic) this.#traffic.started = true;
    const bind = this.#bind;
    if (response.code !== CODE.bind || !bind) return undefined;
    this.#bind = undefined;
    if (isNegotiable(bind)) {
      if (response.ruLength < IMAGE_BYTES) return 'bind-length';
      if (PROFILE_BYTES.some((at) => response.ru(at) !== bind.ru(at))) return 'bind-profiles';
    }
    this.#traffic = new Traffic(termsOf(bind, response, this.imsNames, this.independent));
    return undefined;
  }
}
