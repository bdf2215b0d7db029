// One session's addresses on an RTP connection, and what they add to its BIND, BIND response and UNBIND.
//
//   primary                                                   secondary
//      |--- BIND, to P with the top bit; vectors 60, 2C, 2B ----->|   each side chooses where it receives
//      |<-- response, to P; vectors 60 and 62, which holds S -----|   or UNBIND, to P, which refuses the BIND
//      |--- all else, to S -------------------------------------->|
import { buildExtendedSense, VECTOR } from '../../../codecs/hpr/index.js';
import { buildVectors, type ControlVector } from '../../../codecs/sna/fields.js';
import {
  buildBind,
  buildFid5,
  buildUnbind,
  parseBind,
  parseUnbind,
  REQUEST,
  RH,
  SENDERS_ADDRESS,
  SENSE,
  senseOf,
  UNBIND,
  withVectors,
  type Piu,
} from '../../../codecs/sna/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { NO_SENSE, SESSION_CONTROL, type HalfSession } from '../session/index.js';

const ADDRESS_LENGTH = 8;

export interface PathOptions {
  /** Where we receive. */
  own: bigint;
  /** Vector 60 of the session's BIND, if it has one. */
  procedureId: ControlVector[];
  /** NETID.CPNAME, to say who refuses a BIND. */
  cpName: string;
  send(message: Buffer): void;
}

export class SessionPath {
  /** Where the partner receives. The primary learns it from the BIND response. */
  partner?: bigint;
  /** The secondary's copy, for a response that has to repeat the image. */
  bind?: Piu;
  #bindSent = false;
  #refusesResponse = false;

  constructor(private readonly options: PathOptions) {}

  transmit(piu: Piu): void {
    if ((piu.rh & RH.category) !== RH.sc) return this.#send(piu);
    const code = piu.ru[piu.rh & RH.sdi ? 4 : 0];
    const isResponse = (piu.rh & RH.response) !== 0;
    if (code === REQUEST.bind && isResponse && this.bind) return this.#answerBind(piu, this.bind);
    this.#bindSent ||= code === REQUEST.bind;
    // A session whose log failed before its BIND is unknown to the partner.
    if (!this.#bindSent && !this.bind) return;
    if (code !== REQUEST.unbind || isResponse) return this.#send(piu);
    const { type, sense } = parseUnbind(piu.ru);
    this.#unbind(piu.snf, this.#refusesResponse ? UNBIND.badParameters : type, sense);
  }

  refuseBind(sense: string): void {
    this.#unbind(0, UNBIND.cleanup, sense);
  }

  deliver(piu: Piu, session: HalfSession): void {
    const binds = this.partner === undefined && piu.rh & RH.response && piu.ru[0] === REQUEST.bind;
    if (!binds || senseOf(piu)) return session.receive(piu);
    this.#refusesResponse = true;
    this.partner = addressIn(piu.ru);
    if (this.partner !== undefined) session.receive(piu);
    else session.violated(piu, SENSE.noSessionAddress, 'the BIND response has no session address');
    this.#refusesResponse = false;
  }

  #answerBind(response: Piu, request: Piu): void {
    const sense = senseOf(response);
    if (sense) return this.refuseBind(sense);
    const value = Buffer.alloc(ADDRESS_LENGTH);
    value.writeBigUInt64BE(this.options.own | SENDERS_ADDRESS);
    const image = parseBind(response.ru.length > 1 ? response.ru : request.ru);
    const vectors = [...this.options.procedureId, { key: VECTOR.sessionAddress, value }];
    this.#send({ ...response, ru: buildBind(withVectors(image, vectors)) });
  }

  #unbind(snf: number, type: number, sense?: string): void {
    const { procedureId, cpName } = this.options;
    const why = sense ? [{ key: VECTOR.extendedSense, value: buildExtendedSense(sense, cpName) }] : [];
    const fixed = buildUnbind({ type, sense: sense ?? NO_SENSE });
    const ru = Buffer.concat([fixed, buildVectors([...procedureId, ...why])]);
    this.#send({ expedited: true, snf, rh: SESSION_CONTROL, ru });
  }

  #send(piu: Parameters<typeof buildFid5>[1]): void {
    this.options.send(buildFid5(this.partner ?? this.options.own | SENDERS_ADDRESS, piu));
  }
}

function addressIn(response: Buffer): bigint | undefined {
  try {
    const value = parseBind(response).vectors.find(({ key }) => key === VECTOR.sessionAddress)?.value;
    return value?.length === ADDRESS_LENGTH ? value.readBigUInt64BE() & ~SENDERS_ADDRESS : undefined;
  } catch (error) {
    if (error instanceof CodecError) return undefined;
    throw error;
  }
}
