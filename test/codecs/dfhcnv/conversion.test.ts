import { describe, expect, test } from 'vitest';
import { dfhcnvConversion, parseDfhcnv, type ConversionOptions } from '../../../codecs/dfhcnv/index.js';
import { BANK, DEFAULT, ENTRY, field, tableOf } from './sources.js';

const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const conversionOf = (source: string, options?: ConversionOptions) =>
  dfhcnvConversion(parseDfhcnv(source, 't.asm'), options);

function expectBothWays(source: string, options: ConversionOptions, client: string, server: string) {
  const { toServer, toClient } = conversionOf(source, options);
  const message = hex(client);
  expect(toServer(message)).toEqual(hex(server));
  expect(toClient(hex(server))).toEqual(hex(client));
  expect(message).toEqual(hex(client));
}

test.each([
  [
    'each type, and bytes past the last field',
    'PAYMENT',
    '50824120 01020304 123d 0102 41',
    'd751c140 04030201 123d 0102 41',
  ],
  ['a template chosen by XDATA', 'PAYMENT', 'ff01 0102', 'ff01 0201'],
  ['the default template', 'PAYMENT', '51 41 00', 'd8 c1 00'],
  ['a message that ends inside a text', 'PAYMENT', '5041', 'd7c1'],
  ['an empty message', 'PAYMENT', '', ''],
  ['mixed and graphic text', 'CUSTOMER', '4188ea4220202020 88ea8140', 'c10e45410fc24040 45414040'],
  ['text padded with low-values', 'CUSTOMER', '88ea000000000000 00000000', '0e45410f00000000 00000000'],
  [
    'the yen sign, the wave dash and the minus',
    'CUSTOMER',
    '5c20202020202020 8160817c',
    '5b40404040404040 43a14260',
  ],
  ['user tables', 'OLD', '41424330', 'c1c2c330'],
])('%s', (_, name, client, server) => expectBothWays(BANK, { name }, client, server));

test('a key has its own template', () =>
  expectBothWays(BANK, { name: 'CUST', key: true }, '414243', 'c1c243'));

test('the client page can be overridden, by an EBCDIC one too', () => {
  expectBothWays(BANK, { name: 'PAYMENT', client: '8859-1' }, 'e9', '51');
  expectBothWays(BANK, { name: 'PAYMENT', client: 1047 }, 'ad', 'ba');
  expectBothWays(BANK, { name: 'CUST', client: 939 }, '810e45410f404040 4541', '620e45410f404040 4541');
});

test('SYSDEF is the system page, or else 37', () => {
  const source = tableOf([`${ENTRY},CLINTCP=SYSDEF,SRVERCP=SYSDEF`, DEFAULT, field('CHARACTER', 1)]);
  expectBothWays(source, {}, '5b', 'ba');
  expectBothWays(source, { systemCcsid: 500 }, '5b', '4a');
});

test.each([
  ['PAYMENT', '41b0', "OFFSET=0: X'B0' has no single-byte equivalent from 850 to CCSID 37 at byte 1"],
  ['PAYMENT', '50414141 0102', 'OFFSET=4: the message ends inside this number at byte 4'],
  ['CUST', '88ea88ea88ea4120', 'the converted text takes 9 bytes, shifts included, and has 8'],
  ['CUST', '4141414141414188', "has no character X'88' at byte 7"],
  ['CUST', '2020202020202020 88ea4142', 'U+0041 at byte 10'],
  ['CUST', '2020202020202020 88ea88', 'half of a double-byte character at byte 10'],
])('%s refuses %s', (name, client, message) => {
  expect(() => conversionOf(BANK, { name }).toServer(hex(client))).toThrow(message);
});

test('substitutes on request', () => {
  expect(conversionOf(BANK, { name: 'PAYMENT', substitute: true }).toServer(hex('41b0'))).toEqual(
    hex('c13f'),
  );
});

test('a message that no template fits is refused', () => {
  const source = tableOf([ENTRY, "SELECT,OPTION=COMPARE,OFFSET=0,DATA='A'", field('CHARACTER', 1)]);
  expect(() => conversionOf(source).toServer(hex('42'))).toThrow('no TYPE=SELECT fits');
});

test.each([
  [[ENTRY], 't.asm:2: the entry has no TYPE=SELECT'],
  [[`${ENTRY},SRVERCP=38`, DEFAULT], 't.asm:2: "38" is not a known'],
  [[`${ENTRY},SRVERCP=437`, DEFAULT], 't.asm:2: "437" is not a known EBCDIC code page'],
  [[`${ENTRY},SRVERCP=USR`, DEFAULT], 'the user table ASTOEB is missing'],
  [
    [ENTRY, DEFAULT, field('CHARACTER', 4), field('PD', 2, 3)],
    't.asm:5: this field overlaps the one on line 4',
  ],
  [[ENTRY, DEFAULT, field('USERDATA', 4)], 't.asm:4: USERDATA needs an exit program'],
])('an entry that cannot be applied is refused at once: %j', (macros, message) => {
  expect(() => conversionOf(tableOf(macros))).toThrow(message);
});

test('user data passes on request', () => {
  expectBothWays(tableOf([ENTRY, DEFAULT, field('USERDATA', 2)]), { keepUserData: true }, '4142', '4142');
});

describe('finding the entry', () => {
  const entries = ['PC', 'PC,RNAME=ABCDEFGHIJ', 'PC,RPFX=AB', 'TD,RNAME=ABCD'];
  const source = tableOf(
    entries.flatMap((entry, index) => [`ENTRY,RTYPE=${entry},CLINTCP=${1250 + index}`, DEFAULT]),
  );

  test.each<[ConversionOptions, string]>([
    [{ type: 'PC', name: 'ABCDEFGH' }, '1251'],
    [{ name: 'ABX' }, '1252'],
    [{ name: 'OTHER' }, '1250'],
    [{ type: 'TD' }, '1253'],
  ])('%j', (resource, page) => expect(conversionOf(source, resource).clientPage).toBe(page));

  test.each<[ConversionOptions, string]>([
    [{}, "give the resource's name"],
    [{ name: 'ABCD' }, "give the resource's type: TD ABCD, PC AB*"],
    [{ type: 'FC', name: 'X' }, 'no entry for FC "X"; the table has PC *, PC ABCDEFGH'],
  ])('%j is refused', (resource, message) => expect(() => conversionOf(source, resource)).toThrow(message));
});

describe('double-byte user tables', () => {
  // X'88nn' is X'45nn', and every other pair is invalid.
  const tables = [
    "ASTOEB DC 32X'00',X'40',223X'C1'",
    "EBTOAS DC 64X'00',X'20',191X'41'",
    " DC X'00'",
    'DBASTOEB DC 136A(0),A(PAIRS),119A(BAD)',
    "DBEBTOAS DC 69A(BAD),A(PAIRS+2*256),186F'0'",
    "PAIRS DC 256X'45',256AL1(*-PAIRS-256)",
    "BACK DC 256X'88',256AL1(*-BACK-256)",
    'BAD EQU *',
    " DC 512X'FF'",
  ];
  const macros = [
    `${ENTRY},SRVERCP=USRD`,
    DEFAULT,
    `${field('CHARACTER', 6)},SOSI=YES`,
    field('GRAPHIC', 2, 6),
  ];

  test('convert mixed and graphic fields', () => {
    expectBothWays(tableOf(macros, tables), {}, '4188ea202020 8841', 'c10e45ea0f40 4541');
  });

  test('an invalid character is refused', () => {
    expect(() => conversionOf(tableOf(macros, tables)).toClient(hex('c10e46410f40'))).toThrow(
      'invalid at byte 2',
    );
  });

  test('a short table is refused', () => {
    expect(() => conversionOf(tableOf(macros, tables.with(0, "ASTOEB DC 255X'00'")))).toThrow(
      'ASTOEB has 255 bytes',
    );
    expect(() => conversionOf(tableOf(macros, tables.with(8, " DC X'FF'")))).toThrow(
      'does not lead to two tables',
    );
  });
});
