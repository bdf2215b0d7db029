// What we need of a BIND or of its response, and how the secondary answers one.
import { bindRefusal, buildUserData, parseUserData, type Bind } from '../../../codecs/sna/index.js';
import { Violation } from './errors.js';

const PROFILES = {
  lu61: { name: 'LU6.1', fm: 18, ts: 4, level: 0 },
  appc: { name: 'LU6.2', fm: 19, ts: 7, level: 2 },
} as const;
const LU_TYPE = 6;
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
}

/** Throws for what we cannot work with, naming the byte. All else is obeyed. */
export function checkBind(bind: Bind, protocol: 'lu61' | 'appc', primary: boolean): void {
  const { name, fm, ts, level } = PROFILES[protocol];
  const { responses } = primary ? bind.primary : bind.secondary;
  const faults: [faulty: boolean, offset: number, why: string][] = [
    [bind.fmProfile !== fm, 2, `has FM profile ${bind.fmProfile}, and ${name} has ${fm}`],
    [bind.tsProfile !== ts, 3, `has TS profile ${bind.tsProfile}, and ${name} has ${ts}`],
    [responses === 'none' || responses === 'exception', primary ? 4 : 5, 'forbids definite responses'],
    [!bind.headers, 6, 'forbids FM headers'],
    [bind.alternateCode, 6, 'asks for a code other than EBCDIC'],
    [!bind.flipFlop, 7, 'is not for half-duplex flip-flop'],
    [bind.luType !== LU_TYPE, 14, `is for LU type ${bind.luType}`],
    [(bind.luLevel === PROFILES.appc.level) !== (level === PROFILES.appc.level), 15, `is not for ${name}`],
    [bind.cryptography.length > 0, 26, 'asks for session cryptography'],
  ];
  const fault = faults.find(([faulty]) => faulty);
  if (fault) throw new Violation(`the BIND ${fault[2]}`, bindRefusal(fault[1]));
}

/** The image that answers a negotiable BIND, apart from the restart flags. */
export function counterOffer(bind: Bind, protocol: 'lu61' | 'appc', wishes: Wishes): Bind {
  const { sendsize } = wishes;
  const maxRu = sendsize ? Math.min(sendsize, bind.secondary.maxRu || sendsize) : bind.secondary.maxRu;
  const offer = { ...bind, secondary: { ...bind.secondary, maxRu } };
  if (protocol === 'lu61') return offer;
  const { mode = '', sessionInstance } = parseUserData(bind.userData);
  return {
    ...offer,
    primaryWins: bind.primaryWins && !wishes.winner,
    adaptivePacing: false,
    syncLevel: bind.syncLevel === 2 ? (wishes.synclevel ?? 1) : bind.syncLevel,
    parallelSessions: false,
    cnos: false,
    acceptsSecurity: true,
    passwordSubstitution: false,
    alreadyVerified: false,
    persistentVerification: false,
    plu: '',
    slu: '',
    correlator: Buffer.alloc(0),
    userData: buildUserData({ mode, sessionInstance, sluName: wishes.luName ?? (bind.slu || undefined) }),
    vectors: bind.vectors.filter(({ key }) => key === PCID_VECTOR),
  };
}
