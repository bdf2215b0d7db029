import { isUtf8 } from 'node:buffer';
import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';

const MOST_BYTES = 16 * 2 ** 20;
const MOST_COLUMNS = 1024;
const TAB_COLUMNS = 8;
const CARD = /[^]{1,80}/g;
const LINE_END = /\r\n|[\n\r\x85]/;

function decode(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return bytes.toString('utf16le');
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder('utf-16be').decode(bytes);
  const ebcdic = codePage(37);
  if (bytes.includes(ebcdic.encode('DFHCNV'))) return ebcdic.decode(bytes);
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

function expandTabs(line: string): string {
  return line
    .split('\t')
    .reduce((left, right) => left + ' '.repeat(TAB_COLUMNS - (left.length % TAB_COLUMNS)) + right);
}

/** The lines of a source as an editor saved it, or as it came off the host: in EBCDIC, without line ends. */
export function sourceLines(source: string | Uint8Array, file: string): string[] {
  if (source.length > MOST_BYTES) throw new CodecError(`${file}: the source is over ${MOST_BYTES} bytes`);
  const whole = (typeof source === 'string' ? source : decode(Buffer.from(source))).replace(/^\ufeff/, '');
  const text = (whole.endsWith('\x1a') ? whole.slice(0, -1) : whole).replace(/[\u00a0\f]/g, ' ');
  const lines = LINE_END.test(text) ? text.split(LINE_END) : (text.match(CARD) ?? []);
  const long = lines.findIndex((line) => line.length > MOST_COLUMNS);
  if (long >= 0) throw new CodecError(`${file}:${long + 1}: the line is over ${MOST_COLUMNS} characters`);
  return lines.map(expandTabs);
}
