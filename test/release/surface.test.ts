// A failure here is a break for users of a release. Mend the code: a snapshot is never written again.
import { expect, test } from 'vitest';
import { ROOT } from '../support/files.js';
import { READERS } from './read-checkout.js';
import { RELEASES, snapshotOf } from './releases.js';
import { breaks } from './surface.js';

test.each(Object.entries(READERS))(
  'keeps the %s of every release',
  async (name, read) => {
    const today = await read(ROOT);
    expect(RELEASES).toContain('a361c4d');
    for (const release of RELEASES) expect(breaks(snapshotOf(release, name), today), release).toEqual([]);
  },
  180_000,
);

test.each([
  [{ 'a.f(1)': 'in required number' }, ['a.f(1) is new and required']],
  [{ 'a.f(0).y': 'in required number' }, ['a.f(0).y is new and required']],
  [{ 'a.f(0).x': 'in required "A"' }, ['a.f(0).x is now required']],
  [{ 'a.f(0).x': 'in "B"' }, ['a.f(0).x has lost "A"']],
  [{ 'a.f': 'out function undefined' }, ['a.f is now optional', 'a.f can now be undefined']],
  [{ 'a.f(1)': 'in object', 'a.f(1).y': 'in required number', 'a.f(0).x': 'in string' }, []],
])('the change %j breaks %j', (change, expected) => {
  const released = { 'a.f': 'out required function', 'a.f(0)': 'in object', 'a.f(0).x': 'in "A"' };
  expect(breaks(released, { ...released, ...change })).toEqual(expected);
});
