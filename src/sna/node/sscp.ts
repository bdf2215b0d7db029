import { hexOf } from '../../../codecs/hex.js';
import {
  buildActlu,
  buildActpu,
  negativeResponse,
  NS,
  parseInitSelf,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  type Piu,
} from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import type { PrimarySession } from '../session/index.js';
import type { Circuit } from './data-link.js';
import type { HostLink } from './host-link.js';
import { isSscpSession, LAST_LOCADDR, piuReader, piuWriter, SSCP, TICK_MS } from './path.js';
import { activation, answerSscp, isControl, serviceCode } from './sscp-flows.js';

const SSCP_ID = '050000000001';
/**
 * We have no definitions of a node's LUs, so ACTLU is sent to this many addresses at a time until there are no
 * more.
 */
const ACTLU_BATCH = 8;

export interface Finding {
  rule: string;
  sense: string;
  message: string;
}

/** Checks every frame of one circuit against the protocol, independently of the sessions. */
export interface Inspector {
  inspect(from: 'host' | 'peripheral', frame: Buffer): Finding | undefined;
}

interface SscpContext {
  env: Env;
  logger: Logger;
  maxdata: number;
  inspector?: Inspector;
  application(name: string): HostLink | undefined;
}

/** The host's side of one circuit: it activates the node, and starts the sessions that its LUs ask for. */
export class Sscp {
  readonly #sessions = new Map<number, PrimarySession>();
  readonly #active = new Set<number>();
  readonly #send: (piu: Piu) => void;
  #requests = 0;
  #batch = { last: 0, unanswered: 0, activeBefore: 0 };
  #finding?: Finding;
  #gone = false;

  constructor(
    /** IDBLK and IDNUM. */
    readonly node: string,
    private readonly circuit: Circuit,
    private readonly context: SscpContext,
  ) {
    this.#send = piuWriter(context.maxdata, (frame) => {
      this.#inspect('host', frame);
      circuit.send(frame);
    });
  }

  start(onGone: () => void): void {
    const ticks = new Timer(this.context.env).every(TICK_MS, () =>
      this.#sessions.forEach((each) => each.tick()),
    );
    const read = piuReader((piu) => this.#receive(piu));
    this.circuit.onClose((error) => {
      ticks.clear();
      onGone();
      this.#endSessions(error);
    });
    this.circuit.onFrame((frame) => {
      if (this.#gone) return;
      const finding = this.#inspect('peripheral', frame);
      this.#finding ??= finding;
      read(frame);
    });
    this.#send(activation(SSCP, ++this.#requests, buildActpu({ activation: 'cold', sscpId: SSCP_ID })));
  }

  #inspect(from: 'host' | 'peripheral', frame: Buffer): Finding | undefined {
    const finding = this.context.inspector?.inspect(from, frame);
    if (finding)
      this.context.logger.warn({ node: this.node, from, ...finding }, 'a frame broke the protocol');
    return finding;
  }

  #endSessions(error: GatewayError): void {
    this.#gone = true;
    for (const session of [...this.#sessions.values()]) session.end(error);
  }

  #receive(piu: Piu): void {
    const session = isSscpSession(piu) ? undefined : this.#sessions.get(piu.oaf);
    const finding = this.#finding;
    this.#finding = undefined;
    if (session && finding) session.violated(piu, finding.sense, finding.message);
    else if (session) session.receive(piu);
    else if (isControl(piu, REQUEST.unbind)) this.#send(positiveResponse(piu));
    else if (!isSscpSession(piu)) return;
    else if (piu.rh & RH.response) this.#activated(piu);
    else if (finding) this.#send(negativeResponse(piu, finding.sense));
    else this.#serve(piu);
  }

  #activated({ rh, oaf }: Piu): void {
    if ((rh & RH.category) !== RH.sc) return;
    const accepted = !(rh & RH.negative);
    if (oaf === SSCP) return accepted ? this.#activateBatch() : this.circuit.halt();
    if (accepted) this.#active.add(oaf);
    if (--this.#batch.unanswered !== 0) return;
    if (this.#active.size === 0 || this.#active.size > this.#batch.activeBefore) this.#activateBatch();
  }

  #activateBatch(): void {
    const first = this.#batch.last + 1;
    const last = Math.min(this.#batch.last + ACTLU_BATCH, LAST_LOCADDR);
    this.#batch = { last, unanswered: last - first + 1, activeBefore: this.#active.size };
    for (let locaddr = first; locaddr <= last; locaddr++) {
      this.#send(activation(locaddr, ++this.#requests, buildActlu({ activation: 'cold' })));
    }
  }

  #serve(request: Piu): void {
    const code = serviceCode(request);
    if (code === NS.initSelf0 || code === NS.initSelf1) return this.#logon(request);
    answerSscp(request, this.#send, [NS.notify, NS.termSelf]);
    if (code === NS.termSelf) this.#sessions.get(request.oaf)?.unbind('the node logged off', 'closed');
  }

  #logon(piu: Piu): void {
    const locaddr = piu.oaf;
    const request = parseInitSelf(piu.ru);
    const application = this.context.application(request.plu);
    if (!this.#active.has(locaddr)) return this.#send(negativeResponse(piu, SENSE.resourceUnavailable));
    if (this.#sessions.has(locaddr)) return this.#send(negativeResponse(piu, SENSE.sessionLimit));
    if (!application || application.closed) return this.#send(negativeResponse(piu, SENSE.partnerNotActive));
    const session = application.accept({
      session: `${this.node}-${hexOf(locaddr, 2)}`,
      partner: this.circuit.partner,
      luName: `L${this.node.slice(-5)}${hexOf(locaddr, 2)}`,
      locaddr,
      request,
      send: this.#send,
      cut: () => {
        this.circuit.cut();
        this.#endSessions(new GatewayError('unavailable', 'the link was cut'));
      },
      ended: () => this.#sessions.delete(locaddr),
    });
    this.#sessions.set(locaddr, session);
    this.#send(positiveResponse(piu));
    session.begin();
  }
}
