// A failure here is a break for users of a release. Mend the code: a snapshot is never written again.
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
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
