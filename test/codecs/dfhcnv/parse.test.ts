import fc from 'fast-check';
import { expect, test } from 'vitest';
import { dfhcnvConversion, parseDfhcnv } from '../../../codecs/dfhcnv/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { BANK, DEFAULT, ENTRY, field, tableOf } from './sources.js';

test('reads labels, remarks, continuations, sequence numbers and job control', () => {
  expect(parseDfhcnv(BANK).entries).toMatchObject([
    {
      ...{ type: 'PC', name: 'PAYMENT', client: '850', server: '037', line: 9 },
      templates: [
        {
          test: { offset: 0, value: 'P' },
          fields: ['CHARACTER', 'NUMERIC', 'PD', 'BINARY'].map((type) => ({ type })),
        },
        { test: { value: Buffer.of(0xff, 1) } },
        { test: undefined, fields: [{ offset: 0, length: 32767 }] },
      ],
    },
    { type: 'FC', prefix: 'CUST', client: '932', server: '930', key: { fields: [{ length: 2 }] } },
    { type: 'TS', name: 'OLD', server: 'USR' },
  ]);
});

const cards = BANK.trimEnd()
  .split('\n')
  .map((line) => line.padEnd(80))
  .join('');

test.each([
  [
    'CRLF, a byte order mark and an end-of-file byte',
    Buffer.from(`\ufeff${BANK.replaceAll('\n', '\r\n')}\x1a`),
  ],
  ['UTF-16', Buffer.from(`\ufeff${BANK}`, 'utf16le')],
  ['EBCDIC with new lines', codePage(1047, { swapNewline: true }).encode(BANK)],
  ['EBCDIC cards', codePage(37).encode(cards)],
  ['no sequence numbers', BANK.replace(/ *\d{8}$/gm, '')],
  ['lower case', BANK.replace(/DFHCNV|TYPE=\w+|DATATYP=\w+/g, (word) => word.toLowerCase())],
])('reads the same table with %s', (_, source) => {
  expect(parseDfhcnv(source)).toEqual(parseDfhcnv(BANK));
});

test.each([
  'DFHCNV TYPE=FIELD, OFFSET=0, DATATYP=CHARACTER, DATALEN=80, SOSI=YES, LAST=YES',
  '\tDFHCNV\tTYPE=FIELD,OFFSET=0,DATATYP=CHARACTER,\n\t\tDATALEN=80,SOSI=YES',
  '  DFHCNV TYPE=FIELD ,OFFSET=0 ,DATATYP=CHARACTER ,DATALEN=80 ,  X\n     SOSI=YES',
  ' DFHCNV TYPE=FIELD,OFFSET=0,DATATYP=CHARACTER,DATALEN=80,SOSI=YES it, too',
  ' DFHCNV TYPE=FIELD,OFFSET=0,DATATYP=CHARACTER,DATALEN= 80,SOSI=YES',
])('reads a statement typed as %j', (line) => {
  const source = tableOf([ENTRY, DEFAULT, 'HERE']).replace(' DFHCNV TYPE=HERE', line);
  expect(parseDfhcnv(source).entries[0]?.templates[0]?.fields).toMatchObject([{ type: 'SOSI', length: 80 }]);
});

test('a quoted string goes on in column 16, blanks and all', () => {
  const first = `SELECT,OPTION=COMPARE,OFFSET=0,DATA='IT''S, A&&B`.padEnd(58);
  const source = tableOf([ENTRY, `${first}X\n${' '.repeat(15)} Z'`]);
  expect(parseDfhcnv(source).entries[0]?.templates[0]?.test?.value).toBe(`IT'S, A&B${' '.repeat(11)}Z`);
});

test('TYPE=IVP is a whole table', () => {
  expect(parseDfhcnv(' DFHCNV TYPE=IVP\n').entries).toMatchObject([
    { name: 'FILEA', templates: [{ fields: [{ length: 80 }] }] },
  ]);
});

test.each([
  ['', 't.asm: DFHCNV TYPE=INITIAL is missing'],
  [BANK.slice(0, BANK.indexOf('         DFHCNV TYPE=FINAL')), 'TYPE=FINAL is missing'],
  [' DFHCNV TYPE=FINAL\n', 't.asm:1: TYPE=INITIAL must come first'],
  [tableOf(['FINAL']), ':3: TYPE=FINAL comes after the end'],
  [tableOf([DEFAULT]), ':2: TYPE=SELECT needs a TYPE=ENTRY'],
  [tableOf(['ENTRY,RTYPE=XX']), ':2: RTYPE must be one of FC, TS, TD, IC, PC, not "XX"'],
  [tableOf([`${ENTRY},COLOUR=RED`]), 'TYPE=ENTRY has no operand "COLOUR"'],
  [tableOf([`${ENTRY},RPFX=P`]), 'RNAME and RPFX exclude each other'],
  [tableOf([`${ENTRY},RNAME=B`]), 'RNAME is given twice'],
  [tableOf([`${ENTRY},`]), ':2: the operands end in a comma'],
  [tableOf([`${ENTRY.padEnd(58)}X`]), ':2: column 72 marks a continuation'],
  [tableOf([`${ENTRY.padEnd(58)}X\n               SRVERCP=500`]), ':2: a comma is missing'],
  [tableOf(['ENTRY,RTYPE=PC,RPFX=PR', ENTRY]), ':3: the prefix on line 2 hides this entry'],
  [tableOf([ENTRY, 'KEY']), 'with RTYPE=FC'],
  [tableOf([ENTRY, DEFAULT, DEFAULT]), 'must be the last'],
  [tableOf([ENTRY, field('PD', 1)]), ':3: TYPE=FIELD must follow'],
  [tableOf([ENTRY, DEFAULT, `${field('PD', 1)},LAST=YES`, field('PD', 1, 1)]), ':5: TYPE=FIELD must follow'],
  [tableOf([ENTRY, DEFAULT, field('NUMERIC', 3)]), 'DATALEN 2 or 4'],
  [tableOf([ENTRY, DEFAULT, field('PD', 65536)]), 'DATALEN must be a number from 1 to 65535'],
  [tableOf([ENTRY, "SELECT,OPTION=COMPARE,OFFSET=0,XDATA='ABC'"]), 'even number'],
  [tableOf([ENTRY, "SELECT,OPTION=COMPARE,OFFSET=0,DATA='A"]), 'not closed'],
  [tableOf([], [' COPY MORE']), ':3: COPY is not followed'],
  [tableOf([], [' MVC A,B']), '"MVC A,B" is not a statement'],
  [tableOf([], [' DC A(NOWHERE)']), ':3: the label "NOWHERE" is not defined'],
  [tableOf([], [" DC X'GG'"]), 'not hexadecimal'],
  [tableOf([], [" DC 99999999999X'00'"]), 'far larger'],
  [tableOf([], [' DS 99999999999XL256']), 'must lie within'],
  [tableOf([], ["A DC X'00'", ...Array(999).fill(" ORG A\n DC 9XL65000'00'")]), 'far larger'],
])('refuses bad source %#', (source, message) => {
  expect(() => parseDfhcnv(source, 't.asm')).toThrow(message);
});

test('any damage to a source gives a table or a CodecError, and so does any message', () => {
  const words = [
    "'",
    ',',
    '=',
    '(',
    ')',
    '*',
    ' ',
    '\n',
    '\t',
    '-',
    '0',
    '99999999999',
    'USRD',
    'ORG',
    'L0',
    '\0',
    '€',
  ];
  const edit = fc.tuple(
    fc.nat(BANK.length),
    fc.nat(12),
    fc.oneof(fc.constantFrom(...words), fc.string()),
    fc.boolean(),
  );
  let converted = 0;
  const property = fc.property(
    fc.array(edit, { maxLength: 3 }),
    fc.uint8Array({ maxLength: 16 }),
    (edits, bytes) => {
      // Overwriting keeps the columns in place, which lets the damage reach further.
      const source = edits.reduce(
        (text, [at, cut, word, overwrite]) =>
          text.slice(0, at) + word + text.slice(at + (overwrite ? word.length : cut)),
        BANK,
      );
      try {
        const table = parseDfhcnv(source);
        const name = ['PAYMENT', 'CUST1', 'OLD'][bytes.length % 3];
        const conversion = dfhcnvConversion(table, { name, substitute: edits.length % 2 === 0 });
        expect(conversion.toServer(Buffer.from(bytes))).toHaveLength(bytes.length);
        expect(conversion.toClient(Buffer.from(bytes))).toHaveLength(bytes.length);
        converted++;
      } catch (error) {
        if (!(error instanceof CodecError)) throw error;
      }
    },
  );
  fc.assert(property, { seed: 61, numRuns: 1500 });
  expect(converted).toBeGreaterThan(200);
});

test('any constant, and any bytes at all, give a table or a CodecError', () => {
  const pieces = [
    '0',
    '1',
    '256',
    '9'.repeat(400),
    'X',
    'C',
    'A',
    'F',
    'L',
    "'",
    "''",
    '(',
    ')',
    '*',
    '+',
    '-',
    ',',
    'T',
  ];
  const operand = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => parts.join(''));
  const line = fc.tuple(
    fc.constantFrom('T DC ', ' DC ', ' DS ', ' ORG ', 'T EQU ', ' DC A(', " DC X'"),
    operand,
    fc.constantFrom('', ')', "'"),
  );
  const source = fc.array(line, { maxLength: 2 }).map((lines) =>
    tableOf(
      [],
      lines.map((parts) => parts.join('')),
    ),
  );
  const property = fc.property(fc.oneof(source, fc.uint8Array({ maxLength: 200 })), (input) => {
    try {
      expect(parseDfhcnv(input).storage.bytes.length).toBeLessThanOrEqual(2 ** 20);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
    }
  });
  fc.assert(property, { seed: 61, numRuns: 5000 });
});
