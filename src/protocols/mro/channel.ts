import type { SessionMessage } from '../../../codecs/mro/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import { BaseChannel } from '../../core/channel.js';
import { GatewayError } from '../../core/errors.js';
import { OK, type DataFlow, type Flow, type Indicator } from '../../core/flow.js';
import type { Capability, Channel } from '../../core/link.js';
import { cannotSend, partnerError } from '../../sna/session/errors.js';

const CAN: ReadonlySet<Capability> = new Set(['confirm', 'prepare', 'rollback']);
const FREE: SessionMessage = { type: 'free' };

/** The answers that follow each request. The two ends take turns, and the one that was asked begins. */
const ANSWERS = {
  confirm: ['ok'],
  commit: ['ok'],
  prepare: ['ok', 'ok', 'forget'],
  backout: ['ok'],
} as const;

type Side = 'us' | 'them';
const other = (side: Side): Side => (side === 'us' ? 'them' : 'us');

interface Request {
  kind: keyof typeof ANSWERS;
  by: Side;
  /** The request's indicator, which takes effect with the last answer. */
  indicator: Indicator;
  answered: number;
}

interface SessionPort {
  readonly name: string;
  /** Throws a `not-sent` error for a message that the partner would not accept. */
  write(message: SessionMessage): void;
  /** Neither end has any more to do with the session. */
  done(): void;
}

/** One conversation on an MRO session. The session is free again once both ends have released it. */
export class MroChannel extends BaseChannel implements Channel {
  readonly protocol = 'mro';
  readonly can = CAN;
  readonly session: string;
  /** Undefined once the conversation is over. */
  #turn?: Side;
  #request?: Request;
  #begun: boolean;
  /** The conversation ended by an error or a failure, of which the holder may not know yet. */
  #broken = false;
  #partnerReleased = false;

  constructor(
    private readonly port: SessionPort,
    frontEnd: boolean,
  ) {
    super();
    this.session = port.name;
    this.#turn = frontEnd ? 'us' : 'them';
    this.#begun = !frontEnd;
  }

  send(flow: Flow): void {
    if (this.#broken) return;
    if (flow.type === 'data') return this.#sendData(flow);
    if (!this.#turn || !this.#begun) return;
    if (flow.type === 'signal') return this.port.write({ type: 'signal' });
    if (flow.type === 'backout') return this.#sendBackout(flow.indicator);
    if (flow.type === 'error') {
      this.port.write({ type: 'error', sense: flow.error.sense ?? SENSE.abend, text: flow.text });
      return this.#break();
    }
    if (flow.type !== 'lost' && this.#answer('us', flow.type)) this.port.write({ type: flow.type });
  }

  protected onRelease(): void {
    this.#turn = undefined;
    if (this.#begun) this.port.write(FREE);
    if (!this.#begun || this.#partnerReleased) this.port.done();
  }

  /** Takes a frame from the partner. */
  take(message: SessionMessage): void {
    if (message.type === 'free') return this.#partnerReleases();
    if (!this.#turn) return;
    switch (message.type) {
      case 'data':
        return this.#takeData(message);
      case 'backout':
        return this.#takeBackout(message.indicator);
      case 'error': {
        const error = partnerError('the partner sent an error', message.sense, 'rejected');
        return this.#break({ type: 'error', error, text: message.text, indicator: 'end' });
      }
      case 'signal':
        return this.deliver({ type: 'signal' });
      default:
        if (this.#answer('them', message.type)) return this.deliver({ type: message.type });
        return this.#violated(`${message.type} that nothing asked for`);
    }
  }

  /** The connection has gone. */
  lose(error: GatewayError): void {
    if (this.#turn)
      this.#break({ type: 'lost', error: this.#begun ? error.with({ outcome: 'unknown' }) : error });
  }

  #sendData({ headers, records, indicator, ask, uow, connect }: DataFlow): void {
    // The partner has backed out and the holder has not read that yet, so what it sends is dropped.
    if (this.#backingOut('them')) return;
    if (!this.#turn) throw cannotSend('the conversation has ended');
    if (connect) throw cannotSend('CONNECT PROCESS is for APPC');
    if (this.#request) throw cannotSend('a request has not been answered yet');
    if (this.#turn === 'them') throw cannotSend('the partner has the turn');
    this.port.write({ type: 'data', headers, records, indicator, ask, uow });
    this.#begun = true;
    this.#said('us', indicator, ask);
  }

  #sendBackout(indicator: 'more' | 'turn'): void {
    if (this.#backingOut('them')) return this.send(OK);
    if (!this.#mayBackOut('us')) throw cannotSend('the outcome of the syncpoint is not ours to decide');
    this.port.write({ type: 'backout', indicator });
    this.#said('us', indicator, 'backout');
  }

  #takeData({ headers, records, indicator, ask, uow }: SessionMessage & { type: 'data' }): void {
    const ends = indicator === 'end' && !ask;
    const crossed = this.#backingOut('us');
    if (crossed && !ends) return;
    if (!crossed && (this.#request || this.#turn === 'us')) return this.#violated('data out of turn');
    this.#said('them', indicator, ask);
    this.deliver({ type: 'data', headers, records, indicator, ask, uow });
  }

  #takeBackout(indicator: 'more' | 'turn'): void {
    // Two backouts that cross answer each other.
    if (this.#backingOut('us')) return this.take({ type: 'ok' });
    if (!this.#mayBackOut('them')) return this.#violated('a backout in the middle of a commit');
    this.#said('them', indicator, 'backout');
    this.deliver({ type: 'backout', indicator });
  }

  #backingOut(side: Side): boolean {
    return this.#request?.kind === 'backout' && this.#request.by === side;
  }

  /** A backout can stand in for a first answer, or for the decision that follows a vote. */
  #mayBackOut(side: Side): boolean {
    const request = this.#request;
    return !request || request.answered === (request.by === side ? 1 : 0);
  }

  #said(by: Side, indicator: Indicator, kind?: Request['kind']): void {
    this.#request = kind && { kind, by, indicator, answered: 0 };
    if (!kind) this.#turn = indicator === 'end' ? undefined : indicator === 'more' ? by : other(by);
  }

  /** False unless this is the answer that is due. */
  #answer(side: Side, word: 'ok' | 'forget'): boolean {
    const request = this.#request;
    if (!request) return false;
    const answers = ANSWERS[request.kind];
    const due = request.answered % 2 === 0 ? other(request.by) : request.by;
    if (side !== due || word !== answers[request.answered]) return false;
    if (++request.answered === answers.length) this.#said(request.by, request.indicator);
    return true;
  }

  #partnerReleases(): void {
    if (this.#partnerReleased) return;
    this.#partnerReleased = true;
    if (this.released) return this.port.done();
    this.lose(
      new GatewayError('unavailable', 'the partner gave the conversation up', { condition: 'TERMERR' }),
    );
  }

  #violated(what: string): void {
    const facts = { outcome: 'unknown', sense: SENSE.protocolError } as const;
    this.#break({ type: 'lost', error: new GatewayError('host', `the partner sent ${what}`, facts) });
  }

  #break(last?: Flow): void {
    this.#broken = true;
    this.#turn = this.#request = undefined;
    if (last) this.deliver(last);
  }
}
