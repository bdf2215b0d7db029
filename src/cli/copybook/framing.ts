// How records follow one another in a file.
import type { RecordCodec, RecordValue } from '../../../codecs/copybook/index.js';
import { BLANK } from '../../../codecs/copybook/values/scalar.js';
import { CodecError } from '../../../codecs/errors.js';

export interface Framing {
  /** The record at `start` and the bytes that it takes, or nothing if more data is needed to tell. */
  read(bytes: Buffer, start: number, isLast: boolean): { value: RecordValue; length: number } | undefined;
  frame(record: Buffer): Buffer;
}

const RDW = 4;
const LONGEST_RDW_RECORD = 32760;

function cutShort(have: number, need: number): CodecError {
  return new CodecError(`the file ends after ${have} of the record's ${need} bytes`);
}

/** Each record at its own length. */
export function ownLength(codec: RecordCodec): Framing {
  return {
    read(bytes, start, isLast) {
      const left = bytes.length - start;
      if (!codec.isSelfDelimiting) {
        throw new CodecError("a table's counter is outside the record: give --rdw or --record-length");
      }
      if (left < codec.layout.maxLength && !isLast) return undefined;
      const record = codec.decodeNext(bytes, start);
      if (record.length > left) throw cutShort(left, record.length);
      return record;
    },
    frame: (record) => record,
  };
}

/** `warn` is told of padding that may be data. */
export function fixedLength(codec: RecordCodec, length: number, warn: () => void): Framing {
  const tooLong = (own: number): Error =>
    new CodecError(`the record takes ${own} bytes, and --record-length is ${length}`);
  const isPadding = (byte: number): boolean => byte === BLANK || byte === 0;
  const { maxLength } = codec.layout;
  return {
    read(bytes, start, isLast) {
      const frame = bytes.subarray(start, start + length);
      if (frame.length < length) {
        if (isLast) throw cutShort(frame.length, length);
        return undefined;
      }
      const record = codec.decodeNext(frame, 0);
      if (record.length > length) throw tooLong(record.length);
      if (length > maxLength && !frame.subarray(maxLength).every(isPadding)) warn();
      return { value: record.value, length };
    },
    frame(record) {
      if (record.length > length) throw tooLong(record.length);
      return record.length === length
        ? record
        : Buffer.concat([record, Buffer.alloc(length - record.length, BLANK)]);
    },
  };
}

/** Each record behind a record descriptor word: a length that counts the word too, and two zero bytes. */
export function describedLength(codec: RecordCodec): Framing {
  return {
    read(bytes, start, isLast) {
      const left = bytes.length - start;
      const length = left < RDW ? RDW : bytes.readUInt16BE(start);
      if (left >= RDW && (length < RDW || bytes.readUInt16BE(start + 2) !== 0)) {
        throw new CodecError('this is not an RDW: a length of 4 or more, then two zero bytes');
      }
      if (left >= length) return { value: codec.decode(bytes.subarray(start + RDW, start + length)), length };
      if (isLast) throw cutShort(left, length);
      return undefined;
    },
    frame(record) {
      const length = RDW + record.length;
      if (length > LONGEST_RDW_RECORD) {
        throw new CodecError(`the record takes ${record.length} bytes, which is too many for an RDW`);
      }
      return Buffer.concat([Buffer.of(length >> 8, length & 0xff, 0, 0), record]);
    },
  };
}
