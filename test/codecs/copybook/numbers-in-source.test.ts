import { expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { placesIn } from './support.js';

const source = (...lines: string[]) => lines.map((line) => `       ${line}\n`).join('');

test.each([
  ['78 N VALUE 1 + 2 * 3.', 9],
  ['01 N CONSTANT AS 1 + 2 * 3.', 7],
  ['01 N CONSTANT AS (1 + 2) * 3 - 8 / 2 - 1.', 4],
])('%s is %d', (constant, length) => {
  expect(placesIn(source(constant, '01 R. 05 A PIC X(N).'))).toBe(`A@0+${length}`);
});

test('replacing a level number leaves the digits of a value alone', () => {
  const content = source('01 RATE PIC 9V99 VALUE 0.01.', '01 STEP PIC S99 VALUE +01.');
  const findCopy = () => ({ file: 'RATES', content });
  const layout = parseCopybook(source('01 R.', 'COPY RATES REPLACING ==01== BY ==05==.'), {
    findCopy,
  }).record();
  expect(new RecordCodec(layout).encode({}).toString('hex')).toBe('f0f0f1f0c1');
});
