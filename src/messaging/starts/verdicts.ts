// What a verdict on one attempt means for its start.
import { at, leaderOf, RESTORED_AT, type StartGroup, type State } from '../../../queues/start-record.js';
import type { StoredError } from '../../core/stored-error.js';
import type { Verdict } from '../../syncpoint/messages/ports.js';
import type { MessagingSettings } from '../settings.js';

/** A message that takes its session down this often is the cause. */
const MOST_ATTEMPTS = 100;
export const LONGEST_BACKOFF_MS = 5 * 60_000;
/** Refusals that no waiting mends. */
const LASTING = new Set(['TRANSIDERR', 'TERMIDERR', 'LENGERR', 'NOTAUTH']);

type Policy = MessagingSettings['starts'];

function afterRefusal(startGroup: StartGroup, error: StoredError, policy: Policy, now: number): State {
  const { awaited = false } = leaderOf(startGroup);
  const refusals = (startGroup.state.refusals ?? 0) + 1;
  const passing =
    ['host', 'unavailable', 'timeout'].includes(error.kind) && !LASTING.has(error.condition ?? '');
  if (awaited || !passing || refusals >= policy.attempts) {
    return at(startGroup.state, { status: 'failed', deadLetter: !awaited }, { refusals, error });
  }
  const due = now + Math.min(policy.backoff * 2 ** (refusals - 1), LONGEST_BACKOFF_MS);
  return at(startGroup.state, { status: 'queued', due }, { refusals, error });
}

function afterLoss(startGroup: StartGroup, now: number, policy: Policy): State {
  const { state } = startGroup;
  const losses = state.attempts - (state.refusals ?? 0);
  if (losses >= MOST_ATTEMPTS) {
    const message = `the session failed each of the ${losses} times that this was to be sent`;
    const error: StoredError = { kind: 'unavailable', message, outcome: 'not-sent', condition: 'SYSIDERR' };
    return at(state, { status: 'failed', deadLetter: true }, { error });
  }
  // The first few keep their place at the front; a link that goes on failing must not use up the rest at once.
  const due = losses <= policy.attempts ? leaderOf(startGroup).due : now + policy.backoff * losses;
  return at(state, { status: 'queued', due }, { error: undefined });
}

/** The host has at last said what an operator had to guess. Undefined if the guess was right. */
function afterGuess(state: State, verdict: Verdict): State | undefined {
  const arrived = verdict.result === 'delivered';
  if (verdict.result === 'indoubt' || arrived === (state.forced?.result === 'delivered')) return undefined;
  const message = `an operator resolved it as ${arrived ? 'not ' : ''}delivered, but the host ${arrived ? 'had' : 'never got'} it`;
  const error: StoredError = { kind: 'conflict', message, outcome: arrived ? 'completed' : 'not-sent' };
  const changes = { error, forced: undefined };
  if (!arrived) return at(state, { status: 'failed', deadLetter: true }, changes);
  return at(state, state.stage.status === 'sending' ? state.stage : { status: 'delivered' }, changes);
}

/** No log knows its attempt, since what STSN says about an earlier one cannot tell what happened since. */
export function inDoubtAfterRestore(startGroup: StartGroup, reason: string): State {
  const attempt = `${leaderOf(startGroup).id}/restored`;
  const error: StoredError = { kind: 'unavailable', message: reason, outcome: 'unknown' };
  return at(
    startGroup.state,
    { status: 'sending', attempt, doubtAt: RESTORED_AT },
    { error, forced: undefined },
  );
}

/** Undefined if the verdict changes nothing, as when it comes for the second time. */
export function applyVerdict(
  startGroup: StartGroup,
  attempt: string,
  verdict: Verdict,
  policy: Policy,
  now: number,
): State | undefined {
  const { state } = startGroup;
  const { stage } = state;
  if (state.forced?.attempt === attempt) return afterGuess(state, verdict);
  if (stage.status !== 'sending' || stage.attempt !== attempt) return undefined;
  switch (verdict.result) {
    case 'delivered':
      // That the host had it before must not be hidden by this second delivery.
      return at(state, { status: 'delivered' }, state.error?.kind === 'conflict' ? {} : { error: undefined });
    case 'unsent':
      return afterLoss(startGroup, now, policy);
    case 'rejected':
      return afterRefusal(startGroup, verdict.error, policy, now);
    case 'indoubt': {
      const error: StoredError = { kind: 'unavailable', message: verdict.reason, outcome: 'unknown' };
      return at(state, { ...stage, doubtAt: Math.min(now, stage.doubtAt) }, { error });
    }
  }
}
