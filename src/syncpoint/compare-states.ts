// What the two ends of a link tell each other after a failure, and what each makes of it. The end that began the
// syncpoint asks. A plain `committed` or `reset` from it is final, and lets its agent forget the unit.
import type { WireState } from './exchange.js';
import type { Decision } from './members.js';
import { decisionOf, disagreement, hear, type UnitLink, type UnitRecord } from './record.js';

const PLAIN = { committed: 'committed', 'backed-out': 'reset' } as const;
const HEURISTIC = { committed: 'heuristic-committed', 'backed-out': 'heuristic-reset' } as const;
const MIXED = 'heuristic-mixed';

function decisionIn(state: WireState): Decision | undefined {
  return state === 'committed' ? 'committed' : state === 'reset' ? 'backed-out' : undefined;
}

/** Undefined while there is nothing to say. */
export function stateToSend(record: UnitRecord, link: UnitLink): WireState | undefined {
  const own = decisionOf(record);
  if (link.role === 'subordinate') return own && PLAIN[own];
  if (!own) return 'indoubt';
  if (!link.heard) return HEURISTIC[own];
  return link.heard === own ? PLAIN[own] : MIXED;
}

/** `sent` is what the reply answers. The record may have been forced since. */
export function takeReply(
  record: UnitRecord,
  link: UnitLink,
  { sent, reply }: { sent: WireState; reply: WireState },
  now: number,
): void {
  const [own, theirs] = [decisionOf(record), decisionIn(reply)];
  if (!theirs && reply !== MIXED) {
    record.reason = `${link.partner.sysid} does not know the outcome yet`;
  } else if (link.role === 'coordinator' && !link.heard) {
    if (theirs) hear(record, link, theirs, now);
  } else {
    if (own && reply === MIXED && sent !== MIXED) record.damage = disagreement(own, link);
    link.settled = true;
    delete record.reason;
  }
}

/** The agent's side. The reply may leave once the record is saved. */
export function takeRequest(record: UnitRecord, link: UnitLink, state: WireState, now: number): WireState {
  const theirs = decisionIn(state);
  if (link.role === 'coordinator') {
    if (theirs && !link.heard) hear(record, link, theirs, now);
    if (!link.heard) return 'indoubt';
    return link.heard === record.status ? PLAIN[link.heard] : MIXED;
  }
  const own = decisionOf(record);
  if (!own) return 'indoubt';
  if (state === MIXED || (theirs && theirs !== own)) record.damage = disagreement(own, link);
  if (state === MIXED || theirs) link.settled = true;
  return PLAIN[own];
}
