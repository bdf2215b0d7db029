export type CommitOutcome = 'committed' | 'backed-out' | 'indoubt';

/** A conversation or a held start in a unit of work. Without `prepare` it can only be the last agent. */
export interface Participant {
  prepare?(): Promise<boolean>;
  commit(): Promise<CommitOutcome>;
  backout(): Promise<void>;
}
