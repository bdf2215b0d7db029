// The link station of RFC 2353: activation, liveness and the end of a link.
//
//   caller                          called node
//   null XID               ◀──────▶ null XID
//   XID3, prenegotiation   ◀──────▶ XID3, prenegotiation
//   XID3, negotiating      ◀──────▶ XID3, negotiating     until role and TG agree, and the secondary says "complete"
//   The primary, whichever that is, then sends XID-done, and the secondary answers it.
//
// Both nodes may call at once, so a command is answered in any state.
import { CodecError } from '../../../codecs/errors.js';
import {
  buildLlc,
  buildLlcResponse,
  buildXidDone,
  CONTROL_PORT,
  parseXid3,
  parseXidDone,
  type LlcFrame,
  type LlcKind,
  type Xid3,
} from '../../../codecs/hpr/index.js';
import { EMPTY } from '../../../codecs/sna/index.js';
import { Timer } from '../../core/timer.js';
import { CONTROL_SAP, HPR_SENSE } from './constants.js';
import type { LinkContext, Partner } from './context.js';
import { Negotiation } from './negotiation.js';
import { HprError } from './types.js';

/** For so long after activation, an activation XID or a DM is taken for a late one, and not for a restart. */
const STRAY_MS = 500;
/** Two nodes that never agree must not exchange XIDs as fast as they can. */
const MOST_ROUNDS = 16;

/** Our command that awaits its answer. `none` while we are the called node. */
type Step = 'none' | 'null' | 'prenegotiation' | 'negotiating' | 'done' | 'test';

export interface StationEvents {
  up(partner: Partner): void;
  down(error: HprError): void;
}

export class Station {
  state: 'down' | 'activating' | 'up' = 'down';
  /** When a packet last came for one of the link's connections. */
  trafficAt = -Infinity;
  readonly #timer: Timer;
  #negotiation: Negotiation;
  #step: Step = 'none';
  #heard = false;
  #rounds = 0;
  #nullXids = 0;
  #saidComplete = false;
  #upAt = -Infinity;
  #dmAt = -Infinity;

  constructor(
    private readonly context: LinkContext,
    private readonly events: StationEvents,
    private readonly expectedName?: string,
  ) {
    this.#timer = new Timer(context.env);
    this.#negotiation = new Negotiation(context, expectedName);
  }

  call(): void {
    if (this.state !== 'down') return;
    this.#begin();
    if (this.context.tuning.nullXid) this.#repeat('null', this.#command('xid'));
    else this.#sendXid('prenegotiation');
  }

  /** Ends the link or its activation, and tells the partner. */
  disconnect(error: HprError): void {
    if (this.state === 'down') return;
    if (this.#heard) this.#send(this.#command('disc'));
    this.#down(error);
  }

  /** Any frame but a TEST command or an RTP packet. Throws a `CodecError` for one that cannot be read. */
  receive(frame: LlcFrame): void {
    switch (frame.kind) {
      case 'xid':
        return this.#onXid(frame);
      case 'ui':
        return this.#onXidDone(parseXidDone(frame.payload));
      case 'test':
        return this.#step === 'test' ? this.#awaitLiveness(this.context.env.now()) : undefined;
      case 'disc':
        this.#send(buildLlcResponse(frame, 'dm', EMPTY));
        return this.#down(this.#failure('the partner ended the link'));
      case 'dm':
        if (this.state === 'up' && !this.#justUp())
          this.#down(this.#failure('the partner no longer has the link'));
    }
  }

  /** An RTP packet has come while the link is not up. */
  onEarlyPacket(): void {
    const now = this.context.env.now();
    // The secondary's first packet, on another port, can overtake its answer to XID-done.
    if (this.#step === 'done') this.#up();
    else if (this.state === 'down' && now >= this.#dmAt + STRAY_MS) {
      this.#dmAt = now;
      this.#send(this.#command('dm'));
    }
  }

  #failure(message: string): HprError {
    return new HprError('ldlc', message, { sense: HPR_SENSE.linkFailed });
  }

  #justUp(): boolean {
    return this.context.env.now() < this.#upAt + STRAY_MS;
  }

  #hasNewInstance(xid?: Xid3): boolean {
    const instance = xid?.capabilities?.controlFlows?.routeSetup.instance;
    return instance !== undefined && instance !== this.#negotiation.partner?.routeSetup.instance;
  }

  #command(kind: LlcKind, payload = EMPTY): Buffer {
    const dsap = this.context.tuning.partnerSap;
    return buildLlc({ kind, dsap, ssap: CONTROL_SAP, response: kind === 'dm', poll: true, payload });
  }

  #xidDone(which: 'request' | 'response'): Buffer {
    const saps = { dsap: this.#negotiation.partner?.sap ?? CONTROL_SAP, ssap: this.context.tuning.sap };
    return buildLlc({ kind: 'ui', ...saps, response: false, poll: false, payload: buildXidDone(which) });
  }

  #send(datagram: Buffer): void {
    this.context.send(CONTROL_PORT, datagram);
  }

  #begin(): void {
    this.state = 'activating';
    this.#negotiation = new Negotiation(this.context, this.expectedName);
    this.#heard = this.#saidComplete = false;
    this.#rounds = this.#nullXids = 0;
  }

  #up(): void {
    this.state = 'up';
    this.#upAt = this.context.env.now();
    this.#awaitLiveness(this.#upAt);
    this.events.up(this.#negotiation.partner as Partner);
  }

  #down(error: HprError): void {
    if (this.state === 'down') return;
    this.state = 'down';
    this.#step = 'none';
    this.#timer.clear();
    this.events.down(error);
  }

  #awaitLiveness(from: number): void {
    this.#step = 'none';
    this.#timer.at(from + this.context.tuning.liveness, () => this.#repeat('test', this.#command('test')));
  }

  /** Sends a command until the step changes. Without a datagram it only waits as long. */
  #repeat(step: Step, datagram?: Buffer, left = this.context.tuning.retries): void {
    const sentAt = this.context.env.now();
    this.#step = step;
    this.#timer.after(this.context.tuning.retryInterval, () => {
      if (step === 'test' && this.trafficAt > sentAt) this.#awaitLiveness(this.trafficAt);
      else if (left > 0) this.#repeat(step, datagram, left - 1);
      else this.disconnect(this.#silence());
    });
    if (datagram) this.#send(datagram);
  }

  #silence(): HprError {
    const { retries, retryInterval } = this.context.tuning;
    const time = `${((retries + 1) * retryInterval) / 1000} s`;
    if (this.state === 'up') return this.#failure(`the partner has not answered TEST for ${time}`);
    if (!this.#heard) return this.#failure(`nothing has answered XID for ${time}`);
    return new HprError('xid', `the partner has not finished the exchange of XIDs in ${time}`);
  }

  #sendXid(state: 'prenegotiation' | 'negotiating'): void {
    if (++this.#rounds > MOST_ROUNDS) {
      return this.disconnect(new HprError('xid', 'the partner does not agree on a role and a TG number'));
    }
    this.#saidComplete = this.#negotiation.agreed;
    this.#repeat(state, this.#command('xid', this.#negotiation.xid(state)));
  }

  #onXid(frame: LlcFrame): void {
    const xid = frame.payload.length > 0 ? parseXid3(frame.payload) : undefined;
    const answer = (payload: Buffer): void => this.#send(buildLlcResponse(frame, 'xid', payload));
    if (frame.response) {
      // The partner has taken a late XID of ours for a restart.
      if (this.state === 'up' && this.#hasNewInstance(xid))
        this.disconnect(this.#failure('the partner has restarted'));
      if (this.state !== 'activating' || this.#step === 'none') return;
    } else if (xid?.state === 'nonactivation') {
      if (this.state === 'up') answer(this.#negotiation.xid('nonactivation'));
      return;
    } else if (this.state === 'up' && this.#justUp() && !this.#hasNewInstance(xid)) {
      if (xid?.state === 'negotiating') answer(this.#negotiation.xid('negotiating'));
      return;
    } else if (this.state !== 'activating') {
      this.#down(this.#failure('the partner has restarted'));
      this.#begin();
      this.#repeat('none');
    }
    this.#heard = true;
    if (xid?.error) {
      const message = `the partner refused our XID3 with sense ${xid.error}`;
      return this.#down(new HprError('xid', message, { sense: xid.error }));
    }
    try {
      if (frame.response) this.#onXidResponse(xid);
      else answer(this.#answerTo(xid));
    } catch (cause) {
      if (!(cause instanceof HprError || cause instanceof CodecError)) throw cause;
      const error = cause instanceof HprError ? cause : new HprError('xid', cause.message);
      const state = xid?.state === 'negotiating' ? 'negotiating' : 'prenegotiation';
      const refusal = this.#negotiation.xid(state, error.sense ?? HPR_SENSE.badXid);
      if (frame.response) this.#send(this.#command('xid', refusal));
      else answer(refusal);
      return this.#down(error);
    }
    if (xid && this.#step !== 'done' && this.#mayFinish(xid)) this.#repeat('done', this.#xidDone('request'));
  }

  #answerTo(xid?: Xid3): Buffer {
    const negotiation = this.#negotiation;
    if (!xid) {
      if (this.#nullXids++ <= this.context.tuning.retries) return EMPTY;
      throw new HprError('xid', 'the partner sends nothing but null XIDs', {
        sense: HPR_SENSE.tooManyNullXids,
      });
    }
    if (xid.state === 'prenegotiation') {
      negotiation.prenegotiate(xid, true);
      return negotiation.xid('prenegotiation');
    }
    negotiation.negotiate(xid);
    return negotiation.xid('negotiating');
  }

  #onXidResponse(xid?: Xid3): void {
    const negotiation = this.#negotiation;
    if (this.#step === 'null') return this.#sendXid('prenegotiation');
    if (!xid || this.#step === 'done') return;
    if (xid.state === 'prenegotiation') {
      negotiation.prenegotiate(xid, false);
      return this.#step === 'prenegotiation' ? this.#sendXid('negotiating') : undefined;
    }
    negotiation.negotiate(xid);
    // A secondary that has said "complete" waits for XID-done, and the timer repeats its XID until that comes.
    const waits = negotiation.role === 'secondary' && negotiation.agreed && this.#saidComplete;
    if (!waits && !this.#mayFinish(xid)) this.#sendXid('negotiating');
  }

  #mayFinish({ state, complete = true }: Xid3): boolean {
    const { role, agreed } = this.#negotiation;
    return (
      this.state === 'activating' && role === 'primary' && agreed && state !== 'prenegotiation' && complete
    );
  }

  #onXidDone(which: 'request' | 'response'): void {
    const { role, partner } = this.#negotiation;
    if (which === 'response') return this.#step === 'done' ? this.#up() : undefined;
    if (this.state === 'down' || role !== 'secondary' || !partner) return;
    this.#send(this.#xidDone('response'));
    if (this.state !== 'up') this.#up();
  }
}
