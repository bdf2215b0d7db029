// What IMS Connect looks at before a message goes to IMS.
import {
  F0,
  F1,
  F2,
  F3,
  F5,
  isCalloutResponse,
  RACF_CODE,
  type Request,
  type Status,
} from '../../../codecs/imsconnect/index.js';
import type { Racf } from '../racf.js';
import type { ListenerSettings, RacfUser } from './settings.js';
import { signOnRefused, STATUS } from './statuses.js';

/** RACF's code for a user who is not in the group named. Unconfirmed. */
const NOT_IN_GROUP = 0x14;
/** The XML conversion flags of F0. */
const XML = 0x03;

function userOf({ user }: Request, { users }: ListenerSettings): RacfUser | undefined {
  return users && Object.hasOwn(users, user) ? users[user] : undefined;
}

function racfCode(request: Request, settings: ListenerSettings, racf: Racf): number | undefined {
  if (racf.isRevoked(request.user)) return RACF_CODE.revoked;
  if (!settings.users) return undefined;
  const user = userOf(request, settings);
  if (!user) return RACF_CODE.unknownUser;
  if (user.status === 'revoked') return RACF_CODE.revoked;
  if (
    user.password !== request.password &&
    !racf.takesTicket(request.user, request.password, request.application ?? '')
  )
    return RACF_CODE.wrongPassword;
  if (user.status === 'expired') return RACF_CODE.expired;
  return request.group !== '' && user.groups?.includes(request.group) === false ? NOT_IN_GROUP : undefined;
}

export function mayUse(
  request: Request,
  settings: ListenerSettings,
  what: 'transactions' | 'queues',
  name: string,
): boolean {
  return userOf(request, settings)?.[what]?.includes(name) ?? true;
}

/** Two-phase commit, a client's own OTMA headers and XML conversion. */
function isUnsupported({ f0, f3, f5 }: Request): boolean {
  return Boolean(f0 & XML || f3 & F3.syncpoint || f5 & (F5.otmaHeaders | F5.xid));
}

function isContradictory({ type = 'send-receive', f2, f3 }: Request): boolean {
  const both = (byte: number, bits: number): boolean => (byte & bits) === bits;
  if (both(f2, F2.commitMode0 | F2.commitMode1) || both(f3, F3.discard | F3.reroute)) return true;
  return type === 'send-receive' && Boolean(f2 & F2.commitMode0) && !(f3 & F3.confirm);
}

/** The refusal of a transaction, a callout's response or RESUME TPIPE, if there is one. */
export function refusalOf(request: Request, settings: ListenerSettings, racf: Racf): Status | undefined {
  const resume = request.type === 'resume-tpipe';
  const response = isCalloutResponse(request);
  const forCallouts = response || (resume && request.f0 & (F0.calloutsOnly | F0.calloutsToo));
  // Only a header of level 3 has the token. A callout cannot be framed without the total length of *SAMPL1*.
  if (forCallouts && (!request.token || (resume && request.exit !== 'SAMPL1'))) return STATUS.contents;
  if (!resume && !response && request.segments.length === 0) return STATUS.noData;
  // Without a scheme the flags mean nothing, and one client sets them by mistake.
  if (request.unicode !== 0 && request.f1 & (F1.unicodeData | F1.unicodeCode)) return STATUS.unicode;
  if (isUnsupported(request) || isContradictory(request)) return STATUS.protocol;
  if (resume && !(request.f2 & F2.commitMode0)) return STATUS.resumeInCommitMode1;
  const refused = racfCode(request, settings, racf);
  if (refused) return signOnRefused(refused);
  return request.datastore === settings.datastore ? undefined : STATUS.unknownDatastore;
}
