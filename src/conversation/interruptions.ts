// ISSUE ERROR, ISSUE ABEND and WAIT SIGNAL: the commands that work against the flow.
import { SENSE } from '../../codecs/sna/index.js';
import type { Flow } from '../core/flow.js';
import { isBetweenRecords } from './basic.js';
import type { ConversationState } from './conversation-state.js';
import type { Report } from './result.js';

/** Clears the way for an error: sends what was deferred, or drops what has come. */
function clearTheWay(local: ConversationState): Promise<Flow | undefined> {
  return local.state === 'receive' ? local.purge() : local.transmit(local.buffer.take('more'));
}

/** A partner that is still sending may end the conversation before it hears, so then its system's answer is awaited. */
async function tellError(local: ConversationState): Promise<Flow | undefined> {
  const awaited = local.state === 'receive';
  const sense = isBetweenRecords(local.sendPosition) ? SENSE.programError : SENSE.truncatedRecord;
  local.sendError(sense, 'more', { awaited });
  return awaited ? local.answer('ok') : undefined;
}

export async function issueError(local: ConversationState): Promise<Report> {
  const obstacle = (await clearTheWay(local)) ?? (await tellError(local));
  if (!obstacle) return {};
  if (obstacle.type === 'data' && local.ends(obstacle)) return { flags: ['FREE'] };
  if (obstacle.type !== 'error' || local.ends(obstacle)) return local.report(obstacle);
  // Both sides issued an error, and the partner's won. The next command learns of it.
  local.flows.putBack(obstacle);
  return {};
}

export async function issueAbend(local: ConversationState): Promise<Report> {
  const obstacle = await clearTheWay(local);
  if (obstacle && local.ends(obstacle)) local.flows.close();
  local.abort(SENSE.abend);
  return {};
}

export async function waitSignal(local: ConversationState): Promise<Report> {
  const { flows } = local;
  // A partner cannot signal before it has been started. IMS's data is kept for its indicators.
  const starting = !flows.began && !local.rules.queuesMessages;
  const obstacle = starting ? await local.transmit(local.buffer.take('more')) : undefined;
  if (obstacle) return local.report(obstacle);
  while (!flows.signalled && !flows.troubled) await flows.change();
  return flows.signalled ? {} : local.report(flows.takeTrouble());
}
