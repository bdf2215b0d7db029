import { describe, expect, test } from 'vitest';
import { parseExactJson } from '../../../codecs/copybook/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { codecFor, ebcdic } from './support.js';

function field(clauses: string, options = {}) {
  const codec = codecFor(`05 F ${clauses}.`, options);
  return { decode: (hex: string) => codec.decode(hex).F, encode: (F: unknown) => codec.encode({ F }) };
}

const japanese = { page: codePage(939) };

test.each<[string, unknown, string, object?]>([
  ['PIC S9(3) SIGN LEADING', -123, 'D1F2F3'],
  ['PIC S9V9 SIGN TRAILING SEPARATE', '-0.1', 'F0F160'],
  ['PIC S9(15) COMP-3', -999999999999999, '999999999999999D'],
  ['PIC S9(16)V9(15)', `-${'9'.repeat(16)}.${'0'.repeat(14)}1`, `${'F9'.repeat(16)}${'F0'.repeat(14)}D1`],
  ['PIC S99PPP COMP-3', -12000, '012D'],
  ['PIC VPP99 COMP', '0.0012', '000C'],
  ['PIC S9(18) COMP', '-1', 'FFFFFFFFFFFFFFFF'],
  ['PIC S9(12) COMP', -2, 'FFFFFFFFFFFFFFFE'],
  ['PIC 9(18) COMP-5', '18446744073709551615', 'FFFFFFFFFFFFFFFF'],
  ['PIC S9(15) COMP-5', '9007199254740993', '0020000000000001'],
  ['PIC 9(4) COMP', 40000, '9C40', { binaryRange: 'storage' }],
  ['POINTER', 0x80001000, '80001000'],
  ['COMP-1', -118.625, 'C276A000'],
  ['COMP-2', 0.1, '401999999999999A'],
  ['COMP-2', 0, '0000000000000000'],
  ['PIC $$,$$9.99CR', '-1234.50', ebcdic('$1,234.50CR')],
  ['PIC 9(3) BLANK WHEN ZERO', 0, '404040'],
  ['PIC S99 NATIONAL SIGN LEADING SEPARATE', -5, '002D00300035'],
  ['PIC XXBXX', 'AB CD', ebcdic('AB CD')],
  ['PIC +9.9E+99', '+1.5E+03', ebcdic('+1.5E+03')],
  ['PIC X(4) JUSTIFIED', '  AB', ebcdic('  AB')],
  ['PIC X(200)', 'é'.repeat(150), ebcdic('é'.repeat(150).padEnd(200))],
  ['PIC X(4)', 'A\0B\0', 'C100C200'],
  ['PIC X(4)', 'A\0B', 'C100C240', { lowValues: 'trim' }],
  ['PIC N(3)', '😀', 'D83DDE000020'],
  ['PIC U BYTE-LENGTH 4', '€', 'E282AC20'],
  ['PIC N(2) DISPLAY-1', '日', '45624040', japanese],
  ['PIC X(6)', 'A日', 'C10E45620F40', japanese],
])('%s holds %j', (clauses, value, hex, options) => {
  expect(field(clauses, options).encode(value)).toBe(hex);
  expect(field(clauses, options).decode(hex)).toBe(value);
});

test.each<[string, string, unknown, object?]>([
  ['PIC S9V99 COMP-3', '000D', '0.00'],
  ['PIC 9(3) COMP-3', '000D', 0],
  ['PIC S9(3)', 'F0F0D0', 0],
  ['PIC ZZ9', ebcdic('007'), 7],
  ['PIC S9(5) COMP-3', '404040', null, { unsetNumbers: 'null' }],
  ['PIC 9V9', '0000', '0.0', { unsetNumbers: 'zero' }],
  ['PIC X(4)', 'C1400000', 'A', { lowValues: 'trim' }],
  ['PIC X(4) JUSTIFIED', ebcdic(' A  '), ' A  '],
  ['PIC X(4) JUSTIFIED', '40404040', ''],
])('%s reads %s as %j', (clauses, hex, value, options) => {
  expect(field(clauses, options).decode(hex)).toBe(value);
});

test.each<[string, unknown, string, object?]>([
  ['PIC S9V99 COMP-3', '-0.00', '000C'],
  ['PIC S9(3) COMP-3', -0, '000C'],
  ['PIC S9V99 COMP-3', '+1.5000', '150C'],
  ['PIC S9V99 COMP-3', '-.5', '050D'],
  ['PIC 9(3)', '00012', 'F0F1F2'],
  ['PIC 9(3)', '1.2e2', 'F1F2F0'],
  ['PIC 9(18) COMP', 12n, '000000000000000C'],
  ['PIC S9V99 COMP-3', '-1.005', '101D', { extraDecimals: 'round' }],
  ['PIC S9V99 COMP-3', 1.004, '100C', { extraDecimals: 'round' }],
  ['PIC X(4) JUSTIFIED', 'AB', ebcdic('  AB')],
  ['PIC 99/99', '12/31', ebcdic('12/31')],
  ['PIC XX', '€', '3F40', { page: codePage(37, { substitute: true }) }],
])('%s takes %s as %s', (clauses, value, hex, options) => {
  expect(field(clauses, options).encode(value)).toBe(hex);
});

test.each<[string, string, string, object?]>([
  ['PIC S9(5) COMP-3', '404040', 'holds blanks'],
  ['PIC S9(5) COMP-3', '000000', 'holds low-values'],
  ['PIC 9(3)', 'FFFFFF', 'holds high-values'],
  ['PIC 9(3)', '40F1F2', 'not valid zoned', { unsetNumbers: 'zero' }],
  ['PIC 9(3) COMP-3', '123D', 'minus sign'],
  ['PIC 9(3)', 'F1F2D3', 'minus sign'],
  ['PIC S9 SIGN LEADING SEPARATE', '40F1', 'not valid zoned'],
  ['PIC ZZ9.99', ebcdic('1.2345'), 'edited picture'],
  ['PIC X(4)', 'C1C2', 'data ends'],
  ['PIC N', 'D83D', 'half of a surrogate'],
  ['PIC X(4)', 'C1C20E45', 'half of a double-byte', japanese],
])('%s refuses the bytes %s', (clauses, hex, cause, options) => {
  expect(() => field(clauses, options).decode(hex)).toThrow(new RegExp(`^F: .*${cause}.* at byte 0`));
});

test.each<[string, unknown, string, object?]>([
  ['PIC 9V99', '1.005', 'decimal places'],
  ['PIC 9V99', '9.995', 'too large', { extraDecimals: 'round' }],
  ['PIC 9V99', '10.00', 'too large'],
  ['PIC 9V99', '-1.00', 'no sign'],
  ['PIC 99PP', 150, 'multiple of 100'],
  ['PIC S9(4) COMP', 10000, 'too large'],
  ['PIC S9(4) COMP', -10000, 'too large'],
  ['PIC S9(4) COMP-5', 32768, 'range'],
  ['PIC 9(4) COMP-5', -1, 'no sign'],
  ['PIC 9(20)', 2 ** 60, 'as a string'],
  ['PIC 9(3)', '1e999999999', 'too large'],
  ...['', ' 1', '1,5', '0x1', '1.2.3', '-', '１', null, true, [1], NaN, Infinity].map(
    (value): [string, unknown, string] => ['PIC S9V9', value, 'must be a number'],
  ),
  ['COMP-1', 1e80, 'range'],
  ['PIC XX', 12, 'must be a string'],
  ['PIC XX', 'ABC', 'too long'],
  ['PIC XX', '€', 'U\\+20AC'],
  ['PIC X(4)', 'A日', 'takes 5 bytes', japanese],
  ['PIC G(2)', 'A', 'double-byte set', japanese],
])('%s refuses the value %j', (clauses, value, cause, options) => {
  expect(() => field(clauses, options).encode(value)).toThrow(new RegExp(`^F: .*${cause}`));
});

test('a shift does not leak into the next field', () => {
  expect(codecFor('05 A PIC X(3). 05 B PIC XX.', japanese).decode('0E4562 C1C2')).toEqual({
    A: '日',
    B: 'AB',
  });
});

describe('what is left out gets its VALUE', () => {
  test.each([
    ["05 A PIC X(3) VALUE 'I''M'. 05 PIC X VALUE QUOTE. 05 PIC XXX VALUE ALL '*-'.", ebcdic('I\'M"*-*')],
    ["05 A PIC XX VALUE X'0D25'. 05 B PIC X VALUE HIGH-VALUE. 05 C PIC XX VALUE ZEROS.", '0D25FFF0F0'],
    ['05 A PIC S9V9 COMP-3 VALUE -1.5. 05 B PIC S9(4) COMP VALUE +80. 05 C PIC Z9 VALUE 7.', '015D005040F7'],
    ['05 A PIC X. 05 B PIC S9 COMP-3. 05 FILLER PIC 9. 05 P POINTER VALUE NULL.', '400CF000000000'],
    ['05 G VALUE LOW-VALUES. 10 A PIC X. 10 B PIC 9. 05 T PIC 9 OCCURS 2 VALUE 3.', '0000F3F3'],
    ["05 A PIC X(3) VALUE 'A' & 'B'.", 'C1C240'],
  ])('%s', (entries, hex) => {
    expect(codecFor(entries).encode({})).toBe(hex);
  });

  test.each([
    ["PIC X VALUE 'AB'", 'A', 'is too long'],
    ['PIC 99 VALUE LENGTH OF REC', 2, 'is known only to the compiler'],
  ])('%s is an error only when it is needed', (clauses, value, cause) => {
    expect(field(clauses).encode(value)).toMatch(/^(C1|F0F2)$/);
    expect(() => field(clauses).encode(undefined)).toThrow(`line 2: the VALUE of F ${cause}`);
  });
});

describe('exact JSON', () => {
  test('a long number keeps every digit', () => {
    const codec = codecFor('05 A PIC S9(29)V99 COMP-3. 05 B PIC X(20).');
    const text = '{"B": "\\"12345678901234567\\\\", "A": -12345678901234567890123456789.01}';
    expect(codec.decode(codec.encode(parseExactJson(text)))).toEqual({
      A: '-12345678901234567890123456789.01',
      B: '"12345678901234567\\',
    });
  });

  test.each(['1.0000000000000000001', '1e-400', '1e400'])('%s is not rounded into a field', (number) => {
    expect(() => field('PIC 9V9').encode(parseExactJson(number))).toThrow(/decimal places|too large/);
  });

  test('bad JSON is refused without quoting it', () => {
    expect(() => parseExactJson('{"SECRET": 0123456789012345678}')).toThrow(
      /^not valid JSON at character 12$/,
    );
    expect(() => parseExactJson('['.repeat(200))).toThrow('limit of 128');
  });
});
