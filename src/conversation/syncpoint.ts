// The SYNCPOINT and SYNCPOINT ROLLBACK commands. The unit of work does the work, through the participant.
import { GatewayError } from '../core/errors.js';
import type { Half } from './half.js';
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

export async function syncpoint(half: Half, participant: ConversationParticipant): Promise<CommandResult> {
  half.admit('SYNCPOINT');
  half.requireWholeRecords(true);
  const outcome = await (half.unit ?? soleUnit(participant)).syncpoint();
  const { failure } = half;
  if (outcome === 'committed') return half.result({}, false);
  if (outcome === 'indoubt') return half.result(inDoubt(failure), false);
  if (half.unit?.asp8) return half.result({ ...failure, ...asp8(half.unit.asp8) }, false);
  if (half.lu61) return half.result(failure ?? asp8(), false);
  const error = failure?.error?.with({ outcome: 'rejected' });
  return half.result({ flags: ['RLDBK'], ...(error && { error }) }, false);
}

export async function rollback(half: Half, participant: ConversationParticipant): Promise<CommandResult> {
  half.admit('SYNCPOINT ROLLBACK');
  const abends = half.lu61 && !participant.idle;
  await (half.unit ?? soleUnit(participant)).rollback();
  const reason = half.unit?.asp8;
  return half.result(abends || reason ? asp8(reason) : {}, false);
}
