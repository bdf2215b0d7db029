// A start as Redis holds it: a hash with `start`, `records`, `state` and, later, `reply` and its events, each as JSON.
import { copyWith } from '../src/core/copy-with.js';
import type { Container, LinkCommand, Origin } from '../src/core/shipping.js';
import type { StoredError } from '../src/core/stored-error.js';

/** A start that travels as a CICS command: this link, or else a START of its `transid`. Its records are the data. */
export interface Shipped {
  link?: Pick<LinkCommand, 'program' | 'length' | 'channel'> & { containers?: Omit<Container, 'data'>[] };
  origin?: Origin;
}

/** The fields of a start that never change. */
export interface Start {
  id: string;
  /** The id of the caller that made it. */
  owner: string;
  /** The host's user that it runs as, where its system has `racf.userFrom`. */
  user?: string;
  sysid: string;
  acceptedAt: number;
  /** When it may first be sent. */
  due: number;
  /** `due` is a time of day that the caller named, and not the end of an interval. */
  timed?: boolean;
  mode: 'start' | 'send-last';
  transid?: string;
  termid?: string;
  rtransid?: string;
  rtermid?: string;
  /** `rtermid` is the gateway's own invention, by which it knows the reply. */
  madeUpTerminal?: boolean;
  queue?: string;
  nocheck: boolean;
  protect: boolean;
  /** Its caller waits for the partner's answer, so a failure is not tried again. */
  awaited?: boolean;
  /** The data begins with headers of the caller's own. */
  fmh?: boolean;
  recfm: number;
  datastr: number;
  service?: string;
  /** Digests of its ordering key, its REQID and the value that its reply will repeat. */
  order?: string;
  reqid?: string;
  correlation?: string;
  /** Its idempotency key and the value of its `correlate` field, for the search. An earlier version stored neither. */
  key?: string;
  correlationValue?: string;
  /** Trace context, which is handed on to the reply. */
  trace?: Record<string, string>;
  shipped?: Shipped;
}

export type Stage =
  /** Held until its syncpoint. It counts as abandoned from `expires` on; a prepared one has none. */
  | { status: 'held'; expires?: number; uow?: string }
  | { status: 'queued'; due: number }
  /** It may have left. It counts as in doubt from `doubtAt` on. Only a shipped start has `sentAt`. */
  | { status: 'sending'; attempt: string; doubtAt: number; sentAt?: number }
  | { status: 'failed'; deadLetter: boolean }
  | { status: 'delivered' | 'cancelled' };

/** The `doubtAt` of a start that is in doubt because the store went back in time. No clock can undo it. */
export const RESTORED_AT = 0;

interface History {
  attempts: number;
  /** How many of the attempts the partner refused. */
  refusals?: number;
  error?: StoredError;
  /** The starts that share a sync point, and so its outcome, in order. The first stands for all in every index. */
  group?: string[];
  /** What an operator took an unsettled attempt to be. */
  forced?: { attempt: string; result: 'delivered' | 'unsent' };
}

export interface State extends History {
  stage: Stage;
}

export interface Message {
  start: Start;
  /** Base64. Dropped once they can never be sent again, unless `keepData` is set. */
  records: string[];
}

/** One start, or the protected starts of one unit of work that go to one system. */
export interface StartGroup {
  messages: readonly [Message, ...Message[]];
  state: State;
}

export function leaderOf({ messages }: StartGroup): Start {
  return messages[0].start;
}

/** The same state at another stage. */
export function at(state: State, stage: Stage, changes: Partial<History> = {}): State {
  return copyWith(state, copyWith(changes, { stage }));
}
