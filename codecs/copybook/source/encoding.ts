// A file that is not Unicode or EBCDIC is read as Latin-1. This finds the signs that it was something else.
import { CopybookError } from '../error.js';
import type { Inference } from '../layout/field.js';
import type { Token } from './tokens.js';

const ADVICE = 'Set sourceEncoding to its encoding, such as shift_jis, gbk, euc-kr or windows-1252';
const CONTROL = /[\u0080-\u009f]/;
/** Double-byte text comes out as runs of symbols and accented letters that no Western word has. */
const RUN = /[\u00a1-\u00ff]{4}|[\u00a1-\u00bf][\u00c0-\u00ff]{2}|[\u00c0-\u00ff][\u00a1-\u00bf]/;

/** Only code counts: a comment in any encoding is harmless. */
export function checkEncoding(entries: readonly Token[][]): Inference | undefined {
  const tokens = entries.flat();
  const broken = tokens.find(
    ({ kind, text, spelling = text }) =>
      CONTROL.test(spelling) || (kind === 'word' && RUN.test(spelling) && !/(.)\1\1/.test(spelling)),
  );
  if (broken) throw new CopybookError(broken, `the file is not in UTF-8 or Latin-1. ${ADVICE}`);
  const odd = tokens.find(({ kind, text }) => kind === 'literal' && RUN.test(text));
  const doubt = odd && `line ${odd.line} does not look like Latin-1. ${ADVICE}`;
  return odd && { setting: 'sourceEncoding', text: 'Latin-1', doubt };
}
