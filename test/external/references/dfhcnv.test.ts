// The example tables of the CICS Intercommunication Guide, as they were scanned.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { dfhcnvConversion, parseDfhcnv } from '../../../codecs/dfhcnv/index.js';
import { SHARED } from '../../support/files.js';

const manual = readFileSync(path.join(SHARED, 'manuals/cics-intercommunication-guide.txt'), 'utf8');

function figure(number: number) {
  const source = manual
    .slice(0, manual.lastIndexOf(`Figure ${number}. `))
    .split('```')
    .at(-2)!;
  return source.replace(/^\s*:\s*$/m, ''); // an ellipsis
}

test.each([
  [61, 80],
  [66, 114],
  [67, 114],
  [69, 114],
])('figure %i converts its text and leaves its counters', (number, length) => {
  const converted = dfhcnvConversion(parseDfhcnv(figure(number))).toServer(Buffer.alloc(length, 'X'));
  const expected = Buffer.concat([Buffer.alloc(80, 0xe7), Buffer.alloc(4, 'X'), Buffer.alloc(30, 0xe7)]);
  expect(converted).toEqual(expected.subarray(0, length));
});

test('figure 70 converts by its own tables', () => {
  const table = parseDfhcnv(figure(70).replace('SRVERCP=037', 'SRVERCP=USR'));
  const conversion = dfhcnvConversion(table, { name: 'ABCD' });
  expect(conversion.toServer(Buffer.of(0xc1, 0xe9))).toEqual(Buffer.of(0x81, 0xa9));
  expect(conversion.toClient(Buffer.of(0x81, 0xff))).toEqual(Buffer.of(0xc1, 0xff));
});
