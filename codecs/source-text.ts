import { isUtf8 } from 'node:buffer';
import { codePage, type CodePage } from './ebcdic/index.js';

const ASCII_BLANK = 0x20;
const EBCDIC_BLANK = 0x40;

function count(bytes: Buffer, wanted: number): number {
  let found = 0;
  for (const byte of bytes.subarray(0, 65536)) if (byte === wanted) found++;
  return found;
}

function decode(bytes: Buffer, page: CodePage | undefined): string {
  const isUtf16 = (mark: number, high: number): boolean =>
    bytes.length % 2 === 0 &&
    bytes.length >= 4 &&
    (bytes.readUInt16BE() === mark || (bytes[high] === 0 && bytes[high + 2] === 0));
  if (isUtf16(0xfffe, 1)) return bytes.toString('utf16le');
  if (isUtf16(0xfeff, 0)) return Buffer.from(bytes).swap16().toString('utf16le');
  if (isUtf8(bytes)) return bytes.toString();
  const isEbcdic = count(bytes, EBCDIC_BLANK) > count(bytes, ASCII_BLANK);
  if (!isEbcdic) return bytes.subarray(bytes.indexOf('\ufeff') === 0 ? 3 : 0).toString('latin1');
  const end = bytes.at(-1) === 0x1a ? bytes.length - 1 : bytes.length;
  // An odd byte in a comment must not cost the whole source. U+008E is a line feed added on a PC.
  const lenient = codePage(page?.ccsid ?? 37, { substitute: true });
  return lenient.decode(bytes, 0, end).replace(/[\u0085\u008e]/g, '\n');
}

/** A source file as text, however it was transferred. `page` reads one that is still in EBCDIC. */
export function sourceText(source: string | Uint8Array, page?: CodePage): string {
  const text = typeof source === 'string' ? source : decode(Buffer.from(source), page);
  return text
    .replace(/^\ufeff/, '')
    .replaceAll('\u001a', '')
    .replaceAll('\0', ' ')
    .replace(/[\u00a0\u3000\f]/g, ' ');
}

const QUOTED_CHARACTERS = 40;

/** Someone's text, fit for a one-line message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > QUOTED_CHARACTERS ? `${text.slice(0, QUOTED_CHARACTERS)}…` : text);
}

const TAB_WIDTH = 8;

export function expandTabs(line: string): string {
  let added = 0;
  return line.replace(/\t/g, (_tab, at: number) => {
    const width = TAB_WIDTH - ((at + added) % TAB_WIDTH);
    added += width - 1;
    return ' '.repeat(width);
  });
}
