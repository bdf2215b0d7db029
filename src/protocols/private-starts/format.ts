// How a START travels over APPC and MRO. CICS ships it to its mirror transaction in a form that is not published,
// so this one works only between gateways and the simulator: the headers that LU6.1 would carry, and then a label.
// The label has its length, type and version in a byte each, the start's id in 16, and the number of records in 4.
import { findHeader, PROCESS, type Header } from '../../../codecs/fmh/index.js';
import type { Connect, DataFlow } from '../../core/flow.js';

/** An FM header type that SNA does not use. */
const LABEL_TYPE = 0x7e;
const LABEL_VERSION = 1;
const ID_AT = 3;
const COUNT_AT = 19;
const LABEL_LENGTH = 23;

export const START_RECEIVER: Omit<Connect, 'synclevel'> = { procname: PROCESS.scheduler, basic: false };

export interface Label {
  /** 32 hex digits, the same each time that the start is sent. The partner takes it only once. */
  id: string;
  /** How many records the start has, since APPC may deliver them in several pieces. */
  records: number;
}

export function labelHeader({ id, records }: Label): Header {
  const bytes = Buffer.alloc(LABEL_LENGTH);
  bytes.set([LABEL_LENGTH, LABEL_TYPE, LABEL_VERSION]);
  bytes.write(id, ID_AT, COUNT_AT - ID_AT, 'hex');
  bytes.writeUInt32BE(records, COUNT_AT);
  return { kind: 'opaque', bytes };
}

export function labelOf(headers: readonly Header[]): Label | undefined {
  const last = headers.at(-1);
  const bytes = last?.kind === 'opaque' ? last.bytes : undefined;
  if (bytes?.length !== LABEL_LENGTH || bytes[1] !== LABEL_TYPE || bytes[2] !== LABEL_VERSION)
    return undefined;
  return { id: bytes.toString('hex', ID_AT, COUNT_AT), records: bytes.readUInt32BE(COUNT_AT) };
}

/** Whether a conversation that begins with this flow brings starts. */
export function bringsStarts({ connect, headers }: DataFlow): boolean {
  return connect
    ? connect.procname === START_RECEIVER.procname
    : findHeader(headers, 'scheduler') !== undefined;
}
