import { CodecError } from '../errors.js';
import { expandTabs, sourceText } from '../source-text.js';

const MOST_BYTES = 16 * 2 ** 20;
const MOST_COLUMNS = 1024;
const CARD = /[^]{1,80}/g;
const LINE_END = /\r{0,2}\n|[\r\x85]/;

/** The lines of a source as an editor saved it, or as it came off the host: in EBCDIC, without line ends. */
export function sourceLines(source: string | Uint8Array, file: string): string[] {
  if (source.length > MOST_BYTES) throw new CodecError(`${file}: the source is over ${MOST_BYTES} bytes`);
  const text = sourceText(source);
  const lines = LINE_END.test(text) ? text.split(LINE_END) : (text.match(CARD) ?? []);
  const long = lines.findIndex((line) => line.length > MOST_COLUMNS);
  if (long >= 0) throw new CodecError(`${file}:${long + 1}: the line is over ${MOST_COLUMNS} characters`);
  return lines.map(expandTabs);
}
