// What a verdict on one attempt means for its start.
import { at, leaderOf, RESTORED_AT, type StartGroup, type State } from '../../../queues/start-record.js';
import type { StoredError } from '../../core/stored-error.js';
import type { Verdict } from '../../syncpoint/messages/ports.js';
import type { MessagingSettings } from '../settings.js';

/** If sessions fail this many times while sending one message, the message is taken to be the cause. */
const MOST_ATTEMPTS = 100;
export const LONGEST_BACKOFF_MS = 5 * 60_000;
/** Refusals that a later attempt would meet again. */
const LASTING = new Set(['TRANSIDERR', 'TERMIDERR', 'PGMIDERR', 'LENGERR', 'NOTAUTH']);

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
  // The first few retries are immediate. Later ones back off, so that a failing link cannot use them all up at once.
  const due = losses <= policy.attempts ? leaderOf(startGroup).due : now + policy.backoff * losses;
  return at(state, { status: 'queued', due }, { error: undefined });
}

/** Corrects an operator's decision once the host's verdict has come. Undefined if the decision was right. */
function afterGuess(state: State, verdict: Verdict): State | undefined {
  const arrived = verdict.result === 'delivered';
  if (verdict.result === 'indoubt' || arrived === (state.forced?.result === 'delivered')) return undefined;
  const message = `an operator resolved it as ${arrived ? 'not ' : ''}delivered, but the host ${arrived ? 'had' : 'never got'} it`;
  const error: StoredError = { kind: 'conflict', message, outcome: arrived ? 'completed' : 'not-sent' };
  const changes = { error, forced: undefined };
  if (!arrived) return at(state, { status: 'failed', deadLetter: true }, changes);
  return at(state, state.stage.status === 'sending' ? state.stage : { status: 'delivered' }, changes);
}

/** Uses an attempt id that is in no log, so STSN cannot settle it: the start may have been sent again since the backup. */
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
      // Keep the error that says the host already had this start: it has now been delivered twice.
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
