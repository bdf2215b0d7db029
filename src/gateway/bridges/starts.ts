import { CodecError } from '../../../codecs/errors.js';
import { findHeader, RECFM } from '../../../codecs/fmh/index.js';
import { TRUSTED } from '../../core/caller.js';
import { GatewayError } from '../../core/errors.js';
import type { Output } from '../../syncpoint/lu61/ports.js';
import type { StartRequest } from '../async/schemas.js';
import { isMadeUpTerminal } from '../async/start-rules.js';
import { namesIn } from '../inbound/naming.js';
import type { TaskContext } from '../inbound/task.js';
import type { Crossing } from './route.js';

/** A host's own reports, and a reply whose caller has gone, are for the operator. */
export function isBridgeable({ headers, stray }: Output): boolean {
  return !stray && !findHeader(headers, 'syserror') && !findHeader(headers, 'sysstat');
}

function requestFor(crossing: Crossing, { headers }: Output, given: readonly Buffer[]): StartRequest {
  const { from, to, there, naming, remotename, settings } = crossing;
  const { resource, rprocess: rtransid, rresource: rtermid, queue } = namesIn(headers);
  const attach = findHeader(headers, 'attach');
  const sendLast = from.link.protocol === 'lu61' && !findHeader(headers, 'scheduler');
  const records = there ? given.map(there) : given;
  const common = { sysid: to.name, rtransid, rtermid, records, nocheck: true, protect: true };
  const mode = sendLast ? 'send-last' : 'start';
  // Only VLVB keeps several records apart, or an empty one.
  const mustBlock = records.length > 1 || records[0]?.length === 0;
  const wanted = settings.recfm ?? (from.kind === 'ims' ? undefined : attach?.recfm);
  const blocks = mustBlock || wanted === RECFM.vlvb || (to.kind === 'ims' && !settings.recfm);
  const recfm = blocks ? RECFM.vlvb : RECFM.chain;
  if (to.kind === 'ims') {
    return { ...common, mode, recfm, datastr: attach?.datastr, transid: settings.editor, termid: remotename };
  }
  const termid = naming.by === 'resource' || isMadeUpTerminal(resource) ? undefined : resource;
  return { ...common, mode, recfm, transid: remotename, termid, queue };
}

/**
 * Turns a start that has come in into one that goes out, under a key of its id, so that doing it again after a crash
 * adds nothing. One that can never go is returned, for `lu61-unrouted`.
 */
export async function relayStart(
  crossing: Crossing,
  output: Output,
  records: readonly Buffer[],
  { side, logger }: TaskContext,
): Promise<Output | undefined> {
  try {
    const request = requestFor(crossing, output, records);
    await side.starts.start(TRUSTED, request, { idempotencyKey: output.id, route: 'bridge' });
    return undefined;
  } catch (error) {
    const kind = error instanceof GatewayError ? error.kind : undefined;
    // The key has made its start already, under another configuration.
    if (kind === 'conflict') return undefined;
    if (!(error instanceof CodecError) && kind !== 'bad-input' && kind !== 'too-large') throw error;
    const facts = { bridge: crossing.name, id: output.id, reason: (error as Error).message };
    logger.error(facts, 'a start cannot cross its bridge, and is in lu61-unrouted');
    return { ...output, stray: true };
  }
}
