import { TOO_MANY_RECORDS } from '../../../codecs/record-limit.js';
import { describeSense, SENSE } from '../../../codecs/sna/index.js';
import { GatewayError, type Outcome } from '../../core/errors.js';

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
