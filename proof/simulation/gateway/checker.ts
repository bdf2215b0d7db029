// Holds all that callers were told against what the host committed.
// Nothing runs twice, what was called safe to repeat never runs, and what was called done does. A unit of work commits
// whole or not at all, unless a partner commits by itself. Only a cold start, IMS Connect or a Redis that went back
// leaves anything in doubt.
import type { History, Payment } from './payment.js';
import { isLu61 } from './site.js';

export interface Facts {
  /** How often the host has committed the payment of this name. */
  runs(name: string): number;
  /** How often a message with this name has reached the reply queues. */
  stored(name: string): number;
}

function* checkTellings(
  { tries, inUnit, status }: Payment,
  runs: number,
  { wentBack }: History,
): Generator<string> {
  // A commit only queues the unit's starts, and one that came after the copy is lost with the rest.
  const mayBeLost = inUnit && (status === 'indoubt' || wentBack > 0);
  for (const each of tries) {
    // A later try, or one beside it, may pay where this one did not.
    const alone = each === tries.at(-1) && !each.overlaps;
    for (const { claim, words } of each.told) {
      if (claim === 'done' && runs === 0 && !mayBeLost) yield `was ${words}, and never ran`;
      if (claim === 'nothing' && (each.paidBefore || (alone && runs > 0))) yield `was ${words}, yet ran`;
    }
  }
}

/** Whether a start may be left at its status for good. */
function mayRest(
  { sysid, status, ordered, shunted }: Payment,
  { payments, coldStarts, wentBack }: History,
): boolean {
  // IMS Connect has no resynchronisation.
  const mayDoubt = wentBack > 0 || sysid === 'IMSC' || (isLu61(sysid) && coldStarts > 0);
  // A start whose caller never learned its id may be the one in doubt.
  const blocks = (other: Payment): boolean =>
    Boolean(other.ordered) && other.sysid === sysid && (other.status ?? 'indoubt') === 'indoubt';
  switch (status) {
    case 'queued':
      return mayDoubt && Boolean(ordered) && payments.some(blocks);
    case 'held':
      return Boolean(shunted);
    case 'indoubt':
      return mayDoubt;
    case 'lost':
      return wentBack > 0;
    default:
      return status !== undefined;
  }
}

function* checkStart(payment: Payment, runs: number, stored: number, history: History): Generator<string> {
  const { sysid, id, status } = payment;
  const { coldStarts, wentBack } = history;
  const lostNumbers = isLu61(sysid) ? coldStarts : 0;
  if (id !== undefined && !mayRest(payment, history)) yield `is ${status}, and ran ${runs} times`;
  if (stored < runs && !payment.silent && !wentBack) yield 'has lost its reply';
  if (stored > runs * (1 + lostNumbers) && sysid !== 'IMSC' && !wentBack) yield `has ${stored} replies`;
}

function* checkPayment(payment: Payment, history: History, facts: Facts): Generator<string> {
  const { name, kind, sysid, text, reply, orphaned } = payment;
  const runs = facts.runs(name);
  if (runs > 1) yield `ran ${runs} times`;
  yield* checkTellings(payment, runs, history);
  if (kind === 'start') yield* checkStart(payment, runs, facts.stored(name), history);
  if (kind !== 'call') return;
  if (reply !== undefined && reply !== text) yield `got the reply "${reply.slice(0, 20)}"`;
  const owed = sysid === 'IMSA' && runs > 0 && reply === undefined && !orphaned && !history.wentBack;
  if (owed && facts.stored(name) === 0) yield 'has a reply that reached neither its caller nor a queue';
}

export function check(history: History, facts: Facts): string[] {
  const { payments, transfers, unsolicited, coldStarts, wentBack } = history;
  const objections = payments.flatMap((payment) =>
    [...checkPayment(payment, history, facts)].map(
      (words) => `${payment.kind} ${payment.name} to ${payment.sysid} ${words}`,
    ),
  );
  for (const transfer of wentBack || coldStarts > 0 ? [] : transfers) {
    const parts = transfer.filter(({ status }) => status !== 'indoubt');
    const paid = parts.filter(({ name }) => facts.runs(name) > 0);
    const names = (some: Payment[]): string => some.map(({ name }) => name).join(', ');
    if (paid.length > 0 && paid.length < parts.length)
      objections.push(`of the transfer ${names(parts)} only ${names(paid)} committed`);
  }
  const lost = wentBack ? [] : unsolicited.filter((name) => facts.stored(name) === 0);
  return [...objections, ...lost.map((name) => `the host's message ${name} is lost`)];
}
