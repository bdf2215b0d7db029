import { CodecError } from '../../../codecs/errors.js';
import {
  buildBind,
  buildStsnResponse,
  negativeResponse,
  offersFullDuplex,
  parseBind,
  parseStsnRequest,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  type Bind,
  type Piu,
} from '../../../codecs/sna/index.js';
import { GatewayError } from '../../core/errors.js';
import type { RestartFlags, SecondaryRecovery, SecondaryRestart, StsnResponse } from '../../core/resync.js';
import { HalfSession, type SessionEvents } from './half-session.js';
import { checkBind, counterOffer } from './negotiation.js';
import { Violation } from './errors.js';
import { PROFILES, type Wishes } from './profiles.js';
import { termsOf, type SessionSettings, type Terms } from './terms.js';

const COLD: RestartFlags = { hasNumbers: false, bisSent: false };

export interface SecondarySettings extends SessionSettings, Wishes {
  /** The session's log. Without it the session is unlogged, and answers STSN with reset. */
  recovery?: SecondaryRecovery;
  /** `recovery` hears of each start, though sync points are not logged. */
  unlogged?: boolean;
}

/** The secondary LU's half. The first PIU that it gets is the BIND. */
export class SecondarySession extends HalfSession {
  readonly #settings: SecondarySettings;
  #terms?: Terms;
  #resynchronised = false;
  #retired = false;
  /** The log is working on a request, so the primary may not send another. */
  #waiting = false;

  constructor(settings: SecondarySettings, bind: Piu, events: SessionEvents) {
    super(settings, { local: bind.daf, remote: bind.oaf, odai: bind.odai }, events);
    this.#settings = settings;
  }

  override retire(): void {
    this.#retired = true;
    super.retire();
  }

  protected control(request: Piu): void {
    if (request.rh & RH.response) return;
    const code = request.ru[0];
    const terms = this.#terms;
    if (this.#waiting)
      throw new Violation('a request came before the last was answered', SENSE.immediateRequest);
    if (code === REQUEST.bind && !terms) return this.#bind(request);
    if (!terms?.profile.resynchronises) throw new Violation('a request is out of place', SENSE.notSupported);
    if (code === REQUEST.clear) {
      this.respond(positiveResponse(request));
      this.#resynchronised = false;
      return this.resetData();
    }
    if (code === REQUEST.stsn && !this.dataFlows) return this.#stsn(request);
    if (code === REQUEST.sdt && !this.dataFlows) return this.#sdt(request, terms);
    throw new Violation('a request is out of place', SENSE.notSupported);
  }

  protected quiesced(): void {
    this.#settings.recovery?.quiesced(this.#settings.name);
    // On parallel LU6.2 sessions the side that asked for the stop sends UNBIND.
    if (this.#retired) this.unbind('the session was stopped in order', 'closed');
  }

  #bind(request: Piu): void {
    const { name, protocol, recovery } = this.#settings;
    const profile = PROFILES[protocol];
    let bind: Bind;
    let offer: Bind;
    try {
      bind = parseBind(request.ru);
      if (this.#settings.independent && offersFullDuplex(bind)) bind.flipFlop = true;
      checkBind(bind, profile, false);
      offer = bind.negotiable ? counterOffer(bind, profile, this.#settings) : bind;
    } catch (error) {
      if (!(error instanceof Violation || error instanceof CodecError)) throw error;
      const sense = this.#settings.partnerIsIms ? undefined : error.sense;
      return this.#refuseBind(request, sense ?? SENSE.badParameters, error.message);
    }
    const accept = ({ inBracket, ...flags }: SecondaryRestart): void => {
      if (inBracket && bind.negotiable)
        offer = { ...offer, betweenBrackets: false, primarySendsFirst: inBracket === 'receiving' };
      const answer = profile.resynchronises ? { ...offer, ...flags } : offer;
      this.respond(positiveResponse(request, bind.negotiable ? buildBind(answer) : undefined));
      // Byte 23 says whether its sender accepts security fields, so obey the primary's value, not our own.
      const bound = {
        ...offer,
        acceptsSecurity: bind.acceptsSecurity,
        alreadyVerified: bind.alreadyVerified,
      };
      this.#terms = termsOf(this.#settings, bound, false, recovery !== undefined && !this.#settings.unlogged);
      if (!profile.resynchronises) this.startData(this.#terms);
    };
    if (!recovery) return accept(COLD);
    const flags = recovery.bind(name, { hasNumbers: bind.hasNumbers, bisSent: bind.bisSent });
    this.#ask(flags, accept, (why) => this.#refuseBind(request, SENSE.restartRefused, why));
  }

  #refuseBind(request: Piu, sense: string, why: string): void {
    this.respond(negativeResponse(request, sense));
    this.end(new GatewayError('unavailable', why, { sense }));
  }

  #stsn(request: Piu): void {
    const { name, recovery } = this.#settings;
    const stsn = parseStsnRequest(request.ru);
    const { secToPri, priToSec } = stsn;
    const answer = (response: StsnResponse): void => {
      if (secToPri.action.startsWith('set')) this.counters.sent = secToPri.value;
      if (priToSec.action.startsWith('set')) this.counters.received = priToSec.value;
      this.#resynchronised = true;
      this.respond(positiveResponse(request, buildStsnResponse(response)));
    };
    if (recovery) return this.#ask(recovery.stsn(name, stsn), answer);
    const cold = ({ action, value }: typeof secToPri): StsnResponse['secToPri'] => ({
      result: action === 'set' ? 'positive' : 'reset',
      value,
    });
    answer({ secToPri: cold(secToPri), priToSec: cold(priToSec) });
  }

  #sdt(request: Piu, terms: Terms): void {
    const { name, recovery } = this.#settings;
    const start = (): void => {
      this.respond(positiveResponse(request));
      this.startData(terms);
    };
    if (recovery) this.#ask(recovery.started(name, this.#resynchronised), start);
    else start();
  }

  #ask<Value>(answer: Promise<Value>, next: (value: Value) => void, fail?: (why: string) => void): void {
    this.#waiting = true;
    const answered = (value: Value): void => {
      this.#waiting = false;
      next(value);
    };
    this.afterLog(answer, answered, fail);
  }
}
