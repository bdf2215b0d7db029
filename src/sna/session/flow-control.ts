// Inside a bracket: chains, the turn, responses and the 0846 exchange. The same for LU6.1 and LU6.2.
import {
  announcesError,
  imsAccepts,
  isPacingMessage,
  negativeResponse,
  PACING_RESPONSE,
  parsePacingMessage,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  senseOf,
  type Piu,
} from '../../../codecs/sna/index.js';
import { OK, type Flow, type Indicator } from '../../core/flow.js';
import type { Bracket } from './bracket.js';
import { Brackets } from './brackets.js';
import { isDefinite, NO_BYTES } from './outbound.js';
import { NEXT_WINDOW } from './pacing.js';
import { cannotSend, Violation } from './errors.js';
import type { Counters, FlowPort, Terms } from './terms.js';

const SIGNAL_FLOW: Flow = { type: 'signal' };

export const commandCode = ({ rh, ru }: Piu): number | undefined =>
  (rh & RH.category) === RH.dfc ? (ru[0] ?? -1) : undefined;

/** Whether the RU's sender now waits, for a definite response or because it gave up the turn. */
const handsOver = (rh: number): boolean => isDefinite(rh) || (rh & RH.cd) !== 0;
/** On LU6.2 only a request to confirm makes the end of a bracket depend on the response. */
const endsAnyway = (rh: number): boolean => (rh & RH.ceb) !== 0 && !(rh & RH.dr2 && isDefinite(rh));

export abstract class FlowControl extends Brackets {
  /** The partner's latest request, while it can still get a response. */
  protected unanswered?: Piu;
  /** The holder has been asked something and has not answered. */
  protected asked = false;
  /** The header of the first RU of the partner's latest chain. */
  protected chainFirst = 0;
  /** The partner has refused a chain with 0846, and its FMH-7 comes next. */
  protected expectingError = false;
  /** We have an error to send and not the turn. `unrefused`: no request has come that we could refuse. */
  #discarding?: 'unrefused' | 'refused-chain' | 'later-chain';
  #received: number;
  #inChain = false;
  /** The rest of a refused chain is dropped. */
  #purging = false;

  constructor(terms: Terms, counters: Counters, port: FlowPort) {
    super(terms, counters, port);
    this.#received = counters.received;
  }

  /** Puts the session in the state that its BIND names. */
  abstract start(): void;
  /** Takes an RU of the bracket in progress. */
  protected abstract take(request: Piu): void;
  /** Forgets the part of a message that has come. */
  protected abstract dropPartial(): void;
  /** Gives the partner, who has sent 0846, the end of chain that it waits for. */
  protected abstract yieldTurn(): void;
  /** A negative response that no error header follows. */
  protected abstract refusedBare(sense: string, lastChain: boolean): void;
  /** Whether the response is for the last chain that left. Undefined if it is for an earlier bracket. */
  protected abstract answersLastChain(response: Piu): boolean | undefined;
  /** The sequence field of a response to that request. */
  protected abstract responseNumber(request: Piu): number;
  protected abstract signalIsStale(request: Piu): boolean;

  receive(piu: Piu): void {
    if (piu.rh & RH.response) this.#response(piu);
    else if (piu.expedited) this.#expedited(piu);
    else this.#request(piu);
    this.settle();
  }

  /** Gives the definite response that is owed, if one is. */
  protected acknowledge(): void {
    const request = this.unanswered;
    this.unanswered = undefined;
    this.asked = false;
    if (!request || !isDefinite(request.rh)) return;
    this.answer(request);
    if (this.phase === 'ending') this.endBracket();
  }

  protected answer(request: Piu, sense?: string): void {
    const response = sense === undefined ? positiveResponse(request) : negativeResponse(request, sense);
    response.snf = this.responseNumber(request);
    this.port.respond(response);
  }

  /** Refuses a request and drops the rest of its chain. */
  protected refuse(request: Piu, sense: string): void {
    if (this.terms.partnerIsIms && !imsAccepts(sense)) {
      throw new Violation('a request came that is not supported', sense);
    }
    this.answer(request, sense);
    this.#purging = this.#inChain;
  }

  protected requireTurn(): void {
    const free = this.phase === 'sending' || this.phase === 'between';
    if (!free) throw cannotSend('the partner has the turn, or the conversation is ending');
  }

  /** Takes the turn in order to send an error header. False if it is too late for one. */
  protected seizeTurn(): boolean {
    const request = this.unanswered;
    if (this.expectingError || (this.phase === 'ending' && !request)) return false;
    if (request) this.answer(request, SENSE.errorFollows);
    const partnerGoesOn = request ? this.#inChain || !handsOver(request.rh) : this.phase === 'receiving';
    if (partnerGoesOn) {
      this.#discarding ??= request ? 'refused-chain' : 'unrefused';
      this.outbound.block();
    }
    this.unanswered = undefined;
    this.asked = false;
    this.dropPartial();
    if (this.phase !== 'between') this.phase = 'sending';
    return true;
  }

  /** Moves the turn as a chain of ours says, and returns what its positive response must do. */
  protected sending(holder: Bracket, indicator: Indicator, asks: boolean): (() => void) | undefined {
    this.phase = indicator === 'more' ? 'sending' : indicator === 'turn' ? 'receiving' : 'ending';
    if (asks) holder.asking++;
    if (!asks && indicator !== 'end') return undefined;
    return () => {
      if (indicator === 'end') this.endBracket();
      if (!asks) return;
      holder.asking--;
      holder.deliver(OK);
    };
  }

  protected thenOf({ rh }: Piu): Indicator {
    if (!(rh & RH.ec)) return 'more';
    if (rh & RH.ceb || this.chainFirst & RH.eb) return 'end';
    return rh & RH.cd ? 'turn' : 'more';
  }

  /** Moves the turn as an RU of the partner's says. This can dismiss the holder, so no violation may follow. */
  protected received(request: Piu): Indicator {
    const indicator = this.thenOf(request);
    if (indicator !== 'more') this.phase = indicator === 'turn' ? 'sending' : 'ending';
    if (indicator === 'end' && !isDefinite(request.rh)) {
      this.unanswered = undefined;
      this.endBracket();
    }
    return indicator;
  }

  /** Winds up the bracket of a holder that has released it, unless the bracket is simply open. */
  protected windsUpByItself(holder: Bracket): boolean {
    if (holder.asking > 0 || this.asked) {
      this.port.drop('a conversation was given up before an acknowledgement');
      return true;
    }
    return this.phase === 'ending' || this.expectingError || this.#discarding !== undefined;
  }

  #request(request: Piu): void {
    const { rh } = request;
    const code = commandCode(request);
    this.#count(request);
    // The network has replaced this RU with sense data, which must not pass for the partner's own.
    const replaced = senseOf(request);
    if (replaced) throw new Violation('a request was damaged on its way', replaced);
    if (!this.holder) this.progressed();
    if (code === REQUEST.cancel) return this.#cancel(request);
    if (((rh & RH.bc) !== 0) === this.#inChain)
      throw new Violation('a chain is out of order', SENSE.chaining);
    this.#inChain = (rh & RH.ec) === 0;
    if (this.#purging) return void (this.#purging = this.#inChain);
    if (code !== undefined && code !== REQUEST.lustat && code !== REQUEST.chase) {
      if (!this.control(code, request)) this.refuse(request, SENSE.notSupported);
    } else if (this.#discarding) {
      this.#discard(request);
    } else if (!(rh & RH.bc) || this.#beginChain(request)) {
      this.unanswered = request;
      this.take(request);
    }
  }

  #count({ snf, rh, ru }: Piu): void {
    const expected = (this.#received + 1) & 0xffff;
    if (snf !== expected) throw new Violation(`request ${snf} came in place of ${expected}`, SENSE.sequence);
    this.#received = snf;
    const limit = this.terms.partner.maxRu || Infinity;
    if (ru.length > limit) throw new Violation(`an RU has more than ${limit} bytes`, SENSE.ruLength);
    const { adaptivePacing } = this.terms;
    if (rh & RH.pacing)
      this.port.transmit(adaptivePacing, 0, PACING_RESPONSE, adaptivePacing ? NEXT_WINDOW : NO_BYTES);
  }

  #beginChain(request: Piu): boolean {
    if (request.rh & RH.bb && !this.expectingError) {
      const refusal = this.contend();
      if (refusal) {
        this.refuse(request, refusal);
        return false;
      }
      this.phase = 'receiving';
      this.bracketBegins(false, request.snf);
    } else if (this.phase === 'between') {
      throw new Violation('a request came outside a bracket', SENSE.noBeginBracket);
    } else if (this.phase !== 'receiving') {
      throw new Violation('a request came from the side that does not have the turn', SENSE.direction);
    } else if (this.unanswered && isDefinite(this.unanswered.rh)) {
      throw new Violation('a request came before the last one was answered', SENSE.immediateRequest);
    }
    this.bid = undefined;
    this.chainFirst = request.rh;
    return true;
  }

  #cancel(request: Piu): void {
    const cancelsOpenChain = this.#inChain && !this.#purging;
    this.#inChain = this.#purging = false;
    if (isDefinite(request.rh)) this.answer(request);
    if (this.#discarding && this.#discarding !== 'unrefused') return this.#stopDiscarding();
    if (!cancelsOpenChain) return;
    this.dropPartial();
    this.unanswered = undefined;
    // A cancelled chain neither begins nor ends anything, unless the CANCEL itself says so.
    const { holder } = this;
    if (request.rh & RH.eb || (this.chainFirst & RH.bb && this.chainFirst & RH.eb)) {
      // No flow says that a reply was withdrawn, and an empty one would pass for success.
      if (holder) this.port.drop('the partner cancelled its message and ended the bracket');
      else this.endBracket();
    } else if (request.rh & RH.cd) {
      this.phase = 'sending';
      if (holder) holder.deliver({ type: 'data', headers: [], records: [], indicator: 'turn' });
      else this.adopt().release();
    }
  }

  #discard(request: Piu): void {
    const { rh } = request;
    if (rh & RH.bc) this.chainFirst = rh;
    const endsWithEb = rh & RH.ec && this.chainFirst & RH.eb && !isDefinite(rh);
    if (endsWithEb || endsAnyway(rh)) return this.#errorCameTooLate(request);
    if (this.#discarding === 'unrefused') {
      this.answer(request, SENSE.errorFollows);
      this.#discarding = 'refused-chain';
    } else if (rh & RH.bc) {
      this.#discarding = 'later-chain';
    }
    if (this.#inChain) return;
    if (isDefinite(rh) && this.#discarding === 'later-chain') {
      this.answer(request, commandCode(request) === REQUEST.chase ? undefined : SENSE.purged);
    }
    if (handsOver(rh)) this.#stopDiscarding();
  }

  #stopDiscarding(): void {
    this.#discarding = this.outbound.open() ? 'unrefused' : undefined;
    this.bid = undefined;
  }

  /** The partner ended the bracket before it could learn of our error. */
  #errorCameTooLate(request: Piu): void {
    const whole = this.#discarding === 'unrefused';
    // A chain gets only one response, and a chain that we refused has had it.
    const answered = this.#discarding === 'refused-chain' && !(request.rh & RH.bc);
    const rh = (request.rh & ~(RH.fi | RH.category)) | (answered ? RH.exception : 0);
    this.#discarding = undefined;
    this.outbound.clear();
    this.phase = 'receiving';
    this.unanswered = request;
    this.take(whole ? request : { ...request, rh, ru: NO_BYTES });
  }

  #expedited(request: Piu): void {
    const code = commandCode(request);
    if (code !== REQUEST.signal) {
      if (!this.control(code, request)) this.#refuseExpedited(request);
      return;
    }
    this.port.respond(positiveResponse(request));
    if (this.signalIsStale(request)) return;
    if (this.holder?.begun) this.holder.deliver(SIGNAL_FLOW);
    // A side that could not end the bracket has kept the turn, and now gives it up.
    else if (!this.holder && this.phase === 'sending') this.adopt().release();
  }

  #refuseExpedited(request: Piu): void {
    if (this.terms.partnerIsIms)
      throw new Violation('a request came that is not supported', SENSE.notSupported);
    this.port.respond(negativeResponse(request, SENSE.notSupported));
  }

  #response(response: Piu): void {
    const { rh } = response;
    const { outbound } = this;
    if (this.terms.adaptivePacing && isPacingMessage(response)) {
      const acknowledgement = outbound.window.resize(parsePacingMessage(response.ru));
      if (acknowledgement) this.port.transmit(true, 0, PACING_RESPONSE, acknowledgement);
    } else if (rh & RH.pacing) outbound.window.paced();
    if (response.expedited || !(rh & (RH.dr1 | RH.dr2))) return;
    const sense = rh & RH.negative ? (senseOf(response) ?? '00000000') : undefined;
    const lastChain = this.answersLastChain(response);
    if (this.judgeBid(sense) || lastChain === undefined) return;
    const request = lastChain ? outbound.awaited : undefined;
    if (request) outbound.awaited = undefined;
    if (sense === undefined) return request?.accepted?.();
    if (request?.refused) return request.refused(sense);
    if (this.phase === 'between' || this.expectingError) return;
    if (request && endsAnyway(request.rh)) request.accepted?.();
    else if (announcesError(sense)) this.#errorAnnounced();
    else this.refusedBare(sense, lastChain);
  }

  #errorAnnounced(): void {
    const { outbound } = this;
    outbound.clear();
    if (outbound.inChain || !handsOver(outbound.chainLast)) this.yieldTurn();
    // The partner discards our later chains, so drop the awaited request's callbacks: its response decides nothing.
    if (outbound.awaited) outbound.awaited = { rh: outbound.awaited.rh, ru: NO_BYTES };
    this.#discarding = undefined;
    this.expectingError = true;
    this.phase = 'receiving';
    if (this.holder) this.holder.asking = 0;
  }
}
