import { buildHeaders, findHeader, RECFM } from '../../../codecs/fmh/index.js';
import { checkRecordCount } from '../../../codecs/record-limit.js';
import {
  buildLustat,
  buildSignal,
  imsAccepts,
  isAbort,
  LUSTAT,
  parseStatus,
  refusesBid,
  REQUEST,
  RH,
  SENSE,
  SIGNAL,
  type Piu,
} from '../../../codecs/sna/index.js';
import { OK, type DataFlow, type ErrorFlow, type Flow, type Indicator } from '../../core/flow.js';
import type { Capability } from '../../core/link.js';
import type { Bracket } from './bracket.js';
import { commandCode, FlowControl } from './flow-control.js';
import { formatAfter, fromUnits, toUnits } from './lu61-message.js';
import { command, isDefinite, NO_BYTES, RQE1, split } from './outbound.js';
import { cannotSend, overLimit, partnerError, Violation } from './errors.js';

const UNLOGGED: ReadonlySet<Capability> = new Set();
const LOGGED: ReadonlySet<Capability> = new Set(['resync']);
const STATUS = RH.dfc | RH.fi;

type Ending = Pick<DataFlow, 'indicator' | 'ask' | 'definite'>;

const isEmpty = ({ headers, records }: DataFlow): boolean =>
  headers.length === 0 && records.every((record) => record.length === 0) && records.length <= 1;

/** LU6.1: each flow is one chain. */
export class Lu61Flows extends FlowControl {
  readonly can = this.terms.logged ? LOGGED : UNLOGGED;
  #formatOut: number = RECFM.unspecified;
  #formatIn: number = RECFM.unspecified;
  #units: Buffer[] = [];
  #size = 0;
  /** The number of the RU that ended the partner's last chain. */
  #lastChainEnd = 0;
  /** The number of our last request before the latest bracket. */
  #sentBeforeBracket = this.outbound.sent;
  /** We asked for a sync point with the turn, so the partner's next request commits it. */
  #commitImplied = false;
  #committed = false;
  /** We have sent data, and neither asked about it nor given up the turn. */
  #messageOpen = false;
  /** We could not end the bracket, and a partner that attaches programs still has the last holder's in it. */
  #programLeft = false;
  #measured?: { flow: DataFlow; recfm: number; units: Buffer[] };

  start(): void {
    const { bind, primary } = this.terms;
    if (bind.betweenBrackets) return this.settle();
    const resumed = bind.primarySendsFirst === primary ? 'sending' : 'receiving';
    this.phase = resumed;
    const holder = this.adopt(resumed);
    this.settle();
    this.port.attach(holder);
  }

  send(holder: Bracket, flow: Flow): void {
    if (flow.type === 'data') this.#sendData(holder, flow);
    else if (flow.type === 'ok') this.#sendOk();
    else if (flow.type === 'signal') this.sendExpedited(buildSignal(SIGNAL.lu61));
    else if (flow.type !== 'error') throw cannotSend(`LU6.1 has no ${flow.type}`);
    else if (flow.bare) this.#sendRefusal(flow.error.sense ?? SENSE.abend);
    else this.#sendError(holder, flow);
    if (this.bid) holder.repeatable?.push(flow);
    this.settle();
  }

  sequenceOf(flow: DataFlow): number {
    const between = this.phase === 'between';
    const recfm = formatAfter(between ? RECFM.unspecified : this.#formatOut, flow.headers);
    this.#measured = this.#isStatus(flow, recfm)
      ? undefined
      : { flow, recfm, units: this.#unitsOf(flow, recfm) };
    const count = this.#measured?.units.length ?? 1;
    return this.outbound.numberAfter(count + Number(between && this.bidsFirst));
  }

  /** A logged message is measured before it is sent, and need not be built again. */
  #unitsOf(flow: DataFlow, recfm: number): Buffer[] {
    const measured = this.#measured;
    return measured?.flow === flow && measured.recfm === recfm
      ? measured.units
      : toUnits(flow, recfm, this.terms);
  }

  #isStatus(flow: DataFlow, recfm: number): boolean {
    return isEmpty(flow) && !(recfm === RECFM.vlvb && flow.records.length > 0);
  }

  #sendOk(): void {
    if (this.asked) this.acknowledge();
  }

  #sendData(holder: Bracket, flow: DataFlow): void {
    if (flow.ask === 'prepare') throw cannotSend('LU6.1 has no prepare');
    if (this.expectingError) return;
    this.requireTurn();
    const recfm = formatAfter(this.phase === 'between' ? RECFM.unspecified : this.#formatOut, flow.headers);
    const status = this.#isStatus(flow, recfm);
    const units = status ? [buildLustat(flow.status ?? LUSTAT.noop)] : this.#unitsOf(flow, recfm);
    this.#measured = undefined;
    const kind = status ? STATUS : flow.headers.length > 0 ? RH.fi : 0;
    this.acknowledge();
    const unchecked = this.#isUncheckedStart(flow);
    // A chain that would ask for no response follows a BID, so that it need not ask for one as a bid.
    const sendBid = this.bidsAgain && (unchecked || (flow.indicator === 'more' && !flow.ask));
    const first = kind | this.begin(holder, sendBid);
    if (first & RH.bb && unchecked) this.#sendUnanswered(units, first);
    else this.#sendChain(holder, units, first, flow);
    this.#formatOut = recfm;
    this.#messageOpen = flow.indicator === 'more' && !flow.ask && (!status || this.#messageOpen);
  }

  #sendChain(holder: Bracket, units: Buffer[], first: number, { indicator, ask, definite }: Ending): void {
    const { own } = this.terms;
    // Ask for a response to the last chain, so that a late refusal cannot reach the session's next holder. Ask for
    // one to a bid, so that our later chains cannot land in the partner's own bracket.
    const mustHear =
      indicator === 'end' || (indicator === 'more' && (ask !== undefined || this.bid?.byCommand === false));
    const asksDefinite = mustHear || ask === 'confirm' || definite === true || own.responses === 'definite';
    const form = ask === 'commit' ? RH.dr2 : RH.dr1;
    let accepted = this.sending(holder, indicator, ask !== undefined);
    let last = form | (asksDefinite ? 0 : RH.exception) | (indicator === 'turn' ? RH.cd : 0);
    if (indicator === 'end' && own.mayEndBracket) {
      first |= RH.eb;
    } else if (indicator === 'end') {
      last |= RH.cd;
      accepted = this.#leaveEndToPartner(holder, ask !== undefined);
    }
    this.#commitImplied = ask !== undefined && !asksDefinite;
    if (ask === 'commit') this.#committed = true;
    this.#pushChain(units, first, last, accepted);
  }

  /**
   * An unprotected START NOCHECK asks for no response, except to IMS, which does not allow that, or as a bid, which
   * may be refused. An independent LU sends BID ahead of it.
   */
  #isUncheckedStart({ headers, indicator, ask, definite }: DataFlow): boolean {
    const { own, firstSpeaker, partnerIsIms } = this.terms;
    const allowed =
      (firstSpeaker || this.bidsAgain) && !partnerIsIms && own.mayEndBracket && own.responses === 'any';
    return (
      allowed && indicator === 'end' && !ask && !definite && findHeader(headers, 'scheduler') !== undefined
    );
  }

  #sendUnanswered(units: Buffer[], first: number): void {
    this.#pushChain(units, first | RH.eb, RQE1);
    this.unseenBracket = this.terms.firstSpeaker;
    if (!this.bid) return this.endBracket();
    this.phase = 'ending';
    this.outbound.afterwards(() => this.endBracket());
  }

  #pushChain(units: Buffer[], first: number, last: number, accepted?: () => void): void {
    const category = first & RH.category;
    const form = last & (RH.dr1 | RH.dr2);
    for (let index = 0, left = units.length; left > 0; index++, left--) {
      const rh = (index === 0 ? first | RH.bc : category) | (left > 1 ? form | RH.exception : last | RH.ec);
      this.outbound.push({ rh, ru: units[index] ?? NO_BYTES, accepted: left > 1 ? undefined : accepted });
    }
  }

  /** For a side that the BIND forbids to send EB. What the partner sends next is for a new holder. */
  #leaveEndToPartner(holder: Bracket, asks: boolean): () => void {
    return () => {
      this.phase = 'receiving';
      this.#programLeft = !this.terms.partnerIsIms;
      this.dismissHolder();
      if (asks) holder.deliver(OK);
    };
  }

  #sendError(holder: Bracket, { error, text = NO_BYTES, indicator }: ErrorFlow): void {
    if (indicator === 'more')
      throw cannotSend('an LU6.1 error message must end the bracket or give the turn');
    const header = buildHeaders([
      { kind: 'error', sense: error.sense ?? SENSE.abend, sequence: this.#lastChainEnd },
    ]);
    const bracketIsOver = this.unanswered !== undefined && this.#wholeBracket(this.chainFirst);
    if (this.phase === 'between' || !this.seizeTurn()) return;
    const units = split(Buffer.concat([header, text]), this.terms.ruSize);
    this.#messageOpen = false;
    this.#sendChain(holder, units, RH.fi | (bracketIsOver ? RH.bb : 0), {
      indicator: bracketIsOver ? 'end' : indicator,
    });
  }

  #sendRefusal(sense: string): void {
    if (this.terms.partnerIsIms && !imsAccepts(sense)) {
      throw cannotSend(`IMS would end the session at sense ${sense}`);
    }
    const request = this.unanswered;
    if (!request) throw cannotSend('there is no chain to refuse');
    const refusedBid = this.terms.firstSpeaker && (this.chainFirst & RH.bb) !== 0 && refusesBid(sense);
    if (this.bidsAgain && refusesBid(sense) && !this.#wholeBracket(this.chainFirst))
      return this.port.drop("a bidder cannot refuse the first speaker's bracket");
    if (refusedBid && this.granted) return this.port.drop('a bracket that we had granted cannot be taken');
    this.unanswered = undefined;
    this.asked = false;
    this.dropPartial();
    this.refuse(request, refusedBid ? this.noteRefusal(sense) : sense);
    if (refusedBid || this.#wholeBracket(this.chainFirst)) this.endBracket();
    else this.phase = 'receiving';
  }

  /** A chain with both BB and EB ends its bracket whatever the response is. */
  #wholeBracket(rh: number): boolean {
    return (rh & RH.bb) !== 0 && (rh & RH.eb) !== 0;
  }

  protected take(request: Piu): void {
    // Without blocking each RU is a record.
    checkRecordCount(this.#units.push(request.ru));
    this.#size += request.ru.length || 1;
    if (this.#size > this.terms.maxMessage) throw overLimit(this.terms.maxMessage);
    if (!(request.rh & RH.ec)) return;
    // Whatever we sent next in this bracket would reach that program, and not the one that it names.
    if (this.#programLeft && this.thenOf(request) === 'turn')
      return this.port.drop('the partner kept a bracket open that the BIND forbids us to end');
    const flow = this.#read(request);
    const bare = flow.type === 'data' && flow.headers.length === 0 && flow.records.length === 0;
    const isNew =
      !this.holder && !(bare && !flow.ask && !(this.chainFirst & RH.bb && !(this.chainFirst & RH.eb)));
    const holder = isNew ? this.adopt() : this.holder;
    const implied = this.#commitImplied && !this.expectingError;
    this.#commitImplied = this.expectingError = false;
    this.#lastChainEnd = request.snf;
    this.asked = flow.type === 'data' && flow.ask !== undefined;
    flow.indicator = this.received(request);
    if (this.phase === 'between') this.asked = false;
    else if (!this.asked && (isDefinite(request.rh) || flow.type === 'error')) this.acknowledge();
    if (!holder) return;
    if (implied) {
      holder.asking--;
      holder.deliver(OK);
    }
    holder.deliver(flow);
    if (isNew) this.port.attach(holder);
  }

  #read(last: Piu): DataFlow | ErrorFlow {
    const units = this.#units;
    this.dropPartial();
    const { rh, snf: sequence } = last;
    const code = commandCode(last);
    const commit = rh & RH.dr2 ? 'commit' : undefined;
    if (code !== undefined) {
      const status = code === REQUEST.lustat ? parseStatus(last.ru) : LUSTAT.noop;
      if (isAbort(status)) return this.#errorFlow('the partner gave up its message', status);
      const flow: DataFlow = {
        type: 'data',
        headers: [],
        records: [],
        indicator: 'more',
        ask: commit,
        sequence,
      };
      if (status !== LUSTAT.noop) flow.status = status;
      return flow;
    }
    const { headers, records } = fromUnits(units, (this.chainFirst & RH.fi) !== 0, this.#formatIn);
    const [header] = headers;
    if (header?.kind === 'error')
      return this.#errorFlow('the partner sent an error', header.sense, records[0]);
    if (this.expectingError) throw new Violation('no FMH-7 followed sense 0846', SENSE.badHeader);
    this.#formatIn = formatAfter(this.#formatIn, headers);
    const ask = commit ?? (isDefinite(rh) ? 'confirm' : undefined);
    return { type: 'data', headers, records, indicator: 'more', ask, sequence };
  }

  #errorFlow(what: string, sense: string, text?: Buffer): ErrorFlow {
    // An error that refuses nothing does not undo a sync point that went before it.
    const outcome = this.#committed && !this.expectingError ? 'unknown' : 'rejected';
    return { type: 'error', error: partnerError(what, sense, outcome), text, indicator: 'more' };
  }

  protected refusedBare(sense: string, lastChain: boolean): void {
    const { holder, outbound } = this;
    let indicator: Indicator = this.phase === 'sending' ? 'turn' : 'more';
    if (lastChain) {
      indicator = this.#wholeBracket(outbound.chainFirst) ? 'end' : 'turn';
      this.abortChain();
      this.#commitImplied = false;
      if (holder) holder.asking = 0;
      if (indicator === 'end') this.endBracket();
      else this.phase = 'sending';
    }
    // Drop the session: if we tried to end the bracket again, the partner could refuse for ever.
    if (holder?.released && indicator !== 'end')
      return this.port.drop('the partner refused the end of a bracket');
    const error = partnerError('the partner refused the message', sense, 'rejected');
    holder?.deliver({ type: 'error', error, indicator, bare: true });
  }

  protected windUp(holder: Bracket): void {
    if (this.windsUpByItself(holder)) return;
    if (this.phase === 'receiving') return this.port.drop('a conversation was given up in receive state');
    this.unanswered = undefined;
    const status = buildLustat(this.#messageOpen ? SENSE.abend : LUSTAT.noop);
    this.#messageOpen = false;
    this.#sendChain(holder, [status], STATUS | this.begin(holder), { indicator: 'end' });
  }

  protected bracketBegins(): void {
    this.#sentBeforeBracket = this.outbound.sent;
    this.#formatIn = this.#formatOut = RECFM.unspecified;
    this.#commitImplied = this.#committed = this.#messageOpen = this.#programLeft = false;
  }

  protected dropPartial(): void {
    this.#units = [];
    this.#size = 0;
  }

  protected abortChain(): void {
    this.outbound.clear();
    if (this.outbound.inChain) this.yieldTurn();
  }

  protected yieldTurn(): void {
    const code = this.outbound.inChain ? REQUEST.cancel : REQUEST.chase;
    this.outbound.push({ ...command(code), refused: () => undefined });
  }

  protected answersLastChain({ snf }: Piu): boolean | undefined {
    const { outbound } = this;
    if (outbound.awaited && outbound.inLastChain(snf)) return true;
    const since = (number: number): number => (number - this.#sentBeforeBracket - 1) & 0xffff;
    const inBracket = outbound.sent !== this.#sentBeforeBracket && since(snf) <= since(outbound.sent);
    return inBracket ? outbound.inLastChain(snf) : undefined;
  }

  protected responseNumber({ snf }: Piu): number {
    return snf;
  }

  protected signalIsStale(): boolean {
    return false;
  }
}
