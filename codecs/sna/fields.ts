// The small fields that SNA formats are made of: numbers, EBCDIC names and length-prefixed values.
import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';

export const EMPTY: Buffer = Buffer.alloc(0);
export const BLANK = 0x40;
export const MAX_NAME = 8;
/** NETID.NAME */
export const MAX_QUALIFIED_NAME = 17;
const NAME_CCSID = 37;

export function fromHex(text: string, length: number, field: string): Buffer {
  const bytes = Buffer.from(text, 'hex');
  if (text.length !== length * 2 || bytes.length !== length) {
    throw new CodecError(`must be ${length * 2} hex digits`, { field });
  }
  return bytes;
}

export function checkRange(value: number, max: number, field: string): number {
  if (Number.isInteger(value) && value >= 0 && value <= max) return value;
  throw new CodecError(`must be a whole number from 0 to ${max}, not ${value}`, { field });
}

export function u16(value: number, field: string): Buffer {
  return Buffer.of(checkRange(value, 0xffff, field) >> 8, value & 0xff);
}

/** The value behind one length byte that does not count itself. */
export function lv(value: Buffer, field: string): Buffer {
  if (value.length > 0xff) throw new CodecError(`has ${value.length} bytes; the limit is 255`, { field });
  return Buffer.concat([Buffer.of(value.length), value]);
}

/** Drops the trailing blanks. */
export function decodeName(bytes: Buffer, start = 0, end = bytes.length): string {
  while (end > start && bytes[end - 1] === BLANK) end--;
  return end === start ? '' : codePage(NAME_CCSID).decode(bytes, start, end);
}

export function encodeName(name: string, field: string, max = MAX_NAME): Buffer {
  if (name.length > max) {
    throw new CodecError(`has ${name.length} characters; the limit is ${max}`, { field });
  }
  try {
    return codePage(NAME_CCSID).encode(name);
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    throw new CodecError(`has a character that code page ${NAME_CCSID} lacks`, { field });
  }
}

export function paddedName(name: string, field: string): Buffer {
  const bytes = Buffer.alloc(MAX_NAME, BLANK);
  encodeName(name, field).copy(bytes);
  return bytes;
}

/** The sense code for a fault, or how to make it from the offset. */
type SenseFor = string | ((offset: number) => string);

/** Reads fields in order, and refuses to go past the end. */
export class Cursor {
  constructor(
    readonly bytes: Buffer,
    private readonly what: string,
    private readonly sense?: SenseFor,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get more(): boolean {
    return this.at < this.end;
  }

  fail(reason: string, offset = this.at): CodecError {
    const sense = typeof this.sense === 'function' ? this.sense(offset) : this.sense;
    return new CodecError(`${this.what} ${reason}`, { offset, sense });
  }

  /** Returns where the skipped bytes begin. */
  skip(count: number): number {
    if (this.at + count > this.end) throw this.fail('is cut short', this.end);
    this.at += count;
    return this.at - count;
  }

  u8(): number {
    return this.bytes.readUInt8(this.skip(1));
  }

  u16(): number {
    return this.bytes.readUInt16BE(this.skip(2));
  }

  take(count: number): Buffer {
    return this.bytes.subarray(this.skip(count), this.at);
  }

  rest(): Buffer {
    return this.take(this.end - this.at);
  }

  lv(max = 0xff): Buffer {
    return this.take(this.#length(max));
  }

  name(max = MAX_NAME): string {
    return decodeName(this.bytes, this.skip(this.#length(max)), this.at);
  }

  #length(max: number): number {
    const length = this.u8();
    if (length > max)
      throw this.fail(`has a field of ${length} bytes where ${max} is the limit`, this.at - 1);
    if (this.at + length > this.end) throw this.fail('has a field that runs past its end', this.at - 1);
    return length;
  }
}

export interface ControlVector {
  key: number;
  value: Buffer;
}

export function readVectors(cursor: Cursor): ControlVector[] {
  const vectors: ControlVector[] = [];
  while (cursor.more) vectors.push({ key: cursor.u8(), value: cursor.lv() });
  return vectors;
}

export function buildVectors(vectors: readonly ControlVector[] = []): Buffer {
  return Buffer.concat(vectors.flatMap(({ key, value }) => [Buffer.of(key), lv(value, 'control vector')]));
}
