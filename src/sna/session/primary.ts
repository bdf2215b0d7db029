import {
  buildBind,
  buildStsnRequest,
  parseBind,
  parseStsnResponse,
  REQUEST,
  RH,
  SENSE,
  senseOf,
  type Bind,
  type Piu,
} from '../../../codecs/sna/index.js';
import type { PrimaryRecovery, PrimaryRestart, RestartFlags, StsnResponse } from '../../core/resync.js';
import { HalfSession, type Addresses, type SessionEvents } from './half-session.js';
import { checkBind } from './negotiation.js';
import { inWords, partnerError, Violation } from './errors.js';
import { PROFILES } from './profiles.js';
import { termsOf, type SessionSettings } from './terms.js';

const COLD: PrimaryRestart = { hasNumbers: false, bisSent: false, secToPri: 0, priToSec: 0 };

export interface PrimarySettings extends SessionSettings {
  /** The image to send, apart from the restart state. */
  bind: Bind;
  recovery?: PrimaryRecovery;
  /** The session is defined as recoverable, so it is logged even if the secondary has no numbers yet. */
  alwaysLogged?: boolean;
}

/** A side that has numbers and did not stop in order may have a sync point in doubt. */
const mayBeInDoubt = ({ hasNumbers, bisSent }: RestartFlags): boolean => hasNumbers && !bisSent;

/** The primary LU's half. */
export class PrimarySession extends HalfSession {
  /** The secondary has shown that it keeps sequence numbers. */
  partnerLogs = false;
  readonly #settings: PrimarySettings;
  #bind: Bind;
  #restart = COLD;
  /** The request whose response comes next. */
  #sent?: number;

  constructor(settings: PrimarySettings, addresses: Addresses, events: SessionEvents) {
    super(settings, addresses, events);
    this.#settings = settings;
    this.#bind = settings.bind;
  }

  /** Sends the BIND. */
  begin(): void {
    const { name, protocol, recovery } = this.#settings;
    if (!PROFILES[protocol].resynchronises) return this.#send(buildBind(this.#bind));
    if (!recovery) return this.#sendBind(COLD);
    this.afterLog(recovery.bind(name), (restart) => this.#sendBind(restart));
  }

  protected control(response: Piu): void {
    if (!(response.rh & RH.response)) throw new Violation('a request is out of place', SENSE.notSupported);
    const sent = this.#sent;
    // The answer to an earlier session's UNBIND can still be on its way.
    if (sent === undefined || response.ru[0] === REQUEST.unbind) return;
    this.#sent = undefined;
    const sense = senseOf(response);
    if (sense && sent === REQUEST.bind) this.end(partnerError('the BIND was refused', sense, 'not-sent'));
    else if (sense) this.unbind(`the partner refused to start the session: ${inWords(sense)}`, 'failure');
    else if (sent === REQUEST.bind) this.#bound(response.ru);
    else if (sent === REQUEST.stsn) this.#settle(parseStsnResponse(response.ru));
    else this.#start();
  }

  protected quiesced(): void {
    this.#settings.recovery?.quiesced(this.#settings.name);
    this.unbind('the session was stopped in order', 'closed');
  }

  protected override get awaitsBindResponse(): boolean {
    return this.#sent === REQUEST.bind;
  }

  #send(ru: Buffer): void {
    this.#sent = ru[0];
    this.request(ru);
  }

  #sendBind(restart: PrimaryRestart): void {
    const { hasNumbers, bisSent, inBracket } = restart;
    if (restart.logMissing && this.#settings.alwaysLogged)
      return this.unbind('its log cannot be read', 'failure');
    this.#restart = restart;
    this.#bind = { ...this.#bind, hasNumbers, bisSent, betweenBrackets: !inBracket };
    if (inBracket) this.#bind.primarySendsFirst = inBracket === 'sending';
    this.#send(buildBind(this.#bind));
  }

  #bound(ru: Buffer): void {
    const profile = PROFILES[this.#settings.protocol];
    const offered = this.#bind;
    const negotiated = offered.negotiable && ru.length > 1;
    if (negotiated) {
      this.#bind = parseBind(ru);
      checkBind(this.#bind, profile, true);
      if (this.#bind.syncLevel > offered.syncLevel) this.#bind.syncLevel = offered.syncLevel;
      this.#bind.adaptivePacing &&= offered.adaptivePacing;
    }
    if (!profile.resynchronises) return this.#start();
    this.partnerLogs = negotiated ? this.#bind.hasNumbers : (this.#restart.partnerLogs ?? false);
    if (this.partnerLogs && this.#restart.logMissing) return this.unbind('its log cannot be read', 'failure');
    if (negotiated && !mayBeInDoubt(offered) && !mayBeInDoubt(this.#bind)) return this.#settle(undefined);
    const { name, recovery } = this.#settings;
    const noted = negotiated && !this.#bind.hasNumbers ? recovery?.partnerIsCold?.(name) : undefined;
    if (noted) this.afterLog(noted, () => this.#sendStsn());
    else this.#sendStsn();
  }

  #sendStsn(): void {
    const { secToPri, priToSec } = this.#restart;
    this.counters = { sent: priToSec, received: secToPri };
    const action = 'set-and-test';
    this.#send(
      buildStsnRequest({ secToPri: { action, value: secToPri }, priToSec: { action, value: priToSec } }),
    );
  }

  #settle(response: StsnResponse | undefined): void {
    const { name, recovery } = this.#settings;
    if (response && (response.secToPri.result !== 'reset' || response.priToSec.result !== 'reset')) {
      this.partnerLogs = true;
    }
    const sendSdt = (): void => this.#send(Buffer.of(REQUEST.sdt));
    if (recovery) this.afterLog(recovery.settle(name, response), sendSdt);
    else sendSdt();
  }

  #start(): void {
    const { recovery, alwaysLogged = false } = this.#settings;
    const logged = recovery !== undefined && (alwaysLogged || this.partnerLogs);
    this.startData(termsOf(this.#settings, this.#bind, true, logged));
  }
}
