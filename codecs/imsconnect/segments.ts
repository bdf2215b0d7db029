// LL ZZ data, where LL counts the four bytes of LL and ZZ too.
import { CodecError } from '../errors.js';
import { checkRecordCount } from '../record-limit.js';

export const SEGMENT_PREFIX = 4;
/** Unconfirmed for IMS Connect: this is IMS's own limit. */
export const MAX_SEGMENT = 0x7fff;

export function segmentsLength(segments: readonly Buffer[]): number {
  let length = 0;
  for (const segment of segments) {
    if (segment.length + SEGMENT_PREFIX > MAX_SEGMENT) {
      const reason = `${segment.length} bytes do not fit a segment, which holds ${MAX_SEGMENT - SEGMENT_PREFIX}`;
      throw new CodecError(reason, { field: 'records' });
    }
    length += segment.length + SEGMENT_PREFIX;
  }
  return length;
}

/** Returns the offset after the last segment. */
export function writeSegments(bytes: Buffer, start: number, segments: readonly Buffer[]): number {
  let at = start;
  for (const segment of segments) {
    bytes.writeUInt32BE((segment.length + SEGMENT_PREFIX) * 0x10000, at);
    bytes.set(segment, at + SEGMENT_PREFIX);
    at += segment.length + SEGMENT_PREFIX;
  }
  return at;
}

/** The segments must fill the range exactly. They share its memory. */
export function readSegments(bytes: Buffer, start: number, end: number): Buffer[] {
  const segments: Buffer[] = [];
  for (let at = start; at < end;) {
    const length = at + SEGMENT_PREFIX > end ? 0 : bytes.readUInt16BE(at);
    if (length < SEGMENT_PREFIX || length > MAX_SEGMENT || at + length > end) {
      throw new CodecError(`a segment length of ${length} does not fit the message`, {
        offset: at,
        field: 'LL',
      });
    }
    checkRecordCount(segments.push(bytes.subarray(at + SEGMENT_PREFIX, at + length)));
    at += length;
  }
  return segments;
}
