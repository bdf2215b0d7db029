// Sense data: four bytes, held as eight upper-case hex digits.
import { fromHex } from './fields.js';

export function readSense(bytes: Buffer, at: number): string {
  return bytes.toString('hex', at, at + 4).toUpperCase();
}

export function senseBytes(sense: string): Buffer {
  return fromHex(sense, 4, 'sense');
}

/** By whole code, by category and modifier, or by category alone. The longest match is used. */
const MEANINGS: Readonly<Record<string, string>> = {
  '0006': 'no operation; it only carries its indicators',
  '0007': 'the queue is empty',
  '00': 'user sense data',

  '0801': 'resource not available',
  '0805': 'session limit reached',
  '0806': 'resource unknown',
  '0809': 'not valid in this mode',
  '080A': 'permission refused',
  '080B': 'bracket race',
  '080D': 'both sides sent BIND',
  '080E': 'not authorised',
  '080F': 'security mismatch',
  '080F6051': 'the user id or password is not valid',
  '0812': 'out of resources; try again later',
  '0813': 'bid refused; no RTR will follow',
  '0814': 'bid refused; RTR will follow',
  '0815': 'already active',
  '0819': 'RTR is not needed',
  '081B': 'the receiver is sending',
  '081C': 'the request cannot be executed',
  '0821': 'session parameters refused',
  '0824': 'the unit of work was backed out',
  '0826': 'FM function not supported',
  '0835': 'a parameter is not valid',
  '083A': 'the LU is not enabled',
  '0846': 'an error message follows',
  '0847': 'restart refused',
  '084B': 'resource not available for now',
  '084B6031': 'the program is not available; try again',
  '084C': 'the program is not available; do not try again',
  '0857': 'the other LU is not active',
  '0864': 'function abort (abend); do not send it again',
  '08640001': 'abend by the system',
  '08640002': 'abend by a timer',
  '0865': 'function abort; the sender decides whether to send it again',
  '0866': 'function abort; the receiver watches for loops',
  '0867': 'sync event response after a purge',
  '0889': 'program error',
  '08890001': 'program error, with a truncated record',
  '08890100': 'service error',
  '08890101': 'service error, with a truncated record',
  '088B': 'begin bracket refused because BIS is due',
  '08': 'request refused',

  '1001': 'bad data in the RU',
  '1002': 'the RU is too long or too short',
  '1003': 'function not supported',
  '1005': 'a parameter is not valid',
  '1007': 'RU category not supported',
  '1008': 'bad FM header',
  '1008200E': 'bad FM header concatenation',
  '10086000': 'bad FM header length',
  '10086009': 'bad FM header parameter length',
  '1008600B': 'unknown FM header command',
  '10086021': 'the transaction program is unknown',
  '10086031': 'PIP data is not allowed',
  '10086032': 'PIP data is not as the program expects',
  '10086034': 'the conversation type does not match',
  '10086040': 'the attach is not valid',
  '10086041': 'the sync level is not supported',
  '10': 'error in the request',

  '2001': 'wrong sequence number',
  '2002': 'chaining error',
  '2003': 'bracket error',
  '2004': 'sent without the turn',
  '2005': 'data traffic has not been started',
  '2007': 'data traffic is already started',
  '2008': 'no begin bracket is allowed after BIS',
  '2009': 'session control out of order',
  '200A': 'a request was sent while a definite response was awaited',
  '200E': 'a response matches no request',
  '200F': 'a response is not as its request asked',
  '2011': 'pacing window overrun',
  '20': 'state error',

  '4003': 'begin bracket is not allowed',
  '4004': 'end bracket is not allowed',
  '4005': 'the RH is incomplete',
  '4006': 'an exception response is not allowed',
  '4007': 'a definite response is not allowed',
  '4009': 'change direction is not allowed',
  '400A': 'asking for no response is not allowed',
  '400B': 'chaining is not supported',
  '400F': 'wrong use of the format indicator',
  '4011': 'wrong RU category',
  '4012': 'a response has the wrong request code',
  '4013': 'the sense and response type indicators disagree',
  '4014': 'wrong use of DR1, DR2 or the exception indicator',
  '40': 'wrong use of the RH',

  '8004': 'unknown destination address',
  '8005': 'no session',
  '8006': 'the FID is not valid',
  '8007': 'segmenting error',
  '8008': 'the PU is not active',
  '8009': 'the LU is not active',
  '800A': 'the PIU is too long',
  '800B': 'the TH is incomplete',
  '80': 'path error',
};

/** What a sense code or a LUSTAT status means, in words. */
export function describeSense(sense: string): string {
  const code = sense.toUpperCase();
  const meaning =
    MEANINGS[code] ?? MEANINGS[code.slice(0, 4)] ?? MEANINGS[code.slice(0, 2)] ?? 'unknown sense code';
  return code.startsWith('0835') ? `${meaning} at byte ${parseInt(code.slice(4), 16)}` : meaning;
}
