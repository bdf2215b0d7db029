import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as sna from '../../../codecs/sna/index.js';
import {
  anyBytes,
  anyHex,
  anyName,
  bytes,
  hex,
  refusal,
  roundTrips,
  survivesDamage,
  u16,
  u8,
} from '../../support/wire.js';

const yesOrNo = fc.boolean();
const activation = fc.constantFrom('cold', 'erp');
const bothFlows = (flow) =>
  fc.record({ secToPri: fc.record({ ...flow, value: u16 }), priToSec: fc.record({ ...flow, value: u16 }) });
const vectors = fc.array(fc.record({ key: fc.integer({ min: 0x10, max: 0xff }), value: anyBytes(20) }), {
  maxLength: 3,
});
const node = { nodeType: fc.nat(15), idblk: fc.nat(0xfff), idnum: fc.nat(0xfffff) };
const side = fc.record({
  multiRuChains: yesOrNo,
  responses: fc.constantFrom('none', 'exception', 'definite', 'any'),
  mayEndBracket: yesOrNo,
  maxRu: fc.constantFrom(0, 8, 256, 1536, 3840, 4096, 491520),
  sendWindow: fc.nat(63),
  receiveWindow: fc.nat(63),
  processes: u8,
});

const FORMATS: [string, fc.Arbitrary<any>, (value: any) => Buffer, (ru: Buffer) => unknown][] = [
  [
    'STSN',
    bothFlows({ action: fc.constantFrom('ignore', 'set', 'sense', 'set-and-test') }),
    sna.buildStsnRequest,
    sna.parseStsnRequest,
  ],
  [
    'the STSN response',
    bothFlows({ result: fc.constantFrom('reset', 'positive', 'invalid', 'negative') }),
    sna.buildStsnResponse,
    sna.parseStsnResponse,
  ],
  [
    'UNBIND',
    fc.record({ type: u8, sense: anyHex(4) }, { requiredKeys: ['type'] }),
    sna.buildUnbind,
    sna.parseUnbind,
  ],
  ['ACTPU', fc.record({ activation, sscpId: anyHex(6), vectors }), sna.buildActpu, sna.parseActpu],
  [
    'the ACTPU response',
    fc.record({ activation, contents: anyName() }),
    sna.buildActpuResponse,
    sna.parseActpuResponse,
  ],
  ['ACTLU', fc.record({ activation }), sna.buildActlu, sna.parseActlu],
  [
    'the ACTLU response',
    fc.record({ activation, enabled: yesOrNo, sessionLimit: u16 }),
    sna.buildActluResponse,
    sna.parseActluResponse,
  ],
  ['NOTIFY', fc.record({ enabled: yesOrNo, sessionLimit: u16 }), sna.buildNotify, sna.parseNotify],
  [
    'INIT-SELF',
    fc.record({
      format: fc.constantFrom(0, 1),
      mode: anyName(),
      plu: anyName(17),
      userData: anyBytes(30, 1),
    }),
    sna.buildInitSelf,
    sna.parseInitSelf,
  ],
  ['TERM-SELF', fc.record({ plu: anyName() }), sna.buildTermSelf, sna.parseTermSelf],
  ['XID 0', fc.record({ format: fc.constant(0), ...node }), sna.buildXid, sna.parseXid],
  [
    'XID 3',
    fc.record({
      format: fc.constant(3),
      ...node,
      state: fc.constantFrom('negotiating', 'prenegotiation'),
      maxBtu: fc.nat(0x7fff),
      cpName: anyName(17),
      vectors,
    }),
    sna.buildXid,
    sna.parseXid,
  ],
  [
    'user data',
    fc.record(
      {
        qualifiers: fc.record({ primary: anyName(), secondary: anyName() }),
        mode: anyName(),
        sessionInstance: anyBytes(8),
        pluName: anyName(17),
        sluName: anyName(17),
      },
      { requiredKeys: ['mode'] },
    ),
    sna.buildUserData,
    sna.parseUserData,
  ],
  [
    'BIND',
    fc.record({
      negotiable: yesOrNo,
      hasNumbers: yesOrNo,
      bisSent: yesOrNo,
      betweenBrackets: yesOrNo,
      primaryWins: yesOrNo,
      syncLevel: fc.nat(2),
      primary: side,
      secondary: side,
      cryptography: anyBytes(9),
      plu: anyName(17),
      userData: anyBytes(60),
      slu: anyName(17),
      vectors,
    }),
    (bind) => sna.buildBind({ ...sna.LU62_BIND, ...bind }),
    sna.parseBind,
  ],
];

describe.each(FORMATS)('%s', (_, values, build, parse) => {
  test('parses to what was built', () => roundTrips(values, build, parse));
  test('survives damage', () =>
    survivesDamage(fc.sample(values, { seed: 61, numRuns: 10 }).map(build), parse, 1000));
});

const withRu = (maxRu: number) =>
  sna.buildBind({ ...sna.LU61_BIND, secondary: { ...sna.LU61_BIND.secondary, maxRu } });

test.each([
  [256, 0x85],
  [1024, 0x87],
  [3840, 0xf8],
  [4095, 0xf8],
  [4096, 0x89],
])('an RU size of %i is bound as the next one down', (size, byte) => {
  expect(withRu(size)[10]).toBe(byte);
});

test('a BIND response changes only what was changed, and keeps bits that we have no name for', () => {
  const bind = sna.parseBind(
    bytes('3100 1204 B5B1 76A1 8000 8787 4000 0600 38112233 38445566 800000 04C9D4E2C1'),
  );
  expect(hex(sna.buildBind({ ...bind, hasNumbers: false }))).toBe(
    hex(bytes('3100 1204 B5B1 72A1 8000 8787 4000 0600 38112233 38445566 800000 04C9D4E2C1')),
  );
});

test('a lying BIND is refused with the offset of the lie', () => {
  const lying = Buffer.concat([sna.buildBind(sna.LU61_BIND), bytes('08C9D4')]);
  expect(refusal(() => sna.parseBind(lying))?.sense).toBe('0835001B');
});

test.each([
  ['maxRu', () => withRu(7)],
  [
    'sendWindow',
    () => sna.buildBind({ ...sna.LU61_BIND, primary: { ...sna.LU61_BIND.primary, sendWindow: 64 } }),
  ],
  ['mode', () => sna.buildInitSelf({ format: 0, mode: 'NINECHARS', plu: 'IMSA' })],
  ['idnum', () => sna.buildXid({ format: 0, nodeType: 2, idblk: 1, idnum: 0x100000 })],
  ['sense', () => sna.buildLustat('0006')],
])('a bad %s is refused by name', (field, build) => {
  expect(refusal(build)?.field).toBe(field);
});
