// How records follow one another in a file.
import type { RecordValue } from '../../../codecs/copybook/index.js';
import { CodecError } from '../../../codecs/errors.js';
import type { Converter } from './converter.js';

export interface Framing {
  /** The record at `start` and the bytes that it takes, or nothing if more data is needed to tell. */
  read(bytes: Buffer, start: number, isLast: boolean): { value: RecordValue; length: number } | undefined;
  frame(record: Buffer): Buffer;
  /** Throws if the file must not end after the last record that was read. */
  end?(): void;
}

export const RDW = 4;
const LONGEST_RDW_RECORD = 32760;
const [LINE_FEED, RETURN, ASCII_BLANK] = [0x0a, 0x0d, 0x20];

function cutShort(have: number, need: number): CodecError {
  return new CodecError(`the file ends after ${have} of the record's ${need} bytes`);
}

/** Each record at its own length. */
export function ownLength(codec: Converter): Framing {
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
export function fixedLength(codec: Converter, length: number, blank: number, warn: () => void): Framing {
  const tooLong = (own: number): Error =>
    new CodecError(`the record takes ${own} bytes, and --record-length is ${length}`);
  const isPadding = (byte: number): boolean => byte === blank || byte === 0;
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
        : Buffer.concat([record, Buffer.alloc(length - record.length, blank)]);
    },
  };
}

/** Each record behind a record descriptor word: a length that counts the word too, and two zero bytes. */
export function describedLength(codec: Converter): Framing {
  return {
    read(bytes, start, isLast) {
      const left = bytes.length - start;
      const length = left < RDW ? RDW : bytes.readUInt16BE(start);
      if (left >= RDW && (length < RDW || bytes.readUInt16BE(start + 2) !== 0)) {
        const isSegment = length >= RDW && bytes.readUInt8(start + 2) <= 3 && bytes[start + 3] === 0;
        throw new CodecError(
          isSegment
            ? 'this is a segment of a spanned record, which is not read'
            : 'this is not an RDW: a length of 4 or more, then two zero bytes',
        );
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

/** Described records in blocks, each behind a block descriptor word. Every record that is written gets its own block. */
export function inBlocks(records: Framing): Framing {
  /** The bytes of the block that are still to be read. */
  let left = 0;
  return {
    read(bytes, start, isLast) {
      const word = left === 0 ? RDW : 0;
      if (bytes.length - start < word + RDW) {
        if (isLast) throw cutShort(bytes.length - start, word + RDW);
        return undefined;
      }
      const room = word ? blockLength(bytes.readUInt32BE(start)) - RDW : left;
      if (bytes.readUInt16BE(start + word) > room)
        throw new CodecError('the record reaches past the end of its block');
      const record = records.read(bytes, start + word, isLast);
      if (!record) return undefined;
      left = room - record.length;
      return { value: record.value, length: word + record.length };
    },
    frame: (record) => records.frame(records.frame(record)),
    end() {
      if (left > 0) throw new CodecError(`the file ends ${left} bytes before its block does`);
    },
  };
}

/** A first bit of 1 makes the other 31 the length. */
function blockLength(word: number): number {
  const length = word >>> 31 ? word & 0x7fffffff : word & 0xffff ? 0 : word >>> 16;
  if (length < 2 * RDW) throw new CodecError('this is not a BDW: a length of 8 or more, then two zero bytes');
  return length;
}

/** ASCII records, one to a line. Editors and transfers drop trailing blanks, so a short line is padded. */
export function lineByLine(codec: Converter): Framing {
  const { maxLength } = codec.layout;
  return {
    read(bytes, start, isLast) {
      const feed = bytes.indexOf(LINE_FEED, start);
      if (feed < 0 && !isLast) {
        if (bytes.length - start > maxLength + LONGEST_RDW_RECORD)
          throw new CodecError('the record has no line end');
        return undefined;
      }
      const end = feed < 0 ? bytes.length : feed;
      const line = bytes.subarray(start, end > start && bytes[end - 1] === RETURN ? end - 1 : end);
      const padding = Buffer.alloc(
        codec.isSelfDelimiting ? Math.max(0, maxLength - line.length) : 0,
        ASCII_BLANK,
      );
      return { value: codec.decode(Buffer.concat([line, padding])), length: end - start + Number(feed >= 0) };
    },
    frame(record) {
      if (record.includes(LINE_FEED) || record.at(-1) === RETURN) {
        throw new CodecError('the record holds the byte of a line end, so it cannot be a line');
      }
      return Buffer.concat([record, Buffer.of(LINE_FEED)]);
    },
  };
}
