// The return and reason codes of a request status message, in words.
import { hexOf } from '../hex.js';
import type { Status } from './reply.js';
import { timerMilliseconds } from './timer.js';

export const RETURN_CODE = {
  exit: 0x04,
  imsConnect: 0x08,
  otmaError: 0x0c,
  otmaSense: 0x10,
  answer: 0x14,
  timer: 0x20,
  defaultTimer: 0x24,
  timerSocketKept: 0x28,
  waitEnded: 0x2c,
} as const;

export const REASON = {
  inputTooBig: 0x04,
  irmLength: 0x06,
  totalLength: 0x07,
  contents: 0x09,
  outputTooBig: 0x0a,
  unicode: 0x0b,
  noData: 0x0c,
  unknownClient: 0x10,
  protocol: 0x24,
  security: 0x28,
  incomplete: 0x2c,
  messageLength: 0x30,
  noPassword: 0x35,
  noUser: 0x36,
  noUserOrPassword: 0x37,
  duplicateClientId: 0x38,
  timerCancelled: 0x3b,
  unknownDatastore: 0x48,
  resumeInCommitMode1: 0x5d,
  committed: 0x61,
  backedOut: 0x62,
} as const;

/** Unconfirmed: OTMA's sense codes, and its reason codes for a refused message. */
export const OTMA_SENSE = { refused: 0x1a, notAuthorised: 0x33, expired: 0x34 } as const;
export const OTMA_REASON = { stopped: 0x19, unknownTransaction: 0x1d } as const;
/** Unconfirmed. */
export const RACF_CODE = { unknownUser: 0x04, wrongPassword: 0x08, expired: 0x0c, revoked: 0x1c } as const;

/** What a status means for the message that it answers. */
export type Effect =
  /** It was turned away or backed out. */
  | 'refused'
  | 'too-large'
  | 'not-authorised'
  | 'unknown-transaction'
  /** It was turned away for now, and may be taken later or elsewhere. */
  | 'unavailable'
  /** It ran, but its output cannot be had. */
  | 'output-lost'
  | 'timed-out'
  | 'done'
  | 'uncertain';

interface Explanation {
  effect: Effect;
  meaning: string;
  advice: string;
}

type Row = readonly [effect: Effect, meaning: string, advice: string];

const CHECK_EXIT = 'Check that the port uses the sample exit named in the settings, unchanged';
const ASK_HOST = 'Ask the host operator for the HWS messages of that moment';
const CHECK_RAN = 'Find out whether the transaction ran before repeating it';
const CREDENTIALS = 'Check the RACF user, group and password';
const LATER = 'Try again once the host operator has started it';
const RESUME = 'Issue RESUME TPIPE again';
const NOTHING = 'Nothing needs doing';

const REASONS: Readonly<Record<number, Row>> = {
  0x04: ['too-large', 'the input is too big', 'Send less, or have MAXSIZE raised'],
  0x05: ['refused', 'a length is negative', CHECK_EXIT],
  0x06: ['refused', 'the header length is wrong', CHECK_EXIT],
  0x07: ['refused', 'the total length is wrong', CHECK_EXIT],
  0x08: ['refused', 'OTMA refused the message and gave no code', ASK_HOST],
  0x09: ['refused', 'the contents of the message are not valid', CHECK_EXIT],
  0x0a: ['output-lost', 'the output is too big', 'Make the program answer with less, or have MAXSIZE raised'],
  0x0b: [
    'refused',
    'the Unicode settings are not valid',
    'Name an encoding scheme, or clear the Unicode flags',
  ],
  0x0c: ['refused', 'the message has no data', 'Send at least the transaction code'],
  0x10: ['refused', 'the client is not known', 'Check the client id'],
  0x14: ['uncertain', 'an OTMA segment has the wrong length', ASK_HOST],
  0x18: ['uncertain', 'the first message of an OTMA chain is missing', ASK_HOST],
  0x1c: ['uncertain', 'the last message of an OTMA chain is missing', ASK_HOST],
  0x20: ['uncertain', 'an OTMA sequence number is wrong', ASK_HOST],
  0x22: ['refused', 'the context token was not found', 'Begin the unit of work again'],
  0x24: ['refused', 'the message is not allowed at this point', 'Check the commit mode and the sync level'],
  0x28: ['not-authorised', 'security violation', CREDENTIALS],
  0x2c: ['refused', 'the message is incomplete', CHECK_EXIT],
  0x30: ['refused', 'the message length is wrong', CHECK_EXIT],
  0x33: ['not-authorised', 'the security header is missing', CREDENTIALS],
  0x34: ['not-authorised', 'the security data is missing', CREDENTIALS],
  0x35: ['not-authorised', 'the password is missing', CREDENTIALS],
  0x36: ['not-authorised', 'the user id is missing', CREDENTIALS],
  0x37: ['not-authorised', 'the user id and the password are missing', CREDENTIALS],
  0x38: ['unavailable', 'another socket has this client id', 'Give each process its own client id prefix'],
  0x39: ['uncertain', 'IMS Connect met a bad token of its own', ASK_HOST],
  0x3a: ['uncertain', 'IMS Connect has the client in a bad state', ASK_HOST],
  0x3b: ['done', 'the timer was cancelled', NOTHING],
  0x46: ['refused', 'a component of IMS Connect was not found', ASK_HOST],
  0x47: ['refused', 'a function of IMS Connect was not found', ASK_HOST],
  0x48: [
    'unavailable',
    'the datastore was not found, or has been stopped',
    'Use the ID of an active DATASTORE statement of this IMS Connect',
  ],
  0x49: ['unavailable', 'IMS Connect is shutting down', LATER],
  0x4a: ['unavailable', 'the datastore is stopping or down', LATER],
  0x4b: ['uncertain', 'the link to the datastore failed', CHECK_RAN],
  0x4c: ['unavailable', 'the datastore was stopped by a command', LATER],
  0x4d: ['uncertain', 'the link to the datastore failed with work pending', CHECK_RAN],
  0x4e: ['not-authorised', 'the call to RACF failed', CREDENTIALS],
  0x4f: ['uncertain', 'IMS Connect found a protocol error', ASK_HOST],
  0x50: ['unavailable', 'the IMSplex link is not active', LATER],
  0x51: ['refused', 'RESUME TPIPE was cancelled or suspended', RESUME],
  0x52: ['refused', 'RESUME TPIPE was cancelled or suspended', RESUME],
  0x53: ['refused', 'RESUME TPIPE was cancelled or suspended', RESUME],
  0x5d: ['refused', 'RESUME TPIPE was sent in commit mode 1', 'Send it in commit mode 0'],
  0x5e: ['uncertain', 'the host reports a request', ASK_HOST],
  0x5f: ['uncertain', 'the host reports a conversation', ASK_HOST],
  0x60: ['uncertain', 'the host reports a request and a conversation', ASK_HOST],
  0x61: ['done', 'deallocate confirmed: the work is committed', NOTHING],
  0x62: [
    'refused',
    'deallocate abort: the work was backed out',
    'Ask for the abend code, then repeat the call',
  ],
  0x63: ['uncertain', 'the exit gave its default reason', ASK_HOST],
  0x71: ['refused', 'a header extension is not valid', CHECK_EXIT],
  0x72: ['refused', 'a header extension is not valid', CHECK_EXIT],
  0x75: ['refused', 'a header extension is not valid', CHECK_EXIT],
  0x76: ['refused', 'a header extension is not valid', CHECK_EXIT],
};

const RACF_CAUSES: Readonly<Record<number, string>> = {
  [RACF_CODE.unknownUser]: 'the user is not known',
  [RACF_CODE.wrongPassword]: 'the password is wrong',
  [RACF_CODE.expired]: 'the password has expired',
  [RACF_CODE.revoked]: 'the user is revoked',
};

const OTMA_SENSES: Readonly<Record<number, Row>> = {
  [OTMA_SENSE.notAuthorised]: ['not-authorised', 'the user may not read this hold queue', CREDENTIALS],
  [OTMA_SENSE.expired]: ['refused', 'the transaction expired before it ran', 'Repeat the call'],
};

const OTMA_REFUSALS: Readonly<Record<number, Row>> = {
  [OTMA_REASON.stopped]: ['refused', 'the transaction is stopped', LATER],
  [OTMA_REASON.unknownTransaction]: [
    'unknown-transaction',
    'IMS does not know the transaction',
    'Check its code',
  ],
};

const OTHER_RETURN_CODES: Readonly<Record<number, Row>> = {
  0x14: ['done', 'IMS Connect answered a ping or a password change', NOTHING],
  0x18: ['uncertain', 'the structured call interface (SCI) failed', ASK_HOST],
  0x1c: ['uncertain', 'the operations manager (OM) failed', ASK_HOST],
  0x2c: ['uncertain', 'the datastore went away, or the wait was cancelled', CHECK_RAN],
};

export function isTimeout({ returnCode }: Status): boolean {
  return (
    returnCode === RETURN_CODE.timer ||
    returnCode === RETURN_CODE.defaultTimer ||
    returnCode === RETURN_CODE.timerSocketKept
  );
}

/** Whether the reason is one of `REASON`. Beside other return codes it is a timer or an OTMA sense code. */
export function hasReason(status: Status, reason: number): boolean {
  return hasOwnReason(status) && status.reason === reason;
}

/** IBM does not say whose reasons come with an error from OTMA. Only the two that end a commit cannot be OTMA's. */
function hasOwnReason({ returnCode, reason }: Status): boolean {
  if (returnCode !== RETURN_CODE.otmaError) return returnCode < RETURN_CODE.otmaError;
  return reason === REASON.committed || reason === REASON.backedOut;
}

function rowOf(status: Status): Row | undefined {
  const { returnCode, reason, detail } = status;
  if (isTimeout(status)) {
    const waited = timerMilliseconds(reason);
    const meaning = `IMS did not answer ${waited === undefined ? 'in time' : `within ${waited} ms`}`;
    return ['timed-out', meaning, CHECK_RAN];
  }
  if (returnCode === RETURN_CODE.otmaSense) {
    const known = reason === OTMA_SENSE.refused ? OTMA_REFUSALS[detail] : OTMA_SENSES[reason];
    return known ?? ['refused', 'IMS refused the message', 'Look the reason up among the OTMA sense codes'];
  }
  if (returnCode > RETURN_CODE.otmaError) return OTHER_RETURN_CODES[returnCode];
  if (!hasOwnReason(status)) {
    const reading = REASONS[reason]?.[1];
    return ['uncertain', `OTMA returned an error${reading ? `, perhaps that ${reading}` : ''}`, CHECK_RAN];
  }
  const cause = reason === REASON.security ? RACF_CAUSES[detail] : undefined;
  return cause === undefined
    ? REASONS[reason]
    : ['not-authorised', `security violation: ${cause}`, CREDENTIALS];
}

export function explain(status: Status): Explanation {
  const [effect, meaning, advice] = rowOf(status) ?? ['uncertain', 'the codes are not known', ASK_HOST];
  return { effect, meaning, advice };
}

/** Such as `08/48`. */
export function formatCodes({ returnCode, reason }: Status): string {
  return `${hexOf(returnCode, 2)}/${hexOf(reason, 2)}`;
}
