import fc from 'fast-check';
import { expect, test } from 'vitest';
import { charset } from '../../../codecs/ebcdic/charset.js';
import { Transcoder } from '../../../codecs/ebcdic/transcoder.js';
import { CodecError } from '../../../codecs/errors.js';

function transcode(from: string, to: string, input: Buffer, chunkBytes: number, substitute = false) {
  const transcoder = new Transcoder(
    charset(from, { substitute }).decoder(),
    charset(to, { substitute }).encoder(),
  );
  let output = '';
  for (let at = 0; at < input.length; at += chunkBytes) {
    output += transcoder.convert(input.subarray(at, at + chunkBytes), false).toString('hex');
  }
  return output + transcoder.convert(Buffer.alloc(0), true).toString('hex');
}

const CHUNK_SIZES = [1, 2, 3, 5, 100];

test.each([
  ['utf-8', '1140', 'efbbbf41c3a9e282ac', 'c1519f'],
  ['utf-8', 'utf8', 'efbbbfefbbbff09f9880', 'efbbbff09f9880'],
  ['37', '1047', 'bab0bb', 'ad5fbd'],
  ['930', '939', '620e45410f62', '810e45410f81'],
  ['utf-8', '1390', 'e3818be3829ae3818b', '0eecb544860f'],
  ['1390', '1208', '0eecb50f', 'e3818be3829a'],
  ['windows-1252', '1140', '80e9', '9f51'],
  ['37', '819', '51', 'e9'],
  ['37', '8859-15', '51', 'e9'],
  ['shift_jis', '939', '4188ea42', 'c10e45410fc2'],
  ['939', 'euc-jp', 'c10e45410f', '41b0ec'],
  ['gb18030', 'utf-8', '9439fc368431a437', 'f09f9880efbfbd'],
  ['utf-16le', 'utf-8', 'fffe41003dd800de', '41f09f9880'],
  ['37', 'utf-16be', 'c151', '004100e9'],
  ['37', 'utf-8', '', ''],
])('%s to %s: %s, however it is cut', (from, to, input, output) => {
  for (const size of CHUNK_SIZES) expect(transcode(from, to, Buffer.from(input, 'hex'), size)).toBe(output);
});

test.each([
  ['utf-8', '37', 'efbbbfc3a9e282ac', 'CCSID 37 has no character U+20AC at byte 5', '513f'],
  ['utf-8', '37', '41e942', 'not valid UTF-8 at byte 1', 'c13fc2'],
  ['utf-8', 'utf-8', 'efbfbdc080', 'not valid UTF-8 at byte 3', 'efbfbdefbfbdefbfbd'],
  ['utf-8', '37', '41e282', 'not valid UTF-8 at byte 1', 'c13f'],
  ['1140', '37', '51519f', 'U+20AC at byte 2', '51513f'],
  ['930', '37', 'c10e0f0e45410f', 'U+4E00 at byte 4', 'c13f'],
  ['930', 'utf-8', 'c10e45', 'half of a double-byte character at byte 2', '41efbfbd'],
  ['1252', '37', '4181', "1252 has no character X'81' at byte 1", 'c13f'],
  ['37', 'ascii', 'c151', 'ascii has no character U+00E9 at byte 1', '411a'],
  ['shift_jis', '37', '414288ea', 'U+4E00 at byte 2', 'c1c23f'],
  ['shift_jis', 'utf-8', '88ea8820', "X'8820' at byte 2", 'e4b880efbfbd20'],
  ['shift_jis', 'utf-8', '4188', "X'88' at byte 1", '41efbfbd'],
  ['37', 'shift_jis', 'c151', 'U+00E9 at byte 1', '411a'],
  ['utf-16le', 'utf-8', '41003dd84200', 'at byte 2', '41efbfbd42'],
])('%s to %s: %s stops at its offset, or is substituted', (from, to, input, message, substituted) => {
  for (const size of CHUNK_SIZES) {
    expect(() => transcode(from, to, Buffer.from(input, 'hex'), size)).toThrow(message);
    expect(transcode(from, to, Buffer.from(input, 'hex'), size, true)).toBe(substituted);
  }
});

test.each(['klingon', 'base64', 'utf-7', 'constructor', ''])('%j is refused', (name) => {
  expect(() => charset(name)).toThrow('is not a known code page');
});

test('UTF-16 needs its byte order', () => {
  expect(() => charset('utf-16')).toThrow('as in utf-16le');
});

test('long chunks convert as short ones do', () => {
  const pages = fc.constantFrom('37', '424', '1140', '1160', '1399', 'utf-8', 'shift_jis', '1252');
  const piece = fc.oneof(fc.uint8Array({ maxLength: 8 }), fc.constant(Buffer.from('plain text')));
  const property = fc.property(pages, pages, fc.array(piece, { minLength: 1 }), (from, to, pieces) => {
    const input = Buffer.alloc(40_003, Buffer.concat([...pieces, Buffer.of(0x40)]));
    expect(transcode(from, to, input, 40_003, true)).toBe(transcode(from, to, input, 1001, true));
    try {
      transcode(from, to, input, 40_003);
    } catch (error) {
      expect(error).toBeInstanceOf(CodecError);
      expect((error as CodecError).offset).toBeLessThan(input.length);
    }
  });
  fc.assert(property, { seed: 61, numRuns: 120 });
});

test.each([
  ['37', 'aé£ÿ\u0080'],
  ['1140', `${'é£a'.repeat(7)}€€ü`],
  ['1140', 'aé€ '],
  ['1025', 'aжы'],
  ['1160', 'aกข'],
  ['1399', 'a一一ｶ𠀋'],
])('long valid text in %s converts as its pieces do, at every alignment', (page, piece) => {
  for (const lead of ['', 'a', 'aa', 'aaa']) {
    const utf8 = Buffer.from(lead + piece.repeat(160_000 / piece.length));
    const host = transcode('utf-8', page, utf8, 1001);
    expect(transcode('utf-8', page, utf8, 50_001) === host).toBe(true);
    expect(transcode(page, 'utf-8', Buffer.from(host, 'hex'), 40_001) === utf8.toString('hex')).toBe(true);
  }
});

test('a rare character beyond Latin-1 converts wherever it falls in long text', () => {
  const text = Array.from({ length: 16 }, (_, index) => `${'é£a'.repeat(8000)}${'é'.repeat(index)}€`).join(
    '',
  );
  const utf8 = Buffer.from(text);
  expect(transcode('utf-8', '1140', utf8, 300_001) === transcode('utf-8', '1140', utf8, 1001)).toBe(true);
  expect(() => transcode('utf-8', '37', utf8, 300_001)).toThrow('U+20AC at byte 40000');
});
