// STSN (set and test sequence numbers): how an LU6.1 session learns, on restart, whether its last message arrived.
// This is the secondary's half, which is the gateway's.
//
// A message is committed by a sync point: its sender asks for a definite response, and its receiver logs the
// message's sequence number before it answers. If the session fails in between, the sender cannot tell a lost
// message from a lost response. So the sender logs the number as pending before it sends, and after the next BIND
// the two logs are compared, before SDT (start data traffic) lets anything else flow.
//
//   gateway (secondary)                               host (primary)
//   log: sent 7, pending 8
//        |--- message 8, sync point request --------------->|   log: received 8
//        |            X<---------------- positive response -|   the session fails
//        |<-- BIND -----------------------------------------|
//        |<-- STSN: I received 8, and I sent 3 -------------|
//   log: sent 8, so the message was delivered
//        |--- response: positive, positive ---------------->|
//        |<-- SDT ------------------------------------------|
//
// STSN has a number and an action for each direction. The usual action, set and test, is answered like this:
//
//   direction          the host's number is       answer     meaning
//   gateway to host    our pending one            positive   delivered
//   (`testSent`)       our last committed one     positive   anything pending never arrived: send it again
//                      neither                    invalid    the logs disagree: anything pending is in doubt
//   host to gateway    our last committed one     positive   we have its message, so the host dequeues it
//   (`testReceived`)   any other                  negative   we do not, so the host sends it again
//
// If an operator decided the pending message during the outage and the host's number contradicts that, the answer
// is negative, and the verdict still follows the host. If we have no numbers, or the host has begun again from zero,
// there is nothing to compare: the answer is reset, and anything pending is in doubt. The action `set` is no test.
// The host uses it in a second STSN to impose its own operator's decision.
//
// `resolveStsn` only computes. Its caller must log the numbers before the response leaves.
import type { StsnRequest, StsnResponse } from '../../core/resync.js';
import type { Decision, Verdict } from '../messages/ports.js';

/** The numbers of the last sync points that were committed, in each direction. */
export interface Numbers {
  sent: number;
  received: number;
}

interface Knowledge {
  /** Undefined when we are cold. */
  numbers?: Numbers;
  /** The number of a sync point that we asked for, and never had answered. */
  pending?: number;
  decision?: Decision;
  /** The BIND said that the primary has no numbers. */
  primaryCold: boolean;
  /** We last ended the session in order, after which the primary may have begun again from zero. */
  quiesced: boolean;
}

interface Resolution {
  response: StsnResponse;
  /** What to log before the response leaves. */
  numbers: Numbers;
  /** What became of the pending sync point, if the request tells. */
  verdict?: Verdict;
}

type Test = StsnRequest['secToPri'];
type Answer = StsnResponse['secToPri'];

interface Cell {
  answer: Answer;
  number: number;
  verdict?: Verdict;
}

export const COLD_START: Verdict = {
  result: 'indoubt',
  reason: 'the host was cold-started before it acknowledged the message, and cannot say whether it has it',
};

function inDoubt(reason: string): Verdict {
  return { result: 'indoubt', reason };
}

/** The actions that ask for no test, the same in both directions. */
function untested({ action, value }: Test, ours: number): Cell | undefined {
  if (action === 'set') return { answer: { result: 'positive', value }, number: value };
  if (action === 'ignore') return { answer: { result: 'positive', value }, number: ours };
  if (action === 'sense') return { answer: { result: 'negative', value: ours }, number: ours };
  return undefined;
}

function testSent(value: number, committed: number, { pending, decision }: Knowledge): Cell {
  const positive: Cell = { answer: { result: 'positive', value }, number: value };
  if (value !== committed && value !== pending) {
    const reason = `the host's last sync point is number ${value}, but ours is ${committed} or ${pending}`;
    return { answer: { result: 'invalid', value: committed }, number: committed, verdict: inDoubt(reason) };
  }
  if (pending === undefined) return positive;
  if (pending === committed) {
    return {
      ...positive,
      verdict: inDoubt('the sequence numbers have wrapped, so two sync points have the same'),
    };
  }
  const result = value === pending ? 'delivered' : 'unsent';
  if (decision === undefined || decision === result) return { ...positive, verdict: { result } };
  const ours = decision === 'delivered' ? pending : committed;
  return { answer: { result: 'negative', value: ours }, number: value, verdict: { result } };
}

/**
 * Negative makes the host send its pending message again, so our own number stands. But the host counts on from
 * `value`. If it has fallen behind us it would soon reach ours, and a message that never came would then test positive.
 */
function testReceived(value: number, committed: number): Cell {
  const fallenBehind = value !== committed && ((committed - value) & 0xffff) < 0x8000;
  return {
    answer: { result: value === committed ? 'positive' : 'negative', value: committed },
    number: fallenBehind ? (value - 1) & 0xffff : committed,
  };
}

export function resolveStsn(known: Knowledge, { secToPri, priToSec }: StsnRequest): Resolution {
  const { numbers, pending } = known;
  const zeros = secToPri.value === 0 && priToSec.value === 0;
  const hasHistory = pending !== undefined || numbers?.sent !== 0 || numbers.received !== 0;
  const cold = !numbers || (zeros && hasHistory && (known.primaryCold || known.quiesced));
  if (cold && secToPri.action !== 'set' && priToSec.action !== 'set') {
    return {
      response: {
        secToPri: { result: 'reset', value: secToPri.value },
        priToSec: { result: 'reset', value: priToSec.value },
      },
      numbers: { sent: secToPri.value, received: priToSec.value },
      verdict: pending === undefined ? undefined : COLD_START,
    };
  }
  const { sent, received } = numbers ?? { sent: 0, received: 0 };
  const outbound = untested(secToPri, sent) ?? testSent(secToPri.value, sent, known);
  const inbound = untested(priToSec, received) ?? testReceived(priToSec.value, received);
  return {
    response: { secToPri: outbound.answer, priToSec: inbound.answer },
    numbers: { sent: outbound.number, received: inbound.number },
    verdict: pending === undefined ? undefined : outbound.verdict,
  };
}
