import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';
import { BULK_BYTES, decodeBulk, type Cursor } from './bulk.js';
import { EMPTY, REPLACEMENT, Scratch, type DecodingStage } from './stage.js';
import { NONE, SHIFT_IN, SHIFT_OUT, type Table } from './table.js';
import { utf8OfCodes, type Utf8Table } from './utf8-table.js';

interface DecoderOptions {
  substitute?: boolean;
  /** Double-byte characters only, without shifts. */
  graphic?: boolean;
  /** The offset of the first byte. */
  offset?: number;
}

interface State extends Cursor {
  /** The first half of a double-byte character. */
  lead: number;
  /** Of the chunk, in the stream. */
  offset: number;
}

const MOST_UTF8_PER_BYTE = 3;
/** For the character that a held byte begins. */
const SLACK = 8;

/** A single-byte or mixed page to UTF-8, with the shift state kept between chunks. */
export class TableDecoder implements DecodingStage {
  readonly #table: Table;
  readonly #utf8: Utf8Table;
  readonly #options: DecoderOptions;
  readonly #shifts: boolean;
  readonly #scratch = new Scratch();
  #state: State;
  #before: State;
  #input = EMPTY;
  #output = EMPTY;

  constructor(table: Table, options: DecoderOptions = {}) {
    const { graphic = false, offset = 0 } = options;
    this.#table = table;
    this.#utf8 = utf8OfCodes(table);
    this.#options = options;
    this.#shifts = table.mixed && !graphic;
    this.#before = this.#state = { read: 0, written: 0, double: graphic, lead: NONE, offset };
  }

  convert(chunk: Buffer, last: boolean): Buffer {
    const state = this.#state;
    state.read = state.written = 0;
    this.#before = { ...state };
    this.#input = chunk;
    this.#output = this.#scratch.reserve(chunk.length * MOST_UTF8_PER_BYTE + SLACK);
    if (chunk.length >= BULK_BYTES && !this.#options.graphic) {
      if (state.lead !== NONE) this.#step(chunk.readUInt8());
      decodeBulk(this.#table, chunk, this.#output, state);
    }
    for (let byte; (byte = chunk[state.read]) !== undefined;) this.#step(byte);
    if (last && state.lead !== NONE) this.#dropLead();
    state.offset += chunk.length;
    return this.#output.subarray(0, state.written);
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

  #step(byte: number): void {
    const state = this.#state;
    if (this.#shifts && (byte === SHIFT_OUT || byte === SHIFT_IN)) {
      if (state.lead !== NONE) this.#dropLead();
      state.double = byte === SHIFT_OUT;
    } else if (!state.double) {
      this.#putCode(byte, 1);
    } else if (state.lead === NONE) {
      state.lead = byte;
    } else {
      this.#putCode((state.lead << 8) | byte, 2);
      state.lead = NONE;
    }
    state.read++;
  }

  #putCode(code: number, width: number): void {
    const index = width === 2 && code <= 0xff ? NONE : code;
    const length = this.#utf8.lengths[index];
    if (!length) {
      const { texts, name } = this.#table;
      return this.#putText(
        texts[index] ?? this.#fault(`${name} has no character X'${hexOf(code, 2 * width)}'`, width - 1),
      );
    }
    const word = this.#utf8.words[index] ?? 0;
    for (let shift = 0; shift < 8 * length; shift += 8) this.#output[this.#state.written++] = word >> shift;
  }

  #putText(text: string): void {
    this.#state.written += this.#output.write(text, this.#state.written);
  }

  #dropLead(): void {
    this.#putText(this.#fault('half of a double-byte character', 1));
    this.#state.lead = NONE;
  }

  #fault(reason: string, bytesBack: number): string {
    if (this.#options.substitute) return REPLACEMENT;
    throw new CodecError(reason, { offset: this.#state.offset + this.#state.read - bytesBack });
  }
}
