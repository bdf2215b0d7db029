// The history that callers make: what each asked for, and what it was told.
import type { Outcome } from '../../../src/core/errors.js';
import type { Sysid } from './site.js';

/** What an answer says of the work: it never happened and never will, it has or will, or neither. */
export type Claim = 'nothing' | 'done' | 'open';

export const CLAIM_OF: Readonly<Record<Outcome, Claim>> = {
  'not-sent': 'nothing',
  rejected: 'nothing',
  completed: 'done',
  unknown: 'open',
};

export interface Telling {
  claim: Claim;
  words: string;
}

/** One request for a payment, with all that its caller later heard by asking about it. */
export interface Try {
  told: Telling[];
  /** The host had committed the payment before this try began. */
  paidBefore: boolean;
  /** Another try was under way beside it. */
  overlaps: boolean;
  over: boolean;
}

/** One change on the host. Its name is its own, and stands in what the host commits. */
export interface Payment {
  name: string;
  kind: 'call' | 'start' | 'step' | 'leg';
  sysid: Sysid;
  text: string;
  tries: Try[];
  /** What its caller got back. */
  reply?: string;
  /** A gateway died while it had the payment in hand. */
  orphaned?: boolean;
  /** A start that gets no reply, which would show that it had arrived. */
  silent?: boolean;
  inUnit?: boolean;
  /** A start that waits for the earlier ones of the one ordering key. */
  ordered?: boolean;
  /** The unit of work that it belongs to is in doubt. */
  shunted?: boolean;
  /** A start's id, and its status when it was last asked for. */
  id?: string;
  status?: string;
  /** The try that gave the id. A later one may have made another start, whose id never came back. */
  idFrom?: Try;
}

export interface History {
  payments: Payment[];
  /** Payments of which all commit, or none. */
  transfers: Payment[][];
  /** What the host queued as the front end, durably. */
  unsolicited: string[];
  /** Only a host that has lost its numbers excuses a doubt on LU6.1, or a reply that comes twice. */
  coldStarts: number;
  /** How often Redis has been put back in time, which loses all that was written since the copy. */
  wentBack: number;
}
