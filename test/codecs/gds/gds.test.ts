import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as gds from '../../../codecs/gds/index.js';
import {
  anyBytes,
  anyHex,
  anyName,
  bytes,
  everyCut,
  forAll,
  hex,
  refusal,
  roundTrips,
  survivesDamage,
  u16,
  u8,
} from '../../support/wire.js';

const yesOrNo = fc.boolean();
const uow = fc.record({ lu: anyName(17), instance: anyHex(6), sequence: u16 });
const anyFmh5 = fc.record(
  {
    program: anyName(64),
    mapped: yesOrNo,
    syncLevel: fc.constantFrom(0, 1, 2),
    pipFollows: yesOrNo,
    alreadyVerified: yesOrNo,
    userid: anyName(10),
    password: anyName(10),
    profile: anyName(10),
    uow,
    correlator: anyBytes(8),
  },
  { requiredKeys: ['program', 'mapped', 'syncLevel'] },
);

const FORMATS: [string, fc.Arbitrary<any>, (value: any) => Buffer, (input: Buffer) => unknown][] = [
  ['FMH-5', anyFmh5, gds.buildFmh5, gds.parseFmh5],
  ['FMH-7', fc.record({ sense: anyHex(4), errorLogFollows: yesOrNo }), gds.buildFmh7, gds.parseFmh7],
  [
    'a PS header',
    fc.record(
      {
        command: fc.constantFrom('prepare', 'request-commit', 'committed', 'forget', 'heuristic-mixed'),
        next: fc.constantFrom('receive', 'deallocate', 'send'),
      },
      { requiredKeys: ['command'] },
    ),
    gds.buildPsHeader,
    gds.parsePsHeader,
  ],
  ['PIP', fc.array(anyBytes(30), { minLength: 1 }), gds.buildPip, gds.parsePip],
  [
    'the error log',
    fc.record({ productId: anyBytes(30), text: anyBytes(90) }),
    gds.buildErrorLog,
    gds.parseErrorLog,
  ],
  [
    'CNOS',
    fc.record({
      service: u8,
      reply: u8,
      close: yesOrNo,
      sourceDrains: yesOrNo,
      targetDrains: yesOrNo,
      allModes: yesOrNo,
      limit: u16,
      sourceWinners: u16,
      targetWinners: u16,
      mode: anyName(),
    }),
    gds.buildCnos,
    gds.parseCnos,
  ],
  [
    'the exchange of log names',
    fc.record({
      service: u8,
      warm: yesOrNo,
      lu: anyName(17),
      logName: anyName(64),
      partnerLogName: anyName(64),
    }),
    gds.buildLogNames,
    gds.parseLogNames,
  ],
  [
    'compare states',
    fc.record({
      service: u8,
      state: fc.constantFrom('reset', 'indoubt', 'heuristic-mixed'),
      uow,
      correlator: anyBytes(8),
      sessionInstance: anyBytes(8),
    }),
    gds.buildCompareStates,
    gds.parseCompareStates,
  ],
];

describe.each(FORMATS)('%s', (_, values, build, parse) => {
  test('parses to what was built', () => roundTrips(values, build, parse));
  test('survives damage', () =>
    survivesDamage(fc.sample(values, { seed: 61, numRuns: 10 }).map(build), parse, 1000));
});

const STREAM = bytes('0006 12FF C1C2  0001 060A00050000  8005 12FF C3 8002 0004 C4C5  0004 12F1');

function readVariables(chunks: Buffer[], limit?: number) {
  const reader = new gds.VariableReader(limit);
  return chunks.flatMap((chunk) => reader.push(chunk));
}

test('a mapped stream cut at any byte gives the same variables', () => {
  for (const chunks of everyCut(STREAM)) {
    expect(readVariables(chunks)).toEqual([
      { kind: 'variable', id: 0x12ff, data: bytes('C1C2') },
      { kind: 'ps', header: { command: 'prepare', next: 'receive' } },
      { kind: 'variable', id: 0x12ff, data: bytes('C3C4C5') },
      { kind: 'variable', id: 0x12f1, data: bytes('') },
    ]);
  }
});

test('a basic stream cut at any byte loses only its PS headers', () => {
  for (const chunks of everyCut(STREAM)) {
    const scanner = new gds.RecordScanner();
    const items = chunks.flatMap((chunk) => scanner.push(chunk));
    const text = items.map((item) => (item.kind === 'ps' ? 'PS ' : hex(item.bytes) + (item.last ? ' ' : '')));
    expect(text.join('')).toBe('000612FFC1C2 PS 800512FFC3 8002 0004C4C5 000412F1 ');
    expect(scanner.midRecord).toBe(false);
  }
});

test.each([0, 32763, 32764, 65528, 65529, 200_000])(
  'a variable of %i bytes is continued as needed',
  (length) => {
    const data = Buffer.from(Array.from({ length }, (_, index) => index % 251));
    const built = gds.buildVariable(gds.GDS.applicationData, data);
    expect(built.readUInt16BE(0)).toBe(length > 32763 ? 0xffff : length + 4);
    const parsed = gds.parseVariable(Buffer.concat([built, STREAM]))!;
    expect([parsed.id, parsed.length, parsed.data.equals(data)]).toEqual([0x12ff, built.length, true]);
    expect(gds.parseVariable(built.subarray(0, -1))).toBeUndefined();
  },
);

test('a reset drops the variable that an error has cut off', () => {
  const reader = new gds.VariableReader();
  reader.push(bytes('8005 12FF C1'));
  expect(reader.midRecord).toBe(true);
  reader.reset();
  expect(reader.push(bytes('0005 12FF C2'))).toMatchObject([{ data: bytes('C2') }]);
});

test.each([
  ['0000', /length of 0/],
  ['8001', /length of 1/],
  ['0003 12', /no id/],
  ['0001 00', /PS header/],
  ['8004 12FF 0001 040A0007', /inside a GDS variable/],
  ['8008 12FF C1C2C3C4 0003 C5', /longer than 4 bytes/],
])('the stream %s is refused', (lying, words) => {
  expect(refusal(() => readVariables([bytes(lying)], 4))).toMatchObject({
    sense: '10010000',
    message: expect.stringMatching(words),
  });
});

test('damaged streams never crash', () => {
  survivesDamage([STREAM], (stream) => [gds.parseVariable(stream), readVariables([stream])]);
});

test('masking hides the password in any first part of an FMH-5, and changes nothing else', () => {
  forAll(
    anyFmh5,
    (header: any) => {
      const whole = gds.buildFmh5({ ...header, password: 'SECRET' });
      const masked = gds.buildFmh5({ ...header, password: '******' });
      for (let cut = 0; cut <= whole.length; cut++) {
        const part = Buffer.from(whole.subarray(0, cut));
        gds.maskFmh5(part);
        expect(hex(part)).toBe(hex(masked.subarray(0, cut)));
      }
    },
    40,
  );
});

test('a refused password is not quoted', () => {
  const error = refusal(() =>
    gds.buildFmh5({ program: 'A', mapped: true, syncLevel: 0, password: 'SECRET€' }),
  );
  expect(error?.message).toBe('password: has a character that code page 37 lacks');
});
