import type { Table } from './table.js';

/** Ready-made UTF-8 by code, so that a decoder writes a character with one store. */
export interface Utf8Table {
  /** Up to four bytes, the first one lowest. */
  words: Int32Array;
  /** How many of them count. Zero sends the decoder to its slow path. */
  lengths: Uint8Array;
}

const WORD_BYTES = 4;

const built = new WeakMap<Table, Utf8Table>();

function build({ texts }: Table): Utf8Table {
  const [words, lengths] = [new Int32Array(texts.length), new Uint8Array(texts.length)];
  const bytes = Buffer.alloc(2 * WORD_BYTES);
  texts.forEach((text, code) => {
    const length = text === undefined ? 0 : bytes.write(text);
    if (length === 0 || length > WORD_BYTES) return;
    words[code] = bytes.readUIntLE(0, length);
    lengths[code] = length;
  });
  return { words, lengths };
}

export function utf8OfCodes(table: Table): Utf8Table {
  let utf8 = built.get(table);
  if (!utf8) built.set(table, (utf8 = build(table)));
  return utf8;
}
