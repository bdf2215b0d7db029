import { CodecError } from '../errors.js';
import { hex, EMPTY, REPLACEMENT, Scratch, viewOf, type DecodingStage } from './stage.js';
import { NONE, SHIFT_IN, SHIFT_OUT, type Table } from './table.js';
import { utf8OfBytePairs, utf8OfCodes, type Utf8Table } from './utf8-table.js';

export interface DecoderOptions {
  substitute?: boolean;
  /** Double-byte characters only, without shifts. */
  graphic?: boolean;
  /** The offset of the first byte. */
  offset?: number;
}

interface State {
  double: boolean;
  /** The first half of a character that the last chunk ended in. */
  lead: number;
  offset: number;
}

const MOST_UTF8_PER_BYTE = 3;
/** For a held byte, and for a four-byte store at the very end. */
const SLACK = 8;
/** Below this, building the table of byte pairs costs more than it saves. */
const BULK_BYTES = 4096;

/** A single-byte or mixed page to UTF-8, with the shift state kept between chunks. */
export class TableDecoder implements DecodingStage {
  readonly #table: Table;
  readonly #options: DecoderOptions;
  readonly #shifts: boolean;
  readonly #scratch = new Scratch();
  #state: State;
  #before: State;
  #input = EMPTY;
  #output = EMPTY;
  #read = 0;
  #written = 0;

  constructor(table: Table, options: DecoderOptions = {}) {
    this.#table = table;
    this.#options = options;
    this.#shifts = table.mixed && !options.graphic;
    this.#before = this.#state = {
      double: options.graphic ?? false,
      lead: NONE,
      offset: options.offset ?? 0,
    };
  }

  convert(chunk: Buffer, last: boolean): Buffer {
    this.#before = { ...this.#state };
    this.#input = chunk;
    this.#output = this.#scratch.reserve(chunk.length * MOST_UTF8_PER_BYTE + SLACK);
    this.#read = this.#written = 0;
    const [input, output] = [viewOf(chunk), viewOf(this.#output)];
    const inPairs = !this.#table.mixed && chunk.length >= BULK_BYTES;
    const utf8 = inPairs ? utf8OfBytePairs(this.#table) : utf8OfCodes(this.#table);
    while (this.#read < chunk.length) {
      if (inPairs) this.#runOfPairs(input, output, utf8);
      else if (this.#state.lead === NONE) this.#runOfCodes(input, output, utf8);
      if (this.#read < chunk.length) this.#step(input.getUint8(this.#read));
    }
    if (last && this.#state.lead !== NONE) this.#dropLead();
    this.#state.offset += chunk.length;
    return this.#output.subarray(0, this.#written);
  }

  inputOffset(at: number): number {
    const replay = new TableDecoder(this.#table, this.#options);
    const state = (replay.#state = { ...this.#before });
    for (let index = 0, written = 0; index < this.#input.length; index++) {
      const start = state.offset - (state.lead === NONE ? 0 : 1);
      written += replay.convert(this.#input.subarray(index, index + 1), false).length;
      if (written > at) return start;
    }
    return state.offset;
  }

  /** Takes four bytes at a time, up to anything unusual. */
  #runOfPairs(input: DataView, output: DataView, { words, lengths }: Utf8Table): void {
    let read = this.#read;
    let written = this.#written;
    for (const end = input.byteLength - 3; read < end; read += 4) {
      const four = input.getInt32(read, true);
      const low = four & 0xffff;
      const high = four >>> 16;
      const lowLength = lengths[low] ?? 0;
      const highLength = lengths[high] ?? 0;
      if (lowLength === 0 || highLength === 0) break;
      output.setInt32(written, words[low] ?? 0, true);
      output.setInt32(written + lowLength, words[high] ?? 0, true);
      written += lowLength + highLength;
    }
    this.#read = read;
    this.#written = written;
  }

  /** Takes characters and shifts, up to anything unusual. */
  #runOfCodes(input: DataView, output: DataView, { words, lengths }: Utf8Table): void {
    let read = this.#read;
    let written = this.#written;
    let double = this.#state.double;
    const shifts = this.#shifts;
    for (const end = input.byteLength - 1; read < end;) {
      const byte = input.getUint8(read);
      const code = double ? input.getUint16(read) : byte;
      const length = lengths[code] ?? 0;
      if (length !== 0 && !(double && byte === 0)) {
        output.setInt32(written, words[code] ?? 0, true);
        written += length;
        read += double ? 2 : 1;
      } else if (shifts && (byte === SHIFT_OUT || byte === SHIFT_IN)) {
        double = byte === SHIFT_OUT;
        read++;
      } else break;
    }
    this.#state.double = double;
    this.#read = read;
    this.#written = written;
  }

  /** Takes one byte, whatever it is. */
  #step(byte: number): void {
    const state = this.#state;
    if (this.#shifts && (byte === SHIFT_OUT || byte === SHIFT_IN)) {
      if (state.lead !== NONE) this.#dropLead();
      state.double = byte === SHIFT_OUT;
    } else if (!state.double) {
      this.#put(this.#table.texts[byte] ?? this.#unassigned(hex(byte, 2), 0));
    } else if (state.lead === NONE) {
      state.lead = byte;
    } else {
      const code = (state.lead << 8) | byte;
      this.#put((code > 0xff ? this.#table.texts[code] : undefined) ?? this.#unassigned(hex(code, 4), 1));
      state.lead = NONE;
    }
    this.#read++;
  }

  #put(text: string): void {
    this.#written += this.#output.write(text, this.#written);
  }

  #dropLead(): void {
    this.#put(this.#fault('half of a double-byte character', 1));
    this.#state.lead = NONE;
  }

  #unassigned(digits: string, bytesBack: number): string {
    return this.#fault(`${this.#table.name} has no character X'${digits}'`, bytesBack);
  }

  #fault(reason: string, bytesBack: number): string {
    if (this.#options.substitute) return REPLACEMENT;
    throw new CodecError(reason, { offset: this.#state.offset + this.#read - bytesBack });
  }
}
