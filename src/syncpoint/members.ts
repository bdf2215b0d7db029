// What a unit of work asks of those who take part in it.
import type { Claim } from '../core/log.js';
import type { CommitOutcome, Participant } from '../core/participant.js';

export type Decision = 'committed' | 'backed-out';

/** How to reach a partner again after a failure. */
export interface Partner {
  sysid: string;
  /** Where no other will do: a logged LU6.1 session, or one of a link that serves several partners. */
  session?: string;
}

/** A conversation's part in a syncpoint. */
export interface Branch {
  /** There is no partner to tell. */
  readonly idle: boolean;
  readonly ended: boolean;
  /** The partner has voted to commit, and waits for the decision. */
  readonly prepared: boolean;
  /** The partner began this syncpoint, under the name `uow`. */
  readonly asked: 'prepare' | 'commit' | undefined;
  readonly uow: string | undefined;
  readonly mustBackOut: boolean;
  /** Absent on LU6.1, which can only be the last agent. */
  readonly prepare?: (uow?: string) => Promise<boolean>;
  /** ISSUE PREPARE waits for this, and sends the name that it gives. */
  beforePrepare?: () => Promise<string>;
  /** Data for a partner that cannot roll back waits for this, and does not leave if it rejects. */
  beforeIrrevocable?: () => Promise<void> | undefined;
  /** Throws if a command is under way, or if the state does not allow this one. */
  check(command: 'SYNCPOINT' | 'SYNCPOINT ROLLBACK'): void;
  /** Keeps other commands out until the returned function is called. */
  hold(): () => Promise<void>;
  vote(): Promise<CommitOutcome>;
  commit(uow?: string): Promise<CommitOutcome>;
  backout(): Promise<void>;
  /** Breaks the conversation off without a word on the outcome. */
  shunt(): void;
}

/** The logged LU6.1 session under a conversation. */
export interface LoggedSession {
  /**
   * Its next sync point is logged only while the unit's log is held by this claim. Whoever takes that log over and
   * finds no sync point in the session's backs the unit out, so a former holder must not add one.
   */
  decideUnder(claim: Claim): void;
  /** Logs the sync point that the partner has asked for. False if that is not known. */
  accept(branch: string): Promise<boolean>;
}

export interface Syncpoints {
  syncpoint(): Promise<CommitOutcome>;
  rollback(): Promise<void>;
}

export interface Conversing {
  readonly participant: Branch;
  unit?: Syncpoints;
  abandon(): void;
}

/** Enough to finish a resource's prepared work in another process. */
export interface Saved {
  kind: string;
  keys: string[];
}

/** Work of this node's own. */
export interface Resource extends Participant {
  /** Absent for work that does not outlive the process. */
  readonly saved?: Saved;
  /** The decision will be long in coming, and will go to the `Finisher` of its kind. */
  shunt?(): Promise<void>;
}

/** May be called again after a crash, which must do no harm. It is tried until it resolves. */
export type Finisher = (keys: string[], decision: Decision) => Promise<void>;
