import type { CodePage } from '../../ebcdic/index.js';
import { sourceText } from '../../source-text.js';
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';

const CARD = 80;

/** The lines of a source file, however it was transferred. `page` reads one that is still in EBCDIC. */
export function sourceLines(source: string | Uint8Array, file: string, page?: CodePage): string[] {
  if (source.length > LIMITS.sourceBytes) {
    throw new CopybookError({ file, line: 1 }, `the source is over the limit of ${LIMITS.sourceBytes} bytes`);
  }
  const text = sourceText(source, page);
  const lines = text.split(/[\r\n]/.test(text) ? /\r{0,2}\n|\r/ : '\u0085', LIMITS.lines + 1);
  if (lines.length > LIMITS.lines) {
    throw new CopybookError(
      { file, line: lines.length },
      `the source is over the limit of ${LIMITS.lines} lines`,
    );
  }
  // A member copied in binary is card images with no line ends.
  const [first = ''] = lines;
  const areCards =
    lines.findLastIndex(Boolean) === 0 && first.length % CARD === 0 && /^.{6}[ */]/.test(first);
  return areCards ? (first.match(/.{80}/gs) ?? []) : lines;
}
