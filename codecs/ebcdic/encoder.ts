import { BULK_BYTES, encodeBulk, threeBytePoint, type Cursor } from './bulk.js';
import { EMPTY, Scratch, unmappable, viewOf, type Stage } from './stage.js';
import { NONE, SHIFT_IN, SHIFT_OUT, type Table } from './table.js';

interface EncoderOptions {
  substitute?: boolean;
  /** Double-byte characters only, without shifts. */
  graphic?: boolean;
}

/** U+001A, which is X'3F' in EBCDIC. */
const SUBSTITUTE = 0x1a;
const DOUBLE_SUBSTITUTE = 0xfefe;
/** A one-byte character after a shift. */
const MOST_PER_BYTE = 2;
const SLACK = 4;
/** The UTF-8 of two characters fits in this. */
const LOOKAHEAD_BYTES = 8;

/** Whole characters of valid UTF-8 to a single-byte or mixed page. */
export class TableEncoder implements Stage {
  readonly #table: Table;
  readonly #substitute: boolean;
  readonly #graphic: boolean;
  readonly #scratch = new Scratch();
  /** A last character that may yet join the next one in a single code. */
  #held = EMPTY;
  readonly #cursor: Cursor;
  #offset = 0;

  constructor(table: Table, { substitute = false, graphic = false }: EncoderOptions = {}) {
    this.#table = table;
    this.#substitute = substitute;
    this.#graphic = graphic;
    this.#cursor = { read: 0, written: 0, double: graphic };
  }

  convert(chunk: Buffer, last: boolean): Buffer {
    const text = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    const bytes = this.#scratch.reserve(text.length * MOST_PER_BYTE + SLACK);
    const [input, output] = [viewOf(text), viewOf(bytes)];
    const cursor = this.#cursor;
    cursor.read = cursor.written = 0;
    if (text.length >= BULK_BYTES && !this.#table.mixed) encodeBulk(this.#table, text, bytes, cursor);
    do {
      if (!this.#graphic) this.#run(input, output);
    } while (cursor.read < text.length && this.#step(text, output, last));
    this.#held = cursor.read < text.length ? Buffer.from(text.subarray(cursor.read)) : EMPTY;
    this.#offset += cursor.read;
    if (last && !this.#graphic) this.#shift(output, false);
    return bytes.subarray(0, cursor.written);
  }

  /** Takes characters of the BMP, up to anything unusual. */
  #run(input: DataView, output: DataView): void {
    const { codes } = this.#table;
    let { read, written, double } = this.#cursor;
    for (const end = input.byteLength - 3; read < end;) {
      const four = input.getInt32(read, true);
      let point = four & 0xff;
      let length = 1;
      if (point >= 0xf0) break;
      if (point >= 0xe0) {
        point = threeBytePoint(four);
        length = 3;
      } else if (point >= 0x80) {
        point = ((four & 0x1f) << 6) | ((four >> 8) & 0x3f);
        length = 2;
      }
      const code = codes[point] ?? NONE;
      if (code === NONE) break;
      if (code > 0xff) {
        if (!double) output.setUint8(written++, SHIFT_OUT);
        double = true;
        output.setUint16(written, code);
        written += 2;
      } else {
        if (double) output.setUint8(written++, SHIFT_IN);
        double = false;
        output.setUint8(written++, code);
      }
      read += length;
    }
    this.#cursor.double = double;
    this.#cursor.read = read;
    this.#cursor.written = written;
  }

  /** Takes one character, whatever it is. False if that must wait for the next chunk. */
  #step(text: Buffer, output: DataView, last: boolean): boolean {
    const { codes, rareCodes, pairStarts } = this.#table;
    const [first = '', second = ''] = text.toString(
      'utf8',
      this.#cursor.read,
      this.#cursor.read + LOOKAHEAD_BYTES,
    );
    if (second === '' && !last && pairStarts.has(first)) return false;
    const taken = rareCodes.has(first + second) ? first + second : first;
    const point = first.codePointAt(0) ?? 0;
    let code = rareCodes.get(taken) ?? codes[point] ?? NONE;
    if (code === NONE || (this.#graphic && code <= 0xff)) code = this.#substituteFor(point);
    this.#shift(output, code > 0xff);
    if (code > 0xff) output.setUint8(this.#cursor.written++, code >> 8);
    output.setUint8(this.#cursor.written++, code);
    this.#cursor.read += Buffer.byteLength(taken);
    return true;
  }

  #shift(output: DataView, double: boolean): void {
    if (double !== this.#cursor.double)
      output.setUint8(this.#cursor.written++, double ? SHIFT_OUT : SHIFT_IN);
    this.#cursor.double = double;
  }

  #substituteFor(point: number): number {
    const { name, mixed, codes } = this.#table;
    const double = this.#graphic || (mixed && point > 0xff);
    const code = double ? DOUBLE_SUBSTITUTE : (codes[SUBSTITUTE] ?? NONE);
    if (this.#substitute && code !== NONE) return code;
    throw unmappable(
      point,
      this.#graphic ? `the double-byte set of ${name}` : name,
      this.#offset + this.#cursor.read,
    );
  }
}
