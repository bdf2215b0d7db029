// The loops for long input, beside those of pairs.ts. V8 runs them over twice as fast on arrays that are constants of the module,
// whose addresses and lengths it compiles in. That pays for copying tables and data into them.
// Each stops at anything unusual, and leaves the rest to the decoder or the encoder.
import { pairConverter, UNKNOWN, type Pieces, type Progress } from './pairs.js';
import { NONE, SHIFT_IN, SHIFT_OUT, type Table } from './table.js';
import { utf8OfCodes } from './utf8-table.js';

/** Below this, loading the tables could cost more than it saves. */
export const BULK_BYTES = 32 * 1024;

export interface Cursor extends Progress {
  /** After a shift-out. */
  double: boolean;
}

const WINDOW_BYTES = 32 * 1024;
/** A loop may read this far past its end. */
const OVERREAD = 8;
const ENTRIES = 0x10000;

const INPUT = new Uint8Array(WINDOW_BYTES + OVERREAD);
const INPUT_VIEW = new DataView(INPUT.buffer);
const OUTPUT = new Uint8Array(3 * INPUT.length);
const OUTPUT_VIEW = new DataView(OUTPUT.buffer);

/** The Utf8Table of a mixed page. */
const WORDS = new Int32Array(ENTRIES);
const LENGTHS = new Uint8Array(ENTRIES);
let decoding: Table | undefined;

/** By a byte of UTF-8 and the next: the byte to write plus COUNTS, zero inside a character, or NONE. */
const BYTES = new Int16Array(ENTRIES);
const COUNTS = 0x100;
let encoding: Table | undefined;

function loadForDecoding(table: Table): void {
  const { words, lengths } = utf8OfCodes(table);
  decoding = table;
  WORDS.set(words);
  LENGTHS.set(lengths);
}

function loadForEncoding(table: Table): void {
  const entry = (point: number): number => (table.codes[point] ?? NONE) | COUNTS;
  encoding = table;
  for (let pair = 0; pair < ENTRIES; pair++) {
    const first = pair & 0xff;
    if (first < 0x80) BYTES[pair] = entry(first);
    else if (first < 0xc0) BYTES[pair] = 0;
    else BYTES[pair] = first < 0xe0 ? entry(((first & 0x1f) << 6) | ((pair >> 8) & 0x3f)) : NONE;
  }
}

// A loop returns how much it read, and leaves the rest of its result here. Storing to an object instead
// would throw the loop out of its compiled code at the end of every window.
let windowWritten = 0;
let windowWidth = 1;

function decodeMixed(end: number): number {
  let read = 0;
  let written = 0;
  let width = windowWidth;
  while (read < end) {
    const code = INPUT_VIEW.getUint16(read) >> (16 - 8 * width);
    const length = LENGTHS[code] ?? 0;
    if (length !== 0 && (width === 1 || code > 0xff)) {
      OUTPUT_VIEW.setInt32(written, WORDS[code] ?? 0, true);
      written = (written + length) | 0;
      read += width;
    } else if (INPUT[read] === SHIFT_OUT || INPUT[read] === SHIFT_IN) {
      width = INPUT[read++] === SHIFT_OUT ? 2 : 1;
    } else break;
  }
  windowWritten = written;
  windowWidth = width;
  return read;
}

/** The character whose three bytes of UTF-8 start this little-endian word. */
export function threeBytePoint(four: number): number {
  return ((four & 0x0f) << 12) | ((four & 0x3f00) >> 2) | ((four >> 16) & 0x3f);
}

/** Like BYTES, but it also knows the characters of three bytes. */
function entryAt(at: number, { codes }: Table): number {
  const four = INPUT_VIEW.getInt32(at, true);
  return (four & 0xf0) === 0xe0
    ? (codes[threeBytePoint(four)] ?? NONE) | COUNTS
    : (BYTES[four & 0xffff] ?? NONE);
}

/** Every byte is stored, and only those that count are kept, so accents cost no branch. */
function encodeSingle(end: number, table: Table): number {
  let read = 0;
  let written = 0;
  for (; read < end; read += 4) {
    const four = INPUT_VIEW.getInt32(read, true);
    const next = INPUT_VIEW.getInt32(read + 2, true);
    let a = BYTES[four & 0xffff] ?? NONE;
    let b = BYTES[(four >> 8) & 0xffff] ?? NONE;
    let c = BYTES[next & 0xffff] ?? NONE;
    let d = BYTES[(next >> 8) & 0xffff] ?? NONE;
    if ((a | b | c | d) < 0) {
      a = entryAt(read, table);
      b = entryAt(read + 1, table);
      c = entryAt(read + 2, table);
      d = entryAt(read + 3, table);
      if ((a | b | c | d) < 0) break;
    }
    OUTPUT[written] = a;
    written = (written + (a >> 8)) | 0;
    OUTPUT[written] = b;
    written = (written + (b >> 8)) | 0;
    OUTPUT[written] = c;
    written = (written + (c >> 8)) | 0;
    OUTPUT[written] = d;
    written = (written + (d >> 8)) | 0;
  }
  windowWritten = written;
  return read;
}

/** Returns whether the loop took the whole window. */
function inWindow(
  loop: typeof encodeSingle,
  table: Table,
  input: Buffer,
  output: Buffer,
  cursor: Cursor,
): boolean {
  const end = Math.min(WINDOW_BYTES, input.length - cursor.read - OVERREAD);
  if (end <= 0) return false;
  input.copy(INPUT, 0, cursor.read);
  windowWidth = cursor.double ? 2 : 1;
  const read = loop(end, table);
  output.set(OUTPUT.subarray(0, windowWritten), cursor.written);
  cursor.read += read;
  cursor.written += windowWritten;
  cursor.double = windowWidth === 2;
  return read >= end;
}

function decodingPieces(table: Table): Pieces {
  const { words, lengths } = utf8OfCodes(table);
  return { words, lengths: lengths.map((length) => (length >= 1 && length <= 3 ? length : UNKNOWN)) };
}

const isContinuation = (byte = 0): boolean => (byte & 0xc0) === 0x80;
const leadsLatin1 = (byte = 0): boolean => (byte & 0xfe) === 0xc2;

/** Only Latin-1. A character of two bytes is written at the second, and the lowest bit of the first tells which. */
function encodingPieces({ codes }: Table): Pieces {
  const pieces = { words: new Int32Array(0x200), lengths: new Uint8Array(0x200) };
  for (let index = 0; index < 0x200; index++) {
    const byte = index & 0xff;
    if (leadsLatin1(byte)) continue;
    const code =
      byte >= 0xc0 ? NONE : (codes[isContinuation(byte) ? byte | ((index >> 8) << 6) : byte] ?? NONE);
    pieces.words[index] = code & 0xff;
    pieces.lengths[index] = code === NONE ? UNKNOWN : 1;
  }
  return pieces;
}

function converters(piecesOf: (table: Table) => Pieces): (table: Table) => ReturnType<typeof pairConverter> {
  const made = new WeakMap<Table, ReturnType<typeof pairConverter>>();
  return (table) => {
    let converter = made.get(table);
    if (!converter) made.set(table, (converter = pairConverter(piecesOf(table))));
    return converter;
  };
}

const pairDecoder = converters(decodingPieces);
const pairEncoder = converters(encodingPieces);

export function decodeBulk(table: Table, input: Buffer, output: Buffer, cursor: Cursor): void {
  if (!table.mixed) return pairDecoder(table)(input, output, cursor);
  if (decoding !== table) loadForDecoding(table);
  while (inWindow(decodeMixed, table, input, output, cursor));
}

/** Only for single-byte pages. After a character beyond Latin-1, `encodeSingle` takes a window. */
export function encodeBulk(table: Table, input: Buffer, output: Buffer, cursor: Cursor): void {
  for (let goesOn = true; goesOn;) {
    pairEncoder(table)(input, output, cursor);
    if (leadsLatin1(input[cursor.read - 1])) cursor.read--;
    if (input.length - cursor.read < 2 * OVERREAD) return;
    if (encoding !== table) loadForEncoding(table);
    goesOn = inWindow(encodeSingle, table, input, output, cursor);
    // `encodeSingle` writes a character at its first byte, so skip the rest of one that its window cut.
    while (isContinuation(input[cursor.read])) cursor.read++;
  }
}
