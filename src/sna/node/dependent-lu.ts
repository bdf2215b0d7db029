import {
  buildActluResponse,
  buildInitSelf,
  buildNotify,
  negativeResponse,
  NS,
  parseActlu,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  senseOf,
  type Piu,
} from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Channel, LinkLayer } from '../../core/link.js';
import { PROFILES, inWords, SecondarySession, type EndCause } from '../session/index.js';
import { endedOverLimit } from '../session/errors.js';
import { Backoff } from '../../net/backoff.js';
import type { Slot } from '../../net/pool.js';
import type { SessionOwner } from './grouped-link.js';
import type { SnaLinkOptions } from './link-options.js';
import { answerSscp, isControl, sscpRequest } from './sscp-flows.js';
import { isSscpSession, SSCP } from './path.js';
import { SnaTap } from './tap.js';

/** How many seconds the host has to send ACTLU, and then BIND. */
const PATIENCE_TICKS = 5;
/** After this many oversized messages in a row, the host is taken to be resending one that blocks its queue. */
const BLOCKED_AFTER = 2;
/** Each refused logon writes to VTAM's console, so the pause between them grows to this. */
const LONGEST_LOGON_PAUSE_MS = 60_000;

export interface LuOwner extends SessionOwner {
  readonly options: SnaLinkOptions;
}

/** One LU of a peripheral node: its session with the SSCP, and its one session with the partner. */
export class DependentLu {
  session?: SecondarySession;
  readonly #slot: Slot;
  readonly #backoff: Backoff;
  readonly #tap?: SnaTap;
  #send?: (piu: Piu) => void;
  #active = false;
  /** Set once the LU has stopped. */
  #onWindingDown?: () => void;
  /** How long the host has left our ACTLU or BIND waiting. Undefined when we wait for neither. */
  #waited?: number;
  #requests = 0;
  /** How many sessions in a row a message over the limit has ended, and how many seconds this one has lasted. */
  #overLimit = 0;
  #lasted = 0;
  /** Who began the session's latest bracket. */
  #lastBracket?: 'ours' | 'theirs';

  constructor(
    private readonly owner: LuOwner,
    env: Env,
    readonly name: string,
    readonly locaddr: number,
    private readonly recoverable: boolean,
  ) {
    this.#backoff = new Backoff(env);
    this.#tap = owner.options.tap && new SnaTap(owner.options.tap, name);
    this.#slot = owner.pool.add({
      name,
      recoverable,
      lend: () => this.#lend(),
      isBlocked: () => this.#overLimit >= BLOCKED_AFTER,
      mustBid: () => this.session?.isBidder ?? false,
      recycle: () => this.#recycle(),
    });
  }

  /** The link has been started, so callers may wait for this session. */
  expect(): void {
    if (this.#slot.state === 'down') this.#slot.set('binding');
  }

  connected(send: (piu: Piu) => void): void {
    this.#send = send;
    this.#waited = 0;
  }

  disconnected(layer: LinkLayer, error: GatewayError): void {
    this.#send = undefined;
    this.deactivate(layer, error);
  }

  deactivate(layer: LinkLayer, error: GatewayError): void {
    this.#active = false;
    this.#fail(layer, error);
    this.session?.end(error);
  }

  /** Starts and lends no further session. `onChange` hears when the session falls idle or ends. */
  stop(onChange: () => void): void {
    this.#onWindingDown = onChange;
    this.#backoff.cancel();
    this.#waited = undefined;
    if (!this.busy) this.#slot.set('down');
  }

  get stopped(): boolean {
    return this.#onWindingDown !== undefined;
  }

  get busy(): boolean {
    return this.#slot.state === 'busy';
  }

  withdraw(): void {
    this.#slot.remove();
  }

  /** Takes the place of a stopped LU on a PU that stayed up, since the host will not activate it again. */
  succeed(former: DependentLu): void {
    this.#requests = former.#requests;
    this.#active = former.#active;
    if (former.#send) this.connected(former.#send);
    if (this.#active) this.#request(buildNotify({ enabled: true }));
    this.#logon();
  }

  /** Tells the SSCP that this LU takes no more sessions. */
  disable(): void {
    if (this.#active) this.#request(buildNotify({ enabled: false }));
  }

  tick(): void {
    this.session?.tick();
    if (this.session && ++this.#lasted > PATIENCE_TICKS) this.#overLimit = 0;
    if (this.#waited === undefined || ++this.#waited <= PATIENCE_TICKS) return;
    const { netname } = this.owner.options;
    const why = this.#active
      ? `${netname} has sent no BIND`
      : `the host has not activated the LU with local address ${this.locaddr}`;
    this.#fail(this.#active ? 'bind' : 'actlu', new GatewayError('unavailable', why));
  }

  receive(piu: Piu): void {
    if (isSscpSession(piu)) return this.#fromSscp(piu);
    this.#tap?.take('partner', piu);
    if (isControl(piu, REQUEST.bind)) this.#bind(piu);
    else if (this.session) this.session.receive(piu);
    else if (isControl(piu, REQUEST.unbind)) this.#send?.(positiveResponse(piu));
  }

  #fromSscp(piu: Piu): void {
    const { netname } = this.owner.options;
    if (piu.rh & RH.response) {
      const sense = senseOf(piu);
      if (sense) this.#logonFailed(`the host refused a session with ${netname}: ${inWords(sense)}`, sense);
    } else if (isControl(piu, REQUEST.actlu)) {
      const { activation } = parseActlu(piu.ru);
      this.session?.end(new GatewayError('unavailable', `the host activated the LU again (${activation})`));
      this.#send?.(positiveResponse(piu, buildActluResponse({ activation: 'cold', enabled: !this.stopped })));
      this.#active = true;
      this.#backoff.reset();
      this.#logon();
    } else if (isControl(piu, REQUEST.dactlu)) {
      this.#send?.(positiveResponse(piu));
      this.deactivate('actlu', new GatewayError('unavailable', 'the host deactivated the LU'));
    } else if (this.#send && answerSscp(piu, this.#send, [NS.nspe, NS.notify])) {
      this.#logonFailed(`the host could not start a session with ${netname}`);
    }
  }

  #logon(): void {
    this.#backoff.cancel();
    if (!this.#active || this.stopped || this.session) return;
    const { options } = this.owner;
    const { logon = PROFILES[options.protocol].logon, modename = '' } = options;
    this.#waited = 0;
    if (logon === 'wait') return;
    const userData = options.userData?.(this.name);
    const format = logon === 'init-self' ? 0 : 1;
    this.#request(buildInitSelf({ format, mode: modename, plu: options.netname, userData }));
  }

  #request(ru: Buffer): void {
    this.#send?.(sscpRequest(SSCP, this.locaddr, ++this.#requests, ru));
  }

  #logonFailed(why: string, sense?: string): void {
    if (!this.session)
      this.#fail('bind', new GatewayError('unavailable', why, { sense }), LONGEST_LOGON_PAUSE_MS);
  }

  #fail(layer: LinkLayer, error: GatewayError, longestPause?: number): void {
    this.#waited = undefined;
    if (!this.stopped) this.owner.failed(layer, error);
    this.#slot.set('down');
    if (this.#active && !this.stopped) this.#backoff.later(() => this.#logon(), longestPause);
    else this.#backoff.cancel();
  }

  #bind(bind: Piu): void {
    const send = this.#send;
    if (!send) return;
    if (this.session || this.stopped || !this.#active) {
      return send(negativeResponse(bind, this.session ? SENSE.sessionLimit : SENSE.resourceUnavailable));
    }
    this.#backoff.cancel();
    this.#waited = this.#lastBracket = undefined;
    const { options, pool } = this.owner;
    const settings = {
      name: this.name,
      protocol: options.protocol,
      partnerIsIms: options.partnerIsIms,
      maxMessage: options.maxMessage,
      sendsize: options.sendsize,
      sendsRtr: options.rtr,
      synclevel: options.synclevel,
      winner: options.winner ?? true,
      luName: options.luName,
      recovery: this.recoverable ? options.recovery : undefined,
    };
    let up = false;
    const offer = (state: 'free' | 'busy'): void => {
      const wasUp = up;
      up = true;
      this.#slot.set(this.stopped && state === 'free' ? 'down' : state);
      this.#onWindingDown?.();
      if (!wasUp) this.owner.sessionStarted();
    };
    this.session = new SecondarySession(settings, bind, {
      transmit: (piu) => {
        this.#tap?.take('gateway', piu);
        send(piu);
      },
      // An LU6.2 session begins in the partner's bracket, and is not up until that has ended or is taken.
      available: (free) => (up || free ? offer(free ? 'free' : 'busy') : undefined),
      attach: (channel) => {
        this.#lastBracket = 'theirs';
        offer('busy');
        pool.attach(channel);
      },
      ended: (error, cause) => this.#ended(error, cause),
    });
    this.session.receive(bind);
  }

  /** Logs on again without waiting for a back-off. */
  #recycle(): void {
    this.#lastBracket = 'ours';
    if (this.session) this.session.recycle();
    else if (this.#slot.state === 'down') this.#logon();
  }

  #lend(): Channel {
    if (!this.session) throw new Error(`session ${this.name} is not bound`);
    this.#lastBracket = 'ours';
    return this.session.lend();
  }

  #ended(error: GatewayError, cause: EndCause): void {
    this.session = undefined;
    this.#lasted = 0;
    if (endedOverLimit(error) && ++this.#overLimit === BLOCKED_AFTER) this.owner.blocked(this.name, error);
    if (!this.#active || this.stopped) {
      this.#slot.set('down');
      return this.#onWindingDown?.();
    }
    // Rebind at once after routine use. Back off if we abandoned the host's output, which it would resend at once.
    const routine = cause === 'abandoned' ? this.#lastBracket === 'ours' : this.#lastBracket !== undefined;
    if (cause === 'failure' || !routine) return this.#fail('bind', error);
    this.#backoff.reset();
    this.#slot.set('binding');
    this.#logon();
  }
}
