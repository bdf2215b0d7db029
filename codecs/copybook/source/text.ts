import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import type { CodePage } from '../../ebcdic/index.js';
import { CodecError } from '../../errors.js';
import { quoted, sourceText } from '../../source-text.js';
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';

const CARD = 80;

function decodeAs(source: Uint8Array, encoding: string, file: string): string {
  let decoder: TextDecoder;
  try {
    decoder = new TextDecoder(encoding, { fatal: true });
  } catch {
    throw new CodecError(
      `sourceEncoding: ${quoted(encoding)} is not a known encoding, such as shift_jis or gbk`,
    );
  }
  // Members of one program may have been saved differently. X'1A' is not itself in ICU's Shift-JIS.
  if (isUtf8(source)) return Buffer.from(source).toString();
  try {
    // As a stream, because Node's short way for windows-1252 gives Latin-1 in some versions.
    return (
      decoder.decode(
        source.filter((byte) => byte !== 0x1a),
        { stream: true },
      ) + decoder.decode()
    );
  } catch {
    throw new CodecError(`${file} is not in ${decoder.encoding}, as sourceEncoding says`);
  }
}

/** U+0085 ends the lines of a file converted from EBCDIC. In a file from Windows it is a stray ellipsis. */
function lineEnds(text: string): RegExp {
  const count = (pattern: RegExp): number => text.length - text.replace(pattern, '').length;
  const isHostFile = count(/\u0085/g) >= count(/\n|\r(?!\n)/g);
  return isHostFile ? /\r{0,2}\n|[\r\u0085\u2028]/ : /\r{0,2}\n|[\r\u2028]|\u0085(?= {7}|[ \d]{6}\*|\d{6} )/;
}

/** The lines of a source file, however it was transferred. `page` reads one that is still in EBCDIC. */
export function sourceLines(
  source: string | Uint8Array,
  file: string,
  page?: CodePage,
  encoding?: string,
): string[] {
  if (source.length > LIMITS.sourceBytes) {
    throw new CopybookError({ file, line: 1 }, `the source is over the limit of ${LIMITS.sourceBytes} bytes`);
  }
  const text = sourceText(
    encoding === undefined || typeof source === 'string' ? source : decodeAs(source, encoding, file),
    page,
  );
  const lines = text.split(lineEnds(text), LIMITS.lines + 1);
  if (lines.length > LIMITS.lines) {
    throw new CopybookError(
      { file, line: lines.length },
      `the source is over the limit of ${LIMITS.lines} lines`,
    );
  }
  // A member copied in binary is card images with no line ends.
  const [first = ''] = lines;
  const isOneLine = lines.findLastIndex(Boolean) === 0 && first.length % CARD === 0;
  const cards = (isOneLine && first.match(/.{80}/gs)) || [];
  // COBOL keeps column 7 for an indicator, and PL/I column 1 for the printer.
  const isPli = cards.length > 1 && cards.every((card) => /^[ 01*%+-]/.test(card));
  return isOneLine && (isPli || /^.{6}[ */]/.test(first)) ? cards : lines;
}
