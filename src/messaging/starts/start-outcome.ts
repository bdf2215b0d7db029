// A START without NOCHECK: its caller waits for what the partner says.
import { at, type StartGroup, type State } from '../../../queues/start-record.js';
import { abortError } from '../../core/abort.js';
import { wallTime } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { reviveError, storeError, type StoredError } from '../../core/stored-error.js';
import type { MessagingContext } from '../context.js';
import type { Partner } from '../partner.js';
import type { Accepted } from '../schemas.js';
import { statusOf } from './start-view.js';

/** How long a caller waits for a session. */
export function patienceOf({ settings }: MessagingContext, { system }: Partner): number {
  return system.settings.maxqtime ?? settings.starts.timeout;
}

/** Resolves when it is delivered. One that has no session in time, or at an abort, is withdrawn and cannot run later. */
export async function awaitOutcome(
  context: MessagingContext,
  partner: Partner,
  id: string,
  signal?: AbortSignal,
): Promise<Accepted> {
  const { starts, watch, clock, settings } = context;
  const patience = patienceOf(context, partner);
  const withdrawAt = clock.now() + patience;
  const withdraw = ({ state }: StartGroup, why: string): State | undefined => {
    const message = `${partner.sysid} cannot take the start: ${why}`;
    const error: StoredError = signal?.aborted
      ? storeError(abortError(signal, 'not-sent'))
      : { kind: 'unavailable', message, outcome: 'not-sent', condition: 'SYSIDERR' };
    return state.stage.status === 'queued'
      ? at(state, { status: 'failed', deadLetter: false }, { error })
      : undefined;
  };
  const look = async (last: boolean): Promise<State | undefined> => {
    const late = last || clock.now() >= withdrawAt ? `no session came free within ${patience} ms` : undefined;
    const why = partner.system.link.status().up ? late : 'its link is down';
    const state = (await starts.change(id, (startGroup) => (why ? withdraw(startGroup, why) : undefined)))
      ?.state;
    return state && statusOf(state.stage, wallTime(clock)) !== 'queued' ? state : undefined;
  };
  const unknown = (kind: 'timeout' | 'unavailable', why: string): GatewayError =>
    new GatewayError(kind, `${why}; ask for the status of the start`, { outcome: 'unknown', extra: { id } });

  let state: State | undefined;
  try {
    state =
      (await watch.until(id, withdrawAt + settings.starts.timeout, () => look(false), signal)) ??
      (await look(true));
  } catch (error) {
    throw unknown('unavailable', messageOf(error));
  }
  if (!state && signal?.aborted) throw abortError(signal, 'unknown', { id });
  if (!state) throw unknown('timeout', `${partner.sysid} has not answered`);
  const status = statusOf(state.stage, wallTime(clock));
  if (status === 'indoubt')
    throw unknown('unavailable', state.error?.message ?? `${partner.sysid} has not answered`);
  if (status === 'failed' && state.error)
    throw reviveError(state.error).with({ extra: { ...state.error.extra, id }, cause: signal?.reason });
  return { id, status };
}
