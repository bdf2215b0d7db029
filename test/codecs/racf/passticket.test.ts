// The answers are those of IBM's sample generator and of two other programs, each run with a fixed clock.
import { expect, test } from 'vitest';
import { passTicket } from '../../../codecs/racf/passticket.js';

const counting = (length: number) => Buffer.from(Array.from({ length }, (_, index) => index));

test.each([
  ['TOM', 'IMSA', 32, 1700000000, 'qu5BUm9v', 'IDF3OA5M'],
  ['TOM', 'IMSA', 32, 1700000001, 'VlRrMFtY', '4TBIN20V'],
  ['IBMUSER', 'CICSA01', 64, 1800000000, 'Ib1-9GK2', '7BZ1S1XU'],
  ['A#B$C@D8', 'GATEWAY1', 64, 1234567890, '6KHyIqGf', 'R6LABUNW'],
  ['U', 'X', 32, 2200000000, 'pa5t0WCT', '2LIIZJXN'],
])(
  'enhanced, for %s at %s with a key of %i bytes at %i',
  (user, application, bytes, second, mixed, upper) => {
    const profile = { kind: 'enhanced', application, key: counting(bytes) } as const;
    expect(passTicket({ ...profile, type: 'mixed' }, user, second)).toBe(mixed);
    expect(passTicket({ ...profile, type: 'upper' }, user, second)).toBe(upper);
  },
);

test.each([
  ['TOM', 'IMSA', '0123456789ABCDEF', 1700000000, 'KF5T1MMA'],
  ['TOM', 'IMSA', '0123456789ABCDEF', 1700000001, 'SHUIMHNT'],
  ['IBMUSER', 'CICSA01', 'A1B2C3D4E5F6A7B8', 1800000000, 'JUMDWCJY'],
  ['A#B$C@D8', 'GATEWAY1', 'FEDCBA9876543210', 1234567890, '11V3VUB1'],
  ['U', 'X', '0123456789ABCDEF', 2200000000, 'VQLZYPXV'],
])('legacy, for %s at %s with the key %s at %i', (user, application, key, second, ticket) => {
  expect(passTicket({ kind: 'legacy', application, key: Buffer.from(key, 'hex') }, user, second)).toBe(
    ticket,
  );
});
