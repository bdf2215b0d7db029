import type { StartEntry } from '../../../queues/start-store.js';
import type { Stage } from '../../../queues/start-record.js';
import { GatewayError } from '../../core/errors.js';
import { failureOf, type Accepted, type Failure, type Reply, type StartView } from '../schemas.js';

const UNANSWERED: Failure = {
  detail: 'it may have been sent, but nothing has said since whether the host has it',
  outcome: 'unknown',
};

/** Time alone makes a start abandoned or in doubt, so neither depends on a process that may have died. */
export function statusOf(stage: Stage, now: number): Accepted['status'] {
  if (stage.status === 'sending') return stage.doubtAt <= now ? 'indoubt' : 'queued';
  return stage.status === 'held' && (stage.expires ?? Infinity) <= now ? 'cancelled' : stage.status;
}

export function viewOf({ start, state, ...entry }: StartEntry, now: number): StartView {
  const { id, sysid, transid, termid, rtransid, service, acceptedAt } = start;
  const status = statusOf(state.stage, now);
  const reply = entry.reply as Reply | undefined;
  const fallback = status === 'indoubt' ? UNANSWERED : reply?.error;
  return {
    id,
    status,
    caller: start.owner,
    user: start.user,
    key: start.key,
    sysid,
    transid,
    termid,
    rtransid,
    rtermid: start.madeUpTerminal ? undefined : start.rtermid,
    service,
    program: start.shipped?.link?.program,
    acceptedAt,
    attempts: state.attempts,
    group: state.group,
    reply,
    error: state.error ? failureOf(state.error) : fallback,
  };
}

export function noSuchStart(): GatewayError {
  return new GatewayError('not-found', 'there is no such start, or it has expired', { condition: 'NOTFND' });
}
