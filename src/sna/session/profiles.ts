// How the two kinds of session differ. The half-session and the node ask these, and never a name.
import { randomBytes } from 'node:crypto';
import {
  buildUserData,
  IMS_SAMPLE_BIND,
  LU61_BIND,
  LU62_BIND,
  parseUserData,
  type Bind,
  type InitSelf,
} from '../../../codecs/sna/index.js';

/** The vector that names the session's path. A response returns it. */
const PCID_VECTOR = 0x60;

export interface Wishes {
  sendsize?: number;
  /** LU6.2: the highest sync level. */
  synclevel?: 1 | 2;
  /** LU6.2: whether the secondary asks to be the contention winner, or leaves it to the BIND. */
  winner?: boolean;
  /** LU6.2: the secondary's name in the response. */
  luName?: string;
  /** LU6.2: adaptive pacing and parallel sessions are accepted if they are offered. */
  independent?: boolean;
  /** LU6.2: a host takes a user id without a password. */
  alreadyVerified?: boolean;
  /** A host's own limits, laid over a negotiable BIND. */
  restrict?(bind: Bind): Bind;
}

/** What a host's application wants of its BINDs. */
export interface BindWishes {
  alreadyVerified?: Wishes['alreadyVerified'];
  /** LU6.1. True unless the sample mode is used. */
  negotiable?: boolean;
  /** LU6.1: IBM's sample mode entry, in which the secondary asks only definite responses and sends no EB. */
  sampleMode?: boolean;
  /** APPC: the highest sync level, 1 unless given. */
  synclevel?: 1 | 2;
}

export interface SessionProfile {
  title: string;
  /** The usual BIND. Any other must have its FM and TS profiles and its LU level. */
  bind: Bind;
  /** A session can be logged, so it starts with restart flags, STSN and SDT, and takes CLEAR. Otherwise data follows the BIND. */
  resynchronises: boolean;
  /** An orderly stop sends SBI before BIS. */
  usesSbi: boolean;
  /** The first speaker promises RTR when it refuses a second bid in a row. */
  promisesRtr: boolean;
  /** How a dependent LU asks for a session, unless it is told otherwise. */
  logon: 'init-self' | 'init-self-1';
  /** The primary's BIND for a logon, apart from names, sizes and pacing. */
  offer(application: string, logon: InitSelf, wishes: BindWishes): Bind;
  /** The secondary's answer to a negotiable BIND, apart from sizes and restart flags. */
  answer(bind: Bind, wishes: Wishes): Bind;
}

const lu61: SessionProfile = {
  title: 'LU6.1',
  bind: LU61_BIND,
  resynchronises: true,
  usesSbi: true,
  promisesRtr: true,
  logon: 'init-self',
  offer(_, logon, { sampleMode, negotiable }) {
    const template = sampleMode ? IMS_SAMPLE_BIND : LU61_BIND;
    const { qualifiers } = parseUserData(logon.userData);
    const userData = qualifiers && buildUserData({ qualifiers });
    return { ...template, userData, negotiable: negotiable ?? template.negotiable };
  },
  answer: (bind) => bind,
};

const appc: SessionProfile = {
  title: 'LU6.2',
  bind: LU62_BIND,
  resynchronises: false,
  usesSbi: false,
  promisesRtr: false,
  logon: 'init-self-1',
  offer(pluName, { mode }, { synclevel = 1, alreadyVerified = false }) {
    const userData = buildUserData({ mode, sessionInstance: randomBytes(8), pluName });
    return { ...LU62_BIND, userData, syncLevel: synclevel, acceptsSecurity: true, alreadyVerified };
  },
  answer(bind, wishes) {
    const { mode = '', sessionInstance } = parseUserData(bind.userData);
    const { independent = false } = wishes;
    return {
      ...bind,
      primaryWins: bind.primaryWins && !wishes.winner,
      adaptivePacing: independent && bind.adaptivePacing,
      syncLevel: bind.syncLevel === 2 ? (wishes.synclevel ?? 1) : bind.syncLevel,
      parallelSessions: independent && bind.parallelSessions,
      cnos: independent && bind.cnos,
      acceptsSecurity: true,
      passwordSubstitution: false,
      alreadyVerified: wishes.alreadyVerified ?? false,
      persistentVerification: false,
      plu: '',
      slu: '',
      correlator: Buffer.alloc(0),
      userData: buildUserData({ mode, sessionInstance, sluName: wishes.luName ?? (bind.slu || undefined) }),
      vectors: bind.vectors.filter(({ key }) => key === PCID_VECTOR),
    };
  },
};

export const PROFILES = { lu61, appc } as const;
export type SnaProtocol = keyof typeof PROFILES;
