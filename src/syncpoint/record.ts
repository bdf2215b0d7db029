// What the log holds of one unit of work, and the rules by which that changes.
import type { Decision, Partner, Saved } from './members.js';

/** What a unit does when it has lost its coordinator: the WAIT, WAITTIME and ACTION of CICS. */
export interface InDoubtPolicy {
  wait: boolean;
  /** In milliseconds. With 0 it waits for ever. */
  waittime: number;
  action: 'backout' | 'commit';
}

export const DEFAULT_POLICY: InDoubtPolicy = { wait: true, waittime: 0, action: 'backout' };

/** One partner's tie to the unit. */
export interface UnitLink {
  /** Both ends know the link by this name. */
  branch: string;
  partner: Partner;
  /** We wait for a coordinator's decision, and a subordinate waits for ours. */
  role: 'coordinator' | 'subordinate';
  /** How it is settled after a failure. Whoever began a syncpoint compares states, so its agent only waits. */
  resync: 'compare' | 'await' | 'stsn' | 'none';
  /** The log that the partner had when the link was made. */
  logName?: string;
  /** The coordinator's own decision, once it is known. */
  heard?: Decision;
  /** Neither end needs anything more of the other. */
  settled?: boolean;
}

export type Forced = 'operator' | 'wait' | 'waittime';

export interface UnitRecord {
  version: 1;
  id: string;
  /** The caller that may ask about it. */
  owner?: string;
  /** A unit that is found `preparing` after a restart has decided nothing, and is backed out. */
  status: 'preparing' | 'indoubt' | Decision;
  /** When it took that status. */
  since: number;
  policy: InDoubtPolicy;
  links: UnitLink[];
  resources: Saved[];
  /** The systems that may have committed what the unit sent them, whatever it decides. */
  irrevocable?: string[];
  /** Who decided without the coordinator. */
  forced?: Forced;
  /** The partners did not all do the same. It stays until an operator forgets the unit. */
  damage?: string;
  /** An operator has seen to it, and given up on its partners. */
  forgotten?: true;
  /** Why it backed out, or what it waits for. */
  reason?: string;
}

export function decisionOf({ status }: UnitRecord): Decision | undefined {
  return status === 'committed' || status === 'backed-out' ? status : undefined;
}

export function decide(record: UnitRecord, decision: Decision, now: number): void {
  record.status = decision;
  record.since = now;
  if (decision === 'committed') return;
  // A subordinate that asks about a unit of which we know nothing is told that it backed out.
  for (const link of record.links) link.settled ||= link.role === 'subordinate' && link.resync === 'await';
}

/** For a unit whose coordinator has backed out, or has not been asked. */
export function backOutAlone(record: UnitRecord, reason: string | undefined, now: number): void {
  decide(record, 'backed-out', now);
  record.reason = reason;
  for (const link of record.links) link.settled ||= link.role === 'coordinator';
}

/** Takes the coordinator's decision, or checks a forced one against it. */
export function hear(record: UnitRecord, link: UnitLink, decision: Decision, now: number): void {
  const own = decisionOf(record);
  if (!own) decide(record, decision, now);
  else if (own !== decision) record.damage = disagreement(own, link);
  link.heard = decision;
  // A last agent keeps its commit until we say that we have it.
  link.settled = link.resync !== 'compare' || (decision === 'backed-out' && !record.damage);
  delete record.reason;
}

export function disagreement(own: Decision, { partner }: UnitLink): string {
  const [here, there] = own === 'committed' ? ['committed', 'backed out'] : ['backed out', 'committed'];
  return `the work was ${here} here, but ${there} at ${partner.sysid}`;
}

/** Only a last agent is left to be told that it may forget, which is part of every commit. */
export function isRoutine(record: UnitRecord): boolean {
  const waits = ({ settled, role, heard, resync }: UnitLink): boolean =>
    !settled && (role === 'coordinator' ? !heard : resync === 'compare');
  if (record.forgotten) return true;
  return !!decisionOf(record) && !record.damage && !record.links.some(waits);
}

export function isFinished(record: UnitRecord): boolean {
  // Even a forgotten commit is kept for a partner that may yet ask, or it would be told of a backout.
  const done = ({ settled, role, resync }: UnitLink): boolean =>
    !!settled || (!!record.forgotten && !(role === 'subordinate' && resync === 'await'));
  return isRoutine(record) && record.resources.length === 0 && record.links.every(done);
}
