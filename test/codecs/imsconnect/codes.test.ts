import { expect, test } from 'vitest';
import { explain, timerCode, timerMilliseconds } from '../../../codecs/imsconnect/index.js';

const explained = (returnCode: number, reason: number, detail = 0) =>
  explain({ kind: 'status', flags: 0, returnCode, reason, detail });

test.each([
  [0x01, 10],
  [0x19, 250],
  [0x1a, 300],
  [0x1e, 500],
  [0x27, 950],
  [0x28, 1000],
  [0x45, 30_000],
  [0x63, 60_000],
  [0x64, 120_000],
  [0x9e, 3_600_000],
  [0xff, Infinity],
])('timer %d is %d ms', (code, milliseconds) => {
  expect(timerMilliseconds(code)).toBe(milliseconds);
  expect(timerCode(milliseconds)).toBe(code);
});

test('a wanted time is rounded up to the next timer', () => {
  expect([0, 11, 251, 951, 1001, 60_001, 3_600_001].map(timerCode)).toEqual([
    1, 2, 0x1a, 0x28, 0x29, 0x64, 0xff,
  ]);
  expect([0x00, 0x9f, 0xe9].map(timerMilliseconds)).toEqual([undefined, undefined, undefined]);
});

test('the return code decides what the reason means', () => {
  expect(explained(0x08, 0x38).meaning).toMatch(/client id/);
  expect(explained(0x28, 0x38)).toMatchObject({
    effect: 'timed-out',
    meaning: 'IMS did not answer within 17000 ms',
  });
  expect(explained(0x10, 0x33).meaning).toMatch(/hold queue/);
  expect(explained(0x08, 0x28, 0x1c).meaning).toMatch(/revoked/);
});

test('every published code has words, and any other is uncertain', () => {
  const reasons =
    '04 05 06 07 08 09 0A 0B 0C 10 14 18 1C 20 22 24 28 2C 30 33 34 35 36 37 38 39 3A 3B 46 47 48 49 4A 4B 4C 4D 4E 4F 50 51 52 53 5D 5E 5F 60 61 62 63 71 72 75 76';
  const unknown = explained(0x08, 0xee);
  expect(unknown.effect).toBe('uncertain');
  for (const reason of reasons.split(' '))
    expect(explained(0x08, parseInt(reason, 16)).meaning).not.toBe(unknown.meaning);
  for (const code of [0x10, 0x14, 0x18, 0x1c, 0x20, 0x24, 0x28, 0x2c])
    expect(explained(code, 0xee).meaning).not.toBe(unknown.meaning);
});
