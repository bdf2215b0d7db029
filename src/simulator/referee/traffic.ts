// The normal flow of one session, from its BIND or its last CLEAR.
import { Brackets } from './brackets.js';
import { checkSenseForIms, Lu61Content } from './lu61.js';
import { Lu62Content } from './lu62.js';
import type { Verdict } from './rules.js';
import { Sender } from './sender.js';
import type { Terms } from './terms.js';
import { opposite, RU, type Side, type ObservedPiu } from './unit.js';

function bothSides<Value>(make: (side: Side) => Value): Record<Side, Value> {
  return { host: make('host'), peripheral: make('peripheral') };
}

export class Traffic {
  started: boolean;
  readonly #senders: Record<Side, Sender>;
  readonly #contents: Record<Side, Lu61Content | Lu62Content>;
  readonly #brackets: Brackets;

  constructor(readonly terms: Terms) {
    this.started = terms.lu62;
    this.#senders = bothSides((side) => new Sender(terms[side], terms.lu62));
    this.#contents = bothSides((side) =>
      terms.lu62 ? new Lu62Content(terms) : new Lu61Content(terms.ims === opposite(side)),
    );
    this.#brackets = new Brackets(terms);
  }

  /** The low bit of each action says that STSN sets that flow's number. */
  setNumbers(stsn: ObservedPiu): void {
    if (stsn.ru(1) & 0x40) this.#senders.peripheral.lastSequence = stsn.bytes.readUInt16BE(RU + 2);
    if (stsn.ru(1) & 0x10) this.#senders.host.lastSequence = stsn.bytes.readUInt16BE(RU + 4);
  }

  request(request: ObservedPiu): Verdict {
    if (!this.started) return 'data-before-sdt';
    const sender = this.#senders[request.from];
    const verdict = sender.send(request);
    if (verdict || !sender.chain) return verdict;
    if (request.headerType !== undefined && !this.terms.headers) return 'fmh-not-bound';
    return (
      this.#brackets.request(request, sender.chain) ??
      this.#contents[request.from].check(request, sender.chain)
    );
  }

  response(response: ObservedPiu): Verdict {
    const asker = opposite(response.from);
    if (response.pacing) this.#senders[asker].grantWindow(response);
    const isOnlyPacing = response.pacing && response.responseBits === 0;
    if (isOnlyPacing || response.expedited) return undefined;
    const chain = this.#senders[asker].answer(response);
    if (typeof chain === 'string') return chain;
    const content = this.#contents[asker];
    if (response.hasSense && content instanceof Lu62Content && chain.bracket?.over === false)
      content.interrupt();
    this.#brackets.response(response, chain);
    return this.terms.ims === asker ? checkSenseForIms(response) : undefined;
  }
}
