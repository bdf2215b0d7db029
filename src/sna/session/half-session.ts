import { CodecError } from '../../../codecs/errors.js';
import {
  buildUnbind,
  imsAccepts,
  negativeResponse,
  parseUnbind,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  UNBIND,
  type Piu,
} from '../../../codecs/sna/index.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import { AppcFlows } from './appc-flows.js';
import type { FlowControl } from './flow-control.js';
import { Lu61Flows } from './lu61-flows.js';
import { inWords, Violation } from './errors.js';
import type { Counters, FlowPort, SessionSettings, Terms } from './terms.js';

const FLOWS = { lu61: Lu61Flows, appc: AppcFlows };

/** How many ticks a session may take from BIND to its start. */
const START_TICKS = 10;

/** What an UNBIND has in place of sense data, so that control vectors can follow. */
export const NO_SENSE = '00000000';

export const SESSION_CONTROL = RH.sc | RH.fi | RH.only | RH.dr1;

/** `abandoned`: we ended the session because a holder left a bracket open. */
export type EndCause = 'failure' | 'partner' | 'abandoned' | 'closed';

export interface SessionEvents {
  transmit(piu: Piu): void;
  /** Requests are held back while this is true. Call `drained` when it no longer is. */
  congested?(): boolean;
  /** Data may flow. Called again after a CLEAR. */
  started?(): void;
  /** Says whether `lend` may be called. The handler may call it at once. */
  available(free: boolean): void;
  attach(channel: Channel): void;
  /** The session has ended. Called once, before the holder is told. */
  ended(error: GatewayError, cause: EndCause): void;
}

export interface Addresses {
  local: number;
  remote: number;
  odai: boolean;
}

/** One LU-LU session from BIND to UNBIND. It has no socket and no clock: PIUs and ticks go in. */
export abstract class HalfSession {
  protected counters: Counters = { sent: 0, received: 0 };
  /** We have to bid for each bracket. */
  isBidder = false;
  #flows?: FlowControl;
  #ended = false;
  #controlSent = 0;
  #startTicks = 0;

  constructor(
    protected readonly settings: SessionSettings,
    protected readonly addresses: Addresses,
    private readonly events: SessionEvents,
  ) {}

  /** A session control request other than UNBIND, or a response to one. */
  protected abstract control(piu: Piu): void;
  protected abstract quiesced(): void;

  receive(piu: Piu): void {
    if (this.#ended) return;
    try {
      if ((piu.rh & RH.category) !== RH.sc) this.#data(piu);
      else if (piu.rh & RH.response || piu.ru[0] !== REQUEST.unbind) this.control(piu);
      else this.#unbound(piu);
    } catch (error) {
      if (!(error instanceof Violation || error instanceof CodecError)) throw error;
      this.violated(piu, error.sense ?? SENSE.badData, error.message);
    }
  }

  lend(): Channel {
    if (!this.#flows) throw new Error(`session ${this.settings.name} has not started`);
    return this.#flows.lend();
  }

  /** To be called about once a second. */
  tick(): void {
    if (this.#flows) this.#flows.tick();
    else if (++this.#startTicks > START_TICKS) this.unbind('the session did not start in time', 'failure');
  }

  drained(): void {
    this.#flows?.drained();
  }

  /** Begins the orderly stop, or ends at once a session that has not started. */
  quiesce(): void {
    if (this.#flows) this.#flows.quiesce();
    else this.unbind('the link is closing', 'closed');
  }

  /** As `quiesce`, but a conversation in progress finishes first. */
  retire(): void {
    if (this.#flows) this.#flows.retire();
    else this.unbind('the session is no longer wanted', 'closed');
  }

  /** Refuses a PIU that breaks the protocol, and ends the session. */
  violated(piu: Piu, sense: string, why: string): void {
    if (this.#ended) return;
    const answerable = !(piu.rh & RH.response) && (piu.rh & (RH.dr1 | RH.dr2)) !== 0;
    if (answerable && (!this.settings.partnerIsIms || imsAccepts(sense))) {
      this.respond(negativeResponse(piu, sense));
    }
    this.unbind(`the partner broke the protocol: ${why}`, 'failure', sense);
  }

  unbind(why: string, cause: EndCause, sense?: string): void {
    if (this.#ended) return;
    this.request(buildUnbind(sense ? { type: UNBIND.failure, sense } : { type: UNBIND.normal }));
    this.end(new GatewayError(sense ? 'host' : 'unavailable', why, { sense }), cause);
  }

  /** Ends the session at an operator's word, to be bound again. */
  recycle(): void {
    this.unbind('an operator recycled the session', 'abandoned');
  }

  /** Ends the session without sending UNBIND, as when its link has gone. */
  end(error: GatewayError, cause: EndCause = 'failure'): void {
    if (this.#ended) return;
    this.#ended = true;
    const flows = this.#flows;
    this.#flows = undefined;
    this.events.ended(error, cause);
    flows?.close(error);
  }

  protected request(ru: Buffer): void {
    this.#transmit(true, ++this.#controlSent & 0xffff, SESSION_CONTROL, ru);
  }

  protected respond(response: Piu): void {
    if (!this.#ended) this.events.transmit(response);
  }

  /** Goes on once the log has answered, unless the session has ended meanwhile. */
  protected afterLog<Value>(
    answer: Promise<Value>,
    next: (value: Value) => void,
    fail = (why: string): void => this.unbind(why, 'failure'),
  ): void {
    answer
      .then((value) => this.#ended || next(value))
      .catch((error: unknown) => this.#ended || fail(`the session could not restart: ${messageOf(error)}`));
  }

  protected startData(terms: Terms): void {
    const port: FlowPort = {
      transmit: (expedited, snf, rh, ru) => this.#transmit(expedited, snf, rh, ru),
      respond: (response) => this.respond(response),
      congested: () => this.events.congested?.() ?? false,
      available: (free) => this.#flows === flows && this.events.available(free),
      attach: (channel) => this.events.attach(channel),
      quiesced: () => this.quiesced(),
      drop: (why) => this.unbind(why, 'abandoned'),
    };
    const flows: FlowControl = new FLOWS[terms.protocol](terms, this.counters, port);
    this.#flows = flows;
    this.isBidder = !terms.firstSpeaker;
    this.#startTicks = 0;
    flows.start();
    if (this.#flows === flows) this.events.started?.();
  }

  /** CLEAR: the session stays bound, and all else begins again. */
  protected resetData(): void {
    const flows = this.#flows;
    this.#flows = undefined;
    this.counters = { sent: 0, received: 0 };
    this.events.available(false);
    flows?.close(new GatewayError('unavailable', 'the partner reset the session'));
  }

  /** An independent LU refuses a BIND with UNBIND. */
  protected get awaitsBindResponse(): boolean {
    return false;
  }

  protected get dataFlows(): boolean {
    return this.#flows !== undefined;
  }

  #data(piu: Piu): void {
    if (this.#flows) this.#flows.receive(piu);
    else if (!(piu.rh & RH.response)) throw new Violation('data came before SDT', SENSE.dataTrafficReset);
  }

  #unbound(request: Piu): void {
    this.respond(positiveResponse(request));
    const given = request.ru.length > 1 ? parseUnbind(request.ru).sense : undefined;
    const sense = given === NO_SENSE ? undefined : given;
    const why = `the partner ${this.awaitsBindResponse ? 'refused the BIND' : 'ended the session'}${sense ? `: ${inWords(sense)}` : ''}`;
    this.end(new GatewayError('unavailable', why, { sense }), sense ? 'failure' : 'partner');
  }

  #transmit(expedited: boolean, snf: number, rh: number, ru: Buffer): void {
    if (this.#ended) return;
    const { local, remote, odai } = this.addresses;
    this.events.transmit({ expedited, odai, daf: remote, oaf: local, snf, rh, ru });
  }
}
