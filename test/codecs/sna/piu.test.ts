import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as sna from '../../../codecs/sna/index.js';
import { anyBytes, bytes, forAll, hex, refusal, survivesDamage, u16, u8 } from '../../support/wire.js';

const anyPiu = fc.record({
  expedited: fc.boolean(),
  odai: fc.boolean(),
  daf: u8,
  oaf: u8,
  snf: u16,
  rh: fc.nat(0xffffff),
  ru: anyBytes(300),
});

function join(...frames: string[]) {
  const reassembler = new sna.Reassembler();
  return frames.flatMap((frame) => reassembler.push(bytes(frame)) ?? []);
}

test('any PIU comes back whole from segments of any size', () => {
  forAll(fc.tuple(anyPiu, fc.integer({ min: 16, max: 320 })), ([piu, maxData]) => {
    const frames = sna.buildSegments(piu, maxData);
    expect(Math.max(...frames.map((frame) => frame.length))).toBeLessThanOrEqual(maxData);
    expect(join(...frames.map(hex))).toEqual([piu]);
  });
});

test('segments of other sessions and of the expedited flow may come between', () => {
  const pius = join(
    '280002010004 032040 C1',
    '280003010009 032040 D1',
    '2D0002010001 4B8000 71',
    '240002010004 C2',
    '240003010009 D2',
  );
  expect(pius.map(({ ru }) => hex(ru))).toEqual(['71', 'C1C2', 'D1D2']);
});

test.each([
  ['a short TH', ['2C0002'], '800B0000'],
  ['a short RH', ['2C0002010001 03'], '40050000'],
  ['another FID', ['4C0002010001 039000'], '80060000'],
  ['a last segment alone', ['240002010004 C3'], '80070000'],
  ['a whole PIU among segments', ['280002010004 032040 C1', '2C0002010005 032040'], '80070000'],
  ['segments with two numbers', ['280002010004 032040 C1', '240002010005 C2'], '80070000'],
  [
    'segments without end',
    ['280002010004 032040', ...Array(9).fill(`200002010004 ${'00'.repeat(60_000)}`)],
    '80070000',
  ],
])('%s is refused', (_, frames, sense) => {
  expect(refusal(() => join(...frames))?.sense).toBe(sense);
});

test('a frame limit too small for a first segment is refused', () => {
  expect(refusal(() => sna.buildSegments(sna.parsePiu(bytes('2C0002010001 039000 C1C2')), 9))?.field).toBe(
    'maxData',
  );
});

test.each([
  ['data', '2C0002010001 0B2040 0805', '2C0001020001 832000', '2C0001020001 873000 08460000'],
  ['a command', '2C0002010005 4B8200 C8', '2C0001020005 CB8200 C8', '2C0001020005 CF9200 08460000 C8'],
  ['session control', '2D0002010003 6B8000 A0', '2D0001020003 EB8000 A0', '2D0001020003 EF9000 08460000 A0'],
  [
    'an SSCP request',
    '2C0000020001 0B8000 01068300F300',
    '2C0002000001 8B8000 010683',
    '2C0002000001 8F9000 08460000 010683',
  ],
])('the responses to %s', (_, request, positive, negative) => {
  const piu = sna.parsePiu(bytes(request));
  expect(sna.buildPiu(sna.positiveResponse(piu))).toEqual(bytes(positive));
  expect(sna.buildPiu(sna.negativeResponse(piu, '08460000'))).toEqual(bytes(negative));
  expect(sna.senseOf(sna.parsePiu(bytes(negative)))).toBe('08460000');
});

test('damaged frames never crash', () => {
  survivesDamage([bytes('2C0001020001 873000 08460000'), bytes('280002010004 032040 C1C2')], (frame) => {
    const piu = new sna.Reassembler().push(frame);
    return piu && [sna.requestName(piu), sna.senseOf(piu), sna.negativeResponse(piu, '10030000')];
  });
});

test.each([
  ['10086021', 'the transaction program is unknown'],
  ['1008ffff', 'bad FM header'],
  ['08350026', 'a parameter is not valid at byte 38'],
  ['20EE0000', 'state error'],
  ['FF000000', 'unknown sense code'],
])('sense %s in words', (sense, words) => {
  expect(sna.describeSense(sense)).toBe(words);
});
