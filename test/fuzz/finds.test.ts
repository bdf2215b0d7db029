// Inputs that once broke a parser. Each of these took time that grew with the square of its length.
import { expect, test } from 'vitest';
import { parseCopybook } from '../../codecs/copybook/index.js';

const pairs = Array.from({ length: 50_000 }, (_, index) => `==Q${index}== BY ==Z==`).join('\n');

test.each([
  ['a comment that begins like a picture', `          *${'9'.repeat(2_000_000)}x`, 'no data descriptions'],
  ['a parenthesis that never closes', `01 A PIC X(${' 1'.repeat(400_000)}.`, 'limit of 256 characters'],
  ['many replacements', `REPLACE ${pairs}.\n${'A '.repeat(100_000)}`, 'comparisons'],
  [
    'a long replacement that nearly matches',
    `REPLACE ==${'A '.repeat(100_000)}B== BY ==Z==. ${'A '.repeat(300_000)}`,
    'comparisons',
  ],
])('copybook: %s', (_, source, cause) => {
  expect(() => parseCopybook(source).records()).toThrow(cause);
});
