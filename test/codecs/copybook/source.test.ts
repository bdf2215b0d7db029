import { describe, expect, test } from 'vitest';
import { CopybookError, parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { placesIn } from './support.js';

const fixed = (...lines: string[]) => lines.map((line) => `       ${line}`).join('\n');
const card = (line: string, tag: string) => line.padEnd(72) + tag;

describe('one copybook, however it was kept or transferred', () => {
  const lines = [
    '      * Numéro de compte: isn\'t "01 X PIC X."',
    '       01  ACCOUNT.',
    '           05  ACCT-ID       PIC 9(6).',
    '               88  ACCT-TEST VALUES 1, 2',
    '                                    7 THRU 9.',
    '           05  ACCT-BALANCE  PIC S9(7)V99',
    '                             COMP-3.',
    "           05  ACCT-NAME     PIC X(10) VALUE 'A. B'.",
  ];
  const text = lines.join('\n');
  const each = (change: (line: string, index: number) => string) => lines.map(change).join('\n');
  const numbered = (line: string, index: number) => `000${index + 1}00${line.slice(6)}`;
  const tagged = (line: string, index: number) => card(numbered(line, index), `0000${index}000`);
  const cards = lines.map(tagged).join('');
  const host = codePage(37);

  test.each<[string, string | Buffer]>([
    ['plain', text],
    ['sequence numbers', each(numbered)],
    ['both sequence areas', each(tagged)],
    ['names in columns 73 to 80', each((line) => card(line, 'ACCTCOPY'))],
    [
      'change marks',
      each((line, index) => ['CHG-01', '1.006A', '*NEW* ', '12 AB '][index % 4] + line.slice(6)),
    ],
    ['no margin', each((line) => line.trim())],
    ['the sequence area cut off', each((line, index) => tagged(line, index).slice(6))],
    ['shifted past column 72', each((line) => line.replace('PIC', `${' '.repeat(40)}PIC`))],
    ['tabs', each((line) => line.replace(/^ {7,}/, '\t').replace(/ {2,}(?=PIC)/, '\t\t'))],
    ['lower case', text.toLowerCase()],
    ['floating comments', each((line) => `${line} *> it's 05 X PIC X.`)],
    ['indented comments', `${each(numbered)}\n000900     * 05 OLD PIC X.\n             * 05 OLDER PIC X.`],
    ['debugging lines', `${text}\n      D    05  TRACE PIC X.\n      /    05  PAGE PIC X.`],
    ['listing control', `       EJECT\n${text}\n           SKIP2.\n       TITLE 'END'`],
    ['job control', `//STEP1 EXEC PGM=IEBUPDTE\n${each((line) => `CHG-01${line.slice(6)}`)}\n/*`],
    ['CRLF and X1A', `${lines.join('\r\n')}\r\n\x1a`],
    ['CR', lines.join('\r')],
    ['no last period', text.slice(0, -1)],
    ['a byte order mark', Buffer.from(`\ufeff${text}`)],
    ['Latin-1', Buffer.from(text, 'latin1')],
    ['UTF-16', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['pasted from a web page', text.replaceAll('  ', '\u00a0 ')],
    ['cards without line ends', cards],
    ['EBCDIC with line feeds', host.encode(text)],
    ['EBCDIC with new lines', host.encode(lines.join('\u0085'))],
    [
      'EBCDIC with the line ends of a PC',
      Buffer.concat(lines.flatMap((line) => [host.encode(line), Buffer.from('\r\n')])),
    ],
    ['EBCDIC cards', host.encode(cards)],
  ])('%s', (_, source) => {
    expect(placesIn(source)).toBe('ACCT-ID@0+6 ACCT-BALANCE@6+5 ACCT-NAME@11+10');
  });
});

test.each([
  ['short names at the margin', '05 ABC PIC X(3).\n05 DEF PIC 99.', 'ABC@0+3 DEF@3+2'],
  [
    'reserved words',
    '01 RECORD. 05 ID PIC X. 05 VALUE PIC X. 05 COPY PIC X. 05 DATE PIC X.',
    'ID@0+1 VALUE@1+1 COPY@2+1 DATE@3+1',
  ],
  [
    'names that begin with a digit',
    '01 R. 05 1ST-LINE PIC X. 05 88-LEVELS PIC X.',
    '1ST-LINE@0+1 88-LEVELS@1+1',
  ],
  [
    'unnamed entries',
    '01 R. 05 PIC XX. 05 A PIC X. 05 REDEFINES A. 10 B PIC 9.',
    'FILLER@0+2 A@2+1 FILLER@2+1 B@2+1',
  ],
  ['uneven levels', '01 R. 05 G. 15 A PIC X. 10 B PIC X. 03 C PIC X.', 'G@0+2 A@0+1 B@1+1 C@2+1'],
  ['clauses in any order', '01 R. 05 A COMP OCCURS 2 TIMES INDEXED BY I, J PICTURE IS S9(4).', 'A@0+2'],
  ['keys', '01 R. 05 T OCCURS 2 ASCENDING KEY IS A INDEXED BY I. 10 A PIC X (3) .', 'T@0+3 A@0+3'],
  ['a qualified REDEFINES', '01 R. 05 A PIC XX. 05 B REDEFINES A OF R PIC 99.', 'A@0+2 B@0+2'],
  [
    'a fragment that redefines its program',
    '05 V REDEFINES AREA. 10 A PIC X. 05 W REDEFINES AREA PIC XX.',
    'V@0+1 A@0+1 W@0+2',
  ],
  ['a picture of stars on its own line', fixed('01 R.', '    05 A PIC', '        **,**9.99.'), 'A@0+9'],
  ['a word that is continued', fixed('01 R.', '    05 LONG-') + '\n      -    NAME PIC X.', 'LONG-NAME@0+1'],
  [
    'CICS names as values',
    '01 R. 05 A PIC S9(8) COMP VALUE DFHRESP(NORMAL). 88 GONE VALUE DFHRESP (NOTFND).',
    'A@0+4',
  ],
  ['a false value', "01 R. 05 A PIC X. 88 ON VALUE 'Y' WHEN SET TO FALSE IS 'N'. 05 B PIC X.", 'A@0+1 B@1+1'],
  [
    'pointers and indexes',
    '01 R. 05 P POINTER. 05 Q USAGE PROCEDURE-POINTER. 05 I USAGE INDEX.',
    'P@0+4 Q@4+8 I@12+4',
  ],
  ['UTF-8', '01 R. 05 A PIC U(3). 05 B PIC U BYTE-LENGTH 5.', 'A@0+12 B@12+5'],
  [
    'SYNC on eight bytes',
    '01 R. 05 A PIC X. 05 B PIC S9(18) COMP SYNC. 05 C COMP-2 SYNC.',
    'A@0+1 B@4+8 C@16+8',
  ],
  [
    'a Db2 declaration',
    'EXEC SQL DECLARE T TABLE (A CHAR(2), B DECIMAL(5, 2)) END-EXEC.\n01 D. 10 A. 49 L PIC S9(4) COMP.',
    'A@0+2 L@0+2',
  ],
  [
    'SQL with a comment, and no blank before its end',
    "01 D. 10 A PIC X.\nEXEC SQL DECLARE T TABLE -- the clerk's\n(A CHAR(1))END-EXEC.\n10 B PIC\n--9.",
    'A@0+1 B@1+3',
  ],
  [
    'Db2 types of a fixed length',
    '01 D. 10 A USAGE SQL TYPE IS CLOB-LOCATOR. 10 B SQL TYPE IS BINARY (6).',
    'A@0+4 B@4+6',
  ],
  [
    'Db2 types with a short length',
    '01 D. 10 A USAGE IS SQL TYPE IS ROWID. 10 B SQL TYPE IS VARBINARY(3).',
    'A@0+42 A-LEN@0+2 A-TEXT@2+40 B@42+5 B-LEN@42+2 B-TEXT@44+3',
  ],
  [
    'Db2 large objects',
    '01 D. 10 A SQL TYPE IS XML AS CLOB(1 K). 10 B SQL TYPE IS DBCLOB(5).',
    'A@0+1028 A-LENGTH@0+4 A-DATA@4+1024 B@1028+14 B-LENGTH@1028+4 B-DATA@1032+10',
  ],
  [
    'double-byte names before a tag',
    [card('000100 01  R.', '00000100'), `${'000200     05  氏名  PIC X(4).'.padEnd(68)}00000200`].join('\n'),
    '氏名@0+4',
  ],
])('%s', (_, source, places) => {
  expect(placesIn(source)).toBe(places);
});

test.each([
  ['05 A PIC ZZZ.ZZ9,99. 05 B PIC Z.ZZ9.', { A: '1234.50', B: 1234 }, '  1.234,501.234'],
  ['05 A PIC IS 99.99.99. 05 B PIC 9V9 VALUE 1,5.', { A: 311299 }, '31.12.9915'],
  ['05 A PIC 99,99. 05 B PIC Z9.99.', { A: 1234, B: '1.50' }, '12,34 1.50'],
  ['05 A PIC ---.--9,99.', { A: '-1234.50' }, ' -1.234,50'],
  ['05 A PIC $$.$$$.$$9.', { A: 1234 }, '    $1.234'],
  ['05 A PIC Z(3).Z(2)9.', { A: 1234 }, '  1.234'],
  ['05 A PIC Z9,9(5).', { A: '1.5' }, ' 1,50000'],
  ['05 A PIC ----,--.', { A: '-1.5' }, '  -1,50'],
  ['05 A PIC ZZZ,ZZZ-. 05 B PIC ---,---. 05 C PIC Z.ZZZ.', { A: 1, B: 2, C: '0.5' }, '      1       2 .500'],
])('pictures tell whether the comma is the decimal point: %s', (source, value, text) => {
  const codec = new RecordCodec(parseCopybook(source).record());
  expect(codePage(37).decode(codec.encode(value))).toBe(text);
});

test('a picture that needs the other decimal point is refused, not read a thousand times too small', () => {
  const source = '05 A PIC ZZZ.ZZ9,99. 05 B PIC 99.99.';
  expect(() => placesIn(source)).toThrow('valid only with the decimal comma');
  expect(placesIn(source, { decimalComma: true })).toBe('A@0+10 B@10+5');
  expect(() => placesIn('05 A PIC Z,ZZ9.', { decimalComma: true })).toThrow('valid only without');
});

test('a currency sign of several characters is refused, because it moves what follows', () => {
  const program = (sign: string) =>
    `ID DIVISION.\nSPECIAL-NAMES. CURRENCY SIGN ${sign} WITH PICTURE SYMBOL '$'.\n` +
    'DATA DIVISION.\n01 PRICE PIC $$9.\n01 UNITS PIC ZZ9.';
  expect(() => placesIn(program("'CHF'"), { record: 'PRICE' })).toThrow('several characters');
  expect(placesIn(program("'CHF'"), { record: 'UNITS' })).toBe('UNITS@0+3');
  expect(placesIn(program("X'9F'"), { record: 'PRICE' })).toBe('PRICE@0+3');
});

test.each([
  ['1 ,2 ,3', false, ['1', '2', '3']],
  ["'A',SPACE,ZERO", false, ['A', ' ', '0']],
  ['1,5 ZERO,SPACE', true, ['1.5', '0', ' ']],
])('a comma parts the values of a level 88 in %s', (list, decimalComma, values) => {
  const { root } = parseCopybook(`05 A PIC X. 88 B VALUE ${list}.`, { decimalComma }).record();
  expect(root.children[0]?.conditions[0]?.ranges.map(({ from }) => from.text)).toEqual(values);
});

describe('several records', () => {
  const program = [
    'CBL CICS,APOST',
    ...[
      'IDENTIFICATION DIVISION.',
      "AUTHOR. O'BRIEN.",
      'DATA DIVISION.',
      'FILE SECTION.',
      'FD  REPORT-FILE RECORDING MODE F.',
      '01  REPORT-LINE PIC X(80).',
      'WORKING-STORAGE SECTION.',
      '77  WS-COUNT PIC S9(4) COMP.',
      '    COPY DFHAID.',
      '    EXEC SQL INCLUDE SQLCA END-EXEC.',
      '01  BROKEN PIC Q.',
      'LINKAGE SECTION.',
      '01  DFHCOMMAREA.',
      '    05  CA-BYTE PIC X OCCURS 1 TO 99 DEPENDING ON EIBCALEN.',
      'PROCEDURE DIVISION.',
    ].map((line) => `CHG-01 ${line}`),
    "MOVE 'it is not read",
  ].join('\n');

  test('a record is taken from a program, whatever is wrong with the others', () => {
    expect(placesIn(program, { record: 'dfhcommarea' })).toBe('CA-BYTE@0+1');
    expect(placesIn(program, { record: 'REPORT-LINE' })).toBe('REPORT-LINE@0+80');
  });

  test('the choice is never guessed', () => {
    expect(() => placesIn(program)).toThrow(/several records.*REPORT-LINE, WS-COUNT, BROKEN, DFHCOMMAREA/);
    expect(() => placesIn(program, { record: 'OTHER' })).toThrow(/no record "OTHER"/);
  });

  test('a level 77 or a redefinition leaves one record to choose', () => {
    expect(placesIn('77 N PIC 9. 01 R. 05 A PIC X. 01 REDEFINES R. 05 B PIC 9.')).toBe('A@0+1');
  });

  test('without a level 01 the record is named after the file', () => {
    expect(parseCopybook('05 A PIC X.', { file: 'lib/acct.cpy' }).record().name).toBe('ACCT');
  });
});

describe('COPY', () => {
  const members: Record<string, string> = {
    PLAIN: '05 A PIC X.',
    TAGGED: '05 :T:-ID PIC X(SIZE). 05 OLD-END PIC X.',
    OUTER: '05 G. COPY PLAIN REPLACING 05 BY 10.',
    WHOLE: '01 THEIRS. 05 A PIC X.',
    SIZED: '01 G. 10 A PIC X(01). 10 B PIC 9(02).',
    QUOTED: `05 'P'. 10 'P'-A PIC X VALUE 'Q'. 10 WS-"P"-B PIC X.`,
    LOOP: 'COPY LOOP.',
    BAD: '05 A PIC X.\n05 B PIC.',
  };
  const findCopy = (name: string) => members[name] && { file: name, content: members[name] };

  test.each([
    ['01 R. COPY PLAIN. 05 B PIC X.', 'A@0+1 B@1+1'],
    ["01 R. COPY 'PLAIN' OF LIB SUPPRESS.", 'A@0+1'],
    ['01 R. COPY OUTER.', 'G@0+1 A@0+1'],
    ['01 R. COPY PLAIN REPLACING ==PIC X== BY ==PIC 9(3) COMP-3== A BY B.', 'B@0+2'],
    [
      '01 R. COPY TAGGED REPLACING ==:T:== BY ==IN== ==SIZE== BY ==4== LEADING ==OLD== BY ==NEW==.',
      'IN-ID@0+4 NEW-END@4+1',
    ],
    ['REPLACE ==A== BY ==B==. 01 R. COPY PLAIN. REPLACE OFF. 05 A PIC X.', 'B@0+1 A@1+1'],
    ['01 R. EXEC SQL INCLUDE PLAIN END-EXEC.', 'A@0+1'],
    ['       01 R.\n-INC PLAIN\n       ++INCLUDE PLAIN', 'A@0+1 A@1+1'],
    ['01 R. COPY SIZED REPLACING ==(01)== BY ==(01)== ==01== BY ==05==.', 'G@0+3 A@0+1 B@1+2'],
    ['01 R. COPY SIZED REPLACING 01 BY 05, ==(01)== BY ==(01)==.', 'G@0+3 A@0+1 B@1+2'],
    ['01 R. COPY SIZED REPLACING 01 BY 02 02 BY 03.', 'G@0+5 A@0+2 B@2+3'],
    [
      '01 R. COPY TAGGED REPLACING ==:T:== BY ==T== SIZE BY 1 TRAILING ==END== BY ==Z== LEADING ==OLD== BY ==N==.',
      'T-ID@0+1 OLD-Z@1+1',
    ],
    ["01 R. COPY QUOTED REPLACING 'P' BY OUT.", 'OUT@0+2 OUT-A@0+1 WS-OUT-B@1+1'],
    ['01 R COPY WHOLE.', 'A@0+1'],
    ['01 R COPY PLAIN.', 'A@0+1'],
  ])('%s', (source, places) => {
    expect(placesIn(source, { findCopy, record: 'R' })).toBe(places);
  });

  test('placeholders take the replacement that the user gives', () => {
    const replacing = { ':T:': 'WS', SIZE: '2' };
    expect(placesIn(members.TAGGED, { replacing })).toBe('WS-ID@0+2 OLD-END@2+1');
  });

  test.each([
    ['01 R.\nCOPY NONE.', /^book.cpy line 2: COPY "NONE": no such member/],
    ['01 R. COPY LOOP.', /^LOOP line 1: .*copies itself/],
    ['01 R. COPY BAD.', /^BAD line 2: expected a picture/],
    ['01 R. COPY TAGGED.', /^TAGGED line 1: ":T:-ID" has a placeholder/],
  ])('%j is refused', (source, message) => {
    expect(() => placesIn(source, { findCopy })).toThrow(message);
  });
});

test.each([
  ['05 B PIC X(0).', 'count from 1 up'],
  ['05 B PIC X(3.', 'closing parenthesis'],
  ['05 B PIC 9V9V9.', 'is not valid'],
  ['05 B PIC S9.9.', 'is not valid'],
  ['05 B PIC X COMP-3.', 'does not go with COMP-3'],
  ['05 B PIC 9(4) COMP-0.', 'a usage of IBM COBOL'],
  ['05 B PIC 9(4) OCCURS 2 INDEXED BY I COMP-N.', 'a usage of IBM COBOL'],
  ['05 B SQL TYPE IS BLOB-FILE.', 'is not supported'],
  ["05 'P'-B PIC X.", 'has a placeholder'],
  ['05 B PIC 9(32).', 'limit of 31 digits'],
  ['05 B PIC 9(19) COMP.', 'limited to 18 digits'],
  ['05 B PIC X 05 C PIC X.', 'the period that ends B'],
  ['05 B PIC X PIC X.', 'two pictures'],
  ['05 B PIC X OCCURS 2 OCCURS 3.', 'OCCURS twice'],
  ['05 B.', 'neither a picture nor fields'],
  ['10 B PIC X.', 'A has a picture'],
  ['55 B PIC X.', 'a level number'],
  ["05 B PIC X VALUE 'OPEN.", 'no closing quote'],
  ["05 B PIC X VALUE X'F'.", 'hexadecimal'],
  ['88 B VALUE 1 FALSE 0 05 C PIC X.', 'expected a period'],
  ['88 B VALUE.', 'expected a value'],
  ['05 B REDEFINES C PIC X.', 'REDEFINES C does not name'],
  ['05 B PIC X OCCURS 0.', 'leave no entries'],
  ['05 B PIC X OCCURS 1 TO 3.', 'needs DEPENDING ON'],
  ['05 B PIC X OCCURS 3 DEPENDING ON C.', 'names no field'],
  ['05 B PIC X OCCURS 3 DEPENDING ON A.', 'not a whole number'],
  ['05 B PIC X OCCURS 3 DEPENDING ON C. 05 C PIC 9.', 'comes after its table'],
  ['66 B RENAMES C.', 'RENAMES C names no field'],
])('an error names file, line and cause: %s', (entry, cause) => {
  const parse = () => placesIn(`01 R.\n05 A PIC X.\n${entry}`);
  expect(parse).toThrow(CopybookError);
  expect(parse).toThrow(new RegExp(`^book.cpy line 3: .*${cause}`));
});

describe('limits', () => {
  const repeat = (count: number, entry: (index: number) => string) =>
    Array.from({ length: count }, (_, index) => entry(index)).join('\n');
  const nested = (depth: number) =>
    `01 R.\n${repeat(depth, (level) => `${level + 2} T${level} OCCURS 2.`)} 49 A PIC X.`;
  const wide = (fields: number) => repeat(fields, (index) => `05 F${index} PIC X.`);
  const chain = (depth: number, text: (next: number) => string) => ({
    findCopy: (name: string) => ({
      file: name,
      content: +name.slice(1) < depth ? text(+name.slice(1) + 1) : '05 A PIC X.',
    }),
  });

  test.each([
    ['nesting', nested(17), {}, 'limit of 16'],
    ['one table', '01 R. 05 A PIC X OCCURS 99999999999999999999.', {}, 'limit of 16777216 bytes'],
    ['tables in tables', '01 R. 05 T OCCURS 9999. 10 A PIC X(9) OCCURS 9999.', {}, 'limit of 16777216 bytes'],
    ['one picture', '01 A PIC X(4294967297).', {}, 'limit of 16777216 bytes'],
    ['fields', wide(20_001), {}, 'limit of 20000 fields'],
    [
      'variable tables',
      `05 N PIC 9.\n${'05 T PIC X OCCURS 2 DEPENDING N.\n'.repeat(1001)}`,
      {},
      'limit of 1000 tables',
    ],
    ['COPY depth', 'COPY M1.', chain(33, (next) => `COPY M${next}.`), 'limit of 32'],
    [
      'COPY that doubles',
      'COPY M1.',
      chain(30, (next) => `COPY M${next}. COPY M${next}.`),
      'limit of 2000 COPY',
    ],
    ['a word', `01 ${'A'.repeat(300)} PIC X.`, {}, 'limit of 256 characters'],
    ['lines', '\n'.repeat(200_000), {}, 'limit of 200000 lines'],
    ['the source', ' '.repeat(2 ** 24 + 1), {}, 'limit of 16777216 bytes'],
  ])('%s', (_, source, options, cause) => {
    expect(() => placesIn(source, options)).toThrow(cause);
  });

  test.each([
    ['nesting', nested(16), 65_536],
    ['fields', wide(20_000), 20_000],
  ])('a record at the limit of %s converts', (_, source, length) => {
    const codec = new RecordCodec(parseCopybook(source).record());
    const bytes = codec.encode({});
    expect(bytes).toHaveLength(length);
    expect(codec.encode(codec.decode(bytes)).equals(bytes)).toBe(true);
  });
});
