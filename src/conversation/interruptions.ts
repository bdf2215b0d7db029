// ISSUE ERROR, ISSUE ABEND and WAIT SIGNAL: the commands that work against the flow.
import type { Flow } from '../core/flow.js';
import { isBetweenRecords } from './basic.js';
import { SENSE } from './failures.js';
import type { Half } from './half.js';
import type { Report } from './result.js';

/** Clears the way for an error: sends what was deferred, or drops what has come. */
function clearTheWay(half: Half): Promise<Flow | undefined> {
  return half.state === 'receive' ? half.purge() : half.transmit(half.buffer.take('more'));
}

/** A partner that is still sending may end the conversation before it hears, so then its system's answer is awaited. */
async function tellError(half: Half): Promise<Flow | undefined> {
  const awaited = half.state === 'receive';
  const sense = isBetweenRecords(half.sendPosition) ? SENSE.programError : SENSE.truncatedRecord;
  half.sendError(sense, 'more', { awaited });
  return awaited ? half.answer('ok') : undefined;
}

export async function issueError(half: Half): Promise<Report> {
  const obstacle = (await clearTheWay(half)) ?? (await tellError(half));
  if (!obstacle) return {};
  if (obstacle.type === 'data' && half.ends(obstacle)) return { flags: ['FREE'] };
  if (obstacle.type !== 'error' || half.ends(obstacle)) return half.report(obstacle);
  // Both sides issued an error, and the partner's won. The next command learns of it.
  half.line.putBack(obstacle);
  return {};
}

export async function issueAbend(half: Half): Promise<Report> {
  const obstacle = await clearTheWay(half);
  if (obstacle && half.ends(obstacle)) half.line.close();
  half.abort(SENSE.programAbend);
  return {};
}

export async function waitSignal(half: Half): Promise<Report> {
  const { line } = half;
  // A partner cannot signal before it has been started. IMS's data is kept for its indicators.
  const starting = !line.began && half.settings.partner !== 'ims';
  const obstacle = starting ? await half.transmit(half.buffer.take('more')) : undefined;
  if (obstacle) return half.report(obstacle);
  while (!line.signalled && !line.troubled) await line.change();
  return line.signalled ? {} : half.report(line.takeTrouble());
}
