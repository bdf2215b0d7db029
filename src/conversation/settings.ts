import type { Clock } from '../core/env.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { CommitOutcome } from '../core/participant.js';
import type { PartnerRules } from '../core/rules.js';
import type { ExchangeWatcher } from '../telemetry/monitor.js';

export interface Profile {
  /** Whether the program is told of inbound headers (EIBATT, EIBFMH). It is, unless this is false. */
  inbfmh?: boolean;
  /** RTIMOUT: how long a command may wait for the partner, in milliseconds. */
  timeout?: number;
  /** APPC: the mode, for an ALLOCATE that names none. */
  modename?: string;
}

export const DEFAULT_TIMEOUT_MS = 30_000;

/** The two profiles that CICS supplies for sessions. */
export const PROFILES = {
  DFHCICSA: { inbfmh: true },
  DFHCICST: { inbfmh: false },
} as const satisfies Record<string, Profile>;

/** Carries out SYNCPOINT and SYNCPOINT ROLLBACK, through the `participant` of each of its conversations. */
export interface Unit {
  /** Its name on the wire. */
  readonly id?: string;
  /** Why its latest backout may have left work committed, for a caller that could otherwise repeat it. */
  readonly asp8?: string;
  syncpoint(): Promise<CommitOutcome>;
  rollback(): Promise<void>;
}

export interface ConversationSettings {
  /** Counts its exchanges. */
  watch?: ExchangeWatcher;
  clock: Clock;
  rules: PartnerRules;
  /** For the partner's error messages, and a transaction name at the start of the data. */
  codePage: { decode(bytes: Buffer): string };
  profile?: Profile;
  /** After this long without a command the conversation is abandoned. */
  idleTimeout?: number;
  /** Called once, when the state becomes `ended`. */
  onEnd?: () => void;
  /**
   * Front end: given the turn, IMS may send anyone's queued output in place of a reply. This takes that
   * output and the channel over, and the program sees the conversation end.
   */
  asynchronous?: (channel: Channel, first: DataFlow) => void;
  /** Without one, the conversation is a unit of work by itself. */
  unit?: Unit;
  /** The transaction of a PARTNER. It throws for one that is not defined. */
  procnameOf?: (partner: string) => string;
  /** APPC front end: a GDS conversation. */
  basic?: boolean;
  /** APPC front end: the first SEND starts the partner, even if it names no attach header. */
  migration?: boolean;
}
