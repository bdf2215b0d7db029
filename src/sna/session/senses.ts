import { TOO_MANY_RECORDS } from '../../../codecs/record-limit.js';
import { describeSense } from '../../../codecs/sna/index.js';
import { GatewayError, type Outcome } from '../../core/errors.js';

export const SENSE = {
  resourceUnavailable: '08010000',
  sessionLimit: '08050000',
  outOfResources: '08120000',
  bidRefused: '08130000',
  bidRefusedUntilRtr: '08140000',
  rtrNotNeeded: '08190000',
  badParameters: '08210000',
  backedOut: '08240000',
  errorFollows: '08460000',
  restartRefused: '08470000',
  partnerNotActive: '08570000',
  abort: '08640000',
  purged: '08670000',
  badData: '10010000',
  ruLength: '10020000',
  notSupported: '10030000',
  badHeader: '10080000',
  badAttach: '10086040',
  sequence: '20010000',
  chaining: '20020000',
  bracket: '20030000',
  direction: '20040000',
  dataTrafficReset: '20050000',
  noBeginBracket: '20080000',
  immediateRequest: '200A0000',
  unknownAddress: '80040000',
} as const;

/** Any other sense in a negative response makes IMS end the session. */
const IMS_ACCEPTS = /^08(0D|13|14|21|46|47|64|65|66|67)/;

export const imsAccepts = (sense: string): boolean => IMS_ACCEPTS.test(sense);
export const refusesBid = (sense: string): boolean => /^08(13|14|8B)/.test(sense);
export const promisesRtr = (sense: string): boolean => sense.startsWith('0814');
export const announcesError = (sense: string): boolean => sense.startsWith('0846');
export const isAbort = (sense: string): boolean => /^086[456]/.test(sense);

export function inWords(sense: string): string {
  return `sense ${sense} (${describeSense(sense)})`;
}

/** The partner has broken the protocol, so the session cannot go on. */
export class Violation extends Error {
  override readonly name = 'Violation';

  constructor(
    message: string,
    readonly sense: string,
  ) {
    super(message);
  }
}

const OVER_LIMIT = 'the limit set by maxMessage';

export const endedOverLimit = ({ message }: GatewayError): boolean =>
  message.endsWith(OVER_LIMIT) || message.endsWith(TOO_MANY_RECORDS);

export function overLimit(limit: number): Violation {
  return new Violation(`a message has more than ${limit} bytes, ${OVER_LIMIT}`, SENSE.outOfResources);
}

export function partnerError(what: string, sense: string, outcome: Outcome): GatewayError {
  return new GatewayError('host', `${what}: ${inWords(sense)}`, { sense, outcome });
}

/** The error for a flow that the channel cannot carry. Nothing of the flow has been sent. */
export function cannotSend(why: string): GatewayError {
  return new GatewayError('conflict', why, { condition: 'INVREQ' });
}

export function tooLarge(why: string): GatewayError {
  return new GatewayError('too-large', why, { condition: 'LENGERR', field: 'records' });
}
