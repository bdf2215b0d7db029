// Signs in a file's first bytes that it is not what the options say. Text fields take any bytes, so no error would tell.
import { isUtf8 } from 'node:buffer';
import { RecordCodec, type RecordLayout, type RecordOptions } from '../../../codecs/copybook/index.js';
import { descendants, extent } from '../../../codecs/copybook/layout/field.js';
import { BLANK } from '../../../codecs/copybook/values/scalar.js';
import { CodecError } from '../../../codecs/errors.js';
import { RDW } from './framing.js';

const SAMPLE = 4096;

interface DataOptions extends RecordOptions {
  recordLength?: number;
  rdw?: boolean;
  bdw?: boolean;
}

function describedLength(bytes: Buffer, at: number): number {
  const length = at + RDW <= bytes.length && bytes.readUInt16BE(at + 2) === 0 ? bytes.readUInt16BE(at) : 0;
  return length > RDW ? length : 0;
}

/** How many described records exactly fill the first described length. None, unless that is a block. */
function recordsInBlock(bytes: Buffer): number {
  const end = describedLength(bytes, 0);
  let [at, count] = [RDW, 0];
  for (let length; at < end && (length = describedLength(bytes, at)); at += length) count++;
  return at === end ? count : 0;
}

/** ASCII's letters, digits and blank are controls or rare signs in EBCDIC, and EBCDIC's blank is ASCII's @. */
function looksAscii(sample: Buffer): boolean {
  const common = sample.filter((byte) => /[\w \r\n.,{}-]/.test(String.fromCharCode(byte))).length;
  const hasControls = sample.some((byte) => byte >= 0x20 && byte < 0x40);
  return hasControls && common >= 0.8 * sample.length;
}

/** Whether the first record has its greatest length, and data where a record with fewer entries would have ended. */
function seemsFullSize(bytes: Buffer, layout: RecordLayout, options: DataOptions): boolean {
  const { root, maxLength } = layout;
  const isFollowed = descendants(root).some(
    (field) => field.occurs?.counter && field.offset + extent(field) < maxLength,
  );
  const start = options.bdw ? 2 * RDW : options.rdw ? RDW : 0;
  const framed = start > 0 ? describedLength(bytes, start - RDW) - RDW : options.recordLength;
  if (!isFollowed || (framed === undefined ? bytes.length % maxLength !== 0 : framed < maxLength))
    return false;
  const record = bytes.subarray(start, start + maxLength);
  try {
    const { length } = new RecordCodec(layout, { ...options, headerLength: Infinity }).decodeNext(record, 0);
    return record.subarray(length).some((byte) => byte !== BLANK && byte !== 0);
  } catch (error) {
    if (error instanceof CodecError) return false;
    throw error;
  }
}

/** Returns warnings, and throws where reading on would shift every field. `layouts` are those in use. */
export function checkData(bytes: Buffer, layouts: readonly RecordLayout[], options: DataOptions): string[] {
  const { ascii, rdw, bdw, tables } = options;
  const warnings: string[] = [];
  const sample = bytes.subarray(0, SAMPLE);
  if (!ascii && looksAscii(sample)) {
    const lines = sample.includes('\n') ? ', and --lines if each record is a line' : '';
    warnings.push(`the data looks like ASCII, not EBCDIC. If it is, give --ascii${lines}`);
  }
  if (ascii && isUtf8(bytes) && bytes.some((byte) => byte > 0x7f)) {
    warnings.push('the data looks like UTF-8, but --ascii reads Latin-1');
  }
  const [only, another] = layouts;
  if (only && !another && !ascii && !tables && seemsFullSize(bytes, only, options)) {
    warnings.push(
      'tables may be stored at full size here, but what follows one is read from after its last entry. Give --tables full or --tables present',
    );
  }
  if (bdw !== undefined) return warnings;
  // A record of IMS begins with its own LL and ZZ, which look just like an RDW.
  const mayHoldLength = layouts.some(
    ({ root }) => descendants(root).find(({ storage }) => storage)?.storage?.type === 'binary',
  );
  const blocked = recordsInBlock(bytes);
  const first = describedLength(bytes, 0);
  if (blocked > 0 && !(mayHoldLength && blocked === 1)) {
    throw new CodecError(
      'the file begins with a block descriptor word. Give --bdw, or --no-bdw if that is data',
    );
  }
  if (blocked > 0) warnings.push('the file may begin with a block descriptor word. Give --bdw or --no-bdw');
  else if (
    !rdw &&
    layouts.some(({ maxLength }) =>
      mayHoldLength ? first === maxLength + RDW : first > 0 && first <= maxLength + RDW,
    )
  ) {
    warnings.push('the file seems to begin with a record descriptor word. If it does, give --rdw');
  }
  return warnings;
}
