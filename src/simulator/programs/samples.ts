import type { Transaction, TransactionCall, TransactionReply } from '../ims/transaction.js';
import { Abend } from './abend.js';
import { IMS_CALL_SAMPLES } from './ims-calls.js';
import { IVTCV, IVTNO } from './phone-book.js';

const DEFAULT_DELAY_MS = 2000;
const DEFAULT_PAGES = ['PAGE 1', 'PAGE 2', 'PAGE 3'];

const echo = ({ records }: TransactionCall): TransactionReply => records;

/** Each record comes back as a page. */
const pages = ({ records }: TransactionCall): TransactionReply =>
  records.some((record) => record.length > 0) ? records : DEFAULT_PAGES;

async function slow(call: TransactionCall): Promise<TransactionReply> {
  await call.sleep(Number(/^\s*(\d{1,9})(?!\S)/.exec(call.text[0] ?? '')?.[1] ?? DEFAULT_DELAY_MS));
  return call.records;
}

function abend(): never {
  throw new Abend('S0C7,U0000');
}

export const TALLY: Transaction = {
  code: 'TALLY',
  mode: 'non-response',
  run: (call) => call.tally(call.text.join('\n')),
};
export const ABEND: Transaction = { code: 'ABEND', run: abend };
export const SLOW: Transaction = { code: 'SLOW', run: slow };
export const AECHO: Transaction = { code: 'AECHO', mode: 'non-response', mid: 'AECH', run: echo };

export const IMS_TRANSACTIONS: readonly Transaction[] = [
  IVTNO,
  IVTCV,
  { code: 'ECHO', mode: 'response', mid: 'ECHOMI', run: echo },
  AECHO,
  TALLY,
  ABEND,
  SLOW,
  { code: 'INQUIRY', recoverable: false, run: echo },
  { code: 'NOREPLY', run: () => undefined },
  { code: 'STOPPED', run: echo },
  { code: 'PAGED', modname: 'PAGEMO', paging: 'demand', run: pages },
  { code: 'BROWSE', modname: 'PAGEMO', paging: 'browse', run: pages },
  { code: 'AUTOPAGE', modname: 'PAGEMO', paging: 'auto', run: pages },
  ...IMS_CALL_SAMPLES,
];

export const STOPPED_AT_START: readonly string[] = ['STOPPED'];
