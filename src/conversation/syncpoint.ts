// The SYNCPOINT and SYNCPOINT ROLLBACK commands. The unit of work does the work, through the participant.
import { GatewayError } from '../core/errors.js';
import type { ConversationState } from './conversation-state.js';
import { soleUnit, type ConversationParticipant } from './participant.js';
import type { CommandResult, Report } from './result.js';

const NO_ROLLBACK =
  'LU6.1 cannot roll back, so the conversation was ended; what it had transmitted may have run';

function asp8(message = NO_ROLLBACK): Report {
  const error = new GatewayError('conflict', message, { condition: 'ASP8', outcome: 'unknown' });
  return { error, raise: true };
}

function inDoubt({ error, ...failure }: Report = {}): Report {
  const message = `the outcome of the syncpoint is in doubt${error ? `: ${error.message}` : ''}`;
  const facts = { condition: 'TERMERR', outcome: 'unknown', sense: error?.sense, cause: error } as const;
  return { ...failure, error: new GatewayError(error?.kind ?? 'unavailable', message, facts), raise: true };
}

export async function syncpoint(
  local: ConversationState,
  participant: ConversationParticipant,
): Promise<CommandResult> {
  local.admit('SYNCPOINT');
  local.requireWholeRecords(true);
  const outcome = await (local.unit ?? soleUnit(participant)).syncpoint();
  const { failure } = local;
  if (outcome === 'committed') return local.result({}, false);
  if (outcome === 'indoubt') return local.result(inDoubt(failure), false);
  if (local.unit?.asp8) return local.result({ ...failure, ...asp8(local.unit.asp8) }, false);
  if (local.rules.syncpoint === 'last-agent') return local.result(failure ?? asp8(), false);
  const error = failure?.error?.with({ outcome: 'rejected' });
  return local.result({ flags: ['RLDBK'], ...(error && { error }) }, false);
}

export async function rollback(
  local: ConversationState,
  participant: ConversationParticipant,
): Promise<CommandResult> {
  local.admit('SYNCPOINT ROLLBACK');
  const abends = local.rules.syncpoint === 'last-agent' && !participant.idle;
  await (local.unit ?? soleUnit(participant)).rollback();
  const reason = local.unit?.asp8;
  return local.result(abends || reason ? asp8(reason) : {}, false);
}
