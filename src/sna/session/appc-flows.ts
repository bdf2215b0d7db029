import { buildPsHeader, type PsHeader } from '../../../codecs/gds/index.js';
import {
  buildLustat,
  buildSignal,
  isBackout,
  LUSTAT,
  RH,
  SENSE,
  SIGNAL,
  type Piu,
} from '../../../codecs/sna/index.js';
import { OK, type DataFlow, type Flow, type Indicator } from '../../core/flow.js';
import type { Capability } from '../../core/link.js';
import {
  buildData,
  buildError,
  emptyData,
  StreamReader,
  unitOfWork,
  type DataPart,
  type Part,
} from './appc-stream.js';
import type { Bracket } from './bracket.js';
import { commandCode, FlowControl } from './flow-control.js';
import { isDefinite, NO_BYTES, RQE1, split } from './outbound.js';
import { cannotSend, inWords, partnerError, tooLarge, Violation } from './errors.js';

const AT_SYNC_LEVEL: readonly ReadonlySet<Capability>[] = [
  new Set(),
  new Set(['confirm']),
  new Set(['confirm', 'prepare', 'rollback']),
];
/** Unconfirmed: responses and SIGNAL name the bracket, by who began it and by the number of its BB request. */
const BEGUN_BY_PRIMARY = 0x8000;
const FORGET: Flow = { type: 'forget' };
/** The agent's last word in a sync point leaves the turn where the initiator asked for it. */
const MIRROR = { more: 'turn', turn: 'more', end: 'end' } as const;

/** What comes next in a sync point: from the partner (`await-`), or from our holder (`owe-`). */
type SyncStep = `${'await' | 'owe'}-${'vote' | 'decision' | 'outcome' | 'forget'}`;

/** LU6.2: a chain lasts until its sender gives the turn, asks for a response or ends the conversation. */
export class AppcFlows extends FlowControl {
  readonly can = AT_SYNC_LEVEL[this.terms.bind.syncLevel] ?? new Set<Capability>();
  readonly #reader = new StreamReader(this.terms.maxMessage);
  #bracketId = BEGUN_BY_PRIMARY;
  #previousBracketId?: number;
  #attached = false;
  #chainOpen = false;
  /** The end of a `buffered` flow. It means nothing once the chain is no longer open. */
  #tail: Buffer = NO_BYTES;
  #sync?: { step: SyncStep; indicator: Indicator };

  start(): void {
    const { bind, primary } = this.terms;
    if (!bind.betweenBrackets) this.phase = bind.primarySendsFirst === primary ? 'sending' : 'receiving';
    this.#endEmptyBracket();
    this.settle();
  }

  sequenceOf(): never {
    throw cannotSend('an LU6.2 session does not log sequence numbers');
  }

  send(holder: Bracket, flow: Flow): void {
    if (flow.type === 'signal') this.sendExpedited(buildSignal(SIGNAL.lu62), this.#bracketId);
    else if (this.expectingError) return;
    else if (flow.type === 'data') this.#sendData(holder, flow);
    else if (flow.type === 'backout')
      this.#sendError(holder, buildError(SENSE.backedOut), flow.indicator, true);
    else if (flow.type === 'error') {
      this.#sendError(holder, buildError(flow.error.sense ?? SENSE.abend, flow.text), flow.indicator, false);
      if (flow.awaited) this.outbound.afterwards(() => holder.deliver(OK));
    } else if (this.#sync) this.#answerSync(holder, this.#sync, flow.type === 'forget');
    else if (flow.type === 'ok' && this.asked) this.acknowledge();
    this.settle();
  }

  #sendData(holder: Bracket, flow: DataFlow): void {
    const { connect, ask, indicator } = flow;
    this.requireTurn();
    this.#check(flow);
    const basic = connect?.basic ?? this.#reader.basic;
    let bytes = buildData(flow, basic);
    const { maxMessage } = this.terms;
    if (bytes.length > maxMessage) {
      throw tooLarge(`the message has ${bytes.length} bytes, and the limit is ${maxMessage}`);
    }
    this.acknowledge();
    const first = this.begin(holder) | (connect ? RH.fi : 0);
    this.#reader.basic = basic;
    this.#attached = true;
    bytes = this.#withTails(holder, bytes, flow);
    if (ask === undefined || ask === 'confirm')
      return this.#write(holder, bytes, first, indicator, ask !== undefined, flow.receipt);
    this.#sync = { step: ask === 'prepare' ? 'await-vote' : 'await-outcome', indicator };
    this.#write(holder, bytes, first, 'turn', false);
  }

  /** What to write for this flow: with the tail of the one before if this only has indicators, and without its own. */
  #withTails(holder: Bracket, bytes: Buffer, { headers, records, buffered }: DataFlow): Buffer {
    const earlier = this.#chainOpen ? this.#tail : NO_BYTES;
    this.#tail = NO_BYTES;
    if (earlier.length > 0 && headers.length + records.length === 0) return Buffer.concat([earlier, bytes]);
    if (earlier.length > 0) this.#write(holder, earlier, 0, 'more', false);
    if (!buffered) return bytes;
    const { ruSize } = this.terms;
    const kept = bytes.length > ruSize ? bytes.length % ruSize || ruSize : 1;
    this.#tail = bytes.subarray(-kept);
    return bytes.subarray(0, -kept);
  }

  #check({ connect, ask }: DataFlow): void {
    const { syncLevel, acceptsSecurity, alreadyVerified } = this.terms.bind;
    const level = Math.max(connect?.synclevel ?? 0, ask === undefined ? 0 : ask === 'confirm' ? 1 : 2);
    if (this.#sync) throw cannotSend('a sync point is in progress');
    if (this.#attached === (connect !== undefined)) {
      throw cannotSend(connect ? 'a program is attached already' : 'no program has been attached');
    }
    if (level > syncLevel) throw cannotSend(`the session is bound for sync level ${syncLevel} at most`);
    if (!acceptsSecurity && (connect?.userid !== undefined || connect?.password !== undefined)) {
      throw cannotSend("the partner's BIND does not accept a user id or a password");
    }
    if (connect?.alreadyVerified && !alreadyVerified) {
      throw cannotSend(
        "the partner's BIND does not accept an already verified user: it needs ATTACHSEC(IDENTIFY), or we need racf.passticket",
      );
    }
  }

  #answerSync(holder: Bracket, sync: { step: SyncStep; indicator: Indicator }, forgets: boolean): void {
    const say = (command: PsHeader['command'], next?: SyncStep): void => {
      this.#sync = next && { ...sync, step: next };
      this.#write(holder, buildPsHeader({ command }), 0, next ? 'turn' : MIRROR[sync.indicator], false);
    };
    if (forgets !== (sync.step === 'owe-forget')) return;
    if (sync.step === 'owe-vote') say('request-commit', 'await-decision');
    else if (sync.step === 'owe-decision') say('committed', 'await-forget');
    else if (sync.step === 'owe-outcome') say('committed');
    else if (sync.step === 'owe-forget') say('forget');
  }

  #sendError(holder: Bracket, bytes: Buffer, indicator: Indicator, asks: boolean): void {
    // The partner may have committed by now, and only a resynchronisation can tell.
    if (this.#sync && this.#sync.step !== 'await-vote' && this.phase === 'receiving') {
      return this.port.drop('a conversation was given up in the middle of a sync point');
    }
    if (!this.#attached || !this.seizeTurn()) return;
    this.#sync = undefined;
    // The response keeps the error from following a refused bid, or from crossing the partner's own.
    if (this.#chainOpen) this.outbound.push({ rh: RH.ec | RH.dr1, ru: this.#tail });
    this.#chainOpen = false;
    this.#tail = NO_BYTES;
    this.#write(holder, bytes, RH.fi, indicator, asks);
  }

  #write(
    holder: Bracket,
    bytes: Buffer,
    first: number,
    indicator: Indicator,
    confirm: boolean,
    receipt = false,
  ): void {
    const endsChain = confirm || indicator !== 'more';
    if (bytes.length === 0 && !endsChain) return;
    const lustat = bytes.length === 0 && !this.#chainOpen;
    const units = lustat ? [buildLustat(LUSTAT.noop)] : split(bytes, this.terms.ruSize);
    // The end needs a response unless it is one RU that the partner has no way to refuse.
    const mayBeRefused = first !== 0 || units.length > 1 || this.#chainOpen || !this.outbound.idle;
    const response = confirm ? RH.dr2 : indicator === 'end' && (mayBeRefused || receipt) ? RH.dr1 : RQE1;
    const last = endsChain
      ? RH.ec | response | (indicator === 'turn' ? RH.cd : indicator === 'end' ? RH.ceb : 0)
      : RQE1;
    const accepted = this.sending(holder, indicator, confirm || receipt);
    let rh = first | (this.#chainOpen ? 0 : RH.bc) | (lustat ? RH.dfc | RH.fi : 0);
    this.#chainOpen = !endsChain;
    for (let index = 0, left = units.length; left > 0; index++, left--, rh = 0) {
      const ru = units[index] ?? NO_BYTES;
      this.outbound.push(left > 1 ? { rh: rh | RQE1, ru } : { rh: rh | last, ru, accepted });
    }
    if (indicator === 'end' && response === RQE1) this.endBracket();
  }

  protected take(request: Piu): void {
    const { rh } = request;
    const isData = commandCode(request) === undefined;
    const parts = isData ? this.#reader.push(request.ru, (rh & RH.fi) !== 0, (rh & RH.ec) !== 0) : [];
    const confirm = (rh & RH.dr2) !== 0 && isDefinite(rh);
    const indicates = confirm || (rh & (RH.cd | RH.ceb)) !== 0;
    if (indicates && this.#reader.midRecord) throw new Violation('a record is cut short', SENSE.badData);
    if (indicates && parts.length === 0 && this.holder) parts.push(emptyData());
    this.#chainOpen = false;
    this.#tail = NO_BYTES;
    const [first] = parts;
    const attaches = first?.kind === 'data' && first.connect !== undefined;
    if (first && attaches === (this.holder !== undefined)) {
      throw new Violation(
        attaches ? 'an attach came inside a conversation' : 'data came with no attach',
        SENSE.badAttach,
      );
    }
    const indicator = this.thenOf(request);
    const flows = parts.map((part, index) =>
      index === parts.length - 1 ? this.#toFlow(part, indicator, confirm) : this.#toFlow(part, 'more', false),
    );
    const holder = attaches ? this.adopt() : this.holder;
    this.#attached ||= attaches;
    this.received(request);
    this.asked = confirm && flows.length > 0 && flows.at(-1)?.type !== 'error';
    if (!this.asked && (isDefinite(rh) || indicator === 'turn')) this.acknowledge();
    this.#endEmptyBracket();
    for (const flow of flows) holder?.deliver(flow);
    if (attaches && holder) this.port.attach(holder);
  }

  #toFlow(part: Part, indicator: Indicator, confirm: boolean): Flow {
    if (part.kind === 'error') {
      this.expectingError = false;
      this.#sync = undefined;
      if (isBackout(part.sense) && indicator !== 'end') return { type: 'backout', indicator };
      const error = partnerError('the partner sent an error', part.sense, 'rejected');
      return { type: 'error', error, text: part.text, indicator };
    }
    if (this.expectingError) throw new Violation('no FMH-7 followed sense 0846', SENSE.badHeader);
    if (this.#sync) return this.#syncAnswer(part, this.#sync);
    if (part.kind !== 'data') throw new Violation(`${part.kind} came outside a sync point`, SENSE.badData);
    return this.#dataFlow(part, indicator, confirm);
  }

  #dataFlow(part: DataPart, indicator: Indicator, confirm: boolean): DataFlow {
    const { headers, records, connect, sync } = part;
    if (!sync)
      return { type: 'data', headers, records, connect, indicator, ask: confirm ? 'confirm' : undefined };
    if (indicator !== 'turn' || !this.can.has('prepare'))
      throw new Violation('a PS header is out of place', SENSE.badData);
    const ask = sync.command === 'prepare' ? 'prepare' : 'commit';
    this.#sync = { step: ask === 'prepare' ? 'owe-vote' : 'owe-outcome', indicator: sync.indicator };
    return { type: 'data', headers, records, connect, indicator: sync.indicator, ask, uow: unitOfWork(part) };
  }

  #syncAnswer(part: Part, { step, indicator }: { step: SyncStep; indicator: Indicator }): Flow {
    const word = part.kind === 'data' && part.records.length === 0 ? part.sync?.command : part.kind;
    const heard = `${step} ${word}`;
    if (heard === 'await-vote request-commit') this.#sync = { step: 'owe-decision', indicator };
    else if (heard === 'await-decision committed') this.#sync = { step: 'owe-forget', indicator };
    else if (heard === 'await-outcome committed' || heard === 'await-forget forget') this.#sync = undefined;
    else throw new Violation('the flows of a sync point are out of order', SENSE.badData);
    return word === 'forget' ? FORGET : OK;
  }

  /** The turn in a bracket that has no conversation, as at the start of a session, is used to end it. */
  #endEmptyBracket(): void {
    if (this.phase === 'sending' && !this.holder) this.adopt().release();
  }

  protected windUp(holder: Bracket): void {
    if (this.#sync) return this.port.drop('a conversation was given up in the middle of a sync point');
    if (this.windsUpByItself(holder)) return;
    if (this.phase === 'receiving' && !this.unanswered) {
      return this.port.drop('a conversation was given up in receive state');
    }
    if (this.#attached) this.#sendError(holder, buildError(SENSE.systemAbend), 'end', false);
    else this.#write(holder, NO_BYTES, this.begin(holder), 'end', false);
  }

  protected override endBracket(): void {
    super.endBracket();
    this.#attached = false;
    // A refused bid may have carried a sync point request.
    this.#sync = undefined;
  }

  protected bracketBegins(ours: boolean, snf: number): void {
    this.#previousBracketId = this.#bracketId;
    this.#bracketId = this.#idOf(ours, snf);
    this.#chainOpen = false;
    this.#sync = undefined;
    this.#reader.reset();
  }

  #idOf(ours: boolean, snf: number): number {
    return (ours === this.terms.primary ? BEGUN_BY_PRIMARY : 0) | (snf & ~BEGUN_BY_PRIMARY);
  }

  protected responseNumber({ rh, snf }: Piu): number {
    return rh & RH.bb ? this.#idOf(false, snf) : this.#bracketId;
  }

  protected answersLastChain(response: Piu): true | undefined {
    return response.rh & RH.negative && this.signalIsStale(response) ? undefined : true;
  }

  protected signalIsStale({ snf }: Piu): boolean {
    return snf === this.#previousBracketId && snf !== this.#bracketId;
  }

  protected refusedBare(sense: string): never {
    throw new Violation(`it refused a request with ${inWords(sense)}`, sense);
  }

  protected dropPartial(): void {
    this.#reader.reset();
  }

  protected abortChain(): void {
    this.outbound.clear();
    this.yieldTurn();
  }

  protected yieldTurn(): void {
    this.#chainOpen = false;
    if (this.outbound.inChain) this.outbound.push({ rh: RH.ec | RQE1 | RH.cd, ru: NO_BYTES });
  }
}
