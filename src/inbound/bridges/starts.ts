import { buildHeaders, findHeader, isDataHeader, RECFM } from '../../../codecs/fmh/index.js';
import { TRUSTED } from '../../core/caller.js';
import { toGatewayError, type ErrorKind } from '../../core/errors.js';
import { headersOf, type Output } from '../../syncpoint/messages/ports.js';
import type { Messaging } from '../../messaging/index.js';
import type { StartRequest } from '../../messaging/schemas.js';
import { isMadeUpTerminal } from '../../messaging/starts/start-rules.js';
import { usualRecfm } from '../../protocols/attach-header.js';
import { namesIn } from '../naming.js';
import type { TaskContext } from '../task.js';
import type { Crossing } from './route.js';

/** Failures that trying again does not mend. */
const LASTING: ReadonlySet<ErrorKind> = new Set(['bad-input', 'too-large', 'conflict', 'forbidden']);

/** A host's own reports, and a reply whose caller has gone, are for the operator. */
export function isBridgeable({ headers, stray }: Output): boolean {
  return !stray && !findHeader(headers, 'syserror') && !findHeader(headers, 'sysstat');
}

/**
 * CICS discards a NOCHECK start that it cannot run, and the sender of this one asked to be told. A checked start that
 * is due later waits in the queue like any other, and becomes a dead letter if it is refused.
 */
const CHECKED_LATER = { nocheck: false, interval: 1 };

function requestFor(
  crossing: Crossing,
  output: Output,
  given: readonly Buffer[],
  termid?: string,
): StartRequest {
  const { from, to, there, remotename, settings } = crossing;
  const headers = headersOf(output);
  const { rprocess: rtransid, rresource: rtermid, queue } = namesIn(headers);
  const attach = findHeader(headers, 'attach');
  const scheduler = findHeader(headers, 'scheduler');
  const sendLast = from.rules.settlesStarts === 'stsn' && !scheduler;
  const records = there ? given.map(there) : given;
  const common = { sysid: to.name, rtransid, rtermid, records, nocheck: true, protect: true, bridged: true };
  const mode = sendLast ? 'send-last' : 'start';
  // Only VLVB keeps several records apart, or an empty one.
  const mustBlock = records.length > 1 || records[0]?.length === 0;
  const wanted = settings.recfm ?? (from.rules.queuesMessages ? undefined : attach?.recfm);
  const usual = usualRecfm(to.rules, records.length, to.settings.recordformat);
  const blocks = mustBlock || wanted === RECFM.vlvb || (usual === RECFM.vlvb && !settings.recfm);
  const recfm = blocks ? RECFM.vlvb : RECFM.chain;
  const { process, resource = termid } = to.rules.address({
    transaction: remotename,
    editor: settings.editor,
  });
  // A program's own headers go with its data. Those that a message queue adds describe its own formats.
  const own = from.rules.queuesMessages ? [] : headers.filter(isDataHeader);
  const fmh = own.length > 0 && { fmh: true, records: [buildHeaders(own), ...records] };
  const start = { ...common, ...fmh, mode, recfm, transid: process, termid: resource } as const;
  if (to.rules.queuesMessages) return { ...start, datastr: attach?.datastr };
  return { ...start, ...(scheduler?.replyWanted && CHECKED_LATER), queue };
}

/** The terminal to pass on. One that this gateway generated is dropped, since no other system knows it. */
async function terminalOf(
  { from, naming }: Crossing,
  { headers }: Output,
  messaging: Messaging,
): Promise<string | undefined> {
  const { resource } = namesIn(headers);
  const ours = isMadeUpTerminal(resource) && (await messaging.context.starts.byTerminal(from.name, resource));
  return naming.by === 'resource' || ours ? undefined : resource;
}

/**
 * Turns a start that has come in into one that goes out, under a key of its id, so that doing it again after a crash
 * adds nothing. One that can never go is returned, for `lu61-unrouted`.
 */
export async function relayStart(
  crossing: Crossing,
  output: Output,
  records: readonly Buffer[],
  { messaging, logger }: TaskContext,
): Promise<Output | undefined> {
  try {
    const request = requestFor(crossing, output, records, await terminalOf(crossing, output, messaging));
    await messaging.starts.start(TRUSTED, request, { idempotencyKey: output.id, route: 'bridge' });
    return undefined;
  } catch (error) {
    const { kind, message: reason } = toGatewayError(error);
    if (!LASTING.has(kind)) throw error;
    const facts = { bridge: crossing.name, id: output.id, reason };
    logger.error(facts, 'a start cannot cross its bridge, and is in lu61-unrouted');
    return { ...output, stray: true };
  }
}
