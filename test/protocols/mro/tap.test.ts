import { expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { mroTap } from '../../../src/protocols/mro/tap.js';
import { labelHeader } from '../../../src/protocols/private-starts/format.js';
import type { Told } from '../../../src/trace/tap.js';

test("a recording reads a start's label, as a trace does", () => {
  const told: Told[] = [];
  const begin = () => ({ add: (_from, _bytes, tell) => void told.push(...tell()) });
  const tap = mroTap({ page: codePage(37), recordBytes: 100, begin }, '>1')!;
  const id = '0123456789abcdef'.repeat(2);
  const message = { headers: [labelHeader({ id, records: 1 })], records: [Buffer.from('c8c9', 'hex')] };
  tap('gateway', { type: 'data', session: 1, frontEnd: true, indicator: 'end', ask: 'commit', ...message });
  expect(told).toMatchObject([
    { indicators: ['end', 'commit'], details: [`START LABEL id=${id} records=1`, 'record, 2 bytes: "HI"'] },
  ]);
});
