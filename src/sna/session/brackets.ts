// Brackets and contention: which side may use the session next. LU6.1 and LU6.2 share this.
//
// A session carries one conversation at a time, called a bracket. Its first chain has BB (begin bracket), and its
// last has EB (end bracket; CEB on LU6.2). Our user of a bracket is its holder. Between brackets either side may
// begin one, so two BBs can cross on the link. The BIND settles that in advance by making one side the first
// speaker (on LU6.2, the contention winner), whose BB always stands. The other side is the bidder: its BB, or a
// BID command sent ahead of it, is only a request.
//
//   first speaker                                bidder
//        |--- BB, data ------->  <------ BB, data ---|   the two cross
//        |--- negative response, 0813 or 0814 ------>|   the bidder's chain is discarded
//        |<========= first speaker's bracket =======>|
//        |--- RTR (ready to receive) --------------->|   only after 0814
//        |<-- positive response ---------------------|   or 0819: nothing to send any more
//        |<-- BB, data ------------------------------|   granted, so it is not refused
//
// After 0813 the bidder tries again when it likes. After 0814 it must wait for RTR, which the first speaker owes.
//
// As first speaker, `contend` refuses a bid unless the session is between brackets and not lent. It also refuses
// the first bid after a bracket of ours that asked for no response, since that bid may have crossed it. It answers
// 0814 then, or if so configured, or on LU6.1 at the second refusal in a row, so that the host's output is not
// starved. Otherwise it answers 0813.
//
// As bidder, `contend` gives way to the partner's BB. If part of our chain has been sent, its refusal is still on
// the way: `#crossedBid` remembers that until `judgeBid` sees the response. Either way the holder gets a `not-sent`
// error. The partner has discarded the chain, so it is safe to send it again.
//
// An independent LU6.1 is always the bidder, so there the holder is spared that error. It waits while the partner has
// its bracket, and the session then sends its flows again. Only a holder that has logged a sequence number is told.
//
//   between --our BB--> sending <--CD (change direction)--> receiving <--their BB-- between
//                          |                                    |
//                          +-------------> ending <-------------+    the last chain awaits its response
//                                             |
//                                          between                   at once, if it asked for none
//
// flow-control.ts has the rules inside a bracket.
import {
  negativeResponse,
  positiveResponse,
  promisesRtr,
  refusesBid,
  REQUEST,
  RH,
  SENSE,
  type Piu,
} from '../../../codecs/sna/index.js';
import { toGatewayError, type GatewayError } from '../../core/errors.js';
import type { DataFlow, Flow } from '../../core/flow.js';
import type { Capability, Channel, Protocol } from '../../core/link.js';
import { Bracket, type BracketOwner } from './bracket.js';
import { OrderlyStop } from './orderly-stop.js';
import { command, COMMAND, isDefinite, Outbound } from './outbound.js';
import { SendWindow } from './pacing.js';
import { partnerError, Violation } from './errors.js';
import type { Counters, FlowPort, Terms } from './terms.js';

/** `ending`: the last chain has gone or come, and its response has not. */
type Phase = 'between' | 'sending' | 'receiving' | 'ending';

/** How many ticks a bracket with no holder may go without traffic before the session is dropped. */
const LINGER_TICKS = 5;
const MOST_BIDS = 16;

/** Its holder needed no answer, and has gone believing that the message is on its way. */
function isFinished(flows: Flow[]): boolean {
  const last = flows.at(-1);
  return (
    last?.type === 'data' &&
    last.indicator === 'end' &&
    !flows.some((flow) => flow.type === 'data' && flow.ask)
  );
}

export abstract class Brackets implements BracketOwner {
  abstract readonly can: ReadonlySet<Capability>;
  readonly protocol: Protocol;
  readonly name: string;
  readonly maxMessage: number;
  /** The holder of the bracket in progress, or of the next one. */
  protected holder?: Bracket;
  protected phase: Phase = 'between';
  protected readonly outbound: Outbound;
  protected closed = false;
  /** Set while our BB has been sent and the first speaker has neither accepted nor refused it. */
  protected bid?: { sentBefore: number; byCommand: boolean };
  /** We sent a whole bracket that asked for no response, so the partner's next bid may have crossed it. */
  protected unseenBracket = false;
  /** The partner's bracket was granted before its BB came, so it can no longer be refused. */
  protected granted = false;
  /** A bid that crossed the first speaker's own bracket, and whose refusal is on its way. */
  #crossedBid?: { holder: Bracket; awaited: boolean };
  /** The holder that gets the session back once the partner is done with it. */
  #waiting?: Bracket;
  #bids = 0;
  #repeating = false;
  /** After BID or RTR: the side that has to begin the next bracket. */
  #nextBracket?: 'ours' | 'theirs';
  #rtr?: 'owed' | 'awaited';
  /** We refused the partner's last unprompted bid. The next refusal promises RTR, or a busy session would starve it. */
  #crowdedOut = false;
  #stop?: OrderlyStop;
  #loans = 0;
  #lingered = 0;
  #expeditedSent = 0;

  constructor(
    protected readonly terms: Terms,
    counters: Counters,
    protected readonly port: FlowPort,
  ) {
    this.protocol = terms.protocol;
    this.name = terms.name;
    this.maxMessage = Math.min(terms.maxMessage, terms.own.multiRuChains ? Infinity : terms.ruSize);
    this.outbound = new Outbound(
      counters.sent,
      new SendWindow(terms.adaptivePacing ? 'adaptive' : terms.own.sendWindow),
      (snf, rh, ru) => {
        this.progressed();
        port.transmit(false, snf, rh, ru);
      },
      () => port.congested(),
    );
  }

  abstract send(bracket: Bracket, flow: Flow): void;
  abstract sequenceOf(flow: DataFlow): number;
  /** Ends the bracket of a holder that has gone, or waits if it is ending already. */
  protected abstract windUp(holder: Bracket): void;
  /** Discards the RUs that are still queued, and ends a chain that is partly sent. */
  protected abstract abortChain(): void;
  /** Called when a bracket begins, with the sequence number of its BB request. */
  protected abstract bracketBegins(ours: boolean, snf: number): void;

  lend(): Channel {
    const holder = this.#newHolder();
    if (this.bidsAgain) holder.repeatable = [];
    this.#bids = 0;
    return holder;
  }

  stopWaiting(holder: Bracket): void {
    holder.mute();
    if (holder !== this.#waiting) return;
    this.#waiting = undefined;
    this.#tellRefused(holder, SENSE.bidRefused);
  }

  drop(): void {
    if (!this.closed) this.port.drop('the session was ended in order to resynchronise it');
  }

  release(bracket: Bracket): void {
    this.#loans--;
    if (bracket === this.holder && !bracket.begun && this.#nextBracket !== 'ours') this.holder = undefined;
    this.settle();
  }

  /** Stops in order if nobody holds the session, and at once if somebody does. */
  quiesce(): void {
    if ((this.holder ?? this.#waiting)?.released === false) return this.port.drop('the link is closing');
    this.retire();
  }

  /** Stops in order, once its holder has finished. */
  retire(): void {
    this.#stopping().begin();
    this.settle();
  }

  /** To be called about once a second. */
  tick(): void {
    const unattended = this.holder ? this.holder.released : !this.#quiet || this.#nextBracket !== undefined;
    this.#lingered = unattended ? this.#lingered + 1 : 0;
    if (this.#lingered > LINGER_TICKS) this.port.drop('the partner did not finish a bracket');
  }

  /** The link takes requests again. */
  drained(): void {
    this.settle();
  }

  /** Restarts the stall count: a long message may take any time, as long as RUs keep moving. */
  protected progressed(): void {
    this.#lingered = 0;
  }

  /** The session is gone. */
  close(error: GatewayError): void {
    this.closed = true;
    for (const holder of [this.#crossedBid?.holder, this.#waiting, this.holder]) {
      const outcome = holder?.begun ? 'unknown' : 'not-sent';
      holder?.fail({ type: 'lost', error: error.with({ condition: 'TERMERR', outcome }) });
    }
  }

  /** Runs after every event: sends what may go, and tells whether the session can be lent. */
  protected settle(): void {
    if (this.closed || this.#repeating) return;
    if (this.#rtr !== 'awaited') this.#giveBackToWaiting();
    if (this.holder?.waiting) this.#repeat(this.holder);
    if (this.holder?.released) this.windUp(this.holder);
    if (this.closed) return;
    this.outbound.flush();
    const idle = !this.holder && !this.#waiting && this.#loans === 0 && this.#quiet && !this.#nextBracket;
    if (idle) this.#lingered = 0;
    if (idle && this.#rtr === 'owed' && !this.#stop) this.#sendRtr();
    else if (idle) this.#stop?.goOn();
    this.port.available(idle && this.outbound.idle && !this.#rtr && !this.#stop);
  }

  /** With no holder, a side that may not send EB stays in the bracket, and its next holder goes on in it. */
  get #quiet(): boolean {
    return (this.phase === 'between' || this.phase === 'sending') && this.outbound.idle && !this.#crossedBid;
  }

  get #mustBid(): boolean {
    return !this.terms.firstSpeaker && this.#nextBracket !== 'ours';
  }

  protected get bidsFirst(): boolean {
    return this.#mustBid && this.terms.bidFirst === true;
  }

  protected get bidsAgain(): boolean {
    const { independent = false, firstSpeaker, profile } = this.terms;
    return independent && !firstSpeaker && profile.resynchronises;
  }

  /** The indicator for a chain of the holder's: BB if it is the first of a bracket. */
  protected begin(holder: Bracket, sendBid = false): number {
    holder.begun = true;
    if (this.phase !== 'between') return 0;
    const byCommand = this.#mustBid && sendBid;
    if (this.#mustBid) this.bid = { sentBefore: this.outbound.sent, byCommand };
    if (this.bidsFirst || byCommand) this.outbound.push(command(REQUEST.bid));
    this.#nextBracket = undefined;
    this.phase = 'sending';
    this.bracketBegins(true, this.outbound.numberAfter(1));
    return RH.bb;
  }

  /** Gives the partner's bracket, or what is left of one, a holder. */
  protected adopt(resumed?: 'sending' | 'receiving'): Bracket {
    const holder = this.#newHolder(resumed);
    holder.begun = true;
    return holder;
  }

  /** The holder has nothing more to do with the session. */
  protected dismissHolder(): void {
    if (this.holder) this.holder.finished = true;
    this.holder = undefined;
  }

  protected endBracket(): void {
    this.phase = 'between';
    this.bid = undefined;
    this.dismissHolder();
  }

  protected sendExpedited(ru: Buffer, snf = ++this.#expeditedSent & 0xffff): void {
    this.port.transmit(true, snf, COMMAND | RH.dr1, ru);
  }

  /** Decides on the partner's BB or BID. Returns the sense that refuses it, if any. */
  protected contend(): string | undefined {
    if (this.terms.firstSpeaker) {
      // A stop does not take back a bid that has been granted.
      const stopping = this.#stop && this.#nextBracket !== 'theirs';
      const free = this.phase === 'between' && !this.holder && !stopping;
      const rtr = this.terms.sendsRtr || this.unseenBracket || this.#crowdedOut;
      const refused = !free || this.unseenBracket;
      this.unseenBracket = false;
      if (refused || this.#nextBracket !== 'theirs')
        this.#crowdedOut = refused && this.terms.profile.promisesRtr;
      if (refused) return this.noteRefusal(rtr ? SENSE.bidRefusedUntilRtr : SENSE.bidRefused);
      this.granted = this.#nextBracket === 'theirs';
      this.#nextBracket = undefined;
      return undefined;
    }
    if (this.phase !== 'between' && !this.bid) throw new Violation('BB came inside a bracket', SENSE.bracket);
    const { holder, bid } = this;
    if (!holder) return undefined;
    const awaited = this.outbound.awaited !== undefined;
    const left = bid !== undefined && bid.sentBefore !== this.outbound.sent;
    if (bid) this.abortChain();
    this.endBracket();
    if (holder.repeatable) holder.waiting = true;
    else holder.mute();
    if (left) this.#crossedBid = { holder, awaited };
    else this.#tellRefused(holder, SENSE.bidRefused);
    return undefined;
  }

  protected noteRefusal(sense: string): string {
    if (promisesRtr(sense)) this.#rtr = 'owed';
    return sense;
  }

  /** Handles the response if it refuses our bid, and returns whether it did. */
  protected judgeBid(sense: string | undefined): boolean {
    const crossed = this.#crossedBid;
    if (sense === undefined || !refusesBid(sense)) {
      if (crossed) throw new Violation('both sides began a bracket and neither gave way', SENSE.bracket);
      this.bid = undefined;
      return false;
    }
    const holder = crossed?.holder ?? (this.bid && this.holder);
    if (!holder) return false;
    if (!crossed || crossed.awaited) this.outbound.awaited = undefined;
    if (!crossed) {
      this.abortChain();
      this.endBracket();
    }
    this.#crossedBid = undefined;
    if (promisesRtr(sense)) this.#rtr = 'awaited';
    this.#tellRefused(holder, sense);
    return true;
  }

  /** Handles BID, RTR, SBI, BIS and RSHUTD, which stand outside any bracket. False for any other request. */
  protected control(code: number | undefined, request: Piu): boolean {
    let refusal: string | undefined;
    if (code === REQUEST.bid && this.terms.firstSpeaker) {
      refusal = this.contend();
      if (!refusal) this.#nextBracket = 'theirs';
    } else if (code === REQUEST.rtr) {
      refusal = this.#takeRtr();
    } else if (code === REQUEST.sbi || code === REQUEST.bis) {
      this.#stopping().heard(code);
    } else if (code !== REQUEST.rshutd) {
      return false;
    }
    if (refusal) this.port.respond(negativeResponse(request, refusal));
    else if (isDefinite(request.rh)) this.port.respond(positiveResponse(request));
    if (code === REQUEST.rshutd) this.#stopping().begin();
    return true;
  }

  #newHolder(resumed?: 'sending' | 'receiving'): Bracket {
    this.#loans++;
    this.#lingered = 0;
    return (this.holder = new Bracket(this, resumed));
  }

  #giveBackToWaiting(): boolean {
    const holder = this.#waiting;
    if (!holder) return false;
    if (holder.released && !isFinished(holder.repeatable ?? [])) this.#waiting = undefined;
    if (!this.#waiting || this.holder || this.phase !== 'between' || !this.#quiet) return false;
    this.#waiting = undefined;
    this.holder = holder;
    return true;
  }

  #repeat(holder: Bracket): void {
    const flows = holder.repeatable ?? [];
    Object.assign(holder, { repeatable: [], waiting: false, finished: false, asking: 0 });
    this.#repeating = true;
    try {
      for (const flow of flows) this.send(holder, flow);
    } catch (error) {
      // The holder was not told at the time, since its flow was only kept.
      holder.fail({ type: 'lost', error: toGatewayError(error) });
    } finally {
      this.#repeating = false;
    }
  }

  #tellRefused(holder: Bracket, sense: string): void {
    if (holder.repeatable && (!holder.begun || ++this.#bids < MOST_BIDS)) {
      holder.waiting = true;
      holder.begun = false;
      return void (this.#waiting = holder);
    }
    const error = partnerError('the partner needed the session itself', sense, 'not-sent');
    holder.fail({ type: 'error', error, indicator: 'end', bare: true });
  }

  #sendRtr(): void {
    this.#rtr = undefined;
    this.outbound.push({
      ...command(REQUEST.rtr),
      accepted: () => (this.#nextBracket = 'theirs'),
      refused: () => void (this.#crowdedOut = false),
    });
  }

  #takeRtr(): string | undefined {
    this.#rtr = undefined;
    // `settle` offers the session to the pool. If no caller takes it, the RTR is not needed.
    if (!this.#giveBackToWaiting()) this.settle();
    if (!this.holder || this.holder.begun) return SENSE.rtrNotNeeded;
    this.#nextBracket = 'ours';
    return undefined;
  }

  #stopping(): OrderlyStop {
    return (this.#stop ??= new OrderlyStop(this.terms, {
      send: (request) => this.outbound.push(request),
      sendExpedited: (ru) => this.sendExpedited(ru),
      quiesced: () => this.port.quiesced(),
      refused: () => (this.#stop = undefined),
    }));
  }
}
