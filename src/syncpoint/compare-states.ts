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
    if (!link.heard) record.reason = `${link.partner.sysid} does not know the outcome yet`;
  } else if (link.role === 'coordinator' && !link.heard) {
    if (theirs) hear(record, link, theirs, now);
    // Even a backout is confirmed: it may have been a guess, and the last word says whether it was wrong.
    link.settled = false;
  } else {
    if (own && reply === MIXED && sent !== MIXED) record.damage ??= `${disagreement(own, link)} or beyond`;
    link.settled = true;
    delete record.reason;
  }
}

/**
 * After this the partner forgets the unit. So it waits for those whom we have yet to compare states with, and
 * carries their damage back towards the initiator.
 */
function lastWord({ damage, forgotten, links }: UnitRecord, own: Decision): WireState {
  if (damage) return MIXED;
  const waits = links.some(({ resync, settled }) => !settled && (resync === 'compare' || resync === 'stsn'));
  return waits && !forgotten ? 'pending' : PLAIN[own];
}

/** The agent's side. The reply may leave once the record is saved. */
export function takeRequest(record: UnitRecord, link: UnitLink, state: WireState, now: number): WireState {
  const theirs = decisionIn(state);
  if (link.role === 'coordinator') {
    if (theirs && !link.heard) hear(record, link, theirs, now);
    if (!link.heard) return 'indoubt';
    return lastWord(record, link.heard);
  }
  const own = decisionOf(record);
  if (!own) return 'indoubt';
  if (state === MIXED || (theirs && theirs !== own)) record.damage = disagreement(own, link);
  if (state === MIXED || theirs) link.settled = true;
  return theirs ? lastWord(record, own) : PLAIN[own];
}
