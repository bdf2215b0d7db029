import { CodecError } from '../errors.js';
import { TableDecoder } from './decoder.js';
import { TableEncoder } from './encoder.js';
import { NONE, type Table } from './table.js';

export interface CodePageOptions {
  /** Read X'15' as U+000A and X'25' as U+0085, as z/OS UNIX does. The default is the other way round. */
  swapNewline?: boolean;
  /** Put a substitute for what cannot be converted. The default is an error. */
  substitute?: boolean;
}

/** Up to here, a string is made faster from an argument list than from a buffer. */
const SHORT_TEXT = 64;

/** Converts whole texts. A mixed text starts in the single-byte state. */
export class CodePage {
  /** @internal */
  readonly kind: 'single' | 'mixed';
  /** @internal The UTF-16 unit of each byte, or -1 where `decode` must look closer. */
  readonly decodeTable: Int32Array;
  /** @internal The code of each UTF-16 unit, or -1 where `encode` must look closer. Above 0xFF it is double-byte. */
  readonly encodeTable: Int32Array;

  /** @internal */
  constructor(
    readonly ccsid: number,
    /** @internal */
    readonly table: Table,
    /** @internal */
    readonly substitute: boolean,
  ) {
    this.kind = table.mixed ? 'mixed' : 'single';
    this.decodeTable = Int32Array.from(
      { length: 256 },
      (_, byte) => table.texts[byte]?.charCodeAt(0) ?? NONE,
    );
    this.encodeTable = table.codes;
  }

  /** A fault's offset is an index into `bytes`. */
  decode(bytes: Uint8Array, start = 0, end = bytes.length): string {
    const length = Math.min(end, bytes.length) - start;
    if (length <= 0) return '';
    if (length > SHORT_TEXT) return this.#decode(bytes, start, end, false);
    const units = new Array<number>(length);
    for (let index = 0; index < length; index++) {
      const unit = this.decodeTable[bytes[start + index] ?? 0] ?? NONE;
      if (unit === NONE) return this.#decode(bytes, start, end, false);
      units[index] = unit;
    }
    return String.fromCharCode(...units);
  }

  /** A fault's offset counts the text's bytes in UTF-8. */
  encode(text: string): Buffer {
    const bytes = Buffer.allocUnsafe(text.length);
    for (let index = 0; index < text.length; index++) {
      const code = this.encodeTable[text.charCodeAt(index)] ?? NONE;
      if (code >> 8 !== 0) return this.#encode(text, false);
      bytes[index] = code;
    }
    return bytes;
  }

  /** @internal Double-byte text without shifts, as in a PIC G field. */
  decodeGraphic(bytes: Uint8Array, start = 0, end = bytes.length): string {
    this.#requireMixed();
    return this.#decode(bytes, start, end, true);
  }

  /** @internal */
  encodeGraphic(text: string): Buffer {
    this.#requireMixed();
    return this.#encode(text, true);
  }

  #decode(bytes: Uint8Array, start: number, end: number, graphic: boolean): string {
    const decoder = new TableDecoder(this.table, { substitute: this.substitute, graphic, offset: start });
    const whole = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    return decoder.convert(whole.subarray(start, end), true).toString();
  }

  #encode(text: string, graphic: boolean): Buffer {
    return new TableEncoder(this.table, { substitute: this.substitute, graphic }).convert(
      Buffer.from(text),
      true,
    );
  }

  #requireMixed(): void {
    if (this.table.mixed) return;
    throw new CodecError(`double-byte text needs a mixed code page, such as 930, and not ${this.table.name}`);
  }
}
