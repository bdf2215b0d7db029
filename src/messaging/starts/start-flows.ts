// A stored start as flows on a channel, and the partner's refusal as a condition.
//
// On LU6.1 a start is an ATTACH and a SCHEDULER header in front of its data. Alone it goes with BB and EB:
//   NOCHECK  PROTECT  modifier  asks for  in a unit of work
//   no       no       40        RQD1      sent and scheduled at once
//   no       yes      60        RQD2      sent and checked at once, and scheduled by the syncpoint
//   yes      no       00        RQE1      sent with the next start, or when the unit ends either way
//   yes      yes      20        RQD2      sent with the next start or the syncpoint, which schedules it
// The starts of a unit share a bracket, whose last chain carries EB and the sync point request.
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { attachHeader, isDataHeader, parseHeaders, PROCESS, type Header } from '../../../codecs/fmh/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { Message } from '../../../queues/start-record.js';
import { dfsError } from '../../core/dfs-messages.js';
import { GatewayError, invreq, messageOf } from '../../core/errors.js';
import type { DataFlow, ErrorFlow } from '../../core/flow.js';

/** Unconfirmed: no layout is published for the reply to a START, so a refusal is known by its sense code. */
const CONDITIONS: Readonly<Record<string, { condition: string; words: string }>> = {
  [SENSE.unknownTransaction]: { condition: 'TRANSIDERR', words: 'the partner does not know the transaction' },
  [SENSE.unknownResource]: { condition: 'TERMIDERR', words: 'the partner does not know the terminal' },
  [SENSE.security]: { condition: 'NOTAUTH', words: 'the partner does not allow the start' },
};

/** The FMH option. Only headers that describe the data are the caller's to give, not those that route it. */
export function splitOwnHeaders(records: readonly Buffer[]): { headers: Header[]; records: Buffer[] } {
  const [first = Buffer.alloc(0), ...rest] = records;
  const refuse = (why: string): GatewayError => invreq('fmh', why);
  let parsed;
  try {
    parsed = parseHeaders(first);
  } catch (cause) {
    throw refuse(`the first record does not begin with a header: ${messageOf(cause)}`);
  }
  const { headers, length } = parsed;
  const routing = headers.find((header) => !isDataHeader(header));
  if (routing) throw refuse(`the data cannot have a header of the kind ${routing.kind}`);
  return { headers, records: length < first.length ? [first.subarray(length), ...rest] : rest };
}

function routingHeaders({ start }: Message): Header[] {
  const { transid: process, termid: resource, rtransid: rprocess, rtermid: rresource, queue } = start;
  const names = { process, resource, rprocess, rresource, queue };
  const { datastr, recfm } = start;
  if (start.mode === 'send-last') return [attachHeader({ datastr, recfm, ...names })];
  return [
    attachHeader({ datastr, recfm, process: PROCESS.scheduler }),
    { kind: 'scheduler', ...names, replyWanted: !start.nocheck, protect: start.protect },
  ];
}

/** With `end` it is the last of its unit of work, and carries the sync point if it is protected. */
export function startFlow(message: Message, indicator: 'more' | 'end'): DataFlow {
  const { id: startId, fmh, protect, nocheck, user } = message.start;
  const bytes = message.records.map((record) => Buffer.from(record, 'base64'));
  const { headers, records } = fmh ? splitOwnHeaders(bytes) : { headers: [], records: bytes };
  const check = nocheck ? undefined : 'confirm';
  const ask = protect && indicator === 'end' ? 'commit' : check;
  return {
    type: 'data',
    headers: [...routingHeaders(message), ...headers],
    records,
    indicator,
    ask,
    startId,
    user,
  };
}

/** For a bracket whose starts have all gone ahead of it. */
export const LONE_SYNC_POINT: DataFlow = {
  type: 'data',
  headers: [],
  records: [],
  indicator: 'end',
  ask: 'commit',
};

/** Undefined for bytes that are not text in that code page. */
export function textOf(bytes: Buffer | undefined, page: CodePage): string | undefined {
  try {
    return bytes && page.decode(bytes);
  } catch {
    return undefined;
  }
}

export function explainRefusal({ error, text }: ErrorFlow, page: CodePage): GatewayError {
  const { sense, outcome } = error;
  const said = textOf(text, page) ?? '';
  const reported = dfsError(said, outcome);
  if (reported) return reported.with({ sense });
  const known = CONDITIONS[sense ?? ''];
  const words = said.replace(/\p{Cc}+/gu, ' ').trim();
  if (!known && !words) return error;
  const message = [known?.words ?? error.message, words].filter(Boolean).join(': ');
  return new GatewayError('host', message, {
    outcome,
    sense,
    condition: known?.condition ?? error.condition,
  });
}
