// The sample transactions that use ICAL, an alternate PCB and a program switch.
import type { Transaction, TransactionCall, TransactionReply } from '../ims/transaction.js';
import { MAX_SEGMENT } from './region.js';

/** The first word of the input, and the records without it and its blank. */
function operands({
  records: [first = Buffer.alloc(0), ...rest],
  text,
}: TransactionCall): [string, Buffer[]] {
  const [whole = '', word = ''] = /^ *(\S*) ?/.exec(text[0] ?? '') ?? [];
  return [word, [first.subarray(whole.length), ...rest]];
}

/** The response in as many records as it needs, or else the AIB's codes and the error's text. */
export async function replyOfIcal(
  call: TransactionCall,
  tpipe: string,
  records: readonly Buffer[],
): Promise<(string | Buffer)[]> {
  const { ok, status, errorCode, data, text } = await call.ical(tpipe, Buffer.concat(records));
  if (!ok) return [`ICAL FAILED ${status} ${errorCode} ${text}`.trimEnd().slice(0, MAX_SEGMENT)];
  const count = Math.max(1, Math.ceil(data.length / MAX_SEGMENT));
  return Array.from({ length: count }, (_, i) => data.subarray(i * MAX_SEGMENT, (i + 1) * MAX_SEGMENT));
}

function alternate(call: TransactionCall): TransactionReply {
  const [word, records] = operands(call);
  if (word.startsWith('TO=')) call.insert(records, word.slice('TO='.length));
  else call.insert(call.records);
  return ['INSERTED'];
}

function replyAndSwitch(call: TransactionCall): TransactionReply {
  call.switchTo(...operands(call));
  return ['SWITCHED'];
}

export const IMS_CALL_SAMPLES: readonly Transaction[] = [
  { code: 'CALLOUT', run: (call) => replyOfIcal(call, ...operands(call)) },
  { code: 'ALTPCB', run: alternate },
  { code: 'SWITCH', run: (call) => call.switchTo(...operands(call)) },
  { code: 'ASWITCH', run: replyAndSwitch },
];
