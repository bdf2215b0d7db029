// Variable-length, variable-blocked records: each has a two-byte length that counts itself.
import { CodecError } from '../errors.js';
import { checkRecordCount } from '../record-limit.js';
import { EMPTY } from '../sna/fields.js';
import { SENSE } from '../sna/sense.js';

const LL = 2;
/** LL is a signed halfword to the programs at both ends. */
const MAX_LL = 0x7fff;
export const MAX_VLVB_RECORD = MAX_LL - LL;

/** `prefix`, usually the headers of the chain, and then the records. */
export function blockVlvb(records: readonly Buffer[], prefix: Buffer = EMPTY): Buffer {
  let length = prefix.length;
  for (const record of records) {
    if (record.length > MAX_VLVB_RECORD) {
      throw new CodecError(`has ${record.length} bytes; a VLVB record holds at most ${MAX_VLVB_RECORD}`, {
        field: `records[${records.indexOf(record)}]`,
      });
    }
    length += LL + record.length;
  }
  const bytes = Buffer.allocUnsafe(length);
  bytes.set(prefix);
  let at = prefix.length;
  for (const record of records) {
    bytes.writeUInt16BE(LL + record.length, at);
    bytes.set(record, at + LL);
    at += LL + record.length;
  }
  return bytes;
}

/** The records are views into `bytes`. */
export function deblockVlvb(bytes: Buffer, start = 0): Buffer[] {
  const records: Buffer[] = [];
  for (let at = start; at < bytes.length;) {
    const left = bytes.length - at;
    if (left < LL) throw new CodecError('a VLVB length is cut short', { offset: at, sense: SENSE.badData });
    const length = bytes.readUInt16BE(at);
    if (length < LL || length > Math.min(left, MAX_LL)) {
      const reason = `a VLVB record states a length of ${length} where ${LL} to ${Math.min(left, MAX_LL)} would fit`;
      throw new CodecError(reason, { offset: at, sense: SENSE.badData });
    }
    checkRecordCount(records.push(bytes.subarray(at + LL, at + length)));
    at += length;
  }
  return records;
}
