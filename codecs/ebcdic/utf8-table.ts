import type { Table } from './table.js';

/** Ready-made UTF-8, so that a decoder writes a character with one store. */
export interface Utf8Table {
  /** Up to four bytes, the first one lowest. */
  words: Int32Array;
  /** How many of them count. Zero sends the decoder to its slow path. */
  lengths: Uint8Array;
}

const WORD_BYTES = 4;
const ENTRIES = 0x10000;

const emptyTable = (entries: number): Utf8Table => ({
  words: new Int32Array(entries),
  lengths: new Uint8Array(entries),
});

function cached(build: (table: Table) => Utf8Table): (table: Table) => Utf8Table {
  const built = new WeakMap<Table, Utf8Table>();
  return (table) => {
    const result = built.get(table) ?? build(table);
    built.set(table, result);
    return result;
  };
}

/** Indexed by code. */
export const utf8OfCodes = cached(({ texts }) => {
  const { words, lengths } = emptyTable(texts.length);
  const bytes = Buffer.alloc(2 * WORD_BYTES);
  texts.forEach((text, code) => {
    const length = text === undefined ? 0 : bytes.write(text);
    if (length === 0 || length > WORD_BYTES) return;
    words[code] = bytes.readUIntLE(0, length);
    lengths[code] = length;
  });
  return { words, lengths };
});

/** Indexed by two bytes of a single-byte page, the first one low. */
export const utf8OfBytePairs = cached((table) => {
  const single = utf8OfCodes(table);
  const { words, lengths } = emptyTable(ENTRIES);
  for (let pair = 0; pair < ENTRIES; pair++) {
    const first = single.lengths[pair & 0xff] ?? 0;
    const second = single.lengths[pair >> 8] ?? 0;
    if (first === 0 || second === 0 || first + second > WORD_BYTES) continue;
    words[pair] = (single.words[pair & 0xff] ?? 0) | ((single.words[pair >> 8] ?? 0) << (8 * first));
    lengths[pair] = first + second;
  }
  return { words, lengths };
});
