import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { registerCodePages } from '../../../codecs/ebcdic/iconv.js';
import { CCSIDS, codePage, findCcsid } from '../../../codecs/ebcdic/index.js';
import { readName } from '../../../codecs/imsconnect/text.js';
import { decodeName, paddedName } from '../../../codecs/sna/fields.js';

const hex = (digits: string) => Buffer.from(digits, 'hex');
const ALL_BYTES = Buffer.from([...Array(256).keys()]);

test.each([
  [37, 'Hi [é]!', 'c88940ba51bb5a'],
  [1047, '[^]', 'ad5fbd'],
  [500, '[!]', '4a4f5a'],
  [273, 'Äß', '4aa1'],
  [1140, '€', '9f'],
  [924, '€ŠšŽžŒœŸÝ¢¬[', '9f6abbbe9db7b8b94ab0baad'],
  [930, 'A一B', 'c10e45410fc2'],
  [9127, '一', '0e59ba0f'],
  [1390, 'か゚か', '0eecb544860f'],
  [1399, '𠀋', '0eb3420f'],
])('CCSID %i holds %s', (ccsid, text, bytes) => {
  expect(codePage(ccsid).encode(text)).toEqual(hex(bytes));
  expect(codePage(ccsid).decode(hex(bytes))).toBe(text);
});

test.each([37, 273, 500, 924, 1047, 1140, 1148])('all 256 bytes of CCSID %i survive', (ccsid) => {
  const long = Buffer.concat([...Array(200).fill(ALL_BYTES), hex('c1')]);
  for (const swapNewline of [false, true]) {
    const page = codePage(ccsid, { swapNewline });
    expect(page.encode(page.decode(long)).equals(long)).toBe(true);
  }
});

test('every page swaps the line ends only on request', () => {
  expect(CCSIDS).toHaveLength(62);
  for (const ccsid of CCSIDS) {
    expect(codePage(ccsid).decode(hex('1525'))).toBe('\x85\n');
    expect(codePage(ccsid, { swapNewline: true }).decode(hex('1525'))).toBe('\n\x85');
    expect(codePage(ccsid, { swapNewline: true }).encode('\n')).toEqual(hex('15'));
  }
});

test.each(['37', '037', 'IBM-037', 'cp037', 'ibm037', 'IBM_37', 'CCSID00037', 'ebcdic-cp-us'])(
  '%s is 37',
  (name) => {
    expect(codePage(name)).toBe(codePage(37));
  },
);

test.each([0, -37, 3.7, 1252, '', 'utf-8', 'constructor', '__proto__'])('%j is no host page', (name) => {
  expect(findCcsid(name)).toBeUndefined();
  expect(() => codePage(name)).toThrow('is not a known EBCDIC code page');
});

describe('what cannot be converted', () => {
  test.each([
    [37, 'ab€', 'CCSID 37 has no character U+20AC at byte 2', '81823f'],
    [37, '😀', 'U+1F600', '3f'],
    [37, 'a\u200b', 'U+200B', '813f'],
    [37, '\ud800', 'U+FFFD', '3f'],
    [939, 'a\x0e', 'U+000E', '813f'],
    [939, '\uff5e', 'U+FF5E', '0efefe0f'],
  ])('CCSID %i refuses %j, or substitutes on request', (ccsid, text, message, bytes) => {
    expect(() => codePage(ccsid).encode(text)).toThrow(message);
    expect(codePage(ccsid, { substitute: true }).encode(text)).toEqual(hex(bytes));
  });

  test.each([
    [424, 'c170', "CCSID 424 has no character X'70' at byte 1", 'A\ufffd'],
    [930, '0efefe0f', "X'FEFE' at byte 1", '\ufffd'],
    [930, '0e00c10f', "X'00C1' at byte 1", '\ufffd'],
    [930, '0e454145', 'half of a double-byte character at byte 3', '一\ufffd'],
    [930, '0e450fc1', 'half of a double-byte character at byte 1', '\ufffdA'],
  ])('CCSID %i refuses %s, or substitutes on request', (ccsid, bytes, message, text) => {
    expect(() => codePage(ccsid).decode(hex(bytes))).toThrow(message);
    expect(codePage(ccsid, { substitute: true }).decode(hex(bytes))).toBe(text);
  });

  test('an offset is an index into the whole buffer', () => {
    expect(() => codePage(424).decode(hex('7070c170'), 2, 4)).toThrow('at byte 3');
  });
});

test('an open shift does not leak into the next text', () => {
  expect(codePage(930).decode(hex('0e4541'))).toBe('一');
  expect(codePage(930).decode(hex('c1c2'))).toBe('AB');
});

test('graphic text has no shifts and no single-byte characters', () => {
  expect(codePage(930).encodeGraphic('一\u3000')).toEqual(hex('45414040'));
  expect(codePage(930).decodeGraphic(hex('ff45414040'), 1)).toBe('一\u3000');
  expect(() => codePage(930).encodeGraphic('A')).toThrow(
    'double-byte set of CCSID 930 has no character U+0041',
  );
  expect(() => codePage(930).decodeGraphic(hex('0e45410f'))).toThrow("X'0E45'");
  expect(() => codePage(37).encodeGraphic('一')).toThrow('needs a mixed code page');
});

test('names are padded, never cut', () => {
  expect(paddedName('A#', 'mode')).toEqual(hex('c17b404040404040'));
  expect(decodeName(hex('ffc17b4040ff'), 1, 5)).toBe('A#');
  expect(readName(hex('ffc17b400000000000ff'), 1, 'ebcdic')).toBe('A#');
  expect(() => paddedName('ABCDEFGHI', 'mode')).toThrow('has 9 characters; the limit is 8');
});

describe('through iconv-lite', () => {
  registerCodePages();

  test('every page is known, beside its own', () => {
    for (const ccsid of CCSIDS) expect(iconv.encode('A1', `IBM-${ccsid}`)).toEqual(hex('c1f1'));
    expect(iconv.decode(hex('c151'), 'ebcdic-cp-us')).toBe('Aé');
    expect(iconv.encode('é', 'cp850')).toEqual(hex('82'));
  });

  test('the settings are options', () => {
    expect(() => iconv.encode('€', 'cp037')).toThrow('U+20AC');
    expect(iconv.encode('€\n', 'cp037', { substitute: true, swapNewline: true })).toEqual(hex('3f15'));
  });

  test('streams keep their state between pieces', () => {
    const [text, bytes] = ['Aか゚𠀋か', hex('c10eecb5b34244860f')];
    const encoder = iconv.getEncoder('cp1399');
    expect(Buffer.concat([...text.split('').map((unit) => encoder.write(unit)), encoder.end()!])).toEqual(
      bytes,
    );
    const decoder = iconv.getDecoder('cp1399');
    expect([...bytes].map((byte) => decoder.write(Buffer.of(byte))).join('') + decoder.end()).toBe(text);
  });
});
