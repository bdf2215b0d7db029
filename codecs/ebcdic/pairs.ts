// Converts two bytes with one look-up and one store, in WebAssembly, which needs no bounds checks.
// An entry of the table is eight bytes: the output for the pair, and last its length.
import { readFileSync } from 'node:fs';
import { TABLE_DIRECTORY } from './table-file.js';

/** What one byte of input gives. Each array has a row of 256 for each value of the lowest bit of the byte before. */
export interface Pieces {
  /** Up to three bytes, the first one lowest. */
  words: Int32Array;
  /** How many of them count, or UNKNOWN. */
  lengths: Uint8Array;
}

export const UNKNOWN = 0x80;

/** How far a conversion has come in its input and its output. */
export interface Progress {
  read: number;
  written: number;
}

type Loop = (read: number, end: number, written: number) => [read: number, written: number];

interface Program {
  memory: { buffer: ArrayBuffer };
  byPair: Loop;
  byPairAndBit: Loop;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Program };
};

const ROW = 0x100;
const WINDOW_BYTES = 32 * 1024;
const INPUT = 2 * ROW * ROW * 8 + 8;
const OUTPUT = INPUT + WINDOW_BYTES;

function instantiate(): Program | undefined {
  const code = readFileSync(new URL('pairs.wasm', TABLE_DIRECTORY));
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
  } catch {
    // Under --jitless or a limit on address space. The callers' own loops then do all the work.
    return undefined;
  }
}

function fill(table: DataView, { words, lengths }: Pieces): void {
  const mask = words.length - 1;
  for (let index = 0; index < ROW * words.length; index++) {
    const pair = index & 0xffff;
    const bit = index >> 16;
    const first = (pair & 0xff) | (bit << 8);
    const second = ((pair >> 8) | ((pair & 1) << 8)) & mask;
    const length = lengths[first] ?? UNKNOWN;
    const word = words[second] ?? 0;
    const total = Math.min(UNKNOWN, length + (lengths[second] ?? UNKNOWN));
    // Where byPair or byPairAndBit will look.
    const at = mask < ROW ? 8 * pair : Math.imul((pair << 8) | bit, 0x8100) >>> 12;
    table.setInt32(at, (words[first] ?? 0) | (word << (8 * length)), true);
    table.setInt32(at + 4, (length === 0 ? 0 : word >>> (32 - 8 * length)) | (total << 24), true);
  }
}

/** Makes a function that converts as far as it can: to near the end, or to near a byte that is UNKNOWN. */
export function pairConverter(pieces: Pieces): (input: Buffer, output: Buffer, progress: Progress) => void {
  const program = instantiate();
  if (!program) return () => undefined;
  const memory = new Uint8Array(program.memory.buffer);
  const loop = pieces.words.length > ROW ? program.byPairAndBit : program.byPair;
  fill(new DataView(memory.buffer), pieces);
  return (input, output, progress) => {
    for (let read = OUTPUT, written; read === OUTPUT;) {
      memory[INPUT - 1] = input[progress.read - 1] ?? 0;
      const length = input.copy(memory, INPUT, progress.read, progress.read + WINDOW_BYTES);
      [read, written] = loop(INPUT, INPUT + length, OUTPUT);
      output.set(memory.subarray(OUTPUT, written), progress.written);
      progress.read += read - INPUT;
      progress.written += written - OUTPUT;
    }
  };
}
