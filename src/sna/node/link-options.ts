import type { SecondaryRecovery } from '../../core/resync.js';
import type { Tap } from '../../trace/tap.js';
import type { SnaProtocol } from '../session/index.js';

/** A link on which we are a peripheral node, whatever carries it. docs/reference/configuration.md describes the settings. */
export interface SnaLinkOptions {
  system: string;
  protocol: SnaProtocol;
  /** The partner is IMS's own LU, which ends the session at most sense codes. */
  partnerIsIms?: boolean;
  netname: string;
  sessions: number;
  /** Logged sessions. They need `recovery`; without it their LU addresses stay unused. */
  recoverableSessions?: number;
  recovery?: SecondaryRecovery;
  queuelimit?: number;
  maxqtime?: number;
  tap?: Tap;

  /** A lasting id of this gateway, which gives the default IDNUM. */
  node?: string;
  idblk?: number;
  idnum?: number;
  /** The control point name. If it is given, the XID has format 3. */
  cpname?: string;
  /** Several PUs, each with all the sessions, in place of `idnum`, `cpname` and `mac`. */
  pus?: { idnum: number; cpname?: string; mac?: string }[];
  /** The first LU's local address. */
  locaddr?: number;
  maxdata?: number;
  mac?: string;

  logon?: 'init-self' | 'init-self-1' | 'wait';
  modename?: string;
  /** For INIT-SELF, given the session's name. */
  userData?(session: string): Buffer;
  sendsize?: number;
  maxMessage?: number;
  /** Refuse the host's bids with 0814 and RTR, in place of 0813. */
  rtr?: boolean;
  /** APPC */
  synclevel?: 1 | 2;
  /** APPC: ask to be the contention winner. True unless given. */
  winner?: boolean;
  /** APPC: our name in the BIND response. */
  luName?: string;
}
