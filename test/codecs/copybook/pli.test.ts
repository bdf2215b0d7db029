import { describe, expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { fieldsNamed } from '../../../codecs/copybook/layout/field.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { ebcdic, placesIn } from './support.js';

const declare = (members: string) => ` DCL 1 R,\n ${members.replace(/, (?=\d )/g, ',\n ')};`;
const codecOf = (members: string) => new RecordCodec(parseCopybook(declare(members)).record());
const encoded = (members: string, value = {}) => codecOf(members).encode(value).toString('hex').toUpperCase();
const doubts = (source: string, options = {}) =>
  parseCopybook(source, options)
    .record()
    .inferences!.flatMap(({ doubt }) => doubt ?? []);
const members = (files: Record<string, string>) => ({
  findCopy: (name: string) => (files[name] ? { file: name, content: files[name] } : undefined),
});

describe('mapping', () => {
  test("the Language Reference's long example", () => {
    const source = ` DCL 1 A ALIGNED, 2 B FIXED BIN(31),
      2 C, 3 D FLOAT DEC(14),
        3 E, 4 F ENTRY VARIABLE, 4 G, 5 H CHAR(2), 5 I FLOAT DEC(13),
          4 J FIXED BIN(31,0),
        3 K CHAR(2), 3 L FIXED BIN(20,0),
      2 M, 3 N, 4 P FIXED BIN(15), 4 Q CHAR(5), 4 R FLOAT DEC(2),
        3 S, 4 T FLOAT DEC(15), 4 U BIT(3), 4 V CHAR(1),
        3 W FIXED BIN(31),
      2 X PIC '$9V99';`;
    const layout = parseCopybook(source).record();
    const offsets = [...'BDFHIJKLPQRTUVWX'].map((name) => fieldsNamed(layout, name)[0].offset);
    expect(offsets).toEqual([0, 4, 16, 26, 28, 36, 40, 44, 48, 50, 56, 60, 68, 69, 72, 76]);
    expect(layout.maxLength).toBe(80);
  });

  test('the members of a union need not start together', () => {
    const source =
      ' DCL 1 U UNION, 2 A, 3 B CHAR(1), 3 C FIXED BIN(31),\n 2 D, 3 E CHAR(2), 3 F FIXED BIN(31);';
    expect(placesIn(source)).toBe('A@3+5 B@3+1 C@4+4 D@2+6 E@2+2 F@4+4');
  });

  const PADDED = '2 A FIXED BIN(31), 2 B CHAR(1), 2 C FIXED BIN(31)';
  test.each([
    ['', {}, 8],
    ['', { alignment: 'unaligned' }, 5],
    ['*PROCESS DFT(IBM UNALIGNED);\n', {}, 5],
    ['*PROCESS DFT(UNALIGNED);\n', { alignment: 'aligned' }, 8],
    ['* PROCESS DFT(UNALIGNED);\n', {}, 5],
    [' %PROCESS DFT(UNALIGNED);\n', {}, 5],
    ['*PROCESS SOURCE,\n   DFT(IBM,\n   UNALIGNED);\n', {}, 5],
    ['*PROCESS SOURCE,\n', {}, 8],
    [' /*\n * PROCESS DFT(UNALIGNED) IS NOT USED */\n', {}, 8],
    ['*PROCESS DFT(DUMMY(UNALIGNED));\n', {}, 8],
    ['*PROCESS DFT(UNALIGNED);\n*PROCESS DFT(ALIGNED);\n', {}, 8],
    [' DEFAULT RANGE(*) UNALIGNED;\n', {}, 5],
  ])("the program's default: %j %j", (heading, options, offset) => {
    expect(placesIn(heading + declare(PADDED), options)).toContain(`C@${offset}+4`);
  });

  test.each([
    ['DFT(SHORT(IEEE) E(IEEE))', '41100000'],
    ['DFT(E(HEXADEC) IEEE)', '3F800000'],
  ])('under %s a float of 1 is %s', (options, hex) => {
    const layout = parseCopybook(`*PROCESS ${options};\n${declare('2 A FLOAT DEC(6)')}`).record();
    expect(new RecordCodec(layout).encode({ A: 1 })).toEqual(Buffer.from(hex, 'hex'));
  });

  test('the DEFAULT and the constants of an inner procedure end with it', () => {
    const source = ` P: PROC; DCL N FIXED BIN VALUE(4);
      Q: PROC; DEFAULT RANGE(*) UNALIGNED; DCL N FIXED BIN VALUE(8);
        DCL 1 INNER, ${PADDED},
          2 D CHAR(N);
      END Q;
      DCL 1 OUTER, ${PADDED},
        2 D CHAR(N);
      END P;`.replaceAll('(1), ', '(1),\n ');
    expect(placesIn(source, { record: 'P.OUTER' })).toBe('A@0+4 B@4+1 C@8+4 D@12+4');
    expect(placesIn(source, { record: 'Q.INNER' })).toBe('A@0+4 B@4+1 C@5+4 D@9+8');
  });

  test('members without their level 1 are in doubt only where alignment moves one', () => {
    expect(doubts(` ${PADDED},`)).toEqual([expect.stringContaining('alignment: unaligned')]);
    expect(doubts(` ${PADDED},`, { alignment: 'aligned' })).toEqual([]);
    expect(doubts(' 2 B CHAR(1), 2 C FIXED BIN(31),')).toEqual([]);
  });

  test('older compilers have no binary of one byte', () => {
    expect(placesIn(declare('2 A FIXED BIN(7)'), { compiler: 'older' })).toBe('A@0+2');
  });

  test('LIKE takes the members, and neither the dimension nor the alignment', () => {
    const source = ` DCL 1 R, 2 X(2) LIKE M.G;\n DCL 1 M, 2 G(9) UNALIGNED,\n ${PADDED.replaceAll('2 ', '3 ')};`;
    expect(placesIn(source, { record: 'R' })).toBe('X@0+12 A@0+4 B@4+1 C@8+4');
    expect(parseCopybook(source).record('R').maxLength).toBe(24);
  });

  test('sizes may be constants, preprocessor values and the sizes of others', () => {
    const source = ` %REPLACE N BY 3; %DCL W CHAR; %W = '4';
      DCL K FIXED BIN(31) VALUE(N * 2 - 1); DCL S CHAR(7);
      DCL 1 R, 2 A CHAR(N), 2 B CHAR(W), 2 C CHAR(K), 2 D CHAR(STG(S) + 1);`;
    expect(placesIn(source)).toBe('A@0+3 B@3+4 C@7+5 D@12+8');
  });
});

describe('values', () => {
  test.each([
    ['2 K CHAR(1), 2 F(10) BIT(1)', { K: 'A', F: [...'1000000101'] }, 'C18140'],
    ['2 N FIXED BIN(15), 2 T CHAR(L REFER(N)), 2 Z CHAR(1)', { N: 2, T: 'AB', Z: 'Z' }, '0002C1C2E9'],
    ["2 N FIXED BIN(15), 2 A(M REFER(R.N), 2) PIC '9'", { N: 1, A: [[1, 2]] }, '0001F1F2'],
    ['2 A(2) CHAR(1) VAR ALIGNED', { A: ['A', ''] }, '0001C140 00004040'],
    ['2 A FLOAT DEC(6) IEEE, 2 P POINTER', { A: 1.5, P: 1 }, '3FC00000 00000001'],
    ["2 A PIC '99R', 2 B PIC 'I9', 2 C PIC '9S'", { A: 12, B: 34, C: -5 }, 'F0F1F2 C3F4 F560'],
    ["2 A PIC '$$$9V.99CR', 2 B PIC '99F(2)'", { A: '-12.50', B: 1200 }, ebcdic(' $12.50CR12')],
    ['2 A FIXED DEC(3,-2), 2 B FIXED(3,5)', { A: 12300, B: '0.00123' }, '123C 123C'],
  ])('%s', (members, value, hex) => {
    expect(encoded(members, value)).toBe(hex.replaceAll(' ', ''));
    expect(codecOf(members).decode(Buffer.from(hex.replaceAll(' ', ''), 'hex'))).toEqual(value);
  });

  test.each([
    ["2 A(3) CHAR(1) INIT('A')", 'C14040'],
    ["2 A(3) CHAR(2) INIT((2)'A', (2)(1)'B')", 'C1C1C240C240'],
    ["2 A(2,2) PIC '9' INIT(1, *, (2)7)", 'F1F0F7F7'],
    ["2 G(2), 3 A(2) PIC '9' INIT(1,2,3), 3 B CHAR(1) INIT((*)('Z'))", 'F1F2E9F3F0E9'],
    ["2 A CHAR(3) INIT((2)'00'X), 2 B CHAR(2) INIT(HIGH(2))", '000040FFFF'],
    ["2 A BIT(4) INIT('1'B), 2 B BIT(4) INIT('5'B4), 2 C BIT(8) INIT(0)", '8500'],
    ['2 LL FIXED BIN(15) INIT(STG(R) - 2), 2 A FIXED(3,1) INIT(-1.5)', '0002015D'],
    ["2 A CHAR(3) VAR INIT('A'), 2 B FIXED(1) INIT('')", '0001C140400C'],
  ])('%s', (members, hex) => expect(encoded(members)).toBe(hex));

  test('an initial value that is not a constant is an error only when it is needed', () => {
    expect(encoded('2 A CHAR(1) INIT(DATE())', { A: 'A' })).toBe('C1');
    expect(() => encoded('2 A CHAR(1) INIT(DATE())')).toThrow('line 2: the INITIAL value of A');
  });
});

describe('the source', () => {
  const LINES = [" /* A record; it's short */", ' DCL 1 R,', '   2 A CHAR(2),', '   2 B CHAR(3) VARYING;'];
  const carded = (tag: (at: number) => string) => LINES.map((line, at) => line.padEnd(72) + tag(at));
  test.each<[string, string | Buffer]>([
    ['from column 1', LINES.map((line) => line.trim()).join('\r\n')],
    ['printer controls', LINES.map((line, at) => '10-0'[at] + line.slice(1)).join('\n')],
    ['sequence numbers', carded((at) => `0000${at}000`).join('\n')],
    ['tags of any characters', carded(() => "A'/*(;,X").join('\n')],
    ['numbers in front', LINES.map((line, at) => `0000${at}000${line}`).join('\n')],
    ['EBCDIC cards', codePage(37).encode(carded((at) => `0000${at}000`).join(''))],
    ['UTF-16', Buffer.from(`\ufeff${LINES.join('\n')}`, 'utf16le')],
    ['one long line', `${' '.repeat(30)}${LINES.join('')}`],
    ['an attribute past column 72', ` DCL 1 R, 2 A CHAR(2),\n${' 2 B CHAR(3)'.padEnd(72)}VARYING\n ;`],
    [
      'its own margins',
      `*PROCESS MARGINS(4,40);\n${LINES.map((line) => `XY${line}`.padEnd(40) + '??').join('\n')}`,
    ],
    ['tabs, lower case and //', 'dcl\t1 r, // one\n\t2 a char (2),\n\t2 b character(3) var;'],
    ['a long comment', `${LINES.join('\n')}/* a comment that is rather long and goes on past the margin */`],
    ['in a job', `//SYSIN DD *\n${LINES.join('\n')}\n/*`],
    ['leading commas', ' 5 A CHAR(2)\n ,5 B CHAR(3) VAR'],
    ['levels in column 1', '10 A CHAR(2),\n10 B CHAR(3) VAR,'],
  ])('%s', (_name, source) => expect(placesIn(source)).toBe('A@0+2 B@2+5'));

  test('a record comes out of a whole program, whatever is wrong with the others', () => {
    const program = ` MAIN: PROC(P) OPTIONS(MAIN);
      DCL PLITDLI ENTRY, (ADDR, NULL) BUILTIN, P PTR, AREA CHAR(80);
      %INCLUDE DLIUIB; %PAGE;
      DCL 1 LOST UNALIGNED, %INCLUDE ABSENT;
      DCL 1 R BASED(ADDR(AREA)), %INCLUDE SYSLIB(HEAD), TAIL;
      DCL 1 V DEFINED AREA POS(3), 2 C CHAR(4);
      IF A = 'DCL 1 X;' THEN CALL PLITDLI(3, R);
      END MAIN;`;
    const options = members({ HEAD: ' 2 A CHAR(2), /* The key */', TAIL: ' 2 Å# CHAR(1);' });
    expect(placesIn(program, { ...options, record: 'main.r' })).toBe('A@0+2 Å#@2+1');
    expect(placesIn(program, { ...options, record: 'V' })).toBe('C@0+4');
    expect(placesIn(program, { ...options, record: 'AREA' })).toBe('AREA@0+80');
    expect(parseCopybook(program, options).record('R').root.children[0].comment).toBe('The key');
    expect(() => placesIn(program, { ...options, record: 'LOST' })).toThrow(
      'line 4: %INCLUDE "ABSENT": no such',
    );
    expect(() => placesIn(program, options)).toThrow('Its records are LOST, R, V. Line 3');
  });

  test.each([
    [declare('2 A CHAR(2)\n 2 B CHAR(1)'), 'line 3: expected an attribute, or the comma'],
    [declare('2 A CHAR(2);\n 2 B CHAR(1)'), 'line 3: this member follows the semicolon'],
    [' DLC 1 R, 2 A CHAR(1);', 'expected DECLARE, but found "DLC"'],
    [' 2 A BIN FIXED(64);', 'over 64 bits'],
    [declare('2 A CHAR(2) VARING'), 'VARING, which is no attribute'],
    [declare('2 A CHAR(2) FIXED'), 'A cannot be CHARACTER FIXED'],
    [declare('2 A CHAR(2), 3 B CHAR(1)'), 'A has members'],
    [declare('2 A CHAR(N)'), 'the size (N), which is not a constant'],
    [declare('2 A FIXED BIN(31,4)'), 'a binary with a scale'],
    [`*PROCESS FLOAT(DFP);\n${declare('2 A FLOAT DEC(7)')}`, 'decimal floating point under FLOAT(DFP)'],
    [`*PROCESS DFT(ANS);\n${declare('2 A FIXED BIN(15), 2 B FIXED BIN')}`, 'B depends on DEFAULT(ANS)'],
    [declare('2 A FLOAT DEC(33)'), 'extended floating point'],
    [declare('2 A FIXED BIN(31) LITTLEENDIAN'), 'LITTLEENDIAN, which is not read'],
    [declare("2 A PIC '9V9V9'"), 'the picture "9V9V9" is not valid'],
    [declare('2 A LIKE R'), 'is LIKE itself'],
    [declare('2 A(9 REFER(N)) CHAR(1), 2 N FIXED BIN UNAL'), 'REFER(N) names no earlier member'],
    [declare('2 N FIXED BIN, 2 A(9 REFER(N)) CHAR(1), 2 B FIXED BIN'), 'its padding varies'],
    [declare('2 A CHAR(1), %IF X %THEN %DO; 2 B CHAR(1), %END; 2 C CHAR(1)'), '%IF needs the preprocessor'],
    [` %IF X %THEN %N = 1; %ELSE %N = 2;\n${declare('2 A CHAR(N)')}`, 'only the preprocessor knows N'],
    [declare('2 A CHAR(1) /* open'), 'line 2: the comment that begins here has no */'],
    [declare("2 A CHAR(1) INIT('A)"), 'line 2: the string that begins here'],
    [declare('2 A(99999,99999) CHAR(1)'), 'over the limit of 16777216 bytes'],
    [declare('2 A(99999) BIT(1)'), 'over the limit of 20000 fields'],
    [declare("2 A CHAR(1) INIT((99999999)'A')"), 'INITIAL is over the limit'],
    ['MAP1     DFHMDI SIZE=(24,80)\nNAME     DFHMDF POS=(1,1),LENGTH=8', 'this is a BMS map'],
    ['IN       MSG   TYPE=INPUT,SOR=(F,IGNORE)\n         MFLD  CMD,LTH=8', 'this is MFS source'],
    ['* A RECORD.\nREC      DSECT\nNAME     DS    CL8', 'line 2: this is assembler'],
  ])('%j is refused', (source, cause) => expect(() => placesIn(source)).toThrow(cause));

  test("Db2's declaration of a table does not make COBOL into PL/I", () => {
    const source = `           EXEC SQL DECLARE T TABLE
           ( A CHAR(2) NOT NULL, B DECIMAL(5, 2) ) END-EXEC.
       01  R. 10 A PIC X(2).`;
    expect(placesIn(source)).toBe('A@0+2');
  });
});
