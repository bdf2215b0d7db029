// An LU6.1 message as the RUs of one chain, and back.
import {
  blockVlvb,
  buildHeaders,
  deblockVlvb,
  parseHeaders,
  RECFM,
  type Header,
} from '../../../codecs/fmh/index.js';
import { GatewayError } from '../../core/errors.js';
import { NO_BYTES, split } from './outbound.js';
import { tooLarge } from './errors.js';
import type { Terms } from './terms.js';

export interface Lu61Message {
  headers: readonly Header[];
  records: readonly Buffer[];
}

/** The record format of one direction holds until its next ATTACH, a RAP, or the end of the bracket. */
export function formatAfter(recfm: number, headers: readonly Header[]): number {
  for (const header of headers) {
    if (header.kind === 'attach') recfm = header.recfm;
    else if (header.kind === 'rap') recfm = RECFM.unspecified;
  }
  return recfm;
}

export function toUnits({ headers, records }: Lu61Message, recfm: number, terms: Terms): Buffer[] {
  const { ruSize, maxMessage } = terms;
  const prefix = headers.length === 0 ? NO_BYTES : buildHeaders(headers);
  let units: Buffer[];
  if (recfm === RECFM.vlvb) {
    units = split(blockVlvb(records, prefix), ruSize);
  } else if (recfm === RECFM.chain) {
    if (records.length > 1) {
      const why = `with recfm 4 a message is one record, and this one has ${records.length}`;
      throw new GatewayError('bad-input', why, { condition: 'INVREQ', field: 'records' });
    }
    units = split(Buffer.concat([prefix, ...records]), ruSize);
  } else {
    units = [Buffer.concat([prefix, records[0] ?? NO_BYTES]), ...records.slice(1)];
    // CICS reads the whole chain as one record, but to IMS each RU is a segment.
    if (records.length === 1 && !terms.partnerIsIms) units = units.flatMap((unit) => split(unit, ruSize));
    if (units.some((unit) => unit.length > ruSize)) {
      throw tooLarge(`without an ATTACH for recfm 1 or 4 a record must fit one RU of ${ruSize} bytes`);
    }
  }
  if (units.length > 1 && !terms.own.multiRuChains) {
    throw tooLarge(`the BIND limits a message to one RU of ${ruSize} bytes`);
  }
  let size = 0;
  for (const unit of units) size += unit.length;
  if (size > maxMessage) throw tooLarge(`the message has ${size} bytes, and the limit is ${maxMessage}`);
  return units;
}

/** After an FMH-7 the rest of the chain is one record, whatever the format. */
export function fromUnits(units: Buffer[], hasHeaders: boolean, formatBefore: number): Lu61Message {
  const bytes = units.length === 1 && units[0] ? units[0] : Buffer.concat(units);
  const { headers, length } = hasHeaders ? parseHeaders(bytes) : { headers: [], length: 0 };
  if (length === bytes.length) return { headers, records: [] };
  const recfm = headers[0]?.kind === 'error' ? RECFM.chain : formatAfter(formatBefore, headers);
  if (recfm === RECFM.vlvb) return { headers, records: deblockVlvb(bytes, length) };
  if (recfm === RECFM.chain) return { headers, records: [bytes.subarray(length)] };
  const records = [];
  let start = 0;
  for (const unit of units) {
    const end = start + unit.length;
    if (end > Math.max(start, length)) records.push(bytes.subarray(Math.max(start, length), end));
    start = end;
  }
  return { headers, records };
}
