// One end of an RTP connection, with no socket or clock. It is handed packets, messages and the time; `flush` then
// sends what is due, and says when to call it again.
//
//   opener                                    other end
//   setup, qualifier, first message  ───────▶             repeated whole until anything comes back
//                                    ◀─────── status, id exchange   on every packet until the opener uses that id
//   data … data, status wanted       ───────▶
//                                    ◀─────── status: the next byte expected, and the spans held beyond a gap
//   what the gaps lack, status       ───────▶
//
// Only a status report causes data to be sent again. A timer asks for one, in a packet without data. Each report has
// a number, SYNC, and returns the partner's latest as ECHO. So a gap report shows whether it was made before or after
// our second copy could have come, and one loss costs one copy.
import { CodecError } from '../../../../codecs/errors.js';
import {
  asReceiversTcid,
  asSendersTcid,
  buildQualifier,
  buildSegments,
  isSendersTcid,
  OUT_OF_BAND,
  PACKET_OVERHEAD,
  RTP,
  type Packet,
  type Qualifier,
  type Segments,
  type Status,
} from '../../../../codecs/hpr/index.js';
import { EMPTY } from '../../../../codecs/sna/index.js';
import { HPR_SENSE } from '../constants.js';
import type { HprTuning } from '../tuning.js';
import { RateControl } from './rate.js';
import { Receiver, unwrap } from './receiver.js';
import { Sender, type SentPiece } from './sender.js';
import { StatusTimer } from './status-timer.js';

/** How long an answer that is not wanted at once waits for a data packet that can carry it. */
const ANSWER_DELAY_MS = 10;
/** A gap that stays is reported again so often, each time after twice as long. */
const GAP_REPORTS = 6;
/** A status segment without spans, and a rate segment. */
const ROOM_TO_RIDE = 32;
const ID_EXCHANGE_LENGTH = 12;
const ASK_AT_ONCE = RTP.statusWanted | RTP.atOnce;

export interface Ending {
  reason: string;
  sense?: string;
  /** Set if our setup never succeeded. */
  setup?: 'unanswered' | 'refused';
}

export interface EndpointOptions {
  tuning: HprTuning;
  /** The TCID at which we receive. */
  tcid: string;
  priority: number;
  labels: Buffer;
  maxPacket: number;
  /** In kbit/s. Without it there is no rate control. */
  capacity?: number;
  /** As the opener, what our first packet says; as the other end, the opener's TCID. */
  opening: { qualifier: Qualifier; segments: Segments } | string;
  transmit(packet: Packet, again: boolean): void;
  deliver(message: Buffer): void;
  inUse(): boolean;
  onEnd(ending: Ending): void;
}

/** `asking` and `finishing` are the two steps of our own close; `agreed` waits for the partner's last message. */
type Phase = 'open' | 'draining' | 'asking' | 'finishing' | 'agreed' | 'ended';

export class RtpEndpoint {
  phase: Phase = 'open';
  /** The way to the partner, which a path switch changes. */
  labels: Buffer;
  readonly #tuning: HprTuning;
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  readonly #rate?: RateControl;
  readonly #statusTimer: StatusTimer;
  #tcid: string;
  /** What every packet repeats until the partner has shown that it knows. */
  #setup?: Segments;
  #qualifier?: Qualifier;
  #idExchange?: string;
  #setupDue = false;
  #failed = false;
  #sync = 0;
  #echo = 0;
  #outOfBand?: number;
  #answerAt = Infinity;
  /** Whether the answer also asks for status. */
  #asks = false;
  #gapAt = Infinity;
  #gapReports = 0;
  #heardAt: number;

  constructor(
    private readonly options: EndpointOptions,
    now: number,
  ) {
    const { tuning, opening, tcid, capacity } = options;
    this.#tuning = tuning;
    this.labels = options.labels;
    this.#heardAt = now;
    this.#statusTimer = new StatusTimer(tuning);
    this.#sender = new Sender(tuning.firstSequence);
    this.#receiver = new Receiver(tuning.firstSequence, tuning.maxMessage, (message) => {
      if (this.phase !== 'ended') options.deliver(message);
    });
    if (capacity) this.#rate = new RateControl(capacity, tuning.rateVerdict === 'measured');
    if (typeof opening === 'string') {
      this.#tcid = asReceiversTcid(opening);
      this.#idExchange = asSendersTcid(tcid);
    } else {
      this.#tcid = asSendersTcid(tcid);
      this.#setup = opening.segments;
      this.#qualifier = opening.qualifier;
    }
  }

  /** The bytes that are unsent or unacknowledged. */
  get held(): number {
    return this.#sender.held;
  }

  send(message: Buffer): void {
    if (this.phase !== 'open' && this.phase !== 'agreed') return;
    if (this.held + message.length <= this.#tuning.maxQueued) return this.#sender.queue(message);
    this.fail(`more than ${this.#tuning.maxQueued} bytes were waiting for the partner to take them`);
  }

  close(): void {
    if (this.phase === 'open' || this.phase === 'agreed') this.phase = 'draining';
  }

  /** Ends the connection, and tells the partner. */
  fail(reason: string): void {
    if (this.phase === 'ended') return;
    this.#failed = true;
    this.#transmit(0, { fault: HPR_SENSE.connectionFailed });
    this.end({ reason, setup: this.#setup && 'unanswered' });
  }

  end(ending: Ending): void {
    if (this.phase === 'ended') return;
    this.phase = 'ended';
    this.#sender.clear();
    this.#receiver.clear();
    this.options.onEnd(ending);
  }

  receive(packet: Packet, now: number): void {
    const { status, rate, idExchange, outOfBand, fault, switching } = packet.segments;
    if (fault) {
      const reason = `the partner ${this.#setup ? 'refused' : 'ended'} the connection with sense ${fault}`;
      return this.end({ reason, sense: fault, setup: this.#setup && 'refused' });
    }
    if (status) this.#echo = status.sync;
    if (this.phase === 'ended') return this.#answerAfterEnd(packet);
    this.#heardAt = now;
    this.#setup = undefined;
    if (!isSendersTcid(packet.tcid)) this.#idExchange = undefined;
    if (idExchange && this.#qualifier) {
      this.#tcid = asReceiversTcid(idExchange);
      this.#qualifier = undefined;
    }
    if (idExchange || switching || packet.flags & RTP.setup) this.#answerBy(now);
    if (packet.flags & RTP.statusWanted)
      this.#answerBy(packet.flags & RTP.atOnce ? now : now + ANSWER_DELAY_MS);
    if (status) this.#takeStatus(status, now);
    if (rate) this.#rate?.take(rate, packet.congestion, now);
    if (this.#rate?.owesReply) this.#answerBy(now + ANSWER_DELAY_MS);
    this.#takeData(packet, now);
    if (outOfBand !== undefined) this.#takeOutOfBand(outOfBand, now);
  }

  /** Sends all that is due, and returns when it must be called next. */
  flush(now: number): number {
    if (now >= this.#statusTimer.due) this.#statusOverdue(now);
    else if (now >= this.#aliveAt()) this.#ask(now);
    if (now >= this.#gapAt) this.#reportGap(now);
    this.#goOnClosing(now);
    if (this.phase === 'ended') return Infinity;
    if (this.#setup) this.#sendSetup(now);
    // The answer to a setup has no data.
    else if (this.#idExchange && this.#sync === 0) this.#sendStatus(now);
    const readyAt = this.#setup ? Infinity : this.#sendData(now);
    while (this.#answerAt <= now) this.#sendStatus(now);
    return Math.min(readyAt, this.#answerAt, this.#gapAt, this.#statusTimer.due, this.#aliveAt());
  }

  #aliveAt(): number {
    return this.#statusTimer.due === Infinity ? this.#heardAt + this.#tuning.alive : Infinity;
  }

  #answerBy(time: number): void {
    this.#answerAt = Math.min(this.#answerAt, time);
  }

  #ask(now: number): void {
    if (this.#setup) this.#setupDue = true;
    else {
      this.#asks = true;
      this.#answerBy(now);
    }
  }

  #statusOverdue(now: number): void {
    if (this.phase === 'ended') return;
    const { statusTries } = this.#tuning;
    if (this.#statusTimer.expire() > statusTries) {
      const what = this.#setup ? 'the setup of a connection' : 'a request for status';
      return this.fail(`the partner did not answer ${what}, which was repeated ${statusTries} times`);
    }
    this.#rate?.halve(now, this.#statusTimer.roundTrip);
    this.#ask(now);
  }

  #takeStatus({ gap, echo, received, spans }: Status, now: number): void {
    const sender = this.#sender;
    const acknowledged = unwrap(received, sender.next);
    // A report of bytes that we never sent tells nothing about those that we did.
    if (acknowledged > sender.next) return;
    const overdue = this.#statusTimer.tries > 0;
    sender.acknowledge(acknowledged);
    const oldest = sender.unacknowledged[0];
    // Less than was acknowledged before: this report is late, or that one was false and its bytes are gone. It is no
    // answer, so that the timer ends a connection which can never go on.
    if (oldest && acknowledged < oldest.first) return;
    const seen = this.#sync - ((this.#sync - echo) & 0xffff);
    // After a timeout, an answer that lacks what went before the question is a gap report too.
    if (oldest && (gap || (overdue && oldest.report <= seen))) {
      const past = this.#tuning.spanEnd === 'last' ? 1 : 0;
      const held = spans.map(
        ([first, end]) => [unwrap(first, sender.next), unwrap(end, sender.next) + past] as const,
      );
      const tooOld = sender.markLost(held, seen);
      if (sender.hasLost) this.#rate?.halve(now, this.#statusTimer.roundTrip);
      else if (tooOld) this.#ask(now);
    }
    this.#statusTimer.answered(now, acknowledged, oldest?.first, this.phase === 'asking');
  }

  #takeData(packet: Packet, now: number): void {
    const receiver = this.#receiver;
    const { expected } = receiver;
    try {
      receiver.take(packet);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      return this.fail(`the partner broke the rules of RTP: ${error.message}`);
    }
    if (receiver.finished) {
      this.#answerAfterEnd(packet);
      return this.end({ reason: 'the partner ended the connection' });
    }
    if (!receiver.hasGap || receiver.expected !== expected) {
      this.#gapAt = Infinity;
      this.#gapReports = 0;
    }
    if (receiver.hasGap && this.#gapReports === 0) {
      // The missing packet may only have been overtaken.
      this.#gapAt = Math.min(this.#gapAt, now + Math.ceil(this.#statusTimer.leastRoundTrip / 2));
    }
  }

  #reportGap(now: number): void {
    const wait = (this.#statusTimer.leastRoundTrip + 1) * 2 ** ++this.#gapReports;
    this.#gapAt = this.#gapReports < GAP_REPORTS ? now + wait : Infinity;
    this.#answerBy(now);
  }

  /** A partner that still asks has missed our fault, or our answer to its last message. */
  #answerAfterEnd({ flags }: Packet): void {
    if (!(flags & RTP.statusWanted)) return;
    if (this.#failed) this.#transmit(0, { fault: HPR_SENSE.connectionFailed });
    else if (this.#receiver.finished) this.#transmit(0, { status: this.#status(false) });
  }

  #takeOutOfBand(code: number, now: number): void {
    if (this.phase === 'ended') return;
    if (code === OUT_OF_BAND.askToEnd) {
      const refuses = this.held > 0 || (this.phase === 'open' && this.options.inUse());
      if (!refuses && this.phase === 'open') this.phase = 'agreed';
      this.#outOfBand = refuses ? OUT_OF_BAND.refused : OUT_OF_BAND.agreed;
      this.#answerBy(now);
    } else if (this.phase === 'asking' && code === OUT_OF_BAND.agreed) {
      this.phase = 'finishing';
      this.#sender.queue(EMPTY);
    } else if (this.phase === 'asking' && code === OUT_OF_BAND.refused)
      this.fail('the connection was closed');
  }

  #goOnClosing(now: number): void {
    const closing = this.phase === 'draining' || this.phase === 'finishing';
    if (!closing || this.#sender.hasWaiting || this.#sender.unacknowledged.length > 0) return;
    if (this.phase === 'finishing' || this.#setup) return this.end({ reason: 'the connection was closed' });
    this.phase = 'asking';
    this.#ask(now);
  }

  /** The room for data in a packet. Headers only shrink, so a piece still fits when it is sent again. */
  #room(): number {
    const qualifier = this.#qualifier ? buildQualifier(this.#qualifier).length : 0;
    const setup = this.#setup ? buildSegments(this.#setup).length : 0;
    const id = this.#idExchange ? ID_EXCHANGE_LENGTH : 0;
    return this.options.maxPacket - PACKET_OVERHEAD - this.labels.length - qualifier - setup - id;
  }

  /** Only the first packet leaves before the partner has answered. */
  #sendSetup(now: number): void {
    const sender = this.#sender;
    let piece = sender.unacknowledged[0];
    const again = piece !== undefined;
    if (!piece && sender.hasWaiting) piece = sender.cut(this.#room());
    else if (!this.#setupDue) return;
    this.#setupDue = false;
    if (piece) piece.report = this.#sync + 1;
    this.#statusTimer.asked(now, again ? undefined : sender.next);
    this.#transmit(RTP.setup | ASK_AT_ONCE, { ...this.#setup }, piece, again);
  }

  /** Returns when the rate allows more to be sent. */
  #sendData(now: number): number {
    const sender = this.#sender;
    const rate = this.#rate;
    if (!sender.hasLost && !sender.maySend) return Infinity;
    const room = this.#room();
    let readyAt = rate?.readyAt(now) ?? now;
    for (let more = readyAt <= now; more;) {
      const { load } = sender;
      const lost = sender.takeLost();
      const piece = lost ?? sender.cut(room, this.phase === 'finishing' ? RTP.last : 0);
      piece.report = this.#sync + 1;
      rate?.spend(piece.data.length + PACKET_OVERHEAD);
      readyAt = rate?.readyAt(now) ?? now;
      more = readyAt <= now && (sender.hasLost || sender.maySend);
      // Each quarter of the window is acknowledged at once, so that a long burst need not stop.
      const urgent = Math.floor(load * 4) !== Math.floor(sender.load * 4) || (piece.flags & RTP.last) !== 0;
      const flags = urgent ? ASK_AT_ONCE : more ? 0 : RTP.statusWanted;
      if (flags) this.#statusTimer.asked(now, lost ? undefined : piece.end);
      if (lost) this.#ask(now);
      // A status segment with spans may not fit, and goes in a packet of its own.
      const rides = !more && piece.data.length + ROOM_TO_RIDE <= room && !this.#receiver.hasGap;
      const asksRate = !more && (rate?.wantsToAsk(now, this.#statusTimer.roundTrip) ?? false);
      if (rides) this.#sendRiding(now, flags, piece, asksRate);
      else {
        this.#transmit(flags, {}, piece, piece.resent);
        if (asksRate) this.#transmit(0, { rate: rate?.segment(now, true) });
      }
    }
    return sender.hasLost || sender.maySend ? readyAt : Infinity;
  }

  #sendRiding(now: number, flags: number, piece: SentPiece, asksRate: boolean): void {
    const asks = this.#asks;
    const answers = this.#answerAt !== Infinity && this.#outOfBand === undefined;
    const segments = {
      status: answers ? this.#status(true) : undefined,
      rate: this.#rate?.segment(now, asksRate),
    };
    if (answers) this.#answered(now);
    this.#transmit(asks ? ASK_AT_ONCE : flags, segments, piece, piece.resent);
  }

  #sendStatus(now: number): void {
    const asks = this.#asks;
    const outOfBand = this.#outOfBand ?? (asks && this.phase === 'asking' ? OUT_OF_BAND.askToEnd : undefined);
    const segments = { status: this.#status(asks), outOfBand, rate: this.#rate?.segment(now, false) };
    this.#outOfBand = undefined;
    this.#answered(now);
    if (asks) this.#statusTimer.asked(now);
    this.#transmit(asks ? ASK_AT_ONCE : 0, segments);
  }

  #answered(now: number): void {
    this.#asks = false;
    this.#answerAt = this.#rate?.owesReply ? now : Infinity;
  }

  #status(asking: boolean): Status {
    const receiver = this.#receiver;
    if (asking || this.#sync === 0 || this.#tuning.syncGrows === 'always') this.#sync++;
    const back = this.#tuning.spanEnd === 'last' ? 1 : 0;
    return {
      gap: receiver.hasGap,
      idle: false,
      sync: this.#sync & 0xffff,
      echo: this.#echo,
      received: receiver.expected >>> 0,
      spans: receiver.spans().map(([first, end]) => [first >>> 0, (end - back) >>> 0]),
    };
  }

  #transmit(flags: number, segments: Segments, piece?: SentPiece, again = false): void {
    if (this.#idExchange) segments.idExchange = this.#idExchange;
    const packet = {
      priority: this.options.priority,
      timeSensitive: (segments.status ?? segments.setup) !== undefined,
      congestion: 0,
      labels: this.labels,
      tcid: this.#tcid,
      flags: flags | (piece?.flags ?? 0),
      sequence: (piece?.first ?? this.#sender.next) >>> 0,
      qualifier: this.#qualifier,
      segments,
      data: piece?.data ?? EMPTY,
    };
    this.options.transmit(packet, again);
  }
}
