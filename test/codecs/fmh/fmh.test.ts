import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  attachHeader,
  blockVlvb,
  buildHeaders,
  deblockVlvb,
  MAX_VLVB_RECORD,
  parseHeaders,
} from '../../../codecs/fmh/index.js';
import {
  anyBytes,
  anyHex,
  anyName,
  bytes,
  forAll,
  hex,
  refusal,
  survivesDamage,
  u16,
  u8,
} from '../../support/wire.js';

const name = anyName();
const names = { process: name, resource: name, rprocess: name, rresource: name, queue: name };
const header = (kind: string, required = {}, optional = {}) =>
  fc.record(
    { kind: fc.constant(kind), ...required, ...optional },
    { requiredKeys: ['kind', ...Object.keys(required)] as any },
  );
const organisation = u8;

const anyHeaders: fc.Arbitrary<any[]> = fc.array(
  fc.oneof(
    header(
      'attach',
      { iutype: fc.constantFrom(0, 1, 5), datastr: fc.nat(3), recfm: fc.constantFrom(0, 1, 4, 5) },
      names,
    ),
    header('scheduler', { replyWanted: fc.boolean(), protect: fc.boolean() }, names),
    header('rap'),
    header('sysstat'),
    header('syserror', {}, { process: name, resource: name }),
    header('qgetn', { organisation }, { queue: name }),
    header('qpurge', { organisation }, { queue: name }),
    header('qget', { organisation, page: fc.oneof(u16, fc.constant('last')) }, { queue: name }),
    header(
      'qxfr',
      { organisation, lastPage: fc.boolean(), logicalPage: u16 },
      { presentationPage: u16, presentationPages: u16 },
    ),
    header('qstatus', { organisation, noSuchPage: fc.boolean() }),
    header('descriptor', { dataType: u8, separator: u8 }, { name, version: u16 }),
    header('error', { sense: anyHex(4), sequence: u16 }),
    header('opaque', { bytes: fc.constantFrom(bytes('060A02020001'), bytes('06060C020000')) }),
  ),
  { minLength: 1, maxLength: 4 },
);

test('any concatenation of headers, with any records behind it, comes back', () => {
  forAll(
    fc.tuple(anyHeaders, fc.array(anyBytes(50))),
    ([headers, records]) => {
      const chain = blockVlvb(records, buildHeaders(headers));
      const parsed = parseHeaders(chain);
      expect(parsed.headers).toEqual(headers);
      expect(deblockVlvb(chain, parsed.length)).toEqual(records);
    },
    1000,
  );
});

test('a chain that is cut anywhere inside its headers is refused with an FM header sense code', () => {
  forAll(
    anyHeaders,
    (headers) => {
      const built = buildHeaders(headers);
      for (let cut = 0; cut < built.length; cut++)
        expect(refusal(() => parseHeaders(built.subarray(0, cut)))?.sense).toMatch(/^1008/);
    },
    50,
  );
});

test('damaged chains never crash', () => {
  const samples = fc
    .sample(anyHeaders, { seed: 61, numRuns: 40 })
    .map((headers) => blockVlvb([bytes('C1C2')], buildHeaders(headers)));
  survivesDamage(samples, (chain) => deblockVlvb(chain, parseHeaders(chain).length), 5000);
});

test.each([
  ['a length of 0', '00 05', '10086000'],
  ['a length past the end', '20 05 0202 01 02 00 01', '10086000'],
  ['too few fixed bytes', '07 05 0202 01 01 00', '10086000'],
  ['more fixed bytes than there is room for', '08 05 0202 01 09 00 01', '10086000'],
  ['an LU6.2 error header', '07 07 08640000 00', '10086000'],
  ['a name past the end', '0A 05 0202 01 02 00 01 05 C1 C2C3C4C5', '10086009'],
  ['a name of nine bytes', '12 05 0202 01 02 00 01 09 C1C2C3C4C5C6C7C8C9', '10086009'],
  ['two-byte parameter lengths', '08 05 0202 81 02 00 01', '10086009'],
  ['a page number of one byte', '0A 06 0A08 00 02 01 00 01 03', '10086009'],
  ['concatenation with nothing', '08 85 0202 01 02 00 01', '1008200E'],
])('%s gets its sense code', (_, lying, sense) => {
  expect(refusal(() => parseHeaders(bytes(lying)))?.sense).toBe(sense);
});

test('padding, extra fixed bytes and parameters that we do not know are passed over', () => {
  expect(parseHeaders(bytes('15 05 0202 01 03 00 04 FF 00 04C1C24040 00 00 00 02F1F2 C1'))).toEqual({
    headers: [{ kind: 'attach', iutype: 1, datastr: 0, recfm: 4, resource: 'AB' }],
    length: 0x15,
  });
});

test('BUILD ATTACH has defaults, and takes a blank name as none', () => {
  expect(hex(buildHeaders([attachHeader({ process: '        ', resource: 'A       ' })]))).toBe(
    '0B050202010200010001C1',
  );
});

test.each([
  { process: 'NINECHARS' },
  { resource: 'TRAN€' },
  { rprocess: 'NINECHARS' },
  { rresource: '日本' },
  { queue: 'NINECHARS' },
  { iutype: 5 },
  { datastr: 4 },
  { datastr: 0.5 },
  { recfm: 0 },
  { recfm: 2 },
])('BUILD ATTACH refuses %o by name', (options) => {
  expect(refusal(() => attachHeader(options))?.field).toBe(Object.keys(options)[0]);
});

test('a header that did not come through BUILD ATTACH is checked too', () => {
  expect(refusal(() => buildHeaders([{ ...attachHeader({}), recfm: 3 }]))?.field).toBe('recfm');
  expect(refusal(() => buildHeaders([{ kind: 'opaque', bytes: bytes('0905') }]))?.field).toBe('bytes');
});

test('the longest VLVB record passes, and a longer one is refused by its place', () => {
  const longest = Buffer.alloc(MAX_VLVB_RECORD, 1);
  expect(deblockVlvb(blockVlvb([longest]))[0]!.equals(longest)).toBe(true);
  expect(refusal(() => blockVlvb([longest, Buffer.alloc(MAX_VLVB_RECORD + 1)]))?.field).toBe('records[1]');
});

test.each(['00', '0000', '0001', '0004C1', '0003C1 00'])(
  'the lying VLVB length in %s is refused',
  (lying) => {
    expect(refusal(() => deblockVlvb(bytes(lying)))?.sense).toBe('10010000');
  },
);
