import type { Address } from '../../core/address.js';
import type { HprTuning } from '../hpr/tuning.js';
import type { SnaLinkOptions } from '../node/link-options.js';

/** One session that we bind. */
export interface SessionPlan {
  name: string;
  /** LU6.1: it is logged. */
  recoverable?: boolean;
  /** LU6.1: our name for it (SESSNAME) and the partner's (NETNAMEQ). */
  qualifiers?: { primary: string; secondary: string };
  /** APPC */
  mode?: string;
  /** APPC: we are the contention winner. On LU6.1 the secondary is always the first speaker. */
  winner?: boolean;
  /** It is lent only to callers that name this group. */
  group?: string;
  /** Its class of service, in place of the link's. */
  cos?: string;
}

/** One APPC mode. */
export interface ModePlan {
  name: string;
  maximum: number;
  winners: number;
  /** Which sessions are bound before a caller needs them. */
  autoconnect: 'winners' | 'all';
  /** The names of its sessions. */
  sessions: readonly string[];
}

type Shared = 'system' | 'protocol' | 'partnerIsIms' | 'netname' | 'recovery' | 'queuelimit' | 'maxqtime';
type OfSessions = 'tap' | 'idblk' | 'idnum' | 'sendsize' | 'maxMessage' | 'rtr' | 'synclevel';

/** A link on which we are an independent LU, over Enterprise Extender. */
export interface EeLinkOptions extends Pick<SnaLinkOptions, Shared | OfSessions> {
  /** The first of the host's five ports, and of ours. */
  address: Address;
  listen: Address;
  /** NETID.CPNAME. A host that has another name is refused. */
  hostCpname?: string;
  /** Our NAME or NETID.NAME. Without it the LU has the control point's name. */
  luName?: string;
  /** LU6.1: the sessions, which are all kept bound. */
  plans: readonly SessionPlan[];
  /** APPC */
  modePlans?: readonly ModePlan[];
  /** APPC: the mode whose sessions have no group. */
  modename?: string;
  tuning?: Partial<HprTuning>;
  /** The class of service. #CONNECT unless given. */
  cos?: string;
  /** Unconfirmed: whether a BIND has the route, as vector 2B. True unless given. */
  routeInBind?: boolean;
  /** The fixed window that a BIND offers in place of adaptive pacing. 0 is unpaced. */
  pacing?: number;
}

export const DEFAULT_COS = '#CONNECT';

export const unqualified = (name: string): string => name.slice(name.indexOf('.') + 1);

/** NETID.NAME, in the network of `neighbour` unless it names its own. */
export function qualified(name: string, neighbour: string): string {
  return name.includes('.') ? name : neighbour.slice(0, neighbour.indexOf('.') + 1) + name;
}
