import { MAX_KEPT, VERSION } from './items.js';
import type { Failure, Reason, ReplyHeader, Status } from './types.js';

export const RESP = {
  ERROR: 1,
  TERMIDERR: 11,
  FILENOTFOUND: 12,
  NOTFND: 13,
  DUPREC: 14,
  DUPKEY: 15,
  INVREQ: 16,
  IOERR: 17,
  NOSPACE: 18,
  NOTOPEN: 19,
  ENDFILE: 20,
  ILLOGIC: 21,
  LENGERR: 22,
  QZERO: 23,
  QBUSY: 25,
  ITEMERR: 26,
  PGMIDERR: 27,
  TRANSIDERR: 28,
  NOSTG: 42,
  QIDERR: 44,
  SYSIDERR: 53,
  ISCINVREQ: 54,
  USERIDERR: 69,
  NOTAUTH: 70,
  TERMERR: 81,
  ROLLEDBACK: 82,
  END: 83,
  DISABLED: 84,
  LOADING: 94,
  LOCKED: 100,
  RECORDBUSY: 101,
  RESUNAVAIL: 121,
  CONTAINERERR: 110,
  TOKENERR: 112,
  CHANNELERR: 122,
  CCSIDERR: 123,
  CODEPAGEERR: 125,
} as const;

export type ConditionName = keyof typeof RESP;
const NAMES = new Map<number, string>(Object.entries(RESP).map(([name, resp]) => [resp, name]));

export function conditionName(resp: number): string {
  return NAMES.get(resp) ?? `RESP ${resp}`;
}

const STATUS_WORDS: Record<Status, string> = {
  committed: 'the work is committed',
  'not-kept': `an earlier attempt committed, and its answer was over the ${MAX_KEPT} bytes that the host keeps`,
  'backed-out': 'CICS backed the work out',
  partial: 'a linked program took its own syncpoint or rollback, so part of the work may be committed',
  started: 'a linked program of an earlier attempt took its own syncpoint, and no answer is stored yet',
  expired: 'the request is older than the ids that the host keeps, so it may have run',
  'id-conflict': 'the host has this request id for other content',
  superseded: 'a later attempt with this request id has already failed',
  'id-unavailable': 'the host program cannot use its file of request ids',
  malformed: 'the host program cannot read the request',
  'unsupported-version': `the host program does not speak version ${VERSION} of the format`,
};

const REASON_WORDS: Record<Reason, string> = {
  header: 'its header is wrong',
  item: 'an item is wrong',
  'not-allowed': 'NOTAUTH, since the name is not in the allow-list of the host program',
  'reply-too-large': 'LENGERR, since the reply would be too large',
};

function cause({ reason, abcode, resp, resp2 }: Failure): string | undefined {
  if (reason) return REASON_WORDS[reason];
  if (abcode) return `abend ${abcode}`;
  return resp ? `${conditionName(resp)}, RESP2 ${resp2}` : undefined;
}

export function explain({ status, failure }: ReplyHeader): string {
  const why = failure && cause(failure);
  return why ? `${STATUS_WORDS[status]}: ${why}` : STATUS_WORDS[status];
}
