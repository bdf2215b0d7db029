import { isUtf8 } from 'node:buffer';
import { CodecError } from '../errors.js';
import { EMPTY, REPLACEMENT, Scratch, type DecodingStage } from './stage.js';

const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const REPLACEMENT_BYTES = Buffer.from(REPLACEMENT);

/** How many bytes at the end begin a character without finishing it. */
function unfinished(bytes: Buffer): number {
  for (let back = 1; back <= 3; back++) {
    const byte = bytes[bytes.length - back] ?? 0;
    if (byte < 0x80) return 0;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? back : 0;
  }
  return 0;
}

/** Up to the first fault, the bytes equal their repaired copy. */
function firstFault(bytes: Buffer, repaired: Buffer): number {
  let at = repaired.indexOf(REPLACEMENT_BYTES);
  while (REPLACEMENT_BYTES.equals(bytes.subarray(at, at + REPLACEMENT_BYTES.length))) {
    at = repaired.indexOf(REPLACEMENT_BYTES, at + 1);
  }
  return at;
}

/** Checks UTF-8, drops a leading byte order mark, and cuts chunks between characters. */
export class Utf8Decoder implements DecodingStage {
  readonly #scratch = new Scratch();
  #held = EMPTY;
  #start = 0;
  #next = 0;

  constructor(private readonly substitute = false) {}

  convert(chunk: Buffer, last: boolean): Buffer {
    const bytes = this.#scratch.join(this.#held, chunk);
    const end = bytes.length - (last ? 0 : unfinished(bytes));
    const marked = this.#next === 0 && BYTE_ORDER_MARK.equals(bytes.subarray(0, BYTE_ORDER_MARK.length));
    const start = marked ? BYTE_ORDER_MARK.length : 0;
    this.#held = Buffer.from(bytes.subarray(end));
    this.#start = this.#next + start;
    this.#next += end;

    const whole = bytes.subarray(start, end);
    if (isUtf8(whole)) return whole;
    const repaired = Buffer.from(whole.toString());
    if (this.substitute) return repaired;
    throw new CodecError('not valid UTF-8', { offset: this.inputOffset(firstFault(whole, repaired)) });
  }

  inputOffset(at: number): number {
    return this.#start + at;
  }
}
