// Tells a source's language by counting the lines that only one language would have.
import { CopybookError } from '../error.js';

export type Language = 'COBOL' | 'PL/I';

const NAME = String.raw`[\p{L}_$#@£§][\p{L}\d_$#@£§]*`;
const PLI_TYPE = String.raw`(?:(?:CHAR|CHARACTER|BIT|GRAPHIC|WIDECHAR|WCHAR|BIN|BINARY|DEC|DECIMAL|INIT|DIM) *\(|(?:BIN|BINARY|DEC|DECIMAL|UNSIGNED|SIGNED|REAL) +(?:FIXED|FLOAT|BIN)|(?:ALIGNED|FIXED|FLOAT|LIKE|UNALIGNED|UNAL|UNION)(?![\w-])|PIC(?:TURE)? *['"]|(?:CHAR|BIT|PTR|POINTER) *[,;])`;
const PLI_LINE = new RegExp(
  [
    String.raw`(?:^[01+-]?|[\s;])(?:DCL|DECLARE)(?:\s*$|\s*\(|\s+\d|\s+${NAME}[\s(,;])`,
    String.raw`% *X?INCLUDE\s|^[*%]PROCESS\b.*;|: *PROC(?:EDURE)? *(?:[(;]|OPTIONS)`,
    String.raw`(?:^|[\s,])\d{1,3}(?: +${NAME}| *\*| *\([^)]*\))(?: *\([^;]{0,60}?\) *| +)${PLI_TYPE}`,
    String.raw`^\s*\d{1,3} +${NAME} *(?:\([\d:, ]*\) *)?,\s*$`,
  ].join('|'),
  'iu',
);
const COBOL_LINE =
  /\sPIC(?:TURE)? +[^'" ]|\s(?:DIVISION|SECTION) *\.|(?:^|\s)\d\d? +[\w-]+ *\.(?:\s|$)|\s(?:COMP(?:-\d)?|OCCURS|REDEFINES|END-EXEC)[\s.]|(?:^|\s)COPY +[\w'"-]+[\s.]/i;

/** The first that has a line names the source: maps and database descriptions are assembler too. */
const FOREIGN: readonly (readonly [RegExp, string])[] = [
  [/^\S* +DFHM(?:SD|DI|DF) /, 'a BMS map. Give the symbolic map that its assembly makes, in COBOL or PL/I'],
  [
    /^\S* +(?:[MD]FLD +\S|MSG +(?:TYPE|SOR)=|DEV +TYPE=|MSGEND\b|FMTEND\b)/,
    "MFS source. Give the program's own layout of the message, in COBOL or PL/I",
  ],
  [/^\S* +(?:DBD +NAME=|SEGM +NAME=|PCB +TYPE=|PSBGEN )/, 'an IMS DBD or PSB, not a COBOL or PL/I layout'],
  [/^\S* +DFHCNV +TYPE=/, 'a DFHCNV table. Give it as dfhcnv, or to lu61 dfhcnv'],
  [
    /^\S* +(?:[DC]SECT(?:\s|$)|D[SC] +\d*[ABCDFHPXZ](?:L\d+)?(?:['(\s]|$))/i,
    'assembler, which is not read. Describe the record in COBOL or PL/I',
  ],
  [
    /^\s*(?:#include\s*[<"]|(?:typedef +)?struct\b[\w ]*(?:\{|$))/,
    'C, which is not read. Describe the record in COBOL or PL/I',
  ],
  [/^\s*dcl-ds\s/i, 'RPG, which is not read. Describe the record in COBOL or PL/I'],
  [/^\s*(?:<\?xml|\{\s*"|"[^"]*": )/, 'XML or JSON, not a COBOL or PL/I layout'],
];
/** What a line is shows within so many characters. The bound keeps the patterns cheap. */
const JUDGED = 160;

function count(lines: readonly string[], pattern: RegExp): number {
  return lines.filter((line) => pattern.test(line)).length;
}

/** Throws for a language that is known and not read. */
export function languageOf(source: readonly string[], file: string): Language {
  const lines = source
    .join('\n')
    .replace(/\/\*[^]*?(\*\/|$)/g, (comment, end) => (end ? comment.replace(/.+/g, ' ') : comment))
    .split('\n')
    .map((line) => line.slice(0, JUDGED).replace(/\*>.*/, ''))
    .map((line) => (/^(?:.{6}|\s*)\*(?!PROCESS)/i.test(line) && !/^ *\d{1,3} +\*/.test(line) ? '' : line))
    .map((line) => line.replace(/\s+/g, ' '));
  const code = lines.map((line) => line.replace(/(['"]).*?\1/g, "''"));
  // COBOL declares cursors and tables too.
  const pli = count(
    code.filter((line) => !/\b(?:SQL|CURSOR|TABLE|STATEMENT)\b/i.test(line) || /\bDCL\b|\d +\w/i.test(line)),
    PLI_LINE,
  );
  const cobol = count(code, COBOL_LINE);
  if (pli > cobol) return 'PL/I';
  for (const [pattern, cause] of FOREIGN) {
    const line = lines.findIndex((each) => pattern.test(each)) + 1;
    if (line > 0 && count(lines, pattern) > cobol)
      throw new CopybookError({ file, line }, `this is ${cause}`);
  }
  return 'COBOL';
}
