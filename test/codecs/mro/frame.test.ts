// The bytes are written out from the layout in codecs/mro/frame.ts.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { CodecError } from '../../../codecs/errors.js';
import { buildFrame, FrameReader, parseFrame, PREFACE } from '../../../codecs/mro/index.js';

const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const at = { session: 3, frontEnd: true };

const FRAMES: [string, any][] = [
  [
    '00000036 01 00 0000  06 00000001 41  07 00000001 42  08 00000002 6e31  09 00000004 00000008  0a 00000004 00010000  0b 00000004 01020304',
    { type: 'hello', from: 'A', to: 'B', node: 'n1', sessions: 8, maxFrame: 65536, nonce: hex('01020304') },
  ],
  ['0000000f 02 00 0000  0b 00000002 abcd', { type: 'proof', proof: hex('abcd') }],
  ['00000008 03 00 0000', { type: 'ping' }],
  ['0000000f 04 00 0000  05 00000002 6e6f', { type: 'bye', reason: 'no' }],
  [
    '0000001b 05 8e 0003  01 00000002 c1c2  01 00000000  03 00000002 5531',
    {
      type: 'data',
      ...at,
      headers: [],
      records: [hex('c1c2'), hex('')],
      indicator: 'end',
      ask: 'commit',
      uow: 'U1',
    },
  ],
  [
    '0000001a 05 81 0003  02 0000000d 0d0502020102000404c5c3c8d6',
    {
      type: 'data',
      ...at,
      headers: [{ kind: 'attach', iutype: 1, datastr: 0, recfm: 4, process: 'ECHO' }],
      records: [],
      indicator: 'turn',
    },
  ],
  ['00000008 06 00 0003', { type: 'ok', session: 3, frontEnd: false }],
  ['00000008 07 80 0003', { type: 'forget', ...at }],
  ['00000008 08 80 0003', { type: 'signal', ...at }],
  ['00000008 09 81 0003', { type: 'backout', ...at, indicator: 'turn' }],
  [
    '00000017 0a 80 0003  04 00000004 08640000  05 00000001 c1',
    { type: 'error', ...at, sense: '08640000', text: hex('c1') },
  ],
  ['00000008 0b 80 0003', { type: 'free', ...at }],
];

test.each(FRAMES)('%s', (wire, frame) => {
  expect(buildFrame(frame).toString('hex')).toBe(hex(wire).toString('hex'));
  expect(parseFrame(hex(wire))).toEqual(frame);
});

test('a stream gives the same frames wherever it is cut', () => {
  const frames = FRAMES.map(([wire]) => hex(wire));
  const stream = Buffer.concat([hex('4c5536314d524f 01'), ...frames]);
  expect(stream.subarray(0, 8)).toEqual(PREFACE);
  for (let size = 1; size <= stream.length; size++) {
    const reader = new FrameReader(1024);
    const found: Buffer[] = [];
    for (let start = 0; start < stream.length; start += size) {
      reader.push(stream.subarray(start, start + size));
      for (let frame; (frame = reader.next());) found.push(frame);
    }
    expect([found, reader.held]).toEqual([frames, 0]);
  }
});

test.each([
  ['00000008 0c 00 0000', 'frame type 12 is not known at byte 4'],
  ['00000008 05 83 0001', 'these flags do not fit'],
  ['00000008 06 10 0001', 'these flags do not fit'],
  ['00000008 05 80 0000', 'cannot be for session 0'],
  ['00000008 03 00 0001', 'cannot be for session 1'],
  ['0000000e 05 80 0001  01 00000002 c1', 'an item runs past the end of its frame at byte 8'],
  ['0000000d 05 80 0001  63 00000000', 'item tag 99 is not known'],
  ['0000000d 06 80 0001  01 00000000', 'record: this item does not belong'],
  ['00000008 0a 80 0001', 'sense: this item is missing'],
  ['00000012 05 80 0001  03 00000000  03 00000000', 'uow: this item comes twice'],
])('%s is refused', (wire, why) => {
  expect(() => parseFrame(hex(wire))).toThrow(why);
});

test('a damaged frame is read or refused, and never crashes the parser', () => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.constantFrom(...FRAMES), damage, ([wire], changes) => {
    const bytes = hex(wire);
    for (const [place, value] of changes) bytes[place % bytes.length] = value;
    try {
      parseFrame(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(CodecError);
    }
  });
  fc.assert(property, { seed: 61, numRuns: 3000 });
});
