// For a short string, String.fromCharCode with a fixed number of arguments is three times as fast as with an
// array of them, and as any Buffer method. So each length has a function of its own.
import { Generator } from '../generate.js';

export const SHORT_TEXT = 128;

type Maker = (bytes: Uint8Array, at: number, table: Int32Array) => string | undefined;

function makerFor(length: number): Maker {
  const code = new Generator();
  const units = Array.from({ length }, (_, index) => code.variable(`table[bytes[at + ${index}]]`));
  code.add(`if ((${[0, ...units].join(' | ')}) >= 0) return String.fromCharCode(${units.join(', ')});`);
  return code.build('bytes, at, table');
}

const MAKERS: Maker[] = Array.from(
  { length: SHORT_TEXT + 1 },
  (_, length) => (bytes, at, table) => (MAKERS[length] = makerFor(length))(bytes, at, table),
);

/** The text that `table` gives for up to SHORT_TEXT bytes, or nothing if it has a negative entry for one. */
export function shortText(
  bytes: Uint8Array,
  at: number,
  length: number,
  table: Int32Array,
): string | undefined {
  return (MAKERS[length] as Maker)(bytes, at, table);
}
