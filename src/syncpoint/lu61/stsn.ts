// The secondary's half of Set and Test Sequence Numbers.
import type { StsnRequest, StsnResponse } from '../../core/resync.js';
import type { Decision, Verdict } from './ports.js';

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
