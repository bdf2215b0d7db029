import type { CalloutServer } from './callout.js';
import type { GatewayError } from './errors.js';
import type { DataFlow, Flow } from './flow.js';

/** A driver's name. It is shown, and never tested: decisions ask the partner's rules. */
export type Protocol = string;
export type PartnerKind = 'ims' | 'cics';
export type Capability = 'confirm' | 'prepare' | 'rollback' | 'resync';

/** One bracket, one loan of a socket, or one MRO stream. It belongs to its holder until `release`. */
export interface Channel {
  readonly protocol: Protocol;
  /** The session's name, as in EIBRSRCE. It is the same after a restart. */
  readonly session: string;
  readonly can: ReadonlySet<Capability>;
  /** Where it is known: the most bytes that one flow may have on the wire. */
  readonly maxMessage?: number;
  /** Set when a session restart reopened this bracket: who has the turn. Its first owner is gone. */
  readonly resumed?: 'sending' | 'receiving';
  /** Throws a `not-sent` error for a flow that it cannot carry. After `lost` it does nothing. */
  send(flow: Flow): void;
  /** Replaces the handler. Flows that came before the first handler was set are replayed to it. */
  onFlow(handle: (flow: Flow) => void): void;
  /**
   * With `resync`: the number that would end this flow's chain if it were the next one sent, so that a
   * log can have it first.
   */
  sequenceOf?(flow: DataFlow): number | undefined;
  /** With `resync`: ends the session so that it restarts and resynchronises. The holder gets `lost`, and still releases. */
  drop?(): void;
  /**
   * Gives the session back. An unfinished bracket is ended without acknowledging anything that its holder
   * did not, by dropping the session if need be, so nothing of it can reach the next holder.
   */
  release(): void;
}

export interface Allocate {
  /** One named session, in place of any. */
  session?: string;
  /** Fail with SYSBUSY or SESSBUSY rather than wait. */
  noqueue?: boolean;
  /** With `noqueue`: a session on which we would have to bid counts as busy. */
  nobid?: boolean;
  /** Take one of the logged sessions. */
  recoverable?: boolean;
  /** Take one of this group's sessions, such as those of an APPC mode, in place of those that have no group. */
  group?: string;
  /** The host's user for all that is sent on the channel. Only a system's own link reads this. */
  user?: string;
  /** When to stop waiting, on the `Env` clock. */
  deadline: number;
  /** Ends the wait sooner. */
  signal?: AbortSignal;
}

export interface SessionStatus {
  name: string;
  state: 'down' | 'binding' | 'free' | 'busy';
  recoverable: boolean;
  /** Each time that it starts, the host ends it with output over `maxMessage`. */
  blocked?: true;
  /** Of a parallel APPC session: its mode, and whether we are its contention winner. */
  mode?: string;
  winner?: boolean;
}

/** One mode of parallel APPC sessions. */
export interface ModeStatus {
  name: string;
  /** `pending`: no limit is agreed yet. `refused`: the partner would agree none. */
  state: 'open' | 'pending' | 'draining' | 'closed' | 'refused';
  /** As it is configured, and as an operator has lowered it. */
  maximum: number;
  available: number;
  /** As CNOS has settled them. */
  limit: number;
  winners: number;
  partnerWinners: number;
  /** How many sessions are bound. */
  active: number;
}

/** The mode of an APPC system whose settings name none. */
export const DEFAULT_MODE = 'GWLU62';
/** The modes that SNA keeps for its own programs. */
export const RESERVED_MODES: readonly string[] = ['SNASVCMG', 'CPSVCMG'];

/** The session can carry work. */
export const isUp = (state: SessionStatus['state']): boolean => state === 'free' || state === 'busy';

/** The steps by which a link comes up, in their order. */
export type LinkLayer = 'tcp' | 'tls' | 'dlsw' | 'udp' | 'ldlc' | 'xid' | 'route' | 'rtp' | 'actlu' | 'bind';

export interface LinkStatus {
  /** At least one session can carry work. */
  up: boolean;
  /** The sessions that make it `up` are another instance's. */
  standby?: true;
  sessions: SessionStatus[];
  modes?: ModeStatus[];
  /** Callers that wait for a session. */
  waiting: number;
  /** The latest reason why the link or a session is down, and the layer that failed. */
  failure?: { layer: LinkLayer; error: GatewayError };
  /** What the partner has tried that the link does not do. The driver's `check` explains each. */
  unsupported?: string[];
}

export interface Forgotten {
  gone: string[];
  kept: ReadonlySet<string | undefined>;
}

/** The way to one partner system. It keeps itself connected from `start` to `close`. */
export interface Link {
  readonly protocol: Protocol;
  /** Resolves when every session is up or has failed once. It keeps trying after that, and never rejects. */
  start(): Promise<void>;
  /** Rejects with SYSIDERR, SYSBUSY, SESSBUSY or SESSIONERR, all `not-sent`. */
  allocate(options: Allocate): Promise<Channel>;
  /** Conversations that the partner begins. */
  onAttach(handle: (channel: Channel) => void): void;
  /** Throws the error that every channel would throw for this message, so that it need not be queued first. */
  check?(message: DataFlow): void;
  /** Where output has to be fetched (IMS Connect): fetch that of this return transaction from now on. */
  readReplies?(rtransid: string): void;
  /** Looks only now and then, unless it fetches that output already. */
  lookForReplies?(rtransid: string): void;
  /** Goes over to looking now and then for the names that have been idle for this long, and whose queues were last found empty. */
  forgetReplies?(idle: number): Forgotten | undefined;
  /** Ends one session at once, so that it starts again. Its holder gets `lost`. False if it cannot be ended by itself. */
  recycle?(session: string): boolean;
  /** Parallel APPC sessions: has the partner agree to this limit, now or when it can next be reached. */
  setMode?(name: string, available: number): Promise<void>;
  /** Ends one session of a mode, after its conversation unless `force`, until a caller needs it. False for any other. */
  releaseSession?(session: string, force: boolean): boolean;
  /** Where a host program can call out (IMS Connect): fetch its requests from now on. */
  serveCallouts?(server: CalloutServer): void;
  /** Leaves further requests with the host, and resolves when those that were fetched have been answered. */
  stopCallouts?(): Promise<void>;
  status(): LinkStatus;
  /** Tells when a session comes up or goes down, until the returned function is called. */
  onChange(handle: () => void): () => void;
  /** Ends the sessions in order. Channels that are still held get `lost`. */
  close(): Promise<void>;
}
