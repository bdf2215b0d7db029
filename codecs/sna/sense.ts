// Sense data: four bytes, held as eight upper-case hex digits.
import { fromHex } from './fields.js';

export function readSense(bytes: Buffer, at: number): string {
  return bytes.toString('hex', at, at + 4).toUpperCase();
}

export function senseBytes(sense: string): Buffer {
  return fromHex(sense, 4, 'sense');
}

/**
 * Each row is a code, its meaning and, if we use it, its name in `SENSE`. A code is whole, or a category and modifier,
 * or a category alone. The longest match gives the meaning.
 */
const CODES = [
  ['0006', 'no operation; it only carries its indicators'],
  ['0007', 'the queue is empty'],
  ['00', 'user sense data'],

  ['0801', 'resource not available', 'resourceUnavailable'],
  ['0805', 'session limit reached', 'sessionLimit'],
  ['0806', 'resource unknown', 'unknownResource'],
  ['0809', 'not valid in this mode'],
  ['080A', 'permission refused'],
  ['080B', 'bracket race'],
  ['080D', 'both sides sent BIND'],
  ['080E', 'not authorised'],
  ['080F', 'security mismatch'],
  ['080F6051', 'the user id or password is not valid', 'security'],
  ['0812', 'out of resources; try again later', 'outOfResources'],
  ['0813', 'bid refused; no RTR will follow', 'bidRefused'],
  ['0814', 'bid refused; RTR will follow', 'bidRefusedUntilRtr'],
  ['0815', 'already active'],
  ['0819', 'RTR is not needed', 'rtrNotNeeded'],
  ['081B', 'the receiver is sending'],
  ['081C', 'the request cannot be executed'],
  ['0821', 'session parameters refused', 'badParameters'],
  ['0824', 'the unit of work was backed out', 'backedOut'],
  ['0826', 'FM function not supported', 'fmNotSupported'],
  ['0835', 'a parameter is not valid'],
  ['083A', 'the LU is not enabled'],
  ['0846', 'an error message follows', 'errorFollows'],
  ['0847', 'restart refused', 'restartRefused'],
  ['084B', 'resource not available for now'],
  ['084B6031', 'the program is not available; try again', 'cannotStartNow'],
  ['084C', 'the program is not available; do not try again', 'cannotStart'],
  ['0855', 'the route setup was refused'],
  ['08550001', 'the LU is not ready for a route'],
  ['08550002', 'the node does not have that LU'],
  ['08550004', 'the route names an unknown TG'],
  ['0857', 'the other LU is not active', 'partnerNotActive'],
  ['0864', 'function abort (abend); do not send it again', 'abend'],
  ['08640001', 'abend by the system', 'systemAbend'],
  ['08640002', 'abend by a timer', 'timerAbend'],
  ['0865', 'function abort; the sender decides whether to send it again'],
  ['0866', 'function abort; the receiver watches for loops'],
  ['0867', 'sync event response after a purge', 'purged'],
  ['0889', 'program error', 'programError'],
  ['08890001', 'program error, with a truncated record', 'truncatedRecord'],
  ['08890100', 'service error'],
  ['08890101', 'service error, with a truncated record'],
  ['088B', 'begin bracket refused because BIS is due'],
  ['088C', 'a control vector is missing'],
  ['088C6200', 'the BIND response has no session address', 'noSessionAddress'],
  ['08B5', 'CP-CP sessions are not wanted'],
  ['08', 'request refused'],

  ['1001', 'bad data in the RU', 'badData'],
  ['1002', 'the RU is too long or too short', 'ruLength'],
  ['1003', 'function not supported', 'notSupported'],
  ['1005', 'a parameter is not valid'],
  ['1007', 'RU category not supported'],
  ['1008', 'bad FM header', 'badHeader'],
  ['1008200E', 'bad FM header concatenation', 'badConcatenation'],
  ['10086000', 'bad FM header length', 'badHeaderLength'],
  ['10086009', 'bad FM header parameter length', 'badParameterLength'],
  ['1008600B', 'unknown FM header command', 'protocolError'],
  ['10086021', 'the transaction program is unknown', 'unknownTransaction'],
  ['10086031', 'PIP data is not allowed', 'pipNotAllowed'],
  ['10086032', 'PIP data is not as the program expects', 'badPip'],
  ['10086034', 'the conversation type does not match', 'conversationType'],
  ['10086040', 'the attach is not valid', 'badAttach'],
  ['10086041', 'the sync level is not supported', 'syncLevel'],
  ['1016', 'a value in XID3 is not usable'],
  ['10', 'error in the request'],

  ['2001', 'wrong sequence number', 'sequence'],
  ['2002', 'chaining error', 'chaining'],
  ['2003', 'bracket error', 'bracket'],
  ['2004', 'sent without the turn', 'direction'],
  ['2005', 'data traffic has not been started', 'dataTrafficReset'],
  ['2007', 'data traffic is already started'],
  ['2008', 'no begin bracket is allowed after BIS', 'noBeginBracket'],
  ['2009', 'session control out of order'],
  ['200A', 'a request was sent while a definite response was awaited', 'immediateRequest'],
  ['200E', 'a response matches no request'],
  ['200F', 'a response is not as its request asked'],
  ['2011', 'pacing window overrun'],
  ['20', 'state error'],

  ['4003', 'begin bracket is not allowed'],
  ['4004', 'end bracket is not allowed'],
  ['4005', 'the RH is incomplete', 'shortRh'],
  ['4006', 'an exception response is not allowed'],
  ['4007', 'a definite response is not allowed'],
  ['4009', 'change direction is not allowed'],
  ['400A', 'asking for no response is not allowed'],
  ['400B', 'chaining is not supported'],
  ['400F', 'wrong use of the format indicator'],
  ['4011', 'wrong RU category'],
  ['4012', 'a response has the wrong request code'],
  ['4013', 'the sense and response type indicators disagree'],
  ['4014', 'wrong use of DR1, DR2 or the exception indicator'],
  ['40', 'wrong use of the RH'],

  ['8002', 'the link failed'],
  ['8004', 'unknown destination address', 'unknownAddress'],
  ['8005', 'no session'],
  ['8006', 'the FID is not valid', 'badFid'],
  ['8007', 'segmenting error', 'badSegment'],
  ['8008', 'the PU is not active'],
  ['8009', 'the LU is not active'],
  ['800A', 'the PIU is too long'],
  ['800B', 'the TH is incomplete', 'shortTh'],
  ['80', 'path error'],

  ['A0', 'an RTP connection failed'],

  // CICS's own values of EIBERRCD.
  ['A0000100', 'the session failed', 'sessionFailure'],
  ['A0010100', 'the wait for the partner timed out', 'readTimeout'],
] as const;

const MEANINGS = Object.fromEntries(CODES.map(([code, meaning]) => [code as string, meaning]));

export const SENSE = Object.fromEntries(
  CODES.flatMap(([code, , name]) => (name ? [[name, code.padEnd(8, '0')]] : [])),
) as Readonly<Record<NonNullable<(typeof CODES)[number][2]>, string>>;

/** Any other sense in a negative response makes IMS end the session. */
export const imsAccepts = (sense: string): boolean => /^08(0D|13|14|21|46|47|64|65|66|67)/.test(sense);
export const refusesBid = (sense: string): boolean => /^08(13|14|8B)/.test(sense);
export const promisesRtr = (sense: string): boolean => sense.startsWith('0814');
export const isBackout = (sense: string): boolean => sense.startsWith('0824');
export const announcesError = (sense: string): boolean => sense.startsWith('0846');
export const isAbend = (sense = ''): boolean => sense.startsWith('0864');
export const isAbort = (sense: string): boolean => /^086[456]/.test(sense);

/** What a sense code or a LUSTAT status means, in words. */
export function describeSense(sense: string): string {
  const code = sense.toUpperCase();
  const meaning =
    MEANINGS[code] ?? MEANINGS[code.slice(0, 4)] ?? MEANINGS[code.slice(0, 2)] ?? 'unknown sense code';
  return code.startsWith('0835') ? `${meaning} at byte ${parseInt(code.slice(4), 16)}` : meaning;
}
